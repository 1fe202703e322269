//! Whether an answer's claims are true, from the returned point and the problem's own matrices.

use crate::common::{Verdict, dot};
use crate::draw::{Case, Class, Given, Scaling};
use crate::ensure;
use crate::units::quadratic;
use trs::{Kind, Method, Outcome, Status};

/// The share of its terms by which a constraint may be broken.
const FEASIBLE: f64 = 1e-10;
const ROUNDING: f64 = 100.0 * f64::EPSILON;
/// The error of a success, in tolerances of the optimum.
const TOLERANCES: f64 = 20.0;

/// The relative error that rounding the matrices leaves in them, where no scaling removes their condition.
fn blur(case: &Case) -> f64 {
    if case.setup.scaling == Scaling::Mixed { ROUNDING * 10f64.powf(case.setup.decades) } else { 0.0 }
}

fn check_feasible(case: &Case, x: &[f64]) -> Verdict {
    let (level, terms) = quadratic(&case.curve, &case.b, x);
    let (lower, upper) = match (case.setup.class, case.radius * case.radius / 2.0) {
        (Class::General, _) => case.bounds,
        (Class::Sphere, level) => (level, level),
        (_, level) => (f64::NEG_INFINITY, level),
    };
    // With only its inverse, the norm is the one that the inverse's rounded entries define.
    let allowed = FEASIBLE * terms + if case.setup.given == Given::Inverse { blur(case) * level } else { 0.0 };
    ensure!(
        lower - allowed <= level && level <= upper + allowed,
        "the level {level:e} is outside {lower:e}..{upper:e}"
    );
    for (linear, is_equality) in [(&case.equalities, true), (&case.halfspace, false)] {
        for (row, value) in linear.rows.iter().zip(&linear.values) {
            let (excess, terms) = (dot(row, x) - value, row.iter().zip(x).map(|(a, x)| (a * x).abs()).sum::<f64>());
            // The rows have about unit length in the dual norm.
            let allowed = FEASIBLE * terms + 10.0 * ROUNDING * case.radius;
            ensure!(if is_equality { excess.abs() } else { excess } <= allowed, "a row is off by {excess:e}");
        }
    }
    Ok(())
}

pub fn check(case: &Case, x: &[f64], outcome: &Outcome) -> Verdict {
    check_claims(case, x, outcome).map_err(|complaint| format!("{complaint}: {outcome:?}"))
}

fn check_claims(case: &Case, x: &[f64], outcome: &Outcome) -> Verdict {
    let (setup, optimum) = (case.setup, case.optimum);
    if !outcome.status.has_point() {
        let holds_origin = setup.class != Class::Sphere && check_feasible(case, &vec![0.0; x.len()]).is_ok();
        let is_hard_to_rounding = setup.scaling == Scaling::Own && setup.margin <= 1e-7 && setup.decades >= 6.0;
        let is_true = match (setup.class, outcome.status) {
            (Class::Local, Status::NoLocalMinimizer) => {
                optimum.is_nan() || blur(case) > 1e-3 * setup.margin || is_hard_to_rounding
            }
            (Class::Local, Status::Undecided) => true,
            (_, Status::Undecided) => !holds_origin,
            // Rounding the entries may have made the matrices so.
            (_, Status::Unbounded) => blur(case) > setup.margin.max(1e-7),
            (_, Status::Unattained) => blur(case) > 1e-2 && outcome.lower_bound <= optimum + blur(case) * optimum.abs(),
            _ => false,
        };
        ensure!(is_true, "no point, though the optimum is {optimum:e}");
        return Ok(());
    }
    check_feasible(case, x)?;

    let terms_at =
        |x: &[f64]| quadratic(&case.h, &case.g, x).1 + case.multiplier.abs() * quadratic(&case.curve, &case.b, x).1;
    let by_inverse = if setup.given == Given::Euclidean { 0.0 } else { blur(case) * optimum.abs() };
    let rounding = ROUNDING * (terms_at(x) + terms_at(&case.planted)) + by_inverse;
    let objective = quadratic(&case.h, &case.g, x).0;
    ensure!(outcome.certified == outcome.lower_bound.is_finite(), "the bound and the certificate disagree");
    ensure!(outcome.kind != Kind::Interior || outcome.multiplier == 0.0, "an interior point has a multiplier");
    ensure!(
        optimum.is_nan() || outcome.lower_bound <= optimum + rounding,
        "the bound is above the optimum {optimum:e}"
    );
    if outcome.status != Status::Solved || (setup.class == Class::Local && setup.tolerance > 1e-6) {
        return Ok(());
    }
    ensure!(outcome.certified || setup.class == Class::Local, "a success without a certificate");
    // Where `H` does not share the scaling of `M`, the pencil is as large as `M` is ill-conditioned, and an
    // iteration's accuracy is relative to it.
    let is_relative = setup.scaling == Scaling::Own && outcome.method != Method::Direct;
    let of_pencil = if is_relative { (ROUNDING * 10f64.powf(setup.decades)).min(1e-5) } else { 0.0 };
    let allowed = (TOLERANCES * setup.tolerance + 1e-9 + of_pencil) * optimum.abs() + rounding;
    ensure!(
        objective - optimum <= allowed || blur(case) > 1e-2,
        "the objective is {objective:e}, and the optimum {optimum:e}"
    );
    if outcome.kind == Kind::HardCase && matches!(setup.class, Class::Ball | Class::Sphere | Class::Equalities) {
        let margin = case.lowest + outcome.multiplier;
        let allowed = (1e-5 + blur(case)) * outcome.multiplier.abs() + ROUNDING * 10f64.powf(setup.decades);
        ensure!(margin <= allowed, "a hard case with a margin of {margin:e}");
    }
    Ok(())
}
