#!/bin/sh
# Uses an installed copy as a user would, outside the checkout: installed.sh TARBALL
set -eu
: "${CC:=cc}" "${CXX:=c++}" "${MAKE:=make}"
checkout=$PWD
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
. packaging/tests/quietly.sh

# have PROGRAM WHAT: whether the tests of WHAT can run.
have() {
  command -v "${1%% *}" >/dev/null && return
  echo "skipped $2: $1 is not installed"
  [ "${REQUIRE_ALL:-}" != 1 ] || exit 1
  return 1
}

# The two trees are equal, so what holds for one holds for the other.
tar -xzf "$1" -C "$work"
prefix=$work/$(basename "$1" .tar.gz)
quietly "$MAKE" install CARGO=true DESTDIR="$work/staging area" PREFIX=/opt/trs
diff -r "$work/staging area/opt/trs" "$prefix"
rm -r "$work/staging area"

cd "$work"
examples=$prefix/share/trs/examples
lib=$(dirname "$(find "$prefix" -name libtrs.a)")
export PKG_CONFIG_PATH="$lib/pkgconfig"

# run PROGRAM shared|static: it must succeed, and be linked as it claims.
run() {
  quietly "$1"
  if command -v readelf >/dev/null; then
    linked=static
    if readelf -d "$1" | grep -q 'NEEDED.*libtrs[_a-z]*\.so\.[0-9]'; then linked=shared; fi
    quietly test "$linked" = "$2"
  fi
}

# by_pkg_config PACKAGE COMPILER SOURCE...
# shellcheck disable=SC2046,SC2086 # Flags are lists of words.
by_pkg_config() {
  package=$1 compiler=$2
  shift 2
  rm -f ./*.o
  quietly $compiler $(pkg-config --cflags "$package") -c "$@"
  quietly $compiler ./*.o $(pkg-config --libs "$package") -lm -Wl,-rpath,"$lib" -o program
  run ./program shared
  quietly $compiler ./*.o $(pkg-config --variable=static_libs "$package") -o program
  run ./program static
  # Not every system has a static C library.
  if [ "$compiler" = "$CC" ] && [ -f "$($CC -print-file-name=libc.a)" ]; then
    quietly $CC -static ./*.o $(pkg-config --static --libs "$package") -o program
    run ./program static
  fi
  echo "pkg-config: $package with $compiler, shared and static"
}

programs="trs_c gltr_c lstr_c dgqt_c"
if have "$CXX" "the installed C++ example"; then programs="$programs trs_cpp"; fi
if have gfortran "the installed Fortran examples"; then
  programs="$programs trs_fortran gltr_fortran glrt_fortran dgqt_fortran"
fi

if have pkg-config "the pkg-config files"; then
  for program in $programs; do
    case $program in
      trs_c) by_pkg_config trs "$CC" "$examples/example.c" ;;
      gltr_c) by_pkg_config trs-gltr "$CC" "$examples/gltr_example.c" ;;
      lstr_c) by_pkg_config trs-galahad "$CC" "$examples/lstr_example.c" ;;
      dgqt_c) by_pkg_config trs-dgqt "$CC" "$examples/dgqt_example.c" ;;
      dgqt_fortran) by_pkg_config trs-dgqt gfortran "$examples/dgqt_example.f" ;;
      trs_cpp) by_pkg_config trs "$CXX -std=c++17" "$examples/example.cpp" ;;
      trs_fortran) by_pkg_config trs gfortran "$(pkg-config --variable=fortran_source trs)" "$examples/example.f90" ;;
      gltr_fortran)
        by_pkg_config trs-gltr gfortran "$(pkg-config --variable=fortran_source trs-gltr)" "$examples/gltr_example.f90"
        ;;
      glrt_fortran)
        # shellcheck disable=SC2046 # It is a list of files.
        by_pkg_config trs-galahad gfortran $(pkg-config --variable=fortran_sources trs-galahad) \
          "$examples/glrt_example.f90"
        ;;
    esac
  done
  case $programs in *gltr_fortran*)
    for suffix in "" _64; do
      quietly gfortran -c "$(pkg-config --variable=fortran_kinds_source$suffix trs-gltr)" \
        "$(pkg-config --variable=fortran_source$suffix trs-gltr)"
      quietly ls galahad_kinds_double$suffix.mod galahad_gltr_double$suffix.mod
    done
    # shellcheck disable=SC2046 # It is a list of files.
    quietly gfortran -fsyntax-only $(pkg-config --variable=fortran_sources_64 trs-galahad)
    quietly ls galahad_glrt_double_64.mod galahad_lstr_double_64.mod galahad_lsrt_double_64.mod
    rm ./*.o ./*.mod
    echo "pkg-config: GALAHAD's modules, for both sizes of integer"
    ;;
  esac
fi

if have cmake "the CMake package"; then
  for linkage in shared static; do
    static=OFF
    [ $linkage = shared ] || static=ON
    quietly cmake -S "$examples" -B cmake -DCMAKE_PREFIX_PATH="$prefix" -Dtrs_USE_STATIC_LIBS=$static
    quietly cmake --build cmake --verbose
    # Apple's linker cannot wrap names.
    for package in gltr lstr; do
      [ "$(uname -s)" = Darwin ] || grep -q -e "--wrap=${package}_initialize .*-o ${package}_c" "$work/log" ||
        { echo "CMake links ${package}_c without --wrap" >&2 && exit 1; }
    done
    for program in $programs; do run "cmake/$program" $linkage; done
    echo "CMake: $programs, $linkage"
  done
fi

if have mkoctfile "the installed MATLAB functions"; then
  matlab=$prefix/share/trs/matlab
  mkdir mex && cd mex
  quietly octave-cli --norc --no-history --eval "addpath('$matlab', '$matlab/gltr'); trs_build; galahad_gltr_build"
  cp "$matlab/trs_example.m" .
  cp "$checkout/bindings/gltr/tests/test_galahad_gltr.m" .
  rm -r "$prefix"
  quietly octave-cli --norc --no-history --eval "trs_example; test_galahad_gltr"
  echo "Octave: trs and galahad_gltr"
fi
