//! What C cannot observe: a `&mut` that aliases is undefined behaviour even where the numbers are right.

use std::path::Path;

#[test]
fn no_exported_function_takes_a_mutable_reference() {
    let mut checked = 0;
    for file in Path::new(env!("CARGO_MANIFEST_DIR")).join("src/ffi").read_dir().unwrap() {
        let source = std::fs::read_to_string(file.unwrap().path()).unwrap();
        for function in source.split("\n#[unsafe(no_mangle)]\n").skip(1) {
            let (signature, _body) = function.split_once('{').unwrap();
            assert!(!signature.contains("&mut"), "C may pass overlapping pointers to {signature}");
            checked += 1;
        }
    }
    assert!(checked > 0, "no exported function was found");
}
