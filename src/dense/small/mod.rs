//! Small dense problems over a ball.

/// The most unknowns of a small problem.
pub(crate) const MAX_ORDER: usize = 24;

/// The caller's arrays of one problem.
#[derive(Clone, Copy)]
pub(crate) struct DenseBall<'a> {
    pub h: &'a [f64],
    pub g: &'a [f64],
    pub radius: f64,
}
