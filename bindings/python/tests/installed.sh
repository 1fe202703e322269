#!/bin/sh
# Uses the wheel as a user would, in a new venv outside the checkout: installed.sh WHEEL SAMPLES [suite] [samples] [git]
# SAMPLES is the folder of the manual's samples. Both paths are absolute.
set -eu
: "${PYTHON:=python3}" "${CARGO:=cargo}" "${CARGO_TARGET_DIR:?}"
wheel=$1 samples=$2 checkout=$PWD
shift 2
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
. packaging/tests/quietly.sh
. packaging/tests/repository.sh

unset TRS_LIBRARY PYTHONPATH
export PYTHONDONTWRITEBYTECODE=1 PIP_DISABLE_PIP_VERSION_CHECK=1 OPENBLAS_NUM_THREADS=1
quietly "$PYTHON" -m venv "$work/venv"
python=$work/venv/bin/python
cd "$work"

install() {
  quietly "$python" -m pip install --no-compile "$@"
}

# solve_as WHAT
solve_as() {
  quietly "$python" -W error "$checkout/bindings/python/tests/installed.py"
  echo "Python package from $1 ... ok"
}

check_suite() {
  install scipy pytest
  "$python" -m pytest --quiet --override-ini cache_dir="$work/cache" "$checkout/bindings/python/tests"
}

check_samples() {
  install scipy
  for sample in "$samples"/*.py; do
    [ -e "$sample" ] || continue
    quietly "$python" -W error "$sample"
    echo "sample ${sample##*/} ... ok"
  done
}

# The dependencies come compiled, in a copy of the checkout's folder: packaging/tests/crate.sh says why it cannot be
# shared. Only the crate itself is compiled again, unoptimised.
check_git() (
  mkdir -p target/release
  for folder in .fingerprint build deps; do
    cp -pR "$CARGO_TARGET_DIR/release/$folder" target/release
  done
  export CARGO_TARGET_DIR="$work/target" CARGO="$CARGO --config profile.release.package.trs-solver.opt-level=0"
  make_repository "$checkout" repository
  quietly "$python" -m pip uninstall --yes trs-solver
  install --no-cache-dir "git+file://$work/repository"
  solve_as "a git URL"
)

install "$wheel"
solve_as "the wheel, with NumPy alone"
for check in "$@"; do
  "check_$check"
done
