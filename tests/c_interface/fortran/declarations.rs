//! The header's constants, structs and calls, declared in Fortran.

use crate::header::{Call, Record, Variable};

/// Pointers that may be NULL. Fortran 2008 cannot leave out an argument of a C call, so it passes an address.
const NULLABLE: [(&str, &str); 8] = [
    ("trs_set_general", "b"),
    ("trs_set_halfspace", "normal"),
    ("trs_set_start", "start"),
    ("trs_minimize_dense", "multiplier"),
    ("trs_minimize_dense", "objective"),
    ("trs_minimize_batch", "multipliers"),
    ("trs_minimize_batch", "objectives"),
    ("trs_minimize_batch", "statuses"),
];

/// Arguments with another name in Fortran: the call, the name in C, and the name in Fortran.
const RENAMED: [(&str, &str, &str); 2] =
    [("trs_border_eigenvalues", "real", "re"), ("trs_border_eigenvalues", "imaginary", "im")];

/// Calls that elemental procedures make.
const PURE: [&str; 1] = ["trs_status_has_point"];

const LINE_WIDTH: usize = 120;

/// `solve` for `trs_solve`.
pub fn stem(name: &str) -> &str {
    &name["trs_".len()..]
}

pub fn constant((name, value): &(String, i32)) -> String {
    format!("  integer, parameter :: {name} = {value}\n")
}

/// Programs use a struct of numbers as it is. One with pointers gets a hand-written type around it.
pub fn is_public(record: &Record) -> bool {
    record.fields.iter().all(|field| field.pointers == 0)
}

pub fn derived_type(record: &Record) -> String {
    let prefix = if is_public(record) { "trs" } else { "c" };
    let fields = record.fields.iter().map(|field| format!("    {} :: {}\n", value_type(field), field.name));
    format!("  type, bind(c) :: {prefix}_{}\n{}  end type\n", stem(&record.name), fields.collect::<String>())
}

pub fn interface(call @ Call { result, parameters }: &Call) -> String {
    let purity = if PURE.contains(&result.name.as_str()) { "pure " } else { "" };
    let (returned, unit) = match (result.base.as_str(), result.pointers) {
        ("void", 0) => (String::new(), "subroutine"),
        _ => (format!("{} ", value_type(result)), "function"),
    };
    let names: Vec<_> = parameters.iter().map(|parameter| dummy_name(call, parameter)).collect();
    let opening = format!("    {purity}{returned}{unit} c_{}({})", stem(&result.name), names.join(", "));
    let binding = format!("bind(c, name='{}')", result.name);
    let gap = if opening.len() + 1 + binding.len() > LINE_WIDTH { " &\n      " } else { " " };
    let dummies: String = parameters.iter().map(|parameter| format!("      {}\n", dummy(call, parameter))).collect();
    format!("{opening}{gap}{binding}\n      import\n{dummies}    end {unit}\n")
}

pub fn is_nullable(call: &Call, parameter: &Variable) -> bool {
    NULLABLE.contains(&(&call.result.name, &parameter.name))
}

/// An output is `inout`, because a call that fails leaves it as it was.
pub fn intent(array: &Variable) -> &'static str {
    if array.is_const { "in" } else { "inout" }
}

fn dummy_name<'a>(call: &Call, parameter: &'a Variable) -> &'a str {
    let renamed = RENAMED.iter().find(|&&(owner, name, _)| owner == call.result.name && name == parameter.name);
    renamed.map_or(&parameter.name, |&(_, _, name)| name)
}

fn dummy(call: &Call, parameter: &Variable) -> String {
    let name = dummy_name(call, parameter);
    match (parameter.pointers, intrinsic_type(&parameter.base)) {
        (1, Some(entry)) if !is_nullable(call, parameter) => {
            format!("{entry}, intent({}) :: {name}(*)", intent(parameter))
        }
        (0 | 1, _) => format!("{}, value :: {name}", value_type(parameter)),
        // The place for a new handle.
        (2, None) if name == "out" => format!("type(c_ptr), intent(out) :: {name}"),
        _ => panic!("the generator cannot pass {parameter:?} to {}", call.result.name),
    }
}

/// The type of a field, a result, or an argument passed by value.
fn value_type(variable: &Variable) -> &'static str {
    if variable.pointers > 0 {
        "type(c_ptr)"
    } else if variable.base.ends_with("_fn") {
        "type(c_funptr)"
    } else {
        intrinsic_type(&variable.base).unwrap_or_else(|| panic!("the generator has no Fortran type for {variable:?}"))
    }
}

fn intrinsic_type(base: &str) -> Option<&'static str> {
    match base {
        "char" => Some("character(kind=c_char)"),
        "double" => Some("real(c_double)"),
        "int" => Some("integer(c_int)"),
        // Fortran has no unsigned integers.
        "int32_t" | "uint32_t" | "trs_status" => Some("integer(c_int32_t)"),
        "int64_t" | "uint64_t" => Some("integer(c_int64_t)"),
        other if other == "void" || other.starts_with("trs_") => None,
        other => panic!("the generator has no Fortran type for {other}"),
    }
}
