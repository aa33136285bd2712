# shellcheck shell=bash
# Installs system packages with apt, dnf or Homebrew.

# need_packages WHAT PROBE APT DNF BREW [WHAT PROBE APT DNF BREW]...
#
# Installs, in one go, the packages of every row whose PROBE (a function or command) fails. APT, DNF and BREW are
# package names separated by spaces. Stops with status 1 unless every probe succeeds afterwards.
need_packages() {
  local manager missing='' packages='' probes=() probe
  manager=$(package_manager)
  while [ $# -gt 0 ]; do
    if ! "$2" >/dev/null 2>&1; then
      missing="${missing:+$missing, }$1"
      probes+=("$2")
      case $manager in
        apt-get) packages="$packages${3:+ $3}" ;;
        dnf) packages="$packages${4:+ $4}" ;;
        brew) packages="$packages${5:+ $5}" ;;
      esac
    fi
    shift 5 || die "need_packages takes five arguments a row"
  done
  [ -n "$missing" ] || return 0
  [ -n "$packages" ] || die "missing: $missing" \
    "install that and run this again; it is automatic with apt-get, dnf or Homebrew (https://brew.sh)"

  install_packages "$manager" "$missing" "${packages# }"
  hash -r
  for probe in "${probes[@]}"; do
    "$probe" >/dev/null 2>&1 || die "installed$packages, but the check $probe still fails" \
      "install $missing another way and run this again"
  done
}

package_manager() {
  local manager
  for manager in apt-get dnf brew; do
    if have "$manager"; then
      echo "$manager"
      return
    fi
  done
}

# install_packages MANAGER WHAT PACKAGES
install_packages() {
  local manager=$1 what=$2 packages=$3 install by_hand sudo='' help=()
  case $manager in
    apt-get)
      install="apt-get install -y --no-install-recommends $packages"
      by_hand="sudo apt-get update && sudo $install"
      ;;
    dnf)
      install="dnf install -y $packages"
      by_hand="sudo $install"
      help=("on RHEL, Rocky and Alma Linux, HDF5 is in EPEL and OpenBLAS in CRB; enable both first:"
        "sudo dnf install -y epel-release && sudo crb enable")
      ;;
    brew)
      install="brew install $packages"
      by_hand=$install
      ;;
  esac
  # Bash 3.2 takes an empty array for an unset variable.
  help=("run this, or have an administrator run it, and try again:" "$by_hand" ${help[@]+"${help[@]}"})

  # Homebrew refuses to run as root.
  if [ "$manager" != brew ] && [ "$(id -u)" != 0 ]; then
    can_sudo || die "missing: $what; installing takes root" "${help[@]}"
    sudo=sudo
  fi

  note "Installing $what: ${sudo:+sudo }$install"
  if [ "$manager" = apt-get ]; then
    # One unreachable third-party source fails the update, although our packages may install well.
    $sudo apt-get update >&2 || note "apt-get update failed; going on with the package lists there are"
    install="env DEBIAN_FRONTEND=noninteractive $install"
  fi
  # shellcheck disable=SC2086 # The command is split into words on purpose.
  $sudo $install >&2 || die "could not install $what" "${help[@]}"
}

# Asks for a password only on a terminal, so that a batch job never hangs.
can_sudo() {
  have sudo || return 1
  sudo -n true 2>/dev/null || { [ -t 0 ] && sudo -v; }
}
