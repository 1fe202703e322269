//! The rules of `docs/architecture.md` that the compiler cannot enforce, and the manual's links into the code.

use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};

/// The files above `space/` that may read a vector's entries: the exchange with the caller, the factorisations and the
/// dense decompositions.
const WITH_ENTRIES: [&str; 10] = [
    "solver/",
    "host/operators.rs",
    "engine/cholesky/extremum.rs",
    "engine/cholesky/system.rs",
    "engine/classification.rs",
    "engine/frame.rs",
    "engine/orthogonal.rs",
    "engine/spectral.rs",
    "operator/rectangular.rs",
    "problem/small.rs",
];

fn root() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR"))
}

fn read(path: impl AsRef<Path>) -> String {
    fs::read_to_string(root().join(&path)).unwrap_or_else(|error| panic!("{}: {error}", path.as_ref().display()))
}

/// Each source file's path within `src/`, and its text up to its unit tests.
fn sources() -> Vec<(String, String)> {
    let (mut pending, mut found): (Vec<PathBuf>, _) = (vec![root().join("src")], Vec::new());
    while let Some(path) = pending.pop() {
        if path.is_dir() {
            pending.extend(fs::read_dir(path).unwrap().map(|entry| entry.unwrap().path()));
        } else if !path.ends_with("tests.rs") {
            let name = path.strip_prefix(root().join("src")).unwrap().to_string_lossy().replace('\\', "/");
            found.push((name, read(&path).split("#[cfg(test)]\nmod tests {").next().unwrap().to_owned()));
        }
    }
    found
}

fn first_word(text: &str) -> &str {
    text.split(|letter: char| !letter.is_alphanumeric() && letter != '_').next().unwrap()
}

#[test]
fn each_module_uses_only_those_below_it_in_the_table() {
    let manual = read("docs/architecture.md");
    let table = manual.lines().skip_while(|line| !line.starts_with("| Module")).take_while(|line| !line.is_empty());
    let layers: Vec<&str> =
        table.flat_map(|row| row.split('|').nth(1).unwrap().split('`').skip(1).step_by(2)).map(first_word).collect();
    let depth = |module: &str| layers.iter().position(|layer| *layer == module);
    for (name, text) in sources().iter().filter(|(name, _)| name != "lib.rs") {
        let own = depth(first_word(name)).unwrap_or_else(|| panic!("{name} is in no layer"));
        let code = text.lines().filter(|line| !line.trim_start().starts_with("//"));
        for used in code.flat_map(|line| line.split("crate::").skip(1)).map(first_word) {
            assert!(depth(used).is_some_and(|depth| depth >= own), "{name} uses crate::{used}");
        }
    }
}

#[test]
fn no_type_name_is_declared_twice() {
    let mut declared = BTreeMap::new();
    for (name, text) in &sources() {
        // An indented declaration is an associated type, or one of several for different platforms.
        for line in text.lines().filter(|line| !line.starts_with([' ', '/'])) {
            let mut words = line.split(' ').skip_while(|word| word.starts_with("pub") || *word == "unsafe");
            if let (Some("struct" | "enum" | "trait" | "type"), Some(word)) = (words.next(), words.next()) {
                let earlier = declared.insert(first_word(word).to_owned(), name.clone());
                assert_eq!(earlier, None, "{word} is declared again in {name}");
            }
        }
    }
    assert!(declared.contains_key("Point"));
}

#[test]
fn the_iterative_methods_never_see_the_entries_of_a_vector() {
    for (name, text) in sources().iter().filter(|(name, _)| !name.starts_with("space/")) {
        let sees_entries = [".entries()", ".entries_mut()", "vector_from("].iter().any(|call| text.contains(call));
        assert!(!sees_entries || WITH_ENTRIES.iter().any(|allowed| name.starts_with(allowed)), "{name}");
    }
}

#[test]
fn no_arithmetic_depends_on_the_systems_library_or_on_faers_choice_of_kernel() {
    let calls = ["hypot", "ln", "log", "log2", "log10", "exp", "exp2", "powf", "cbrt", "sin", "cos", "norm_l2"];
    for (name, text) in &sources() {
        for call in calls {
            assert!(!text.contains(&format!(".{call}(")), "{name} calls {call}, which ranks may round differently");
        }
    }
}

#[test]
fn each_link_from_the_manual_to_the_code_names_what_is_there() {
    for page in ["docs/architecture.md", "docs/papers.md"].map(read) {
        let links = page.split("[`").filter_map(|text| text.split_once(')')?.0.split_once("`](../src/"));
        let links: Vec<(&str, &str)> = links.collect();
        assert!(!links.is_empty());
        for (item, file) in links {
            let (text, last) = (read(Path::new("src").join(file)), item.rsplit("::").next().unwrap());
            let declares = |keyword: &str| text.split(keyword).skip(1).any(|rest| first_word(rest) == last);
            assert!(["fn ", "struct ", "enum ", "trait ", "impl "].into_iter().any(declares), "no {item} in {file}");
            assert!(file.contains(first_word(item)) || text.contains(first_word(item)), "no {item} in {file}");
        }
    }
}
