//! The public Rust interface of release 0.1.0, written as a program that relies on all of it.
//!
//! This file stops compiling if a released item is removed, or changes its type, its bounds or its
//! traits. It allows additions that break no program. Add to it at each release, and change a line
//! only for a release that is meant to be incompatible.

#![expect(dead_code, reason = "compiling these functions is the check")]
#![expect(clippy::type_complexity, reason = "an alias would hide the released signature")]

use std::fmt::{Debug, Display};
use std::ops::ControlFlow;
use std::panic::{RefUnwindSafe, UnwindSafe};
use trs::{
    BorderThresholds, CallbackResult, Curvature, Error, ErrorKind, Interruption, Kind, Layout, Method, OPTIONS,
    Operator, OptionInfo, Outcome, Part, Progress, Result, Role, Solver, SparseIndex, Status, Step, Target, Task,
    Value, Work,
};

/// Each of the types has all of the traits.
macro_rules! implements {
    ($($subject:ty),+: $($bounds:tt)+) => {{
        fn require<T: $($bounds)+>() {}
        $(require::<$subject>();)+
    }};
}

/// The struct has these public fields, with these types.
macro_rules! fields {
    ($owner:ty { $($field:ident: $kind:ty),+ $(,)? }) => {
        $(let _: fn(&mut $owner) -> &mut $kind = |owner| &mut owner.$field;)+
    };
}

/// The enum has these variants, and `as` numbers them from 0 in this order.
macro_rules! numbered {
    ($owner:ident: $($variant:ident),+) => {
        const _: () = {
            let numbers = [$($owner::$variant as usize),+];
            let mut position = 0;
            while position < numbers.len() {
                assert!(numbers[position] == position, concat!(stringify!($owner), " is numbered differently"));
                position += 1;
            }
        };
    };
}

/// `from_faer` and `from_sprs` take these crates' types, so another version of either breaks callers.
#[test]
fn the_crates_in_public_signatures_keep_their_versions() {
    for dependency in [r#"faer = { version = "0.24"#, r#"sprs = { version = "0.11"#] {
        assert!(include_str!("../Cargo.toml").contains(dependency), "Cargo.toml no longer has {dependency}");
    }
}

fn traits() {
    implements!(Solver: Send + Unpin);
    implements!(Operator: Clone + Debug + Send + Sync + Unpin);
    implements!(Task<'_>: Debug + Send + Sync + Unpin + RefUnwindSafe);
    implements!(
        BorderThresholds, Curvature, Error, ErrorKind, Interruption, Kind, Layout, Method, OptionInfo, Outcome,
        Part, Progress, Role, Status, Step, Target, Value<'_>, Work:
        Debug + Send + Sync + Unpin + UnwindSafe + RefUnwindSafe
    );
    implements!(BorderThresholds, Curvature, Outcome, Progress, Step: Copy);
    implements!(ErrorKind, Interruption, Kind, Layout, Method, Part, Role, Status, Target, Work: Copy + Eq);
    implements!(Curvature, Layout, Part, Work: Default);
    implements!(Error: Clone + Eq + std::error::Error);
    implements!(Value<'_>: Copy + PartialEq + From<f64> + From<i64> + From<i32> + From<u32> + From<bool>);
    let _: fn(&str) -> Value<'_> = |text| Value::from(text);
}

fn every_integer_is_an_index<I: Copy + Display + TryInto<usize>>() {
    fn and_back<I: SparseIndex>(index: I) -> impl Copy + Display + TryInto<usize> {
        index
    }
    let _ = and_back::<I>;
}

fn aliases<T>(
    result: Result<T>,
    code: CallbackResult,
) -> (std::result::Result<T, Error>, std::result::Result<(), i32>) {
    (result, code)
}

fn structs() {
    fields!(BorderThresholds { real_below: f64, real_above: f64, critical_below: f64, critical_above: f64 });
    fields!(Curvature { lowest: f64, pivot: f64, along_direction: f64, rayleigh: f64 });
    fields!(Layout { one_based: bool, part: Part });
    fields!(OptionInfo { name: &'static str, default: &'static str, range: &'static str, meaning: &'static str });
    fields!(Outcome {
        status: Status,
        message: &'static str,
        interruption: Option<Interruption>,
        objective: f64,
        lower_bound: f64,
        multiplier: f64,
        halfspace_multiplier: f64,
        constraint: f64,
        residual: f64,
        kind: Kind,
        certified: bool,
        strong_duality: Option<bool>,
        method: Method,
        work: Work,
        curvature: Curvature,
    });
    fields!(Progress {
        iteration: u64,
        products: u64,
        objective: f64,
        dual_bound: f64,
        multiplier: f64,
        residual: f64
    });
    fields!(Work {
        products: u64,
        constraint_products: u64,
        preconditioner_products: u64,
        factorizations: u64,
        iterations: u64,
    });
    // Programs build this one, so it cannot gain a field.
    let _ = Layout { one_based: true, part: Part::Whole };
    let _: &'static &'static [OptionInfo] = &OPTIONS;
}

numbered!(
    Interruption: Products, Time, Iterations, BoundaryIterations, Monitor, SteihaugToint, ObjectiveFloor, Fraction
);
numbered!(Kind: Interior, Boundary, HardCase, Local);
numbered!(Method: Auto, Lanczos, Bordered, Direct);
numbered!(Part: Whole, Lower, Upper);
numbered!(Role: Hessian, Norm, NormInverse, Constraint, Preconditioner);
numbered!(
    Status: Solved, Limit, Stopped, Inaccurate, Infeasible, Unbounded, Unattained, NoLocalMinimizer, Uncertified,
    Undecided
);
numbered!(Target: Global, Local);

fn variants_with_data<'a>(role: Role, input: &'a [f64], output: &'a mut [f64], pair: [&'a mut [f64]; 2]) {
    use ErrorKind::{Argument, Internal, Memory, Norm, NotFinite, NotSymmetric, Unsupported};
    let _: [ErrorKind; 7] = [Argument, NotFinite, NotSymmetric, Norm, Memory, Unsupported, Internal];
    let _: fn(i32) -> ErrorKind = ErrorKind::Callback;
    let _: fn(Outcome) -> Step = Step::Done;
    let _: fn(f64) -> Value<'a> = Value::Real;
    let _: fn(i64) -> Value<'a> = Value::Integer;
    let _: fn(&'a str) -> Value<'a> = Value::Text;
    let _: fn(&'a mut [f64]) -> Task<'a> = Task::Sum;
    for task in [Task::Product { role, input, output }, Task::Pair { inputs: [input; 2], outputs: pair }] {
        if let Task::Product { role, input, output } = task {
            let _: (Role, &'a [f64], &'a mut [f64]) = (role, input, output);
        }
    }
}

/// Programs match these without a wildcard, so they cannot gain a variant.
fn exhaustive_enums(part: Part, step: Step, target: Target, value: Value<'_>) {
    let (Part::Whole | Part::Lower | Part::Upper) = part;
    let (Step::Request | Step::Done(_)) = step;
    let (Target::Global | Target::Local) = target;
    let (Value::Real(_) | Value::Integer(_) | Value::Text(_)) = value;
}

fn functions<H: FnMut(&[f64], &mut [f64]) -> CallbackResult>() {
    let _: fn(H, &[f64], f64, &mut [f64]) -> Result<Outcome> = trs::minimize;
    let _: fn(&Operator, &[f64], &[f64], f64, &mut [f64], &mut [f64]) -> Result<BorderThresholds> =
        trs::border_eigenvalues;
    let _: fn(&Error) -> ErrorKind = Error::kind;
    let _: fn(&Error) -> &str = Error::message;
    let _: fn(Status) -> bool = Status::has_point;
}

fn operators_from_callbacks<Apply, Block>()
where
    Apply: Fn(&[f64], &mut [f64]) -> CallbackResult + Send + Sync + 'static,
    Block: Fn(&[&[f64]], &mut [&mut [f64]]) -> CallbackResult + Send + Sync + 'static,
{
    let _: fn(usize, Apply) -> Operator = Operator::callback;
    let _: fn(usize, Block) -> Operator = Operator::block;
    let _: fn(usize) -> Operator = Operator::external;
    let _: fn(&Operator) -> usize = Operator::size;
}

fn operators_from_matrices<I: SparseIndex, J: sprs::SpIndex, P: sprs::SpIndex>() {
    let _: fn(&[f64]) -> Result<Operator> = Operator::diagonal;
    let _: fn(usize, &[f64], usize, Part) -> Result<Operator> = Operator::dense;
    let _: fn(usize, usize) -> Result<usize> = Operator::dense_value_count;
    let _: fn(usize, &[I], &[I], &[f64], Layout) -> Result<Operator> = Operator::csr::<I>;
    let _: fn(&[I], Layout) -> Result<usize> = Operator::csr_entry_count::<I>;
    let _: fn(usize, &[I], &[I], &[f64], Layout) -> Result<Operator> = Operator::coo::<I>;
    let _: fn(faer::MatRef<'_, f64>, Part) -> Result<Operator> = Operator::from_faer;
    let _: fn(sprs::CsMatViewI<'_, f64, J, P>, Part) -> Result<Operator> = Operator::from_sprs::<J, P>;
    let _: fn(&Operator, &[f64]) -> Result<Operator> = Operator::with_values;
    let _: fn(&Operator) -> Option<usize> = Operator::value_count;
}

fn stating_a_problem() {
    let _: fn(usize) -> Result<Solver> = Solver::new;
    let _: fn(&Solver) -> usize = Solver::size;
    let _: fn(&mut Solver, &Operator, &[f64]) -> Result<()> = Solver::set_objective;
    let _: fn(&mut Solver, &[f64]) -> Result<()> = Solver::set_gradient;
    let _: fn(&mut Solver, Option<&Operator>, Option<&Operator>) -> Result<()> = Solver::set_norm;
    let _: fn(&mut Solver, f64) -> Result<()> = Solver::set_ball;
    let _: fn(&mut Solver, f64) -> Result<()> = Solver::set_sphere;
    let _: fn(&mut Solver, &Operator, Option<&[f64]>, f64, f64) -> Result<()> = Solver::set_general;
    let _: fn(&mut Solver, &[f64], f64) -> Result<()> = Solver::set_halfspace;
    let _: fn(&mut Solver) -> Result<()> = Solver::clear_halfspace;
    let _: fn(&mut Solver, &[f64], &[f64]) -> Result<()> = Solver::set_equalities;
    let _: fn(&mut Solver, Option<&Operator>) -> Result<()> = Solver::set_preconditioner;
    let _: fn(&mut Solver, Option<&[f64]>) -> Result<()> = Solver::set_start;
}

fn settings<'a, Setting, Monitor, Log, Sum>()
where
    Setting: Into<Value<'a>>,
    Monitor: FnMut(&Progress) -> ControlFlow<()> + Send + 'static,
    Log: FnMut(&str) + Send + 'static,
    Sum: FnMut(&mut [f64]) -> CallbackResult + Send + 'static,
{
    let _: fn(&mut Solver, &str, Setting) -> Result<()> = Solver::set_option;
    let _: fn(&mut Solver, Monitor) -> Result<()> = Solver::set_monitor;
    let _: fn(&mut Solver) -> Result<()> = Solver::clear_monitor;
    let _: fn(&mut Solver, Log) -> Result<()> = Solver::set_log;
    let _: fn(&mut Solver) -> Result<()> = Solver::clear_log;
    let _: fn(&mut Solver, u64, u64, Sum) -> Result<()> = Solver::set_distribution;
    let _: fn(&mut Solver, u64, u64) -> Result<()> = Solver::set_external_distribution;
}

fn solving<Serve: FnMut(Task<'_>) -> CallbackResult>() {
    let _: fn(&mut Solver, &mut [f64]) -> Result<Outcome> = Solver::solve;
    let _: fn(&mut Solver, &mut [f64]) -> Result<Outcome> = Solver::solve_local;
    let _: fn(&mut Solver, Target, &mut [f64], Serve) -> Result<Outcome> = Solver::solve_with;
    let _: fn(&mut Solver, Target, &mut [f64]) -> Result<Step> = Solver::begin;
    let _: fn(&mut Solver) -> Option<Task<'_>> = Solver::task;
    let _: fn(&mut Solver, &mut [f64]) -> Result<Step> = Solver::resume;
    let _: fn(&mut Solver, i32, &mut [f64]) -> Result<Step> = Solver::fail;
    let _: fn(&mut Solver) = Solver::cancel;
    let _: fn(&Solver) -> Work = Solver::work;
    let _: fn(&Solver) -> Option<&[f64]> = Solver::gradient_at_solution;
    let _: fn(&Solver) -> &[f64] = Solver::equality_multipliers;
}
