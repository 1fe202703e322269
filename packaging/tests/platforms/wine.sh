# What the two tests for Windows share. They read it after common.sh.
# shellcheck shell=bash
: "${here:?}" "${work:?}" "${prefix:?}"

# A Wine of the test's own, which finds the installed DLLs. It needs neither .NET nor a browser.
export WINEPREFIX=$work/wine WINEDEBUG=-all WINEDLLOVERRIDES='mscoree,mshtml=' WINEPATH="$prefix/bin;$work"

start_wine() {
  quietly x86_64-w64-mingw32-gcc -shared -Wall -Wextra -Werror "$here/process_prng.c" -o "$work/bcryptprimitives.dll"
  # A server that each program starts anew would cost three seconds a test.
  mkdir "$WINEPREFIX"
  wineserver --persistent
  trap 'wineserver --kill; wineserver --wait; rm -rf "$WINEPREFIX"' EXIT
  quietly wineboot --init
}

dll_exports() {
  llvm-readobj --coff-exports "$1" | sed -n 's/^ *Name: \(.\)/\1/p'
}
