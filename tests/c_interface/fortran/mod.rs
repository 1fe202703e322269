//! Writes the parts of `trs.f90` that follow from `trs.h`.
//!
//! Each part lies between a line `! BEGIN GENERATED: name` and a line `! END GENERATED`. The rest of
//! the file is written by hand. Every call gets an interface. One that the hand-written text does not
//! use also gets a procedure of `trs_solver`, or stops the generator if it needs more than a plain one.

mod declarations;
mod methods;
mod tests;

use crate::header::{Call, Header};
use declarations::{constant, derived_type, interface, is_public, stem};
use methods::PlainMethod;
use std::path::Path;

const BEGIN: &str = "! BEGIN GENERATED: ";
const END: &str = "! END GENERATED";

/// The module has a `trs_minimize` of its own, which takes any operator.
const LEFT_OUT: [&str; 1] = ["trs_minimize"];

/// The text of `module`, with its generated parts written afresh from the header.
pub fn regenerate(module: &str, header: &Path) -> String {
    let Header { constants, records, mut calls } = Header::read(header);
    calls.retain(|call| !LEFT_OUT.contains(&call.result.name.as_str()));
    let skeleton = without_generated_parts(module);
    let methods: Vec<_> = calls.iter().filter(|call| !is_used(call, &skeleton)).map(require_plain).collect();
    let (public, private): (Vec<_>, Vec<_>) = records.iter().partition(|record| is_public(record));
    let parts = [
        ("constants", constants.iter().map(constant).collect()),
        ("records", paragraphs(public.into_iter().map(derived_type))),
        ("records with pointers", paragraphs(private.into_iter().map(derived_type))),
        ("interfaces", calls.iter().map(interface).collect()),
        ("bindings", methods.iter().map(PlainMethod::binding).collect()),
        ("procedures", paragraphs(methods.iter().map(PlainMethod::definition))),
    ];
    parts.into_iter().fold(skeleton, |text, (name, part)| {
        let marker = format!("{BEGIN}{name}\n");
        assert_eq!(text.matches(&marker).count(), 1, "trs.f90 needs exactly one line {marker}");
        text.replace(&marker, &format!("{marker}{part}"))
    })
}

/// Keeps the markers, and drops what lies between them.
fn without_generated_parts(module: &str) -> String {
    let mut kept = String::new();
    let mut is_inside = false;
    for line in module.split_inclusive('\n') {
        let (begins, ends) = (line.trim_start().starts_with(BEGIN), line.trim() == END);
        assert!(if is_inside { !begins } else { !ends }, "the markers of trs.f90 are not paired, at {line}");
        if !is_inside || ends {
            kept += line;
        }
        is_inside = begins || is_inside && !ends;
    }
    assert!(!is_inside, "the last generated part of trs.f90 has no line {END}");
    kept
}

fn is_used(call: &Call, source: &str) -> bool {
    let name = format!("c_{}", stem(&call.result.name));
    let code = source.lines().filter(|line| !line.trim_start().starts_with('!'));
    code.flat_map(|line| line.split(|letter: char| !letter.is_alphanumeric() && letter != '_')).any(|word| word == name)
}

fn require_plain(call: &Call) -> PlainMethod<'_> {
    let name = &call.result.name;
    PlainMethod::new(call)
        .unwrap_or_else(|| panic!("{name} needs a hand-written procedure in trs.f90, which calls c_{}", stem(name)))
}

fn paragraphs(texts: impl Iterator<Item = String>) -> String {
    texts.collect::<Vec<_>>().join("\n")
}
