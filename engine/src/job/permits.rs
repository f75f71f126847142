//! A limit on how many of a worker's threads are in a step that copies the model, so that memory grows slowly with them.

use std::sync::atomic::{AtomicUsize, Ordering};

/// The rows, columns and nonzeros of all the copies at one time, beyond the least number of them.
const MOST_COPIED: usize = 600_000;

pub struct Permits(AtomicUsize);

/// Is returned when dropped.
pub struct Permit<'a>(&'a Permits);

impl Permits {
    pub fn new(least: usize, model_size: usize) -> Self {
        Self(least.max(MOST_COPIED / model_size.max(1)).into())
    }

    pub fn take(&self) -> Option<Permit<'_>> {
        self.0.fetch_update(Ordering::Relaxed, Ordering::Relaxed, |left| left.checked_sub(1)).ok().map(|_| Permit(self))
    }
}

impl Drop for Permit<'_> {
    fn drop(&mut self) {
        self.0.0.fetch_add(1, Ordering::Relaxed);
    }
}
