//! The two-sided, indefinite quadratic constraint.

use super::{General, Problem};
use crate::error::{Result, fail};
use crate::host::Host;
use crate::method::Answer;

#[derive(Default)]
pub(crate) struct Learned {}

impl Learned {
    pub fn forget_gradient(&mut self) {}
}

pub(crate) async fn solve(
    _host: &mut Host,
    _learned: &mut Learned,
    _problem: &Problem,
    _general: &General,
) -> Result<Answer> {
    fail!(Unsupported, "no method takes a general constraint")
}
