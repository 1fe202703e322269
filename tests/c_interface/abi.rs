//! The interface holds still: `ffi-tests/abi.txt` lists facts that must stay true.

use crate::toolchain::{compile, run, scratch, shared_library};
use crate::{HEADER, read, refreshing, repository};
use std::collections::BTreeSet;
use std::process::Command;

/// The header's declarations, one line each, with a struct's fields after its opening.
fn declarations() -> Vec<String> {
    let is_code = |line: &&str| !["//", "#", "extern \"C\"", "}  //"].iter().any(|start| line.starts_with(start));
    let code = HEADER.lines().map(str::trim).filter(is_code).collect::<Vec<_>>().join(" ");
    code.split_inclusive([';', '{']).map(|part| part.trim().to_string()).filter(|part| !part.is_empty()).collect()
}

/// Splits `const double *x` into its type and its name.
fn split_name(declaration: &str) -> (&str, &str) {
    let (kind, name) = declaration.split_at(declaration.rfind([' ', '*']).map_or(declaration.len(), |end| end + 1));
    (kind.trim(), name)
}

fn without_parameter_names(declaration: &str) -> String {
    let Some((head, parameters)) = declaration.rsplit_once('(') else { return declaration.into() };
    let kinds: Vec<_> = parameters.trim_end_matches(");").split(',').map(|one| split_name(one.trim()).0).collect();
    format!("{head}({});", kinds.join(", "))
}

fn constants() -> impl Iterator<Item = (&'static str, &'static str)> {
    HEADER.lines().filter_map(|line| line.strip_prefix("#define ")?.split_once(' '))
}

fn functions() -> BTreeSet<String> {
    let declarations = declarations();
    let heads = declarations.iter().filter(|line| !line.starts_with("typedef")).filter_map(|line| line.split_once('('));
    heads.map(|(head, _)| split_name(head).1.into()).collect()
}

/// Each constant, type, prototype and field, with the offsets that the C compiler gives.
fn facts() -> BTreeSet<String> {
    let mut facts: BTreeSet<_> = constants().map(|(name, value)| format!("#define {name} {value}")).collect();
    let (mut within, mut prints) = (None, String::new());
    for declaration in declarations() {
        if let Some(opening) = declaration.strip_suffix(" {") {
            within = Some(split_name(opening).1.to_string());
        } else if declaration.starts_with('}') {
            within = None;
        } else if let Some(owner) = &within {
            let (kind, field) = split_name(declaration.trim_end_matches(';'));
            prints += &format!("printf(\"{owner} at %03zu: {kind} {field}\\n\", offsetof({owner}, {field}));\n");
        } else {
            facts.insert(without_parameter_names(&declaration));
        }
    }
    let folder = scratch("layout");
    let source = folder.join("layout.c");
    let includes = "#include <stddef.h>\n#include <stdio.h>\n#include \"trs.h\"";
    std::fs::write(&source, format!("{includes}\nint main(void) {{\n{prints}}}\n")).unwrap();
    let layouts = run(&mut Command::new(compile(&folder, &[source]))).stdout;
    facts.extend(String::from_utf8(layouts).unwrap().lines().map(String::from));
    facts
}

#[test]
fn the_generated_interface_only_adds_to_the_baseline() {
    let (path, facts) = (repository("ffi-tests/abi.txt"), facts());
    let baseline = read(&path);
    let lost: Vec<_> = baseline.lines().filter(|&line| !facts.contains(line)).collect();
    assert!(lost.is_empty(), "compiled programs rely on these, which have changed or gone: {lost:#?}");
    if refreshing() {
        std::fs::write(path, facts.iter().map(|fact| format!("{fact}\n")).collect::<String>()).unwrap();
    }
}

#[test]
fn the_library_exports_the_headers_functions_and_nothing_else() {
    let listing = run(Command::new("nm").args(["--dynamic", "--defined-only"]).arg(shared_library())).stdout;
    let symbols = String::from_utf8(listing).unwrap().lines().map(|line| split_name(line).1.to_string()).collect();
    assert_eq!(functions(), symbols);
}

/// It keeps a thread-local buffer, which `src/space/dense` exists to avoid. faer's factorisations,
/// decompositions and `*` all call it.
#[test]
fn nothing_uses_faers_matrix_product() {
    let listing = String::from_utf8(run(Command::new("nm").arg(shared_library())).stdout).unwrap();
    assert!(listing.contains("faer"));
    assert_eq!(listing.lines().find(|symbol| symbol.contains("gemm_common") || symbol.contains("private_gemm")), None);
}

/// Fortran ignores case, and a program may link GALAHAD as well.
#[test]
fn names_have_the_prefix_and_clash_with_nothing() {
    const GALAHAD: &str = "initialize read_specfile import import_m import_a reset_control solve_problem information \
                           terminate control_type inform_type time_type history_type";
    let mut taken: BTreeSet<_> = GALAHAD.split(' ').map(|name| format!("trs_{name}")).collect();
    let (declarations, functions) = (declarations(), functions());
    let types = declarations.iter().filter(|line| line.starts_with("typedef")).map(|line| {
        let mut words = line.split(|letter: char| !letter.is_alphanumeric() && letter != '_');
        words.find(|word| word.starts_with("trs_")).unwrap_or(line)
    });
    for name in functions.iter().map(String::as_str).chain(constants().map(|(name, _)| name)).chain(types) {
        let folded = name.to_lowercase();
        assert!(folded.starts_with("trs_") && taken.insert(folded), "{name}");
    }
}
