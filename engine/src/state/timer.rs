//! Times an activity: on the work clock for the search's budgets, and in seconds for the closing summary alone.

use std::time::Instant;

use pleach_clock::{Stopwatch, Work};
use pleach_model::knowledge::Tally;

#[derive(Clone, Copy)]
pub struct Timer(Instant, Stopwatch);

impl Timer {
    pub fn start() -> Self {
        Self(Instant::now(), Stopwatch::start())
    }

    /// Books the seconds to `activity`, and returns the work.
    pub fn charge(self, tally: &mut Tally, activity: &str) -> Work {
        tally.spend(activity, self.0.elapsed().as_secs_f64());
        self.1.elapsed()
    }
}
