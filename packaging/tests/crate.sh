#!/bin/sh
# Builds and runs a Rust program outside the checkout, with the crate taken from cargo package's
# output and then from a git URL (which has only what is committed): crate.sh VERSION
set -eu
: "${CARGO:=cargo}" "${CARGO_TARGET_DIR:?}"
checkout=$PWD
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
. packaging/tests/repository.sh

# Not the checkout's own target folder. Cargo puts no hash in the file names of a crate that is also a shared library,
# so this build would replace the checkout's libtrs.rlib, and cargo would still take that for fresh.
export CARGO_TARGET_DIR="$CARGO_TARGET_DIR/crate"
# The test is of what the package holds, so the build is the quickest: unoptimised, and with no debug information.
export CARGO_PROFILE_DEV_DEBUG=false CARGO_INCREMENTAL=0

# solve_with NAME SOURCE
solve_with() {
  mkdir -p "$work/$1/src"
  cp packaging/tests/user.rs "$work/$1/src/main.rs"
  cp Cargo.lock "$work/$1"
  printf '[package]\nname = "trs-user"\nedition = "2024"\n\n[dependencies]\ntrs-solver = { %s }\n' "$2" \
    >"$work/$1/Cargo.toml"
  (cd "$work/$1" && "$CARGO" run)
}

"$CARGO" package --no-verify --allow-dirty
tar -xzf "$CARGO_TARGET_DIR/package/trs-solver-$1.crate" -C "$work"
solve_with packaged "path = \"$work/trs-solver-$1\""

make_repository "$checkout" "$work/repository"
solve_with cloned "git = \"file://$work/repository\""
