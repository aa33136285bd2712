# shellcheck shell=bash disable=SC2154 # common.sh sets root and target.
# What building msdecode takes, and the build.

need_build_tools() {
  need_cargo
  if [ "$(uname -s)" = Darwin ] && ! have_compiler >/dev/null 2>&1; then
    die "missing: a C compiler" "xcode-select --install"
  fi
  # Homebrew's OpenBLAS is keg-only, so pkg-config does not find it unaided.
  if [ "$(package_manager)" = brew ]; then
    PKG_CONFIG_PATH=${PKG_CONFIG_PATH:+$PKG_CONFIG_PATH:}$(brew --prefix)/opt/openblas/lib/pkgconfig
    export PKG_CONFIG_PATH
  fi
  need_packages \
    'a C compiler' have_compiler 'gcc libc6-dev' gcc gcc \
    pkg-config have_pkg_config pkg-config pkgconf-pkg-config pkgconf \
    HDF5 have_hdf5 libhdf5-dev hdf5-devel hdf5 \
    OpenBLAS have_openblas libopenblas-dev openblas-devel openblas
}

# Sets `msdecode` to the path of the binary.
build_release() {
  (cd "$root" && cargo build --release --locked)
  # shellcheck disable=SC2034 # For the caller.
  msdecode=$target/release/msdecode
}

# links [FLAG...]: whether an empty C program links, which also takes the C library's development files.
links() {
  local folder status=0
  folder=$(mktemp -d)
  echo 'int main(void) { return 0; }' | cc -x c - -o "$folder/probe" "$@" || status=1
  rm -rf "$folder"
  return $status
}

have_compiler() {
  links
}

have_pkg_config() {
  have pkg-config
}

# The places where the hdf5 crate looks. The packages of dnf and Homebrew may come without a .pc file.
have_hdf5() {
  [ -f "${HDF5_DIR:-/nonexistent}/include/H5pubconf.h" ] ||
    pkg-config --exists hdf5 ||
    [ -f /usr/include/hdf5/serial/H5pubconf.h ] ||
    [ -f /usr/include/H5pubconf.h ] ||
    { have brew && [ -f "$(brew --prefix)/opt/hdf5/include/H5pubconf.h" ]; }
}

# Without a .pc file, the openblas crate leaves the search to the linker.
have_openblas() {
  pkg-config --exists openblas || links -lopenblas
}
