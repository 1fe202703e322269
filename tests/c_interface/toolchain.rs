//! Compiles C programs against the shared library that Cargo built for these tests.

use std::env::consts::DLL_EXTENSION;
use std::path::{Path, PathBuf};
use std::process::{Command, Output};

pub fn shared_library() -> PathBuf {
    std::env::current_exe().unwrap().with_file_name(format!("libtrs.{DLL_EXTENSION}"))
}

/// An empty folder for one program.
pub fn scratch(name: &str) -> PathBuf {
    let folder = Path::new(env!("CARGO_TARGET_TMPDIR")).join(name);
    let _ = std::fs::remove_dir_all(&folder);
    std::fs::create_dir_all(&folder).unwrap();
    folder
}

/// Runs a command that must succeed.
pub fn run(command: &mut Command) -> Output {
    let output = command.output().unwrap_or_else(|error| panic!("{command:?}: {error}"));
    assert!(output.status.success(), "{command:?}: {}\n{}", output.status, String::from_utf8_lossy(&output.stderr));
    output
}

/// Builds a strict C99 program in `folder`, and returns its path.
pub fn compile(folder: &Path, sources: &[PathBuf]) -> PathBuf {
    // The program looks for the library by its versioned name.
    let versioned = if cfg!(target_vendor = "apple") { "libtrs.0.dylib" } else { "libtrs.so.0" };
    std::os::unix::fs::symlink(shared_library(), folder.join(versioned)).unwrap();
    let program = folder.join("program");
    let mut build = cc::Build::new();
    build.target(env!("TRS_TARGET")).host(env!("TRS_TARGET")).cargo_metadata(false).emit_rerun_if_env_changed(false);
    build.opt_level(1).debug(true).std("c99").include(env!("OUT_DIR"));
    build.warnings(true).extra_warnings(true).warnings_into_errors(true).flag("-Wpedantic").flag("-pthread");
    let mut command = build.get_compiler().to_command();
    command.args(sources).arg(shared_library()).arg("-lm").arg(format!("-Wl,-rpath,{}", folder.display()));
    run(command.arg("-o").arg(&program));
    program
}
