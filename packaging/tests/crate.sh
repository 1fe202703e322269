#!/bin/sh
# Builds and runs a Rust program outside the checkout, with the crate taken from cargo package's
# output and then from a git URL (which has only what is committed): crate.sh VERSION
set -eu
: "${CARGO:=cargo}" "${CARGO_TARGET_DIR:?}"
checkout=$PWD
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT

# With the checkout's lock file, profiles and target folder, no dependency is compiled again.
# solve_with NAME SOURCE
solve_with() {
  mkdir -p "$work/$1/src"
  cp packaging/tests/user.rs "$work/$1/src/main.rs"
  cp Cargo.lock "$work/$1"
  {
    printf '[package]\nname = "trs-user"\nedition = "2024"\n\n[dependencies]\ntrs-solver = { %s }\n\n' "$2"
    sed -n '/^\[profile/,$p' Cargo.toml
    # The test is of what the package holds, and optimising the crate would take most of its time.
    printf '\n[profile.dev.package.trs-solver]\nopt-level = 0\n'
  } >"$work/$1/Cargo.toml"
  (cd "$work/$1" && "$CARGO" run)
}

"$CARGO" package --no-verify --allow-dirty
tar -xzf "$CARGO_TARGET_DIR/package/trs-solver-$1.crate" -C "$work"
solve_with packaged "path = \"$work/trs-solver-$1\""

# A fresh repository, because cargo cannot fetch from a shallow clone.
mkdir "$work/repository"
git -C "$checkout" archive HEAD | tar -xf - -C "$work/repository"
git -C "$work/repository" init --quiet
git -C "$work/repository" add --all
git -C "$work/repository" -c user.name=test -c user.email=test@example.invalid commit --quiet --message "The crate"
solve_with cloned "git = \"file://$work/repository\""
