//! The procedures of `trs_solver` that only check their arguments and pass them on to C.

use super::declarations::{intent, is_nullable, stem};
use crate::header::{Call, Variable};

pub struct PlainMethod<'a> {
    name: &'a str,
    arguments: Vec<PlainArgument<'a>>,
}

struct PlainArgument<'a> {
    name: &'a str,
    declaration: String,
    /// The expression that C receives.
    passed: String,
    is_vector: bool,
}

impl<'a> PlainMethod<'a> {
    /// The method for a call that returns a status, and takes a solver followed by nothing but reals,
    /// 32-bit integers and vectors of length n. A count is a 64-bit integer, so a call that takes an
    /// array with its length gets no method.
    pub fn new(call: &'a Call) -> Option<Self> {
        let (solver, rest) = call.parameters.split_first()?;
        if call.result.base != "trs_status" || solver.base != "trs_solver" || solver.pointers != 1 {
            return None;
        }
        let arguments = rest.iter().map(|parameter| PlainArgument::new(call, parameter)).collect::<Option<_>>()?;
        Some(Self { name: stem(&call.result.name), arguments })
    }

    pub fn binding(&self) -> String {
        format!("    procedure :: {}\n", self.name)
    }

    /// It is recursive because a callback may run another solver.
    pub fn definition(&self) -> String {
        let Self { name, arguments } = self;
        let dummies: String = arguments.iter().map(|argument| format!(", {}", argument.name)).collect();
        let passed: String = arguments.iter().map(|argument| format!(", {}", argument.passed)).collect();
        let mut lines = vec!["class(trs_solver), intent(in) :: self".to_string()];
        lines.extend(arguments.iter().map(|argument| argument.declaration.clone()));
        let vectors = arguments.iter().filter(|argument| argument.is_vector);
        let mut checks = vectors.map(|vector| format!("status = ready(self, '{0}', {0})", vector.name));
        lines.push(checks.next().unwrap_or("status = ready(self)".into()));
        let later_steps = checks.chain([format!("status = c_{name}(self%handle{passed})")]);
        lines.extend(later_steps.map(|step| format!("if (status == TRS_OK) {step}")));
        let body = lines.join("\n    ");
        format!("  recursive integer function {name}(self{dummies}) result(status)\n    {body}\n  end function\n")
    }
}

impl<'a> PlainArgument<'a> {
    fn new(call: &Call, parameter: &'a Variable) -> Option<Self> {
        let name = parameter.name.as_str();
        let (declaration, passed) = match (parameter.base.as_str(), parameter.pointers) {
            ("double", 0) => (format!("real(c_double), intent(in) :: {name}"), name.into()),
            ("int32_t", 0) => (format!("integer, intent(in) :: {name}"), format!("int({name}, c_int32_t)")),
            ("double", 1) if !is_nullable(call, parameter) => {
                (format!("real(c_double), intent({}) :: {name}(:)", intent(parameter)), name.into())
            }
            _ => return None,
        };
        Some(Self { name, declaration, passed, is_vector: parameter.pointers == 1 })
    }
}
