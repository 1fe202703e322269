//! Failures: what went wrong, as a kind to branch on and a message that names the cause.

use std::fmt;

/// The class of a failure. After any of them the solver is still usable.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// A bad size, index, radius or option, or a call out of order.
    Argument,
    /// NaN or infinity in the data or in a product.
    NotFinite,
    /// A callback failed, with this code.
    Callback(i32),
    /// A matrix or callback is not symmetric, or `A'` is not the transpose of `A`, beyond rounding and noise.
    NotSymmetric,
    /// The norm's matrix is not positive definite.
    Norm,
    /// An allocation would fail.
    Memory,
    /// The chosen method cannot take this problem.
    Unsupported,
    /// A defect in this library.
    Internal,
}

/// A failure, with a message that names the argument, its value and the cause.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Error {
    kind: ErrorKind,
    message: String,
}

/// The result of any fallible call of this library.
pub type Result<T> = std::result::Result<T, Error>;

impl Error {
    pub(crate) fn new(kind: ErrorKind, message: impl Into<String>) -> Self {
        let message = message.into();
        Self { kind, message }
    }

    pub(crate) fn memory(bytes: f64, purpose: &str) -> Self {
        let message = format!("cannot allocate {:.1} MB of memory for {purpose}", bytes / 1e6);
        Self::new(ErrorKind::Memory, message)
    }

    /// The class of the failure.
    pub fn kind(&self) -> ErrorKind {
        self.kind
    }

    /// The cause, in words.
    pub fn message(&self) -> &str {
        &self.message
    }
}

impl fmt::Display for Error {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(&self.message)
    }
}

impl std::error::Error for Error {}

/// Returns an error of the given kind, with a formatted message.
macro_rules! fail {
    ($kind:ident, $($message:tt)+) => {
        return Err($crate::error::Error::new($crate::error::ErrorKind::$kind, format!($($message)+)))
    };
}
pub(crate) use fail;

pub(crate) fn are_finite(values: &[f64]) -> bool {
    // Only the exponent of infinity or NaN carries into the sign bit when 1 is added to it. With no comparison and
    // no early exit, the loop vectorises.
    let carry = |value: &f64| value.abs().to_bits() + f64::MIN_POSITIVE.to_bits();
    values.iter().fold(0, |bits, value| bits | carry(value)).leading_zeros() > 0
}

/// Refuses NaN and infinity, naming the first such entry.
pub(crate) fn require_finite(name: &str, values: &[f64]) -> Result<()> {
    if are_finite(values) {
        return Ok(());
    }
    let index = values.iter().take_while(|value| value.is_finite()).count();
    fail!(NotFinite, "{name}[{index}] is {}: every entry must be finite", values[index])
}

pub(crate) fn require_length(name: &str, length: usize, expected: usize) -> Result<()> {
    if length != expected {
        fail!(Argument, "{name} has size {length}, but {expected} is needed");
    }
    Ok(())
}
