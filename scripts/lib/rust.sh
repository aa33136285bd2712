# shellcheck shell=bash disable=SC2154 # common.sh sets root.
# Checks the Rust toolchain. Installing or replacing it is left to the user, whose other projects depend on it.

need_cargo() {
  local wanted found
  wanted=$(sed -n 's/^rust-version *= *"\(.*\)".*/\1/p' "$root/Cargo.toml")
  # A shell that was open while rustup installed does not have it on its PATH.
  have cargo || PATH=${CARGO_HOME:-${HOME:-}/.cargo}/bin:$PATH
  # Asked in the repository, because rustup chooses a toolchain by folder.
  found=$(cd "$root" && cargo --version 2>/dev/null | sed -n 's/^cargo \([0-9.]*\).*/\1/p') || found=''
  if [ -n "$found" ] && version_at_least "$found" "$wanted"; then
    return 0
  fi

  local cause="msdecode needs Rust $wanted or newer, but cargo is ${found:-missing}"
  if have rustup; then
    die "$cause" "rustup update stable && rustup default stable"
  fi
  die "$cause" "install Rust, which takes no root, then open a new shell:" \
    "curl --proto '=https' --tlsv1.2 -sSf https://sh.rustup.rs | sh"
}

# version_at_least FOUND WANTED
version_at_least() {
  [ "$(printf '%s\n' "$1" "$2" | sort -t . -k 1,1n -k 2,2n -k 3,3n | sed -n 1p)" = "$2" ]
}

# need_rust_component SUBCOMMAND COMPONENT
need_rust_component() {
  (cd "$root" && cargo "$1" --version >/dev/null 2>&1) && return 0
  have rustup || die "cargo $1 is missing" "install $2 the way that Rust was installed"
  (cd "$root" && rustup component add "$2") || die "could not add $2" "rustup component add $2"
}
