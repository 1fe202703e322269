//! The committed copies of what the Rust source generates. `make header` rewrites them.

use crate::{HEADER, read, refreshing, repository};

/// Not the committed header, which another test may be rewriting.
#[cfg(unix)]
const FRESH_HEADER: &str = concat!(env!("OUT_DIR"), "/trs.h");

fn require_current(path: &str, expected: &str) {
    if refreshing() {
        std::fs::write(repository(path), expected).unwrap();
    }
    assert!(read(&repository(path)) == expected, "{path} is out of date: run `make header`");
}

#[test]
fn the_header_is_current_and_ascii() {
    assert_eq!(HEADER.lines().find(|line| !line.is_ascii()), None);
    require_current("include/trs.h", HEADER);
}

#[cfg(unix)]
#[test]
fn the_fortran_module_is_current() {
    const MODULE: &str = "bindings/fortran/trs.f90";
    require_current(MODULE, &crate::fortran::regenerate(&read(&repository(MODULE)), FRESH_HEADER.as_ref()));
}

#[cfg(unix)]
#[test]
fn the_python_declarations_are_current() {
    require_current("bindings/python/trs_solver/_header.py", &crate::python::declarations(FRESH_HEADER.as_ref()));
}

#[test]
fn the_table_of_options_is_current() {
    const HEADING: &str = "| name | default | values | meaning |\n|---|---|---|---|\n";
    let page = read(&repository("docs/options.md"));
    let (before, rest) = page.split_once(HEADING).expect("the page has the table's heading");
    let after = rest.split_inclusive('\n').skip_while(|line| line.starts_with('|')).collect::<String>();
    let rows = trs::OPTIONS.iter().map(|option| {
        format!("| `{}` | `{}` | {} | {} |\n", option.name, option.default, option.range, option.meaning)
    });
    require_current("docs/options.md", &format!("{before}{HEADING}{}{after}", rows.collect::<String>()));
}
