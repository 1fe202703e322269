//! How often the certificate and the check of curvature miss an eigenvalue hidden just past its slack.

use crate::common::pairs;
use crate::common::planted::{Form, Norm, Planted};
use crate::setting;
use trs::Status;

/// The most misses in this many trials that this probability explains, but for a chance of 1e-6.
fn misses_allowed(trials: u64, probability: f64) -> u64 {
    let mean = trials as f64 * probability;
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
    // `None` is the default. A large probability shows in fewer trials.
    for (norm, (chosen, rounds)) in pairs([Norm::Euclidean, Norm::Inverse], [(None, 5), (Some(0.1), 1)]) {
        let (trials, probability) = (rounds * setting("TRS_CASES", 400), chosen.unwrap_or(1e-4));
        // The gradient sees a convex problem with an interior minimiser, and not eigenvalue 0.
        let mut problem = Planted::interior(7, 30, norm);
        problem.d.iter_mut().for_each(|d| *d += 1.0);
        problem.gamma[0] = 0.0;
        problem.radius = 5.0;
        let slack = 1e-8 * problem.optimum().abs() / problem.radius.powi(2);
        problem.d[0] = -1.05 * slack;
        let mut solver = problem.solver(Form::Dense);
        solver.set_option("method", "lanczos").unwrap();
        chosen.inspect(|&chosen| solver.set_option("miss_probability", chosen).unwrap());
        let mut x = vec![0.0; problem.size()];
        let (mut misses, mut curvature_misses) = (0, 0);
        for trial in 0..trials {
            solver.set_option("seed", (setting("TRS_SEED", 1) << 32 | trial) as i64).unwrap();
            let outcome = solver.solve(&mut x).unwrap();
            assert!(outcome.certified, "{outcome:?}");
            misses += u64::from(outcome.multiplier + problem.d[0] < -slack);
            let outcome = solver.check_curvature(slack, &mut x).unwrap();
            assert!(matches!(outcome.status, Status::Solved | Status::NegativeCurvature), "{outcome:?}");
            curvature_misses += u64::from(outcome.status == Status::Solved);
        }
        let tally =
            format!("{norm:?} at {probability}: {misses} solves and {curvature_misses} checks of {trials} missed");
        println!("{tally}");
        assert!(misses.max(curvature_misses) <= misses_allowed(trials, probability), "{tally}");
    }
}
