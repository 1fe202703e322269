//! Wrong answers, as a faulty method might hand them in.

use super::*;
use crate::dense::pencil::Bounds;
use crate::host::Host;
use crate::krylov::Observations;
use crate::operator::Operator;
use crate::options::Options;
use crate::outcome::Outcome;
use crate::problem::{Constraint, Row};
use crate::space::Vector;
use std::pin::pin;
use std::task::{Context, Poll, Waker};

/// The problem `x'x/2 - 2 x_0` in the plane, whose minimiser in the unit ball is `(1, 0)` with multiplier 1.
struct Bench {
    host: Host,
    problem: Problem,
}

fn finish<T>(future: impl Future<Output = Result<T>>) -> T {
    let Poll::Ready(result) = pin!(future).poll(&mut Context::from_waker(Waker::noop())) else {
        panic!("stored matrices make no requests")
    };
    result.unwrap()
}

fn success() -> Outcome {
    Outcome {
        objective: -1.5,
        lower_bound: -1.5 - 1e-12,
        multiplier: 1.0,
        constraint: 1.0,
        residual: 0.0,
        kind: Kind::Boundary,
        certified: true,
        ..Outcome::new(Status::Solved, "")
    }
}

impl Bench {
    fn new() -> Self {
        let mut host = Host::new(2, Default::default());
        host.set_operator(Role::Hessian, Some(&Operator::diagonal(&[1.0, 1.0]).unwrap()));
        let mut problem = Problem::new(host.space.vector_from(&[-2.0, 0.0]).unwrap());
        problem.constraint = Some(Constraint::Region(Region::Ball(1.0)));
        Self { host, problem }
    }

    fn vector(&mut self, entries: [f64; 2]) -> Vector {
        self.host.space.vector_from(&entries).unwrap()
    }

    fn pass(&mut self, outcome: Outcome, x: Option<[f64; 2]>) -> (Outcome, Option<Vec<f64>>) {
        let Outcome { objective, multiplier, constraint: level, residual, kind, .. } = outcome;
        let at = Measures { objective, multiplier, level, residual, kind, scale: 1.0, ..Measures::ORIGIN };
        let lower_bound = if outcome.certified { outcome.lower_bound } else { f64::NEG_INFINITY };
        let ending = Ending { lower_bound, ..Ending::new(outcome.status, outcome.message) };
        let answer = Answer::new(ending, x.map(|x| Point::new(self.vector(x), None, at)), outcome.method);
        let (options, mut observations) = (Options::default(), Observations::default());
        let limits = finish(self.host.start(&options, Ok(())));
        let stage = &mut Stage::new(&mut self.host, &options, limits, &mut observations);
        let mut answer = finish(admit(stage, &self.problem, answer));
        finish(improve_failure(stage, &self.problem, &mut answer));
        (answer.outcome(&Default::default(), stage.work()), answer.point.map(|point| point.x.entries().to_vec()))
    }
}

fn claims_nothing(outcome: &Outcome) -> bool {
    !outcome.certified && outcome.lower_bound == f64::NEG_INFINITY && !outcome.message.is_empty()
}

#[test]
fn a_true_success_passes_unchanged_for_no_product() {
    let mut bench = Bench::new();
    let (outcome, x) = bench.pass(success(), Some([1.0, 0.0]));
    assert_eq!((outcome.status, outcome.lower_bound, x), (Status::Solved, success().lower_bound, Some(vec![1.0, 0.0])));
    assert_eq!(bench.host.products(), 0);
}

#[test]
fn a_point_outside_the_ball_is_moved_in_and_measured_again() {
    let (outcome, x) = Bench::new().pass(Outcome { objective: -2.0, ..success() }, Some([2.0, 0.0]));
    assert!(outcome.status == Status::Inaccurate && claims_nothing(&outcome), "{outcome:?}");
    assert!((x.unwrap()[0] - 1.0).abs() <= 1e-15 && (outcome.objective + 1.5).abs() <= 1e-15, "{outcome:?}");
}

#[test]
fn a_large_entry_of_b_that_the_point_does_not_use_excuses_nothing() {
    let mut bench = Bench::new();
    bench.host.set_operator(Role::Constraint, Some(&Operator::diagonal(&[2.0, 1e16]).unwrap()));
    bench.problem.constraint = Some(Constraint::General(Bounds { lower: f64::NEG_INFINITY, upper: 1.0 }, None));
    let (outcome, x) = bench.pass(success(), Some([1.0 + 1e-9, 0.0]));
    assert!(outcome.status == Status::Inaccurate && (x.unwrap()[0] - 1.0).abs() <= 1e-15, "{outcome:?}");
}

#[test]
fn a_point_beyond_the_half_space_is_never_returned() {
    for (offset, expected) in [(0.5, Some(vec![0.5, 0.0])), (-0.5, None)] {
        let mut bench = Bench::new();
        bench.problem.halfspace = Some(Row { normal: bench.vector([1.0, 0.0]), value: offset });
        let (outcome, x) = bench.pass(success(), Some([1.0, 0.0]));
        assert!(x == expected && outcome.status.has_point() == x.is_some() && claims_nothing(&outcome), "{outcome:?}");
    }
}

#[test]
fn multipliers_and_kind_must_agree_with_the_point() {
    let (outcome, _) = Bench::new().pass(success(), Some([0.25, 0.0]));
    assert_eq!((outcome.status, outcome.multiplier, outcome.kind), (Status::Inaccurate, 0.0, Kind::Interior));
    let (outcome, _) = Bench::new().pass(Outcome { multiplier: -1.0, ..success() }, Some([1.0, 0.0]));
    assert_eq!((outcome.status, outcome.multiplier), (Status::Inaccurate, 0.0));
    let (outcome, _) = Bench::new().pass(Outcome { kind: Kind::Interior, ..success() }, Some([1.0, 0.0]));
    assert_eq!((outcome.status, outcome.kind), (Status::Solved, Kind::Boundary));
}

#[test]
fn a_success_needs_a_bound_near_its_objective() {
    for (claim, status) in [
        (Outcome { certified: false, ..success() }, Status::Uncertified),
        (Outcome { lower_bound: f64::NEG_INFINITY, ..success() }, Status::Uncertified),
        (Outcome { lower_bound: -3.0, ..success() }, Status::Inaccurate),
    ] {
        let (outcome, x) = Bench::new().pass(claim, Some([1.0, 0.0]));
        assert!(outcome.status == status && claims_nothing(&outcome) && x.is_some(), "{outcome:?}");
    }
}

#[test]
fn the_cauchy_point_or_the_origin_replaces_no_point_and_a_worse_one() {
    let undecided = Outcome::new(Status::Undecided, "no verdict");
    let uphill = Outcome { objective: 2.5, multiplier: 0.0, ..Outcome::new(Status::Inaccurate, "stalled") };
    for (claim, x) in [(undecided, None), (uphill, Some([-1.0, 0.0]))] {
        let mut bench = Bench::new();
        let (outcome, cauchy) = bench.pass(claim, x);
        assert_eq!((outcome.status, outcome.objective, cauchy), (Status::Inaccurate, -1.5, Some(vec![1.0, 0.0])));
        bench.problem.halfspace = Some(Row { normal: bench.vector([1.0, 0.0]), value: 0.5 });
        let (outcome, origin) = bench.pass(claim, x);
        assert_eq!((outcome.status, outcome.objective, origin), (Status::Inaccurate, 0.0, Some(vec![0.0, 0.0])));
    }
    let mut on_sphere = Bench::new();
    on_sphere.problem.constraint = Some(Constraint::Region(Region::Sphere(1.0)));
    assert_eq!(on_sphere.pass(undecided, None).1, None);
}
