//! The methods for a ball or sphere, and the certificate that they share.

use crate::error::{Result, fail};
use crate::host::Host;
use crate::outcome::Outcome;
use crate::space::Vector;

/// Minimise `gradient'x + x'Hx/2` over `‖x‖_M <= radius`, or `= radius` for a sphere.
#[derive(Clone, Copy)]
pub(crate) struct Ball<'a> {
    pub gradient: &'a [f64],
    pub radius: f64,
    pub sphere: bool,
    pub start: Option<&'a [f64]>,
}

/// How a solve ended. `x` is there exactly when the status has a point.
pub(crate) struct Answer {
    pub outcome: Outcome,
    pub x: Option<Vector>,
    /// `Hx + g`, where the method has it anyway.
    pub gradient: Option<Vector>,
    pub equality_multipliers: Vec<f64>,
}

impl Answer {
    pub fn new(outcome: Outcome, x: Option<Vector>) -> Self {
        Self { outcome, x, gradient: None, equality_multipliers: Vec::new() }
    }
}

/// What solves over a ball or sphere have learned of one `H`, `M` and gradient.
#[derive(Default)]
pub(crate) struct Learned {}

impl Learned {
    pub fn forget_gradient(&mut self) {}
    pub fn forget_all(&mut self) {}
}

pub(crate) async fn solve(_host: &mut Host, _learned: &mut Learned, _ball: &Ball<'_>) -> Result<Answer> {
    fail!(Unsupported, "no method takes a ball")
}
