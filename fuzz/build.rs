//! The targets are written in C, against the headers that users include. Only clang can give
//! libFuzzer their coverage.

fn main() {
    println!("cargo::rerun-if-changed=c");
    println!("cargo::rerun-if-changed=../include");
    println!("cargo::rerun-if-changed=../bindings/gltr");
    cc::Build::new()
        .compiler("clang")
        .std("c99")
        .includes(["../include", "../bindings/gltr/include", "../bindings/gltr/src"])
        .files(["c/calls.c", "c/dense.c", "c/sparse.c", "c/specification.c"])
        .files(["../bindings/gltr/src/specfile.c", "../bindings/gltr/src/gltr_keywords.c"])
        .flag("-fsanitize-coverage=inline-8bit-counters,pc-table,trace-cmp")
        // Traps need no sanitizer's runtime.
        .flags(["-fsanitize=undefined,local-bounds", "-fsanitize-trap=all", "-fstack-protector-all"])
        .warnings_into_errors(true)
        .compile("targets");
}
