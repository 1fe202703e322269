# What the tests of the other platforms share. Each sets `target` to its Rust triple, and then reads this file.
# shellcheck shell=bash
set -euo pipefail
: "${target:?}" "${CARGO_TARGET_DIR:?}"
# The makes below take their own variables, and none of the calling make's.
unset MAKEFLAGS CC CXX AR CFLAGS LDFLAGS

# Only a hang takes this long, even under qemu and at a low priority beside a build.
TEST_SECONDS=900

here=$PWD/packaging/tests/platforms
export RUSTC_BOOTSTRAP=1
cargo=(cargo --config "$here/cargo.toml")
jobs=$(nproc)
work=$CARGO_TARGET_DIR/$target/test
prefix=$work/prefix
rm -rf "$work"
mkdir -p "$work"
. packaging/tests/quietly.sh

# install_by_make CC
install_by_make() {
  quietly make -j"$jobs" install TARGET="$target" CC="$1" CARGO="${cargo[*]}" PREFIX="$prefix" DESTDIR= INSTALL_LIB=lib
  echo "$target: installed, and the static library needs $(cat "$prefix/lib/libtrs.a.libs")"
}

# build_programs CMAKE_ARGUMENT...: the examples, shared and static, and the tests, against the installed copy.
build_programs() {
  build_project shared "$prefix/share/trs/examples" "$@" "${example_languages[@]}"
  build_project static "$prefix/share/trs/examples" "$@" "${example_languages[@]}" -Dtrs_USE_STATIC_LIBS=ON
  build_project tests ffi-tests "$@"
  echo "$target: linked the examples, shared and static, and the tests"
}
# The examples' project would otherwise find this machine's own compilers for these.
example_languages=(-DCMAKE_CXX_COMPILER=NOTFOUND -DCMAKE_Fortran_COMPILER=NOTFOUND)

# build_project NAME SOURCE CMAKE_ARGUMENT...
build_project() {
  quietly cmake -G Ninja -B "$work/$1" -S "$2" -DCMAKE_PREFIX_PATH="$prefix" -DCMAKE_BUILD_TYPE=Release "${@:3}"
  quietly cmake --build "$work/$1"
}

# run_programs [CTEST_ARGUMENT...]
# shellcheck disable=SC2120 # Most platforms give no argument.
run_programs() {
  local project
  for project in shared static tests; do
    quietly ctest --test-dir "$work/$project" --parallel "$jobs" --output-on-failure --no-tests=error \
      --timeout $TEST_SECONDS "$@"
    echo "$target: $project: $(grep 'tests passed' "$work/log")"
  done
}

# run_by_pkg_config CC RUNNER...: the C examples, with each of the three link lines of docs/installing.md.
# shellcheck disable=SC2086 # Flags are lists of words.
run_by_pkg_config() {
  local package source flags
  export PKG_CONFIG_LIBDIR=$prefix/lib/pkgconfig
  for package in trs:example.c trs-gltr:gltr_example.c trs-galahad:lstr_example.c trs-dgqt:dgqt_example.c; do
    source=$prefix/share/trs/examples/${package#*:} package=${package%:*}
    for flags in "$(pkg-config --libs $package) -lm -Wl,-rpath,$prefix/lib" \
      "$(pkg-config --variable=static_libs $package)" "-static $(pkg-config --static --libs $package)"; do
      flags="$(pkg-config --cflags $package) $flags"
      quietly "$1" "$source" $flags -o "$work/example.exe"
      quietly "${@:2}" "$work/example.exe"
    done
  done
  echo "$target: pkg-config: trs, trs-gltr, trs-galahad and trs-dgqt, shared and static"
}

# require_names EXPECTED FOUND: two lists with the same lines, in any order.
require_names() {
  quietly diff <(sort <<<"$1") <(sort <<<"$2")
}

# check_exports LISTER TRS GLTR GALAHAD DGQT: each shared library exports its own names and no others.
check_exports() {
  require_names "$(grep -v '^ *//' include/trs.h | grep -o '\btrs_[a-z0-9_]*(' | tr -d '(')" "$("$1" "$2")"
  require_names "$(cat bindings/gltr/src/exports.txt)" "$("$1" "$3")"
  require_names "$(cat bindings/gltr/{,relatives/}src/exports.txt)" "$("$1" "$4")"
  require_names "$(cat bindings/dgqt/src/exports.txt)" "$("$1" "$5")"
}
