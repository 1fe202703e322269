#!/bin/sh
# Adds the standard library for MinGW to a Rust toolchain that has the library's source, but no rustup to fetch it.
set -eu
target=x86_64-pc-windows-gnu
folder=$(rustc --print target-libdir --target $target)
[ ! -d "$folder" ] || exit 0
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
cd "$work"
# A stable compiler builds its standard library only with this set.
export RUSTC_BOOTSTRAP=1

cargo init --quiet --lib --vcs none --name empty
cargo build --quiet --release -Z build-std=std,panic_unwind --target $target --target-dir target
mkdir lib
mv target/$target/release/deps/*.rlib target/$target/release/deps/*.rmeta lib
rm lib/libempty-*
# rustc links these two objects into every program and DLL for this target.
for object in rsbegin rsend; do
  rustc --target $target --emit obj="lib/$object.o" "$(rustc --print sysroot)/lib/rustlib/src/rust/library/rtstartup/$object.rs"
done
mkdir -p "${folder%/*}"
mv lib "$folder"
