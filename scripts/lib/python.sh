# shellcheck shell=bash disable=SC2154 # common.sh sets root and target.
# Python environments for the benchmarks and the linters. msdecode itself needs no Python.

# need_python GROUP: sets `python` to the interpreter of a venv that holds scripts/requirements/GROUP.txt.
need_python() {
  local requirements=$root/scripts/requirements/$1.txt venv=$target/venv/$1
  [ -f "$requirements" ] || die "$requirements does not exist"
  # The copy is made last, so that an interrupted installation is started afresh.
  if ! cmp -s "$requirements" "$venv/requirements.txt" || ! "$venv/bin/python" -c '' 2>/dev/null; then
    need_system_python
    note "Installing scripts/requirements/$1.txt into $venv"
    "$python" -m venv --clear "$venv" || die "could not make a Python environment in $venv"
    "$venv/bin/python" -m pip install --quiet --disable-pip-version-check -r "$requirements" >&2 ||
      die "could not install $requirements"
    cp "$requirements" "$venv/requirements.txt"
  fi
  python=$venv/bin/python
}

# Sets `python` to an interpreter that can make venvs and is new enough for the pinned NumPy and SciPy.
need_system_python() {
  # On RHEL 8 and 9, python3 is too old.
  need_packages 'Python 3.11 or newer with venv' find_python 'python3 python3-venv' python3.12 python
}

find_python() {
  for python in python3 python3.14 python3.13 python3.12 python3.11; do
    # Debian ships the venv module with Python, but the ensurepip that it needs apart.
    "$python" -c 'import ensurepip, sys, venv; sys.exit(sys.version_info < (3, 11))' && return 0
  done
  return 1
}
