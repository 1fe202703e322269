//! Builds `ffi-tests` once, and runs each of its groups in a process of its own.

use crate::repository;
use crate::toolchain::{compile, run, scratch};
use std::path::PathBuf;
use std::process::Command;
use std::sync::LazyLock;

static HARNESS: LazyLock<PathBuf> = LazyLock::new(|| {
    let files = repository("ffi-tests").read_dir().unwrap().map(|entry| entry.unwrap().path());
    let sources: Vec<_> = files.filter(|path| path.extension().is_some_and(|extension| extension == "c")).collect();
    compile(&scratch("harness"), &sources)
});

fn run_silently(group: &str) {
    let output = run(Command::new(&*HARNESS).arg(group));
    assert_eq!(String::from_utf8_lossy(&[output.stdout, output.stderr].concat()), "", "the library printed");
}

macro_rules! groups {
    ($($group:ident),+) => {$(
        #[test]
        fn $group() {
            run_silently(stringify!($group));
        }
    )+};
}

groups!(
    arguments,
    operators,
    solutions,
    statuses,
    reports,
    reverse,
    reentrancy,
    threads,
    ranks,
    border,
    at_exit,
    curvature,
    sequences,
    analysis,
    sizes,
    least_squares,
    rectangular,
    dense
);
// `make test` runs the groups `stack` and `address_space`, on the release build.
// Other systems do not enforce a limit on the address space.
#[cfg(target_os = "linux")]
groups!(memory);
#[cfg(any(target_arch = "x86_64", target_arch = "aarch64"))]
groups!(floating_point);
