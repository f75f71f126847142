//! The work clock: a count of what the kernels touch, which stands in for time in every budget of the search.
//!
//! The same steps tick the same work however busy the machine is, so a search that consults only this clock repeats
//! exactly. A tick is meant to take about a nanosecond. Each thread has its own clock, so a kernel needs no handle
//! to be counted, and a heuristic's sub-search is charged to whoever ran it.
//!
//! ```
//! let start = pleach_clock::Stopwatch::start();
//! pleach_clock::tick(40);
//! assert_eq!(start.elapsed(), 40);
//! ```
//!
//! Internal to Pleach: only the `pleach` crate is a stable interface.

use std::cell::Cell;

/// An amount of work, in ticks.
pub type Work = u64;

/// About the work of a millisecond, and of a second.
pub const MILLISECOND: Work = 1_000_000;
pub const SECOND: Work = 1000 * MILLISECOND;

thread_local! {
    static NOW: Cell<Work> = const { Cell::new(0) };
}

/// Counts work that this thread has done.
#[inline]
pub fn tick(work: usize) {
    NOW.set(NOW.get() + work as Work);
}

/// All that this thread has done. Only differences have a meaning.
#[inline]
pub fn now() -> Work {
    NOW.get()
}

/// Measures the work of the thread that started it.
#[derive(Clone, Copy, Debug)]
pub struct Stopwatch(Work);

impl Stopwatch {
    #[inline]
    pub fn start() -> Self {
        Self(now())
    }

    #[inline]
    pub fn elapsed(self) -> Work {
        now() - self.0
    }
}
