//! How often the certificate misses an eigenvalue hidden just past its slack.

use crate::common::planted::{Form, Norm, Planted};
use crate::setting;

const MISS_PROBABILITY: f64 = 1e-4;

/// The most misses in this many trials that the documented probability explains, but for a chance of 1e-6.
fn misses_allowed(trials: u64) -> u64 {
    let mean = trials as f64 * MISS_PROBABILITY;
    let (mut count, mut log_term, mut below) = (0, -mean, 0.0);
    loop {
        below += f64::exp(log_term);
        if below >= 1.0 - 1e-6 {
            return count;
        }
        count += 1;
        log_term += (mean / count as f64).ln();
    }
}

#[test]
fn a_hidden_eigenvalue_is_missed_no_more_often_than_documented() {
    let trials = 5 * setting("TRS_CASES", 400);
    for norm in [Norm::Euclidean, Norm::Inverse] {
        // The gradient sees a convex problem with an interior minimiser, and not eigenvalue 0.
        let mut problem = Planted::interior(7, 30, norm);
        problem.d.iter_mut().for_each(|d| *d += 1.0);
        problem.gamma[0] = 0.0;
        problem.radius = 5.0;
        let slack = 1e-8 * problem.optimum().abs() / problem.radius.powi(2);
        problem.d[0] = -1.05 * slack;
        let mut solver = problem.solver(Form::Dense);
        solver.set_option("method", "lanczos").unwrap();
        let mut x = vec![0.0; problem.size()];
        let mut misses = 0;
        for trial in 0..trials {
            solver.set_option("seed", (setting("TRS_SEED", 1) << 32 | trial) as i64).unwrap();
            let outcome = solver.solve(&mut x).unwrap();
            assert!(outcome.certified, "{outcome:?}");
            misses += u64::from(outcome.multiplier + problem.d[0] < -slack);
        }
        println!("{norm:?}: {misses} misses in {trials} trials");
        assert!(misses <= misses_allowed(trials), "{misses} misses in {trials} trials");
    }
}
