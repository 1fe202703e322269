//! The library as C sees it: the generated files, the frozen interface and the tests in `ffi-tests`.

#[cfg(all(target_os = "linux", target_pointer_width = "64"))]
mod abi;
#[cfg(unix)]
mod fortran;
mod generated;
#[cfg(unix)]
mod harness;
#[cfg(unix)]
mod header;
#[cfg(unix)]
mod python;
#[cfg(unix)]
mod toolchain;

use std::path::{Path, PathBuf};

/// The header as the Rust source gives it now.
const HEADER: &str = include_str!(concat!(env!("OUT_DIR"), "/trs.h"));

fn repository(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(path)
}

fn read(path: &Path) -> String {
    let text = std::fs::read_to_string(path).unwrap_or_else(|error| panic!("{}: {error}", path.display()));
    text.replace("\r\n", "\n")
}

/// Whether `make header` is running the tests, to rewrite the committed files.
fn refreshing() -> bool {
    std::env::var_os("TRS_REFRESH").is_some()
}
