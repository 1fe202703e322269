//! Whether the machine has room for a factor.
//!
//! A system that overcommits grants an allocation that it cannot back, and kills the process as it fills.

use super::{PURPOSE, control_group};
use crate::error::{Error, Result};
use std::path::Path;

/// A smaller request is left to the allocator. From this size on, asking the system takes a few
/// hundredths of the time that filling the memory does.
const LARGE: f64 = 16e6;

pub(super) fn require(bytes: f64) -> Result<()> {
    if cfg!(target_os = "linux") && bytes > LARGE && bytes > available() {
        return Err(Error::memory(bytes, PURPOSE));
    }
    Ok(())
}

/// What Linux says it can supply without swapping, within the limits of the process's control groups.
fn available() -> f64 {
    let report = std::fs::read_to_string("/proc/meminfo").unwrap_or_default();
    let kilobytes = control_group::entry(&report, "MemAvailable:").unwrap_or(f64::INFINITY);
    control_group::room(Path::new("/")).min(1024.0 * kilobytes)
}
