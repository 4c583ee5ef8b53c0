//! Percentiles by nearest rank, so that each is a length that occurred.

use crate::access::Length;

/// `None` of an empty list.
pub fn percentile(sorted: &[Length], percent: usize) -> Option<Length> {
    sorted.get((sorted.len() * percent).div_ceil(100).saturating_sub(1)).copied()
}
