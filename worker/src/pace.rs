//! When a slot sheds nodes, and when it gives its lease up for a better one.
//!
//! Among several slots that goes by real time. A job's only slot goes by the work clock, so that its search repeats.

use std::time::{Duration, Instant};

use pleach_clock::{MILLISECOND, Stopwatch, Work};
use pleach_engine::TreeSearch;
use pleach_model::node::Node;
use pleach_proto::v1;

use crate::assignment::Job;

/// The queued nodes that a slot keeps at a report, unless its lease says.
const MOST_KEPT: u32 = 500;
/// How long a slot keeps a lease while a better one waits: with light nodes, and with ones that lose their basis.
const TURNS: (Duration, Duration) = (Duration::from_millis(700), Duration::from_secs(3));
/// The work between a lone slot's checkpoints.
const CHECKPOINT_INTERVAL: Work = 350 * MILLISECOND;

pub struct Pace {
    most_kept: usize,
    clock: Clock,
}

enum Clock {
    Real(Instant),
    Work {
        start: Stopwatch,
        next_checkpoint: Work,
        /// The least bound of the nodes that the coordinator kept back.
        queued_bound: f64,
        has_shed: bool,
    },
}

impl Pace {
    pub fn start(lease: &v1::Lease) -> Self {
        let clock = match lease.alone {
            false => Clock::Real(Instant::now()),
            true => Clock::Work {
                start: Stopwatch::start(),
                next_checkpoint: pleach_clock::now() + CHECKPOINT_INTERVAL,
                queued_bound: lease.queued_bound.unwrap_or(f64::INFINITY),
                has_shed: false,
            },
        };
        Self { most_kept: lease.most_kept.unwrap_or(MOST_KEPT) as usize, clock }
    }

    /// The reading of the work clock at which the search must pause.
    pub fn next_checkpoint(&self) -> Work {
        if let Clock::Work { next_checkpoint, .. } = self.clock { next_checkpoint } else { Work::MAX }
    }

    /// Whether the lease should end at this pause. `spare_bound` is that of the job's next lease on this worker.
    pub fn is_turn_over(&self, search: &dyn TreeSearch, job: &Job, spare_bound: f64, is_depth_first: bool) -> bool {
        let turn = if search.has_light_nodes() { TURNS.0 } else { TURNS.1 };
        match self.clock {
            Clock::Real(start) => !is_depth_first && start.elapsed() > turn && spare_bound < search.bound(),
            Clock::Work { next_checkpoint, .. } if pleach_clock::now() < next_checkpoint => false,
            Clock::Work { start, queued_bound, has_shed, .. } => {
                // Only a new lease tells a slot that has shed whether its nodes are still the best, and fit in memory.
                let wants_lease = has_shed || queued_bound.min(spare_bound) < search.bound();
                !is_depth_first && Duration::from_nanos(start.elapsed()) >= turn && wants_lease
                    || job.is_within_gap(search.bound())
            }
        }
    }

    /// The nodes to give back at this pause, after which the search goes on.
    pub fn shed(&mut self, search: &mut dyn TreeSearch) -> Vec<Node> {
        match &mut self.clock {
            Clock::Real(_) => search.shed(self.most_kept),
            Clock::Work { next_checkpoint, .. } if pleach_clock::now() < *next_checkpoint => Vec::new(),
            Clock::Work { next_checkpoint, has_shed, .. } => {
                let shed = search.shed(self.most_kept);
                (*next_checkpoint, *has_shed) =
                    (pleach_clock::now() + CHECKPOINT_INTERVAL, *has_shed || !shed.is_empty());
                shed
            }
        }
    }
}
