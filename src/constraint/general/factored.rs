//! Stored matrices, through the direct method.

use super::Data;
use crate::error::Result;
use crate::host::{Host, Role};
use crate::method::Answer;
use crate::method::direct::{self, Ending, Matrices, Quadric};
use crate::outcome::Status;
use crate::space::power_of_two;

/// A relative gap or residual above this is more than rounding costs a regular problem.
const SUSPECT: f64 = 1e-4;

/// `None` if the factorisations find no multiplier that can be trusted.
pub(super) async fn solve(
    host: &mut Host,
    learned: &mut direct::Learned,
    matrices: &Option<Matrices>,
    data: &Data<'_>,
    guess: Option<f64>,
) -> Result<Option<Answer>> {
    let unit = level_unit(matrices, data);
    let bounds = data.bounds.over(unit).over(unit);
    let quadric = Quadric {
        role: Some(Role::Constraint),
        gradient: data.gradient,
        linear: (data.linear_norm > 0.0).then_some(data.linear),
        unit,
        lower: bounds.lower,
        upper: bounds.upper,
        reach: f64::INFINITY,
        guess,
    };
    Ok(match direct::minimize(host, learned, matrices, &quadric, f64::NAN).await? {
        Ending::Answer(answer) if is_credible(host, data, &answer) => Some(answer),
        _ => None,
    })
}

/// A guess at the size of `sqrt|x'Bx|`, which only has to keep squares in range.
fn level_unit(matrices: &Option<Matrices>, data: &Data<'_>) -> f64 {
    let pencil = matrices.as_ref().and_then(Matrices::pencil);
    let [h, b] = [pencil.map(|pencil| pencil.h), pencil.and_then(|pencil| pencil.b)]
        .map(|matrix| matrix.map(|matrix| matrix.spectrum_bounds()).map_or(0.0, |(low, high)| high.max(-low)));
    let nearer_bound = data.bounds.lower.abs().min(data.bounds.upper.abs());
    let guesses = [nearer_bound.sqrt().max(data.linear_norm / b.sqrt()), data.gradient_norm / h * b.sqrt(), b.sqrt()];
    power_of_two(guesses.into_iter().find(|guess| guess.is_normal()).unwrap_or(1.0))
}

/// Rounding can let the factorisation of a singular matrix succeed, and then excuse almost any point.
fn is_credible(host: &Host, data: &Data<'_>, answer: &Answer) -> bool {
    let (Some(x), outcome, options) = (&answer.x, &answer.outcome, &host.options) else { return true };
    let share = SUSPECT.max(100.0 * options.tolerance).max(options.gap_tolerance.unwrap_or(0.0));
    let size = outcome.objective.abs().max(host.space.dot(data.gradient, x).abs());
    let excused = options.absolute_tolerance * host.space.dot(x, x).sqrt();
    match outcome.status {
        Status::Solved => outcome.objective - outcome.lower_bound <= share * size + 100.0 * excused,
        Status::Inaccurate => outcome.residual <= share,
        _ => true,
    }
}
