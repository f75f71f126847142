//! Finds the rows, or the columns, that are multiples of each other.

use pleach_clock::tick;

use crate::numerics::{is_multiple, mix, quotient};
use crate::problem::Entry;

/// A hash that ignores the line's scale, its order and the last digits of its entries.
pub fn hash(line: &[Entry]) -> u64 {
    tick(10 + 5 * line.len());
    let scale = 1.0 / line.iter().min_by_key(|entry| entry.index()).map_or(1.0, |entry| entry.value);
    let hash = |entry: &Entry| mix(u64::from(((entry.value * scale) as f32).to_bits()) << 32 | entry.index() as u64);
    line.iter().map(hash).fold(0, u64::wrapping_add)
}

/// Sorts lines by hash, and returns the groups of several.
pub fn groups(hashed: &mut [(u64, u32)]) -> impl Iterator<Item = Vec<usize>> {
    tick(40 * hashed.len());
    hashed.sort_unstable();
    let groups = hashed.chunk_by(|a, b| a.0 == b.0).filter(|group| group.len() > 1);
    groups.map(|group| group.iter().map(|line| line.1 as usize).collect())
}

/// The factor that turns `base` into `line`, if any does. `dense` is zero before and after.
pub fn ratio(line: &[Entry], base: &[Entry], dense: &mut [f64]) -> Option<f64> {
    let first = line.first().filter(|_| line.len() == base.len())?;
    tick(20 + 8 * line.len());
    base.iter().for_each(|entry| dense[entry.index()] = entry.value);
    let ratio = quotient(first.value, dense[first.index()]);
    let is_parallel = line.iter().all(|entry| is_multiple(entry.value, ratio, dense[entry.index()]));
    base.iter().for_each(|entry| dense[entry.index()] = 0.0);
    is_parallel.then_some(ratio)
}
