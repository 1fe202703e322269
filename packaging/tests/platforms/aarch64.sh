#!/usr/bin/env bash
# Installs trs for AArch64 Linux, and runs the examples and the tests under qemu.
target=aarch64-unknown-linux-gnu
# shellcheck source=packaging/tests/platforms/common.sh
. packaging/tests/platforms/common.sh

export QEMU_LD_PREFIX=/usr/aarch64-linux-gnu

elf_exports() {
  llvm-nm --dynamic --defined-only --just-symbol-name "$1"
}

install_by_make aarch64-linux-gnu-gcc
check_exports elf_exports "$prefix"/lib/libtrs{,_gltr,_galahad,_dgqt}.so
build_programs -DCMAKE_SYSTEM_NAME=Linux -DCMAKE_C_COMPILER=aarch64-linux-gnu-gcc \
  -DCMAKE_CROSSCOMPILING_EMULATOR=qemu-aarch64
run_by_pkg_config aarch64-linux-gnu-gcc qemu-aarch64
run_programs
