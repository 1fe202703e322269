//! What the option `analyze` adds to a solved problem: the interval of definiteness, the case, all the minimisers, and
//! a half-space's duality gap.
//!
//! An end of the interval is the multiplier of an eigenproblem: minimise `z'Hz` over `z'Sz = 1`, or `-1` for the upper
//! end, where `S` is `M` or `B`. That is one of the library's own problems, so each eigenvector takes one certified
//! solve. The next is sought where `z'S` times each earlier one is 0.

use super::ball::BallCache;
use super::equalities::{Added, Equalities, Flat, FlatCache, LinearCache};
use super::general::{self, GeneralCache};
use super::{Constraint, Problem, Row, verify};
use crate::certify::{Answer, Ball, Findings, Measures, Point, SINGULAR, dual_norm, is_singular};
use crate::dense::{Region, pencil::Bounds};
use crate::error::Result;
use crate::host::{Role, Stream, boxed, boxed_default};
use crate::krylov::{ROUNDING, Stage};
use crate::outcome::{Case, Status};

/// The linear terms count as orthogonal to an eigenvector if their part along it is below this share of their norm
/// (Pong and Wolkowicz 2012, section 5).
const ORTHOGONAL: f64 = 1e-8;
/// It must also change the objective by less than this share, over the length of the point.
const HARMLESS_COST: f64 = 1e-7;
/// A slope within this many times its estimated error may be all error.
const SLOPE_ERRORS: f64 = 10.0;
/// One product would underrate the norm of an `H` of low rank, since a random vector may lie near its null space.
const POWER_STEPS: u64 = 2;

/// The eigenvectors at one end of the interval, one after another.
struct IntervalEnd<'a> {
    /// 1 for the lower end, where `z'Sz` is positive, and -1 for the upper.
    sign: f64,
    problem: Problem,
    equalities: &'a Equalities,
    flat: Flat,
}

enum Eigenpair {
    /// The shift that makes `H + shift S` singular, and the null vector.
    Found(f64, Box<Point>),
    /// No vector is left on which `S` has this sign.
    None,
    /// A limit or rounding has kept the solve from saying.
    Unknown,
}

impl<'a> IntervalEnd<'a> {
    async fn new(stage: &mut Stage<'_>, sign: f64, (flat, equalities): (&Flat, &'a Equalities)) -> Result<Self> {
        let mut problem = Problem::new(stage.zero().await?);
        problem.constraint = Some(match stage.has(Role::Constraint) {
            true => Constraint::General(Bounds { lower: sign / 2.0, upper: sign / 2.0 }, None),
            false => Constraint::Region(Region::Sphere(1.0)),
        });
        Ok(Self { sign, problem, equalities, flat: flat.duplicate(stage).await? })
    }

    async fn next(&mut self, stage: &mut Stage<'_>) -> Result<Eigenpair> {
        // An eigenvector that came from a random vector is all of that vector's part in the eigenspace, so the same
        // vector would neither find the next one nor show that it is missing.
        stage.change_seed();
        // If the next eigenvalue is 0, only the eigenvectors found so far show the size of the rounding.
        if !stage.has(Role::Constraint) {
            self.flat.measure_hessian(stage).await?;
        }
        let (problem, within) = (&self.problem, (&self.flat, self.equalities));
        let answer = match problem.constraint {
            Some(Constraint::General(bounds, _)) => {
                general::solve_within(stage, &mut boxed_default::<GeneralCache>(), (problem, bounds), Some(within))
                    .await?
            }
            _ if self.sign < 0.0 => return Ok(Eigenpair::None),
            _ => solve_ball(stage, Ball::new(&problem.gradient, Region::Sphere(1.0), None), within).await?,
        };
        let answer = verify::admit(stage, problem, answer).await?;
        let (Status::Solved, Some(z)) = (answer.ending.status, answer.point) else {
            return Ok(if answer.ending.status == Status::Infeasible { Eigenpair::None } else { Eigenpair::Unknown });
        };
        let row = Row { normal: stage.copy(z.normal()).await?, value: 0.0 };
        let is_deflated = self.flat.add(stage, &row, f64::INFINITY).await? == Added::Independent;
        Ok(if is_deflated {
            Eigenpair::Found(-2.0 * self.sign * z.at.objective, Box::new(z))
        } else {
            Eigenpair::Unknown
        })
    }
}

/// A solve that leaves the caller's caches as they are.
async fn solve_ball(stage: &mut Stage<'_>, ball: Ball<'_>, within: (&Flat, &Equalities)) -> Result<Answer> {
    let (mut cache, mut plain) = (boxed_default::<LinearCache>(), boxed_default::<BallCache>());
    boxed(|| cache.solve_on(stage, &mut plain, ball, within)).await
}

/// By the power method within the flat, from a random vector.
async fn estimate_hessian_norm(stage: &mut Stage<'_>, flat: &Flat) -> Result<f64> {
    let (mut vector, mut norm) = (stage.random(Stream::Grading(0)).await?, 0.0);
    for _ in 0..POWER_STEPS {
        stage.rescale(&mut vector).await?;
        let along = flat.along(stage, &vector).await?;
        let (product, angle) = stage.product_and_angle(Role::Hessian, &along).await?;
        (vector, norm) = (product, f64::max(norm, angle.second / angle.first.max(f64::MIN_POSITIVE)));
    }
    Ok(norm)
}

/// The solved problem, with what its eigenvectors are compared with.
struct Solved<'a> {
    problem: &'a Problem,
    point: &'a Point,
    /// A lower estimate of `‖H‖`, for the rounding of an eigenvalue.
    hessian_norm: f64,
}

impl Solved<'_> {
    /// The slope of the Lagrangian with this multiplier along its null vector, which is the same at every point.
    async fn slope_along(&self, stage: &mut Stage<'_>, shift: f64, z: &Point) -> Result<f64> {
        let gradient = self.point.residual(stage, shift).await?;
        stage.dot(&gradient, &z.x).await
    }

    async fn is_orthogonal(&self, stage: &mut Stage<'_>, shift: f64, z: &Point) -> Result<bool> {
        let terms =
            [(1.0, Some(&self.problem.gradient)), (1.0, self.point.gradient.as_ref()), (shift, self.problem.linear())];
        let mut sizes = [0.0; 3];
        for (size, (weight, term)) in sizes.iter_mut().zip(terms) {
            if let Some(term) = term {
                let mut term = stage.copy(term).await?;
                *size = weight.abs() * dual_norm(stage, None, &mut term).await?;
            }
        }
        // Equalities or a general constraint can make `Hx + g` the size of the linear terms.
        let mut negligible = ORTHOGONAL * sizes.into_iter().fold(0.0, f64::max);
        if self.problem.equalities.is_empty() && !stage.has(Role::Constraint) {
            // A slope counts if it matters across the ball, unless it is the eigenvector's residual times `x`.
            let Measures { objective, length, .. } = self.point.at;
            let error = (z.at.residual * z.at.dual_ratio + self.eigenvalue_error(stage, z).await?) * length;
            let harmless = (ORTHOGONAL * sizes[0]).min(HARMLESS_COST * objective.abs() / length);
            negligible = negligible.min(harmless.max(SLOPE_ERRORS * error));
        }
        Ok(self.slope_along(stage, shift, z).await?.abs() <= negligible * z.at.length)
    }

    async fn eigenvalue_error(&self, stage: &mut Stage<'_>, z: &Point) -> Result<f64> {
        Ok(ROUNDING * self.hessian_norm * stage.norm(&z.x).await?.powi(2))
    }

    async fn are_equal(&self, stage: &mut Stage<'_>, [shift, other]: [f64; 2], z: &Point) -> Result<bool> {
        Ok(is_singular(shift - other, shift, self.eigenvalue_error(stage, z).await?))
    }

    /// Whether the point would be stationary with this multiplier in place of its own.
    async fn allows_multiplier(&self, stage: &mut Stage<'_>, shift: f64) -> Result<bool> {
        let at = self.point.at;
        let is_general = matches!(self.problem.constraint, Some(Constraint::General(..)));
        let normal = if is_general { stage.norm(self.point.normal()).await? } else { at.length / at.dual_ratio };
        Ok(at.is_on_boundary() && (at.multiplier - shift).abs() * normal <= SINGULAR * at.scale)
    }

    /// One end of the interval, and the case that it alone would make. The null vectors of hard case 2 go to `found`.
    async fn examine(
        &self,
        stage: &mut Stage<'_>,
        mut end: IntervalEnd<'_>,
        found: &mut Findings,
    ) -> Result<(f64, Option<Case>)> {
        let (shift, mut z) = match end.next(stage).await? {
            Eigenpair::Found(shift, z) => (shift, z),
            Eigenpair::None => return Ok((-end.sign * f64::INFINITY, Some(Case::Easy))),
            Eigenpair::Unknown => return Ok((f64::NAN, None)),
        };
        let is_equal = self.are_equal(stage, [self.point.at.multiplier, shift], &z).await?;
        let is_at_end = is_equal || self.allows_multiplier(stage, shift).await?;
        let room = stage.options.max_null_directions - if is_at_end { found.directions.len() } else { 0 };
        let (mut directions, mut is_whole) = (Vec::new(), false);
        for count in 0..=room {
            // In a large ball, a slope that hardly shows in the residual still changes the objective.
            if !is_equal && !self.is_orthogonal(stage, shift, &z).await? {
                return Ok((shift, Some(Case::Easy)));
            } else if count == room {
                break;
            }
            directions.extend(is_at_end.then_some(z.x));
            z = match end.next(stage).await? {
                Eigenpair::Found(next, z) if self.are_equal(stage, [shift, next], &z).await? => z,
                next => {
                    is_whole = !matches!(next, Eigenpair::Unknown);
                    break;
                }
            };
        }
        for direction in directions {
            let weight = end.sign * stage.dot(&direction, self.point.normal()).await?;
            found.centre.iter_mut().for_each(|centre| stage.space.add(centre, -weight, &direction));
            found.directions.push(direction);
        }
        found.analysis.has_all_minimizers &= is_whole || !is_at_end;
        Ok((shift, if is_at_end { Some(Case::Hard2) } else { is_whole.then_some(Case::Hard1) }))
    }

    /// Strong duality fails only where the dual's best multiplier for the half-space leaves a hard case on the ball,
    /// with a minimiser on each side of the cut (Salahi, Taati and Wolkowicz 2015, section 3). That multiplier makes the
    /// linear term orthogonal to the lowest eigenvector.
    async fn dual_optimum(
        &self,
        stage: &mut Stage<'_>,
        flats: &mut FlatCache,
        (shift, z): (f64, &Point),
    ) -> Result<f64> {
        let (problem, Some(row), &Some(Constraint::Region(region))) =
            (self.problem, &self.problem.halfspace, &self.problem.constraint)
        else {
            return Ok(f64::NAN);
        };
        let multiplier = (-self.slope_along(stage, shift, z).await? / stage.dot(&row.normal, &z.x).await?).max(0.0);
        let (true, Ok(flat)) = (multiplier.is_finite(), flats.flat(stage, &problem.equalities, region.radius()).await?)
        else {
            return Ok(f64::NAN);
        };
        let gradient = stage.vector_of([(1.0, &problem.gradient), (multiplier, &row.normal)]).await?;
        let answer = solve_ball(stage, Ball::new(&gradient, region, None), (flat, &problem.equalities)).await?;
        Ok(if answer.ending.status == Status::Solved { answer.objective() - multiplier * row.value } else { f64::NAN })
    }
}

/// `t = -multiplier - g'x` at a stationary point. There `g'x` is twice the objective plus `form`, which is the
/// multiplier times `x'Mx` or `x'Bx`.
#[inline]
pub(super) fn corner(multiplier: f64, objective: f64, form: f64) -> f64 {
    -multiplier - (2.0 * objective + form)
}

impl Findings {
    /// Those that take no work.
    pub(super) fn of(problem: &Problem, answer: &Answer) -> Self {
        let mut found = Self::default();
        let is_stationary = matches!(answer.ending.status, Status::Solved | Status::Uncertified);
        if let Some(at) =
            answer.at().filter(|_| is_stationary && !problem.has_linear_constraints() && problem.linear().is_none())
        {
            let is_general = matches!(problem.constraint, Some(Constraint::General(..)));
            let form = at.multiplier * at.level * if is_general { 2.0 } else { at.level };
            let quadratic = at.objective - problem.region().map_or(0.0, |region| region.term(at.level));
            found.t = corner(at.multiplier, quadratic, form);
        }
        found.duality_gap = if answer.ending.strong_duality == Some(true) { 0.0 } else { f64::NAN };
        found
    }
}

/// Adds to the findings of an answer whose point has its gradient. What a limit or rounding keeps it from stays unknown.
/// Gives the middle of the interval of definite shifts, if that is finite.
pub(super) async fn analyze(
    stage: &mut Stage<'_>,
    flats: &mut FlatCache,
    (problem, answer): (&Problem, &Answer),
    found: &mut Findings,
) -> Result<Option<f64>> {
    let Answer { point: Some(point), definite_shift, ending, .. } = answer else { return Ok(None) };
    let equalities = &problem.equalities.homogeneous();
    let Ok(flat) = flats.flat(stage, equalities, f64::INFINITY).await? else { return Ok(None) };
    if ending.status != Status::Solved || point.gradient.is_none() || !stage.can_afford(POWER_STEPS) {
        return Ok(None);
    }
    let solved = Solved { problem, point, hessian_norm: estimate_hessian_norm(stage, flat).await? };
    let mut lower = IntervalEnd::new(stage, 1.0, (flat, equalities)).await?;

    if problem.halfspace.is_some() {
        if let Eigenpair::Found(shift, z) = lower.next(stage).await? {
            found.analysis.definite_interval = (shift, f64::INFINITY);
            if ending.strong_duality == Some(false) {
                let gap = point.at.objective - solved.dual_optimum(stage, flats, (shift, &z)).await?;
                found.duality_gap = if gap < 0.0 { 0.0 } else { gap };
            }
        }
        return Ok(None);
    }

    let (upper, is_general) = (IntervalEnd::new(stage, -1.0, (flat, equalities)).await?, stage.has(Role::Constraint));
    // A null vector that `H` and `B` share is no eigenvector of either end, and only a definite shift rules one out.
    found.analysis.has_all_minimizers = definite_shift.is_some() || !is_general;
    found.centre = Some(stage.copy(&point.x).await?);
    let [(low, at_low), (high, at_high)] =
        [solved.examine(stage, lower, found).await?, solved.examine(stage, upper, found).await?];
    let analysis = &mut found.analysis;
    (analysis.definite_interval, analysis.null_directions) = ((low, high), found.directions.len());
    let harder = [Case::Hard2, Case::Hard1].into_iter().find(|&case| [at_low, at_high].contains(&Some(case)));
    analysis.case = harder.or(at_low.and(at_high)).filter(|_| !point.at.multiplier.is_nan());
    analysis.has_all_minimizers &= !(low.is_nan() || high.is_nan() || point.at.multiplier.is_nan());
    Ok((definite_shift.is_some() && (high - low).is_finite()).then(|| low.midpoint(high)))
}
