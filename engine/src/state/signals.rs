//! How other threads get a search's attention.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU32, AtomicU64, Ordering};
use std::time::{Duration, Instant};

#[derive(Debug, Default)]
pub struct Signals {
    /// Pause at the next node.
    pub attention: AtomicBool,
    /// Do the same once the searching thread's work clock has reached this. Zero stands for never.
    pub last_tick: AtomicU64,
    /// Pause at once, even within an LP.
    pub stop: AtomicBool,
    /// Finish each subtree before starting another, which keeps the open nodes few.
    pub depth_first: AtomicBool,
    /// The tree holds too much work to give up for a tighter model, so propose no such restart.
    pub keep_tree: AtomicBool,
    /// Leave presolve to the thread that has the root, here or on another worker.
    pub awaits_presolve: AtomicBool,
    /// The searching thread's work clock, as it last showed it in a long step.
    pub work_shown: AtomicU64,
    /// The worker's count of threads that run on with no lease. A presolve that a stop leaves behind adds to it.
    pub unattended: Arc<AtomicU32>,
}

impl Signals {
    /// Repeats an attempt, ever less often, until it gives something. `None` if stopped first.
    pub(crate) fn wait_for<T>(&self, mut attempt: impl FnMut() -> Option<T>) -> Option<T> {
        let start = Instant::now();
        loop {
            match attempt() {
                None if !self.should_stop() => {}
                outcome => return outcome,
            }
            std::thread::sleep((start.elapsed() / 16).clamp(Duration::from_micros(100), Duration::from_millis(20)));
        }
    }

    /// Called now and then within a step that is too long for reports, so that it is not taken for a stall.
    pub(crate) fn show_life(&self) {
        self.work_shown.store(pleach_clock::now(), Ordering::Relaxed);
    }

    #[inline]
    pub fn wants_attention(&self) -> bool {
        let last_tick = self.last_tick.load(Ordering::Relaxed);
        self.attention.load(Ordering::Relaxed) || last_tick != 0 && pleach_clock::now() >= last_tick
    }

    #[inline]
    pub fn should_stop(&self) -> bool {
        self.stop.load(Ordering::Relaxed)
    }

    #[inline]
    pub fn is_depth_first(&self) -> bool {
        self.depth_first.load(Ordering::Relaxed)
    }
}
