//! A ball or sphere with linear constraints, and its local minimiser.

use super::Problem;
use crate::error::{Result, fail};
use crate::host::Host;
use crate::method::{Answer, Ball};

#[derive(Default)]
pub(crate) struct Learned {}

impl Learned {
    pub fn forget_gradient(&mut self) {}
}

pub(crate) async fn solve(
    _host: &mut Host,
    _learned: &mut super::Learned,
    _problem: &Problem,
    _ball: &Ball<'_>,
) -> Result<Answer> {
    fail!(Unsupported, "no method takes linear constraints")
}

pub(crate) async fn solve_local(
    _host: &mut Host,
    _learned: &mut super::Learned,
    _problem: &Problem,
    _ball: &Ball<'_>,
) -> Result<Answer> {
    fail!(Unsupported, "no method finds the local minimiser")
}
