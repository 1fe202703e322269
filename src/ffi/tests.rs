//! Rules on this folder's source, which no C program can observe.

use std::path::{Path, PathBuf};

fn folder() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("src/ffi")
}

/// A `&mut` that aliases is undefined behaviour even where the numbers are right.
#[test]
fn no_exported_function_takes_a_mutable_reference() {
    let mut checked = 0;
    for file in folder().read_dir().unwrap() {
        let source = std::fs::read_to_string(file.unwrap().path()).unwrap();
        for function in source.split("\n#[unsafe(no_mangle)]\n").skip(1) {
            let (signature, _body) = function.split_once('{').unwrap();
            assert!(!signature.contains("&mut"), "C may pass overlapping pointers to {signature}");
            checked += 1;
        }
    }
    assert!(checked > 0, "no exported function was found");
}

#[test]
fn each_module_uses_only_those_listed_after_it() {
    let source_of = |module: &str| std::fs::read_to_string(folder().join(module).with_extension("rs")).unwrap();
    let list = source_of("mod");
    let layers = list.lines().filter_map(|line| line.strip_prefix("mod ")?.strip_suffix(';'));
    let layers: Vec<_> = layers.filter(|&module| module != "tests").collect();
    assert!(layers.len() > 1, "mod.rs lists no layers");
    for (position, module) in layers.iter().enumerate() {
        let source = source_of(module);
        for path in ["super::", "crate::ffi::"] {
            assert!(!source.contains(&format!("{path}{{")), "{module} must give each module a `use` of its own");
            for higher in &layers[..position] {
                let goes_on = |rest: &str| rest.starts_with(|letter: char| letter.is_alphanumeric() || letter == '_');
                let uses_it = source.split(&format!("{path}{higher}")).skip(1).any(|rest| !goes_on(rest));
                assert!(!uses_it, "{module} uses {higher}, which mod.rs lists before it");
            }
        }
    }
}
