#!/usr/bin/env bash
# Installs trs by the route for MSVC, and runs the examples and the tests under Wine. Microsoft's tools are not free to
# install, so clang-cl and lld-link stand in for its compiler and linker, and Wine's development files for its SDK.
target=x86_64-pc-windows-msvc
# shellcheck source=packaging/tests/platforms/common.sh
. packaging/tests/platforms/common.sh
# shellcheck source=packaging/tests/platforms/wine.sh
. "$here/wine.sh"

WINE_HEADERS=/usr/include/wine/wine
WINE_LIBRARIES=/usr/lib/x86_64-linux-gnu/wine/x86_64-windows
sdk=$work/sdk
export INCLUDE="$WINE_HEADERS/msvcrt;$WINE_HEADERS/windows" LIB=$sdk
export CARGO_TARGET_X86_64_PC_WINDOWS_MSVC_LINKER=lld-link
# Wine's headers describe the Universal C Runtime if _UCRT is set. Its libraries lack the stack guard of /GS.
c_flags=(-D_UCRT /GS- /WX)
tools=(-DCMAKE_SYSTEM_NAME=Windows -DCMAKE_C_COMPILER="$sdk/clang-cl" -DCMAKE_C_FLAGS="${c_flags[*]}"
  -DCMAKE_LINKER=lld-link -DCMAKE_AR="$(command -v llvm-lib)" -DCMAKE_RC_COMPILER=llvm-rc -DCMAKE_MT=llvm-mt
  -DCMAKE_{EXE,SHARED,MODULE}_LINKER_FLAGS=/MANIFEST:NO -DCMAKE_TRY_COMPILE_CONFIGURATION=Release
  -DCMAKE_CROSSCOMPILING_EMULATOR=wine)

# The test for MinGW already runs everything on Windows, and optimising takes longer than all else here. So unless
# THOROUGH is 1, the solver is not optimised, and the tests that then take long or measure its frames are left out.
selection=()
if [[ ${THOROUGH:-} != 1 ]]; then
  export CARGO_PROFILE_RELEASE_OPT_LEVEL=0
  selection=(--exclude-regex 'solutions|statuses|curvature|sequences|analysis|reverse|ranks|at_exit|stack|unload|strict')
fi

make_sdk() {
  local library name
  mkdir "$sdk"
  ln -s "$(command -v clang)" "$sdk/clang-cl"
  for library in "$WINE_LIBRARIES"/lib*.a; do
    name=${library##*/lib}
    [[ $name == msvcrt.a ]] || ln -s "$library" "$sdk/${name%.a}.lib"
  done
  quietly "$sdk/clang-cl" "${c_flags[@]}" /W4 /Zl /c /Fo"$sdk/runtime.obj" -- "$here/msvc_runtime.c"
  cp "$sdk/ucrtbase.lib" "$sdk/msvcrt.lib"
  quietly llvm-ar qs "$sdk/msvcrt.lib" "$sdk/runtime.obj"
  # Every program asks for oldnames.lib. Here it brings the rest of the code that starts one.
  ln -s winecrt0.lib "$sdk/oldnames.lib"
}

make_sdk
quietly cmake -G Ninja -S packaging/msvc -B "$work/trs" "${tools[@]}" \
  -DTRS_CARGO="$(IFS=';' && echo "${cargo[*]}")" -DTRS_CARGO_TARGET_DIR="$CARGO_TARGET_DIR"
quietly cmake --build "$work/trs"
quietly cmake --install "$work/trs" --prefix "$prefix"
echo "$target: installed, and the static library needs $(cat "$prefix/lib/trs_static.lib.libs")"
check_exports dll_exports "$prefix"/bin/trs{,_gltr,_galahad,_dgqt}.dll
build_programs "${tools[@]}"
start_wine
run_programs "${selection[@]}"
