#!/usr/bin/env bash
# Installs trs for Windows with MinGW, and runs the examples and the tests under Wine.
target=x86_64-pc-windows-gnu
# shellcheck source=packaging/tests/platforms/common.sh
. packaging/tests/platforms/common.sh
# shellcheck source=packaging/tests/platforms/wine.sh
. "$here/wine.sh"

example_languages+=(-DCMAKE_CXX_COMPILER=x86_64-w64-mingw32-g++-posix -DCMAKE_EXE_LINKER_FLAGS=-static)

install_by_make x86_64-w64-mingw32-gcc
check_exports dll_exports "$prefix"/bin/trs{,_gltr,_galahad,_dgqt}.dll
build_programs -DCMAKE_SYSTEM_NAME=Windows -DCMAKE_C_COMPILER=x86_64-w64-mingw32-gcc -DCMAKE_CROSSCOMPILING_EMULATOR=wine
start_wine
run_by_pkg_config x86_64-w64-mingw32-gcc wine
run_programs
