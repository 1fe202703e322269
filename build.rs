//! Generates `trs.h` into `OUT_DIR`, where a test compares it with the committed copy, and gives
//! the shared library its versioned name.

use std::{env, path::Path};

// The header lists the options from the library's own table.
#[allow(dead_code, unused_imports, unused_macros)]
#[path = "src/error.rs"]
mod error;
#[allow(dead_code)]
#[path = "src/options.rs"]
mod options;

/// Goes up only if the interface changes other than by addition.
const ABI_VERSION: u32 = 0;
const COMMENT_WIDTH: usize = 104;

fn main() {
    println!("cargo::rerun-if-changed=src/ffi");
    println!("cargo::rerun-if-changed=cbindgen.toml");
    // The tests compile C for the same target.
    println!("cargo::rustc-env=TRS_TARGET={}", variable("TARGET"));
    name_shared_library();
    write_header();
}

fn variable(name: &str) -> String {
    env::var(name).unwrap_or_default()
}

fn name_shared_library() {
    // Not `rustc-cdylib-link-arg`, which would also rename the libraries of dependent crates.
    if variable("CARGO_CFG_TARGET_VENDOR") == "apple" {
        println!("cargo::rustc-link-arg=-Wl,-install_name,@rpath/libtrs.{ABI_VERSION}.dylib");
    } else if variable("CARGO_CFG_TARGET_FAMILY") == "unix" {
        println!("cargo::rustc-link-arg=-Wl,-soname,libtrs.so.{ABI_VERSION}");
    }
}

fn write_header() {
    let mut config = cbindgen::Config::from_file("cbindgen.toml").expect("cbindgen.toml is valid");
    config.header = config.header.map(|header| header.replace("@OPTIONS@", &options_comment()));
    let header = cbindgen::Builder::new().with_config(config).with_src("src/ffi/mod.rs").generate();
    header.expect("src/ffi parses").write_to_file(Path::new(&variable("OUT_DIR")).join("trs.h"));
}

fn options_comment() -> String {
    let mut lines = Vec::new();
    for option in options::OPTIONS {
        lines.push(format!("//   {} = {}: {}", option.name, option.default, option.range));
        let mut line = String::new();
        for word in option.meaning.replace('‖', "||").replace('`', "").split(' ') {
            if line.len() + word.len() > COMMENT_WIDTH - 10 {
                lines.push(format!("//      {}", std::mem::take(&mut line)));
            }
            line = format!("{line} {word}");
        }
        lines.push(format!("//      {line}"));
    }
    lines.join("\n")
}
