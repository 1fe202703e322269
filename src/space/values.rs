//! The values of a stored matrix, in memory that is recycled.
//!
//! An outer loop makes a matrix with new values at each step, and then drops the last one. The first touch of fresh
//! memory costs more than copying the values, so the matrices of one family hand their memory on.

use super::allocate::{CACHE_LINE, HUGE_PAGE, reserved, zeros};
use crate::error::Result;
use std::ops::{Deref, DerefMut, Range};
use std::sync::{Arc, Mutex, PoisonError};

/// Up to this many reals, the allocator recycles memory well enough, and alignment gains nothing.
const FEW: usize = 1024;
/// From this many on, they get whole huge pages.
const MANY: usize = HUGE_PAGE / 2 / size_of::<f64>();

/// The memory of the last matrix that was dropped, or none.
type Spare = Mutex<Vec<f64>>;

/// Unless there are few, they start on a cache line.
pub(crate) struct Values {
    room: Vec<f64>,
    range: Range<usize>,
    spare: Option<Arc<Spare>>,
}

impl Values {
    /// This many zeros, as the first of a family.
    pub fn zeros(count: usize, purpose: &str) -> Result<Self> {
        Self::new(count, (count > FEW).then(Arc::default), purpose)
    }

    /// Another of this family. Each entry is 0, or has the value that an earlier one left there.
    pub fn next(&self, purpose: &str) -> Result<Self> {
        Self::new(self.len(), self.spare.clone(), purpose)
    }

    fn new(count: usize, spare: Option<Arc<Spare>>, purpose: &str) -> Result<Self> {
        let Some(slot) = &spare else { return Ok(Self { room: zeros(count, purpose)?, range: 0..count, spare }) };
        let mut room = std::mem::take(&mut *slot.lock().unwrap_or_else(PoisonError::into_inner));
        // A sweep over several arrays at once is slower on small pages, at whose ends the processor stops fetching ahead.
        let alignment = (if count >= MANY { HUGE_PAGE } else { CACHE_LINE }) / size_of::<f64>();
        if room.is_empty() {
            room = reserved(count.div_ceil(alignment).saturating_add(1).saturating_mul(alignment), purpose)?;
        }
        let start = (room.as_ptr().addr() / size_of::<f64>()).wrapping_neg() % alignment;
        room.resize(start + count, 0.0);
        Ok(Self { room, range: start..start + count, spare })
    }
}

impl Drop for Values {
    fn drop(&mut self) {
        if let Some(spare) = &self.spare {
            std::mem::swap(&mut self.room, &mut spare.lock().unwrap_or_else(PoisonError::into_inner));
        }
    }
}

impl Deref for Values {
    type Target = [f64];

    fn deref(&self) -> &[f64] {
        &self.room[self.range.clone()]
    }
}

impl DerefMut for Values {
    fn deref_mut(&mut self) -> &mut [f64] {
        &mut self.room[self.range.clone()]
    }
}
