//! The other forms in which a problem reaches the library: not symmetric, in one dense call or a batch, and by
//! reverse communication.

use crate::ball::{check_minimum, minimum, solve};
use crate::common::planted::{Form, Norm, Planted, uniform};
use crate::common::{Verdict, norm};
use crate::outer::check_curvature_answer;
use crate::recipe::{Recipe, Way, lowest_eigenvalue, recipes, unit, ways};
use crate::{ensure, for_all};
use fastrand::Rng;
use proptest::prelude::*;
use proptest::sample::select;
use trs::{Layout, Operator, Outcome, Part, Role, Solver, Step, Target, Task};

/// `H` by columns, with NaN where `part` does not read. With no part, it has a skew-symmetric matrix added.
fn entries(problem: &Planted, part: Option<Part>, leading_dimension: usize) -> Vec<f64> {
    let (n, rng) = (problem.size(), &mut Rng::with_seed(problem.radius.to_bits()));
    let mut values = vec![f64::NAN; n * leading_dimension];
    for j in 0..n {
        let (column, skew) = (problem.apply(Role::Hessian, &unit(n, j)), uniform(rng, n, -1.0, 1.0));
        for i in j..n {
            let skew = if part.is_none() && i > j { skew[i] * norm(&column) } else { 0.0 };
            if part != Some(Part::Upper) {
                values[i + j * leading_dimension] = column[i] + skew;
            }
            if part != Some(Part::Lower) {
                values[j + i * leading_dimension] = column[i] - skew;
            }
        }
    }
    values
}

#[test]
fn symmetrising_drops_a_skew_part_in_any_layout_and_from_new_values() {
    for_all((recipes(), ways(), 0..3, any::<bool>()), |(recipe, way, storage, one_based)| {
        let (mut problem, n) = (recipe.planted(), recipe.n);
        let (values, base, layout) = (entries(&problem, None, n), i32::from(one_based), Layout::default());
        let (rows, columns): (Vec<_>, Vec<_>) =
            (0..n * n).map(|at| (base + (at / n) as i32, base + (at % n) as i32)).unzip();
        let starts: Vec<i32> = (0..=n).map(|row| base + (row * n) as i32).collect();
        let h = match storage {
            0 => Operator::dense_symmetrized(n, &values, n),
            1 => Operator::csr_symmetrized(n, &starts, &columns, &values, Layout { one_based, ..layout }),
            _ => Operator::coo_symmetrized(n, &rows, &columns, &values, Layout { one_based, ..layout }),
        }
        .unwrap();
        let mut solver = way.solver(&problem);
        problem.pose_objective(&mut solver, &h);
        minimum(&problem, &mut solver)?;
        problem.d.iter_mut().for_each(|d| *d *= 3.0);
        problem.pose_objective(&mut solver, &h.with_values(&entries(&problem, None, n)).unwrap());
        minimum(&problem, &mut solver).map(drop)
    });
}

#[test]
fn a_dense_call_finds_the_global_minimiser_and_a_batch_the_same_bits() {
    let parts = select(&[Some(Part::Whole), Some(Part::Lower), Some(Part::Upper), None][..]);
    for_all((prop::collection::vec(recipes(), 1..11), parts, 0..3usize), |(recipes, part, padding)| {
        let n = recipes[0].n;
        let plain = |&recipe| Recipe { n, sphere: false, norm: Norm::Euclidean, ..recipe }.planted();
        let problems: Vec<Planted> = recipes.iter().map(plain).collect();
        let h: Vec<f64> = problems.iter().flat_map(|problem| entries(problem, part, n)).collect();
        let g: Vec<f64> = problems.iter().flat_map(Planted::gradient).collect();
        let radii: Vec<f64> = problems.iter().map(|problem| problem.radius).collect();
        let (mut points, mut results) = (vec![f64::NAN; g.len()], Vec::new());
        let report = |_, result| results.push(result);
        match part {
            Some(part) => trs::minimize_batch(n, &h, part, &g, &radii, &mut points, report),
            None => trs::minimize_batch_symmetrized(n, &h, &g, &radii, &mut points, report),
        }
        .unwrap();
        ensure!(results.len() == problems.len(), "{} results were reported", results.len());
        for ((problem, point), result) in problems.iter().zip(points.chunks(n)).zip(results) {
            let (h, g, mut x) = (entries(problem, part, n + padding), problem.gradient(), vec![f64::NAN; n]);
            let outcome = match part {
                Some(part) => trs::minimize_dense(&h, n + padding, part, &g, problem.radius, &mut x),
                None => trs::minimize_dense_symmetrized(&h, n + padding, &g, problem.radius, &mut x),
            }
            .map_err(|error| error.to_string())?;
            check_minimum(problem, &x, &outcome)?;
            require_same_answer((&x, &outcome), (point, &result.map_err(|error| error.to_string())?))?;
        }
        Ok(())
    });
}

pub fn require_same_answer(one: (&[f64], &Outcome), other: (&[f64], &Outcome)) -> Verdict {
    let bits = |(x, outcome): (&[f64], &Outcome)| {
        let reals = x.iter().chain([&outcome.objective, &outcome.multiplier]);
        (outcome.status, reals.map(|real| real.to_bits()).collect::<Vec<_>>())
    };
    ensure!(bits(one) == bits(other), "the answers differ: {:?} and {:?}", one.1, other.1);
    Ok(())
}

/// Runs a solve by reverse communication, or with a tolerance a check of curvature. It yields whenever it can.
pub fn by_requests(
    solver: &mut Solver,
    tolerance: Option<f64>,
    apply: impl Fn(Role, &[f64]) -> Vec<f64>,
) -> Result<(Vec<f64>, Outcome), String> {
    let mut x = vec![f64::NAN; solver.size()];
    solver.set_option("yield_interval", 1e-9).unwrap();
    let mut step = match tolerance {
        Some(tolerance) => solver.begin_check_curvature(tolerance, &mut x),
        None => solver.begin(Target::Global, &mut x),
    };
    loop {
        if let Step::Done(outcome) = step.map_err(|error| error.to_string())? {
            return Ok((x, outcome));
        }
        match solver.task() {
            Some(Task::Product { role, input, output }) => output.copy_from_slice(&apply(role, input)),
            Some(_) => return Err("a task came that was not asked for".into()),
            None => {}
        }
        step = solver.resume(&mut x);
    }
}

#[test]
fn requests_give_the_same_solve_and_check_of_curvature_as_callbacks() {
    for_all((recipes(), ways(), -7..1, any::<bool>()), |(recipe, way, power, remembers)| {
        let (problem, e) = (recipe.planted(), 0.7 * 10f64.powi(power));
        let method = if way.is_on_subspace() { way.method } else { "auto" };
        let solvers = [problem.solver(Form::Callback), problem.solver_with(|_| Operator::external(recipe.n))];
        let [mut calling, mut asking] = solvers.map(|mut solver| {
            Way { method, max_vectors: 0, ..way }.configure(&mut solver);
            solver.set_option("miss_probability", 1e-8).unwrap();
            solver.set_option("remember", i32::from(remembers)).unwrap();
            solver
        });
        let (x, outcome) = by_requests(&mut asking, None, |role, x| problem.apply(role, x))?;
        check_minimum(&problem, &x, &outcome)?;
        let (mut expected, called) = solve(&mut calling)?;
        require_same_answer((&x, &outcome), (&expected, &called))?;

        let (direction, outcome) = by_requests(&mut asking, Some(e), |role, x| problem.apply(role, x))?;
        check_curvature_answer(&problem, (lowest_eigenvalue(&problem), e), &direction, &outcome)?;
        let called = calling.check_curvature(e, &mut expected).map_err(|error| error.to_string())?;
        require_same_answer((&direction, &outcome), (&expected, &called))
    });
}
