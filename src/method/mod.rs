//! The methods for a ball or sphere, and the certificate that they share.

mod choice;
pub(crate) mod search;

pub(crate) mod bordered;
pub(crate) mod dense;
pub(crate) mod direct;
pub(crate) mod lanczos;

pub(crate) mod certificate;
pub(crate) mod dual_norm;
pub(crate) mod gap;
pub(crate) mod goal;
pub(crate) mod grading;
pub(crate) mod headway;
pub(crate) mod point;
pub(crate) mod probe;

pub(crate) mod carried;
pub(crate) mod frame;
pub(crate) mod recurrence;
pub(crate) mod subspace;

pub(crate) mod symmetry;

pub(crate) mod inverse;
pub(crate) mod metric;
pub(crate) mod noise;
pub(crate) mod projection;

use crate::error::Result;
use crate::host::Host;
use crate::outcome::{Kind, Outcome, Status};
use crate::space::Vector;
use bordered::Bordered;
use certificate::Certificate;
use dense::Spectral;
use lanczos::Lanczos;
use metric::Access;
use noise::Noise;
use projection::Projection;

/// Minimise `gradient'x + x'Hx/2` over `‖x‖_M <= radius`, or `= radius` for a sphere.
#[derive(Clone, Copy)]
pub(crate) struct Ball<'a> {
    pub gradient: &'a [f64],
    pub radius: f64,
    pub sphere: bool,
    pub start: Option<&'a [f64]>,
    pub embedding: Option<Embedding<'a>>,
}

/// Makes a ball the section of a larger problem by linear constraints. Each projection needs a
/// `Learned` of its own.
#[derive(Clone, Copy)]
pub(crate) struct Embedding<'a> {
    pub projection: &'a Projection,
    /// The larger problem's objective at the section's centre. Tolerances, limits and reports count
    /// it in; the answer does not.
    pub constant: f64,
    /// The larger problem's `‖g‖`, for the tolerance.
    pub gradient_norm: f64,
}

/// How a solve ended. `x` is there exactly when the status has a point.
pub(crate) struct Answer {
    pub outcome: Outcome,
    pub x: Option<Vector>,
    /// `Hx + g`, where the method has it anyway.
    pub gradient: Option<Vector>,
    /// `Mx`, or `Bx` for a general constraint, where the method has it. With `M^-1` alone it must.
    pub image: Option<Vector>,
    pub equality_multipliers: Vec<f64>,
    /// How much of the objective an iteration has put down to rounding, by the norm of `H`.
    pub rounding: f64,
}

impl Answer {
    pub fn new(outcome: Outcome, x: Option<Vector>) -> Self {
        Self { outcome, x, gradient: None, image: None, equality_multipliers: Vec::new(), rounding: 0.0 }
    }

    fn empty_sphere() -> Self {
        Self::new(Outcome::new(Status::Infeasible, "the sphere has no dimensions, and its radius is not 0"), None)
    }
}

/// What solves over a ball or sphere have learned of one `H`, `M` and gradient.
#[derive(Default)]
pub(crate) struct Learned {
    pub certificate: Certificate,
    pub lanczos: Option<Lanczos>,
    pub bordered: Option<Bordered>,
    pub spectral: Option<Spectral>,
    pub direct: direct::Learned,
    /// The access to the norm, and whether a preconditioner was used.
    built_for: Option<(Access, bool)>,
}

impl Learned {
    pub fn forget_gradient(&mut self) {
        self.lanczos = None;
        self.bordered.iter_mut().for_each(Bordered::forget_gradient);
    }

    /// What these solves have seen of the size of `H`, and of the errors in its products.
    pub fn noise(&self) -> Noise {
        let lanczos = self.lanczos.as_ref().map(|lanczos| lanczos.recurrence.noise);
        let bordered = self.bordered.as_ref().map(|bordered| bordered.subspace.noise);
        let spectral = self.spectral.as_ref().map(|spectral| spectral.noise);
        [spectral, lanczos, bordered].into_iter().flatten().fold(Noise::NONE, Noise::max)
    }

    pub fn forget_all(&mut self) {
        (self.certificate, self.lanczos, self.bordered, self.spectral, self.built_for) = Default::default();
        self.direct.forget_all();
    }
}

/// The bound on every iteration, which exact arithmetic would end within `n` steps.
pub(crate) fn max_steps(host: &Host) -> usize {
    usize::try_from(host.dimension().saturating_mul(100).saturating_add(20_000)).unwrap_or(usize::MAX)
}

/// A global minimiser, by whichever method the options ask for.
pub(crate) async fn solve(host: &mut Host, learned: &mut Learned, ball: &Ball<'_>) -> Result<Answer> {
    if ball.radius > 0.0 && host.dimension() > 0 {
        return choice::solve(host, learned, ball).await;
    }
    if ball.radius > 0.0 && ball.sphere {
        return Ok(Answer::empty_sphere());
    }
    // The origin is the only point, and a gradient there has no multiplier to balance it.
    let is_stationary = host.norm(ball.gradient).await? == 0.0;
    let outcome = Outcome {
        objective: 0.0,
        lower_bound: 0.0,
        multiplier: if is_stationary { 0.0 } else { f64::NAN },
        constraint: 0.0,
        residual: 0.0,
        kind: if is_stationary { Kind::Interior } else { Kind::Boundary },
        certified: true,
        method: host.options.method,
        ..Outcome::new(Status::Solved, "")
    };
    Ok(Answer::new(outcome, Some(host.vector_of([]).await?)))
}
