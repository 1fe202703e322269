#!/bin/sh
# Installs the KSP type, moves the tree, and uses it on two ranks as a user would: installed.sh UNAWARE_PROGRAM
# shellcheck disable=SC2046,SC2086 # Flags and commands are lists of words.
set -eu
: "${MAKE:?}" "${MPICC:?}" "${MPIFORT:?}" "${ON_TWO_RANKS:?}"
unaware=$(cd "$(dirname "$1")" && pwd)/$(basename "$1")
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
. packaging/tests/quietly.sh

# solves_by trs|PETSc PROGRAM ARGUMENT...: the program must succeed, and its KSP's view tells whose that is.
solves_by() {
  expected=$1
  shift
  quietly $ON_TWO_RANKS "$@" -tao_view
  found=PETSc
  if grep -q 'trs [0-9.]*, radius' "$work/log"; then found=trs; fi
  [ "$found" = "$expected" ] || fail "$* ran the KSP of $found"
}

quietly "$MAKE" install-petsc CARGO=true DESTDIR="$work/staging area" PREFIX=/opt/trs
mv "$work/staging area/opt/trs" "$work/moved"
cd "$work"
examples=$work/moved/share/trs/examples
lib=$(dirname "$(find "$work/moved" -name libtrs_petsc.a)")
export PKG_CONFIG_PATH="$lib/pkgconfig${PKG_CONFIG_PATH:+:$PKG_CONFIG_PATH}"
flags="$(pkg-config --cflags --libs trs-petsc) -Wl,-rpath,$lib"

quietly $MPICC "$examples/petsc_example.c" $flags -o shared
solves_by trs ./shared
quietly $MPICC $(pkg-config --cflags trs-petsc) "$examples/petsc_example.c" "$lib/libtrs_petsc.a" \
  $(pkg-config --variable=static_libs trs) $(pkg-config --libs PETSc) -o static
solves_by trs ./static
quietly $MPICC -x c++ -fsyntax-only $(pkg-config --cflags trs-petsc) -include trs_petsc_glue.h \
  "$examples/petsc_example.c"

plugin=$(pkg-config --variable=plugin trs-petsc)
solves_by trs "$unaware" -dll_append "$plugin" -trs_as_gltr -tao_type ntr -tao_ntr_ksp_type gltr
solves_by trs "$unaware" -dll_prepend "$plugin" -tao_type bntr -tao_bnk_ksp_type trs
solves_by PETSc "$unaware" -dll_append "$plugin" -tao_type ntr -tao_ntr_ksp_type gltr -malloc_coalesce 0
echo "the installed KSP type: shared, static, and loaded by -dll_append ... ok"

if command -v "$MPIFORT" >/dev/null; then
  quietly $MPIFORT -ffree-line-length-none "$examples/petsc_example.F90" $flags -o fortran
  solves_by trs ./fortran
  echo "the installed KSP type from Fortran ... ok"
else
  echo "skipped the KSP type from Fortran: $MPIFORT is not installed"
  [ "${REQUIRE_ALL:-}" != 1 ]
fi
