//! Whether the machine has room for a factor.
//!
//! A system that overcommits grants an allocation that it cannot back, and kills the process as it fills.

use super::PURPOSE;
use crate::error::{Error, Result};

/// A smaller request is left to the allocator, which is quicker than asking the system.
const LARGE: f64 = 64e6;

pub(super) fn require(bytes: f64) -> Result<()> {
    if bytes > LARGE && bytes > available().unwrap_or(f64::INFINITY) {
        return Err(Error::memory(bytes, PURPOSE));
    }
    Ok(())
}

/// What Linux says it can supply without swapping, within the limit of the process's container.
fn available() -> Option<f64> {
    let read = |path| std::fs::read_to_string(path).ok();
    let report = read("/proc/meminfo")?;
    let line = report.lines().find_map(|line| line.strip_prefix("MemAvailable:"))?;
    let free = 1024.0 * line.split_whitespace().next()?.parse::<f64>().ok()?;
    let limits = ["/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes"];
    Some(limits.into_iter().filter_map(|path| read(path)?.trim().parse().ok()).fold(free, f64::min))
}
