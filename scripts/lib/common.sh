# shellcheck shell=bash
# The one file that scripts source. Sets `root` and `target`, both absolute, and loads the installers.
# Everything in this folder must run on bash 3.2, which macOS ships.

root=$(CDPATH='' cd -- "$(dirname -- "${BASH_SOURCE[0]}")/../.." && pwd)

target=${CARGO_TARGET_DIR:-$root/target}
case $target in
  /*) ;;
  *) target=$PWD/$target ;;
esac
# Exported so that cargo agrees with us after a change of directory, and whatever its own config says.
export CARGO_TARGET_DIR=$target

have() {
  command -v "$1" >/dev/null 2>&1
}

note() {
  printf '%s\n' "$*" >&2
}

# die CAUSE [HELP...]
die() {
  note "error: $1"
  shift
  local line
  for line in "$@"; do
    note "  help: $line"
  done
  exit 1
}

# shellcheck source=scripts/lib/packages.sh
. "$root/scripts/lib/packages.sh"
# shellcheck source=scripts/lib/rust.sh
. "$root/scripts/lib/rust.sh"
# shellcheck source=scripts/lib/build.sh
. "$root/scripts/lib/build.sh"
# shellcheck source=scripts/lib/python.sh
. "$root/scripts/lib/python.sh"
