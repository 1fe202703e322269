#!/bin/sh
# Links callers with an installed trs and a stand-in for GALAHAD, in each order, shared and static:
#   link_orders.sh PREFIX
# shellcheck disable=SC2086 # Flags are lists of words.
set -eu
: "${CC:=cc}" "${WARNINGS:?}"
here=$(cd "$(dirname "$0")" && pwd)
lib=$(dirname "$(find "$1" -name libtrs.a)")
export PKG_CONFIG_PATH="$lib/pkgconfig"
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
cd "$work"

cflags=$(pkg-config --cflags trs-gltr)
shared=$(pkg-config --libs trs-gltr)
static=$(pkg-config --variable=static_libs trs-gltr)
# without_wrap FLAGS: as in a link line written by hand.
without_wrap() { echo "$1" | sed 's/-Wl,--wrap[^ ]*//g'; }

# make_galahad FOLDER COMPILER OBJECT...
make_galahad() {
  folder=$1 compiler=$2
  shift 2
  $compiler -shared "$@" -o "$folder/libgalahad.so"
  ar rcs "$folder/libgalahad.a" "$@"
}

links=0
# expect OUTPUT COMPILER OBJECTS LIBRARIES...: the program prints this, or with "duplicate", fails to link for that.
expect() {
  expected=$1 compiler=$2 objects=$3
  shift 3
  libraries=$*
  if $compiler $objects $libraries -lm -Wl,-rpath,"$lib" -o program 2>log; then
    found=$(./program 2>log) || found="a failure"
  elif grep -q 'multiple definition of.*gltr_' log; then
    found=duplicate
  else
    found="another link error"
  fi
  if [ "$found" != "$expected" ]; then
    cat log
    echo "$objects $libraries: expected $expected, but found $found" >&2
    exit 1
  fi
  links=$((links + 1))
}

# in_each_order OUTPUT COMPILER OBJECTS GALAHAD_FOLDER TRS_SHARED TRS_STATIC
in_each_order() {
  for galahad in "$work/$4/libgalahad.so" "$work/$4/libgalahad.a"; do
    for trs in "$5" "$6"; do
      expect "$1" "$2" "$3" "$galahad" "$trs"
      expect "$1" "$2" "$3" "$trs" "$galahad"
    done
  done
}

mkdir c
$CC -std=c99 $WARNINGS -fPIC -c "$here/gltr.c" "$here/tru.c"
make_galahad c "$CC" gltr.o tru.o
# compile_caller OBJECT FIRST SECOND FLAGS
compile_caller() { $CC -std=c99 $WARNINGS $cflags -DFIRST="$2" -DSECOND="$3" $4 -c "$here/caller.c" -o "$1"; }
theirs='"galahad_gltr.h"' ours='<trs_gltr.h>'

for tru in "" -DUSES_TRU; do
  # With our header, before or after GALAHAD's, no flag is needed.
  compile_caller before.o "$ours" "$theirs" "$tru"
  compile_caller after.o "$theirs" "$ours" "$tru"
  for object in before.o after.o; do
    in_each_order trs "$CC" $object c "$(without_wrap "$shared")" "$(without_wrap "$static")"
  done
  # With GALAHAD's header alone, pkg-config's flags are.
  compile_caller plain.o "$theirs" "$theirs" "$tru"
  in_each_order trs "$CC" plain.o c "$shared" "$static"
done

# Such an object without those flags: our static library comes first and collides with a static GALAHAD.
expect duplicate "$CC" plain.o "$(without_wrap "$static")" c/libgalahad.a
# In any other order that gives it GALAHAD's handle, the extra call leaves that alone and says so.
expect "the stand-in" "$CC" plain.o "$(without_wrap "$shared")" c/libgalahad.a
grep -q "trs_gltr_certify has no effect" log

# The other packages. With the flags of trs-gltr they stay GALAHAD's: neither a header nor a symbol of ours hides theirs.
mkdir all all/include
cp "$here/galahad_lstr.h" all/include
$CC -std=c99 $WARNINGS -fPIC -c "$here/lstr.c"
make_galahad all "$CC" gltr.o lstr.o
$CC -std=c99 $WARNINGS $cflags -Iall/include -c "$here/lstr_caller.c" -o kept.o
in_each_order "trs, the stand-in" "$CC" kept.o all "$shared" "$static"
# With those of trs-galahad they are ours, for that same object too. With our header, no flag is needed.
all_shared=$(pkg-config --libs trs-galahad)
all_static=$(pkg-config --variable=static_libs trs-galahad)
in_each_order "trs, trs" "$CC" kept.o all "$all_shared" "$all_static"
all_cflags=$(pkg-config --cflags trs-galahad)
$CC -std=c99 $WARNINGS -Iall/include $all_cflags -include trs_galahad.h -c "$here/lstr_caller.c" -o replaced.o
in_each_order "trs, trs" "$CC" replaced.o all "$(without_wrap "$all_shared")" "$(without_wrap "$all_static")"
# A program may come to link both of our libraries.
expect "trs, trs" "$CC" replaced.o "$shared" "$all_shared"
expect "trs, trs" "$CC" replaced.o "$static" "$all_static"

if command -v gfortran >/dev/null; then
  fortran="gfortran -std=f2008 -fPIC $(echo "$WARNINGS" | sed 's/-Wshadow//')"
  module=$(pkg-config --variable=fortran_source trs-gltr)
  mkdir own rebuilt
  (cd own && $fortran -c "$here/own_gltr.f90" "$here/packages.f90" && rm galahad_gltr_double.mod)
  make_galahad own gfortran own/*.o
  (cd rebuilt && $fortran -c "$module" "$here/packages.f90")
  make_galahad rebuilt gfortran rebuilt/*.o

  # Beside a compiled GALAHAD, the caller gets our solver and TRU keeps its own.
  $fortran -Iown -c "$module" "$here/caller.f90"
  in_each_order "0 -99" gfortran "galahad_gltr.o caller.o" own "$shared" "$static"
  # Rebuilt on our module, GALAHAD uses our solver too, also where its C interface has the plain names.
  rm ./*.mod
  $fortran -Irebuilt -c "$here/caller.f90"
  for galahad in "$work/rebuilt/libgalahad.so" rebuilt/libgalahad.a; do
    for trs in "$shared" "$static"; do expect "0 0" gfortran caller.o "$galahad" "$(without_wrap "$trs")"; done
  done
else
  echo "skipped Fortran beside GALAHAD: gfortran is not installed"
  [ "${REQUIRE_ALL:-}" != 1 ]
fi
echo "beside a stand-in for GALAHAD: $links link lines ... ok"
