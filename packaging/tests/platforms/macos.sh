#!/usr/bin/env bash
# Installs trs for macOS, and links the examples and the tests. Nothing here can run them. Clang and LLD stand in for
# Apple's tools. ZIG_LIBC is Zig's folder lib/zig/libc, which has the headers and the list of symbols of macOS's C library.
target=aarch64-apple-darwin
# shellcheck source=packaging/tests/platforms/common.sh
. packaging/tests/platforms/common.sh
: "${ZIG_LIBC:?}"

export SDKROOT=$work/sdk
compiler=$work/bin/cc
# Code that never runs need not be optimised.
export CARGO_PROFILE_RELEASE_OPT_LEVEL=0

make_sdk() {
  local name
  mkdir -p "$SDKROOT/usr/lib" "$work/bin"
  ln -s "$ZIG_LIBC/include/any-macos-any" "$SDKROOT/usr/include"
  # On macOS, libc and libm are other names of libSystem. Rust lists libiconv too, but uses none of its symbols.
  for name in System c m iconv; do ln -s "$ZIG_LIBC/darwin/libSystem.tbd" "$SDKROOT/usr/lib/lib$name.tbd"; done
  cat >"$compiler" <<END
#!/bin/sh
exec clang --target=arm64-apple-macos11 -isysroot "$SDKROOT" -fuse-ld=lld -Wno-unused-command-line-argument "\$@"
END
  # CMake asks this program which macOS it runs on.
  printf '#!/bin/sh\necho 11.0\n' >"$work/bin/sw_vers"
  chmod +x "$compiler" "$work/bin/sw_vers"
  ln -s "$(llvm-config --bindir)/llvm-install-name-tool" "$work/bin/install_name_tool"
}

mach_o_exports() {
  llvm-nm --extern-only --defined-only --just-symbol-name "$1" | sed 's/^_//'
}

make_sdk
AR=llvm-ar install_by_make "$compiler"
check_exports mach_o_exports "$prefix"/lib/libtrs{,_gltr,_galahad,_dgqt}.dylib
PATH=$PATH:$work/bin build_programs -DCMAKE_SYSTEM_NAME=Darwin -DCMAKE_C_COMPILER="$compiler" -DCMAKE_OSX_SYSROOT="$SDKROOT"

# A program must ask for each library by a name that is installed.
for program in trs_c:libtrs gltr_c:libtrs_gltr lstr_c:libtrs_galahad dgqt_c:libtrs_dgqt; do
  quietly llvm-objdump --macho --dylibs-used "$work/shared/${program%:*}"
  name=$(sed -n "s|.*@rpath/\(${program#*:}\.[^ ]*\) .*|\1|p" "$work/log")
  quietly test -f "$prefix/lib/$name"
done
