//! The options: plain data, and the one table by which every language and the docs know them.

use crate::error::{Result, fail};

/// How a problem is solved.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Method {
    /// The solver chooses, and may change its mind.
    Auto,
    /// One pass of Lanczos from the gradient.
    Lanczos,
    /// The parametric eigenvalue method, on one restarted subspace.
    Bordered,
    /// Factorisations of a stored matrix. An outcome also names a dense eigendecomposition so.
    Direct,
    /// The parametric eigenvalue method with its outer iteration on `t`, as the papers have it.
    Parametric,
}

/// Whether global optimality is checked.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Certify {
    Auto,
    Always,
    Never,
}

/// The value of an option. A whole real serves as an integer, and an integer as a real.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Value<'a> {
    /// A real number.
    Real(f64),
    /// A whole number; 0 or 1 for a switch.
    Integer(i64),
    /// One of an option's named choices.
    Text(&'a str),
}

macro_rules! value_from {
    ($($source:ty => $variant:ident),+) => {$(
        impl<'a> From<$source> for Value<'a> {
            fn from(value: $source) -> Self {
                Self::$variant(value.into())
            }
        }
    )+};
}
value_from!(f64 => Real, i64 => Integer, i32 => Integer, u32 => Integer, bool => Integer, &'a str => Text);

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Options {
    pub tolerance: f64,
    pub absolute_tolerance: f64,
    pub gap_tolerance: Option<f64>,
    pub method: Method,
    pub certify: Certify,
    pub certify_below: f64,
    pub curvature_tolerance: f64,
    pub miss_probability: f64,
    pub remember: bool,
    pub spectrum_lower_bound: f64,
    pub definite_shift: Option<f64>,
    pub max_products: Option<u64>,
    pub max_iterations: Option<u64>,
    pub max_boundary_iterations: Option<u64>,
    pub max_vectors: Option<usize>,
    pub time_limit: f64,
    pub steihaug_toint: bool,
    pub objective_floor: f64,
    pub fraction_optimal: f64,
    pub gltr_stop: Option<f64>,
    pub details: bool,
    pub analyze: bool,
    pub max_null_directions: usize,
    pub block_requests: bool,
    /// In seconds; infinite for never.
    pub yield_interval: f64,
    pub threads: usize,
    pub seed: u64,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            tolerance: 1e-8,
            absolute_tolerance: 0.0,
            gap_tolerance: None,
            method: Method::Auto,
            certify: Certify::Auto,
            certify_below: f64::INFINITY,
            curvature_tolerance: 0.0,
            miss_probability: 1e-4,
            remember: false,
            spectrum_lower_bound: f64::NEG_INFINITY,
            definite_shift: None,
            max_products: None,
            max_iterations: None,
            max_boundary_iterations: None,
            max_vectors: None,
            time_limit: f64::INFINITY,
            steihaug_toint: false,
            objective_floor: f64::NEG_INFINITY,
            fraction_optimal: 1.0,
            gltr_stop: None,
            details: false,
            analyze: false,
            max_null_directions: 16,
            block_requests: false,
            yield_interval: f64::INFINITY,
            threads: 1,
            seed: 0,
        }
    }
}

/// The fewest basis vectors that work: the point, its predecessor, a Ritz vector and a new direction.
pub(crate) const MIN_VECTORS: usize = 4;
const MAX_THREADS: i64 = 1024;
/// A check asks a residual to fall by more than this probability, and rounding would not let it fall much further.
const MISS_PROBABILITIES: std::ops::RangeInclusive<f64> = 1e-12..=0.5;

#[derive(Debug)]
enum Setter {
    Real(fn(f64) -> bool, fn(&mut Options, f64)),
    Integer(fn(i64) -> bool, fn(&mut Options, i64)),
    Switch(fn(&mut Options, bool)),
    Choice(&'static [&'static str], fn(&mut Options, usize)),
}

/// One row of [`OPTIONS`].
#[derive(Debug)]
pub struct OptionInfo {
    /// The name to set it by.
    pub name: &'static str,
    /// The default, as one would type it.
    pub default: &'static str,
    /// The values that it takes, in words.
    pub range: &'static str,
    /// What it does.
    pub meaning: &'static str,
    setter: Setter,
}

fn positive(count: i64) -> Option<u64> {
    u64::try_from(count).ok().filter(|&count| count > 0)
}

/// Every option, in the order of the manual.
pub static OPTIONS: &[OptionInfo] = &[
    OptionInfo {
        name: "tolerance",
        default: "1e-8",
        range: "a real from 0 to below 1",
        meaning: "Stop when the residual of stationarity is at most `tolerance * max(‖g‖, ‖the multipliers' terms‖ / 1000)`, or at the level of rounding; in the `M^-1` norm where that is at hand.",
        setter: Setter::Real(|v| (0.0..1.0).contains(&v), |o, v| o.tolerance = v),
    },
    OptionInfo {
        name: "absolute_tolerance",
        default: "0",
        range: "a finite real, at least 0",
        meaning: "Also stop when that residual is at most this. In a ball or sphere, curvature above minus this over the radius then counts as none.",
        setter: Setter::Real(|v| v >= 0.0 && v.is_finite(), |o, v| o.absolute_tolerance = v),
    },
    OptionInfo {
        name: "gap_tolerance",
        default: "0",
        range: "a real from 0 (off) to below 1",
        meaning: "Also stop when `objective - lower_bound` is proven to be at most this share of the objective's size, whatever the residual. It needs the certificate.",
        setter: Setter::Real(|v| (0.0..1.0).contains(&v), |o, v| o.gap_tolerance = (v > 0.0).then_some(v)),
    },
    OptionInfo {
        name: "method",
        default: "auto",
        range: "auto, lanczos, bordered, direct or parametric",
        meaning: "How to solve.",
        setter: Setter::Choice(&["auto", "lanczos", "bordered", "direct", "parametric"], |o, choice| {
            o.method = [Method::Auto, Method::Lanczos, Method::Bordered, Method::Direct, Method::Parametric][choice]
        }),
    },
    OptionInfo {
        name: "certify",
        default: "auto",
        range: "auto, always or never",
        meaning: "`auto` checks global optimality within a budget of products, `always` for as long as any iteration may run; `never` returns the best point of the Krylov space, as GLTR does.",
        setter: Setter::Choice(&["auto", "always", "never"], |o, choice| {
            o.certify = [Certify::Auto, Certify::Always, Certify::Never][choice]
        }),
    },
    OptionInfo {
        name: "certify_below",
        default: "inf",
        range: "a real, at least 0, or inf",
        meaning: "Check global optimality only if the Euclidean norm of `g` is at most this. Otherwise the solve is as with `certify` = `never`, and `gap_tolerance` has no effect.",
        setter: Setter::Real(|v| v >= 0.0, |o, v| o.certify_below = v),
    },
    OptionInfo {
        name: "curvature_tolerance",
        default: "0",
        range: "a finite real, at least 0",
        meaning: "In a ball or sphere of finite radius, curvature above minus this counts as none: the check passes it, and no step is sent along it for its own sake. `lower_bound` allows for it.",
        setter: Setter::Real(|v| v >= 0.0 && v.is_finite(), |o, v| o.curvature_tolerance = v),
    },
    OptionInfo {
        name: "miss_probability",
        default: "1e-4",
        range: "a real from 1e-12 to 0.5",
        meaning: "The most that the chance may be that a check by products passes a wrong point.",
        setter: Setter::Real(|v| MISS_PROBABILITIES.contains(&v), |o, v| o.miss_probability = v),
    },
    OptionInfo {
        name: "remember",
        default: "0",
        range: "0 or 1",
        meaning: "Successive objectives are related, as in an outer loop, so learn a preconditioner from the products of earlier ones. It changes the speed where there are no general or linear constraints, and never the problem.",
        setter: Setter::Switch(|o, on| o.remember = on),
    },
    OptionInfo {
        name: "spectrum_lower_bound",
        default: "-inf",
        range: "a finite real, or -inf for none",
        meaning: "A promise that `H - spectrum_lower_bound * M` is positive semidefinite (0 for Gauss-Newton). A certificate that follows from it takes no check by products.",
        setter: Setter::Real(|v| v < f64::INFINITY, |o, v| o.spectrum_lower_bound = v),
    },
    OptionInfo {
        name: "definite_shift",
        default: "nan",
        range: "a finite real, or nan for none",
        meaning: "For a general constraint, an `s` that makes `H + s B` positive definite, which saves looking for one.",
        setter: Setter::Real(|v| !v.is_infinite(), |o, v| o.definite_shift = v.is_finite().then_some(v)),
    },
    OptionInfo {
        name: "max_products",
        default: "0",
        range: "an integer, at least 0 (no limit)",
        meaning: "Products with `H`, or with the `A` of least squares, in one solve, all told.",
        setter: Setter::Integer(|v| v >= 0, |o, v| o.max_products = positive(v)),
    },
    OptionInfo {
        name: "max_iterations",
        default: "0",
        range: "an integer, at least 0 (no limit)",
        meaning: "Steps of the method in one solve, without the certificate's.",
        setter: Setter::Integer(|v| v >= 0, |o, v| o.max_iterations = positive(v)),
    },
    OptionInfo {
        name: "max_boundary_iterations",
        default: "-1",
        range: "an integer, at least -1 (no limit)",
        meaning: "Steps of `lanczos` after the one that meets a ball's boundary.",
        setter: Setter::Integer(|v| v >= -1, |o, v| o.max_boundary_iterations = v.try_into().ok()),
    },
    OptionInfo {
        name: "max_vectors",
        default: "0",
        range: "an integer, 0 (as many as fit 1 GiB) or at least 4",
        meaning: "Basis vectors of length `n` kept at once. With 0, a solve that stays inside the ball keeps far fewer.",
        setter: Setter::Integer(
            |v| v == 0 || v >= MIN_VECTORS as i64,
            |o, v| o.max_vectors = positive(v).map(|count| count.min(u32::MAX.into()) as usize),
        ),
    },
    OptionInfo {
        name: "time_limit",
        default: "0",
        range: "a real, at least 0 (no limit)",
        meaning: "Seconds of wall-clock time for one solve, checked between iterations and while equalities and norms are prepared.",
        setter: Setter::Real(|v| v >= 0.0, |o, v| o.time_limit = if v > 0.0 { v } else { f64::INFINITY }),
    },
    OptionInfo {
        name: "steihaug_toint",
        default: "0",
        range: "0 or 1",
        meaning: "With `lanczos` on a ball, stop where the conjugate-gradient path meets the boundary.",
        setter: Setter::Switch(|o, on| o.steihaug_toint = on),
    },
    OptionInfo {
        name: "objective_floor",
        default: "-inf",
        range: "a finite real, or -inf for none",
        meaning: "Stop at the first feasible iterate whose objective is below this.",
        setter: Setter::Real(|v| v < f64::INFINITY, |o, v| o.objective_floor = v),
    },
    OptionInfo {
        name: "fraction_optimal",
        default: "1",
        range: "a real above 0, at most 1",
        meaning: "With `lanczos` on the boundary, return the earliest iterate that has this share of the final decrease.",
        setter: Setter::Real(|v| v > 0.0 && v <= 1.0, |o, v| o.fraction_optimal = v),
    },
    OptionInfo {
        name: "gltr_stop",
        default: "-1",
        range: "a real, at least 0, or -1 for off",
        meaning: "With `lanczos`, stop at the iteration where GALAHAD's GLTR does when its `rminvr_zero` is this. The point is then not certified.",
        setter: Setter::Real(|v| v >= 0.0 || v == -1.0, |o, v| o.gltr_stop = (v >= 0.0).then_some(v)),
    },
    OptionInfo {
        name: "details",
        default: "0",
        range: "0 or 1",
        meaning: "Also keep the gradient `Hx + g` at the returned point, and `lanczos`'s estimates of curvature and the size of its basis.",
        setter: Setter::Switch(|o, on| o.details = on),
    },
    OptionInfo {
        name: "analyze",
        default: "0",
        range: "0 or 1",
        meaning: "After a successful solve, also find the interval where `H + s B` is positive semidefinite, the case, all the minimisers, and a half-space's duality gap. Each eigenvector takes a further solve.",
        setter: Setter::Switch(|o, on| o.analyze = on),
    },
    OptionInfo {
        name: "max_null_directions",
        default: "16",
        range: "an integer, at least 1",
        meaning: "The most eigenvectors of one eigenvalue that `analyze` keeps.",
        setter: Setter::Integer(|v| v >= 1, |o, v| o.max_null_directions = v.min(u32::MAX.into()) as usize),
    },
    OptionInfo {
        name: "block_requests",
        default: "0",
        range: "0 or 1",
        meaning: "Let reverse communication ask for two products with `H` at once.",
        setter: Setter::Switch(|o, on| o.block_requests = on),
    },
    OptionInfo {
        name: "yield_interval",
        default: "0",
        range: "a real, at least 0 (never)",
        meaning: "Let reverse communication also return with nothing to do, once it has run for this many seconds, so that the caller can handle a signal or cancel. It never changes the answer.",
        setter: Setter::Real(|v| v >= 0.0, |o, v| o.yield_interval = if v > 0.0 { v } else { f64::INFINITY }),
    },
    OptionInfo {
        name: "threads",
        default: "1",
        range: "an integer from 0 (all cores) to 1024",
        meaning: "Threads for stored matrices, vector kernels and factorisations. Callbacks always run on the caller's thread.",
        setter: Setter::Integer(|v| (0..=MAX_THREADS).contains(&v), |o, v| o.threads = v as usize),
    },
    OptionInfo {
        name: "seed",
        default: "0",
        range: "any integer",
        meaning: "Of the random starts: equal input gives equal bits.",
        setter: Setter::Integer(|_| true, |o, v| o.seed = v as u64),
    },
];

impl Value<'_> {
    fn real(self) -> Option<f64> {
        match self {
            Self::Real(value) => Some(value),
            Self::Integer(value) => Some(value as f64),
            Self::Text(_) => None,
        }
    }

    fn integer(self) -> Option<i64> {
        match self {
            Self::Integer(value) => Some(value),
            Self::Real(value) => (value.fract() == 0.0).then_some(value as i64),
            Self::Text(_) => None,
        }
    }

    fn choice(self, choices: &[&str]) -> Option<usize> {
        let Self::Text(text) = self else { return None };
        choices.iter().position(|choice| choice.eq_ignore_ascii_case(text.trim()))
    }
}

impl Options {
    /// Sets an option by name, or refuses and changes nothing.
    pub fn set(&mut self, name: &str, value: Value<'_>) -> Result<()> {
        let Some(option) = OPTIONS.iter().find(|option| option.name.eq_ignore_ascii_case(name.trim())) else {
            let names: Vec<_> = OPTIONS.iter().map(|option| option.name).collect();
            fail!(Argument, "there is no option \"{name}\"; the options are {}", names.join(", "));
        };
        let accepted = match option.setter {
            Setter::Real(valid, set) => value.real().filter(|&v| valid(v)).map(|v| set(self, v)),
            Setter::Integer(valid, set) => value.integer().filter(|&v| valid(v)).map(|v| set(self, v)),
            Setter::Switch(set) => value.integer().filter(|v| matches!(v, 0 | 1)).map(|v| set(self, v == 1)),
            Setter::Choice(choices, set) => value.choice(choices).map(|choice| set(self, choice)),
        };
        if accepted.is_none() {
            let shown = match value {
                Value::Real(value) => format!("{value:?}"),
                Value::Integer(value) => value.to_string(),
                Value::Text(text) => format!("\"{text}\""),
            };
            fail!(Argument, "option {} cannot be {shown}: it takes {}", option.name, option.range);
        }
        Ok(())
    }

    pub fn certifies(&self) -> bool {
        self.certify != Certify::Never
    }

    /// The options for a gradient above `certify_below`.
    pub fn without_check(self) -> Self {
        Self { certify: Certify::Never, gap_tolerance: None, ..self }
    }

    /// For an eigenproblem: the same method and limits, with a proof, the default accuracy, and no rule that stops
    /// short of it.
    pub fn for_eigenproblem(self) -> Self {
        let certify = if self.certifies() { self.certify } else { Certify::Auto };
        let Self { tolerance, absolute_tolerance, gap_tolerance, curvature_tolerance, details, .. } = Self::default();
        let Self { steihaug_toint, max_boundary_iterations, fraction_optimal, gltr_stop, .. } = Self::default();
        let accurate = Self { tolerance, absolute_tolerance, gap_tolerance, curvature_tolerance, details, ..self };
        Self { certify, steihaug_toint, max_boundary_iterations, fraction_optimal, gltr_stop, ..accurate }
    }

    /// Whether a solve may stop before one with the options `for_eigenproblem` would.
    pub fn is_rough(&self) -> bool {
        let accurate = self.for_eigenproblem();
        self.tolerance > accurate.tolerance
            || self.absolute_tolerance > 0.0
            || self.curvature_tolerance > 0.0
            || self.gap_tolerance.is_some()
            || self.lanczos_rule().is_some()
            || !self.certifies()
    }

    /// The name of a rule in force that only the Lanczos path over a plain ball or sphere has.
    pub fn lanczos_rule(&self) -> Option<&'static str> {
        [
            (self.steihaug_toint, "steihaug_toint"),
            (self.max_boundary_iterations.is_some(), "max_boundary_iterations"),
            (self.fraction_optimal < 1.0, "fraction_optimal"),
            (self.gltr_stop.is_some(), "gltr_stop"),
        ]
        .into_iter()
        .find_map(|(on, name)| on.then_some(name))
    }

    /// Whether the caller has chosen a method that works on the restarted subspace.
    pub fn is_on_subspace(&self) -> bool {
        matches!(self.method, Method::Bordered | Method::Parametric)
    }

    /// Whether the solver is free to choose its method, and to change it.
    pub fn is_automatic(&self) -> bool {
        self.method == Method::Auto && self.lanczos_rule().is_none()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn documented_defaults_are_the_defaults() {
        for option in OPTIONS {
            let mut options = Options::default();
            let value = option.default.parse().map_or(Value::Text(option.default), Value::Real);
            options.set(option.name, value).unwrap();
            assert_eq!(options, Options::default(), "{}", option.name);
        }
    }

    #[test]
    fn a_refused_value_changes_nothing_and_is_named() {
        let mut options = Options::default();
        for (name, value) in [
            ("tolerance", Value::Real(f64::NAN)),
            ("max_products", Value::Real(2.5)),
            ("max_vectors", Value::Integer(3)),
            ("method", Value::Integer(1)),
            ("details", Value::Integer(2)),
            ("certify_below", Value::Real(f64::NAN)),
            ("certify_below", Value::Real(-1.0)),
            ("curvature_tolerance", Value::Real(-1e-3)),
            ("curvature_tolerance", Value::Real(f64::INFINITY)),
            ("miss_probability", Value::Real(0.0)),
            ("miss_probability", Value::Real(1.0)),
            ("remember", Value::Integer(2)),
            ("gltr_stop", Value::Real(-0.5)),
        ] {
            assert!(options.set(name, value).unwrap_err().message().contains(name));
        }
        assert_eq!(options, Options::default());
    }
}
