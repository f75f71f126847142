//! One job's presolves by HiGHS on one worker. None can be stopped, so it is counted while it runs on, and taken up again.

use std::collections::VecDeque;
use std::hash::{BuildHasher, Hash, Hasher, RandomState};
use std::sync::atomic::{AtomicU32, Ordering};
use std::sync::{Arc, Mutex};

use crate::state::{Signals, lock};
use pleach_lp::Linear;
use pleach_lp::highs::{self, Postsolver};

/// More than a job has epochs.
const MOST_KEPT: usize = 12;

#[derive(Default)]
pub struct Presolves {
    /// By a hash of the model given.
    kept: Mutex<VecDeque<(u64, Arc<Postsolver>)>>,
    hasher: RandomState,
    /// How many run with nobody waiting.
    unattended: Arc<AtomicU32>,
}

/// Adds one to a count for as long as it lives.
struct Counted(Arc<AtomicU32>);

impl Counted {
    fn among(count: &Arc<AtomicU32>) -> Self {
        count.fetch_add(1, Ordering::Relaxed);
        Self(Arc::clone(count))
    }
}

impl Drop for Counted {
    fn drop(&mut self) {
        self.0.fetch_sub(1, Ordering::Relaxed);
    }
}

impl Presolves {
    fn key(&self, linear: &Linear) -> u64 {
        let Linear { offset, cost, lower, upper, integer, matrix, row_lower, row_upper, .. } = linear;
        let (mut hasher, (starts, columns, values)) = (self.hasher.build_hasher(), matrix.parts());
        (offset.to_bits(), integer, starts, columns).hash(&mut hasher);
        let numbers = [cost, lower, upper, row_lower, row_upper].into_iter().flatten().chain(values);
        numbers.for_each(|number| hasher.write_u64(number.to_bits()));
        hasher.finish()
    }

    /// The presolved model and the way back, or `None` if there is none or the search is to stop.
    /// None starts while another of the job runs with nobody waiting.
    pub fn run(&self, linear: Linear, signals: &Signals) -> Option<(Linear, Arc<Postsolver>)> {
        // HiGHS does not count its work. It is charged by size.
        let size = linear.matrix.nonzeros() + linear.cost.len();
        pleach_clock::tick(2_000_000 + 2000 * size);
        let (key, mut linear) = (self.key(&linear), Some(linear));
        let postsolver = signals.wait_for(|| {
            let mut kept = lock(&self.kept);
            if let Some((_, postsolver)) = kept.iter().find(|(known, _)| *known == key) {
                return Some(Some(Arc::clone(postsolver)));
            }
            let linear = linear.take_if(|_| self.unattended.load(Ordering::Relaxed) == 0 && !signals.should_stop())?;
            let started = highs::presolve(linear).map(Arc::new);
            kept.extend(started.clone().map(|started| (key, started)));
            if kept.len() > MOST_KEPT {
                kept.pop_front();
            }
            Some(started)
        })??;
        drop(linear);
        let leave = || Box::new([&self.unattended, &signals.unattended].map(Counted::among)) as Box<dyn Send>;
        Some((postsolver.model(&|| signals.should_stop(), leave)?, postsolver))
    }
}

#[cfg(test)]
mod tests {
    use rand::{Rng, SeedableRng};

    use super::*;

    /// A set covering that takes HiGHS far longer to presolve than a thread takes to look at a flag.
    fn covering(seed: u64) -> Linear {
        let (mut linear, mut random) = (Linear::default(), rand::rngs::SmallRng::seed_from_u64(seed));
        (0..20_000).for_each(|_| _ = linear.add_column(random.random_range(1..100).into(), 0.0, 1.0, true));
        for _ in 0..20_000 {
            let columns = (0..10).map(|part| (2000 * part + random.random_range(0..2000), 1.0));
            linear.add_row(columns, 1.0, f64::INFINITY);
        }
        linear
    }

    #[test]
    fn a_presolve_that_is_left_is_counted_and_taken_up_again_and_none_starts_beside_it() {
        let (presolves, signals, linear) = (Presolves::default(), Signals::default(), covering(1));
        std::thread::scope(|scope| {
            let waiter = scope.spawn(|| presolves.run(linear.clone(), &signals));
            Signals::default().wait_for(|| lock(&presolves.kept).front().map(drop));
            signals.stop.store(true, Ordering::Relaxed);
            assert!(waiter.join().unwrap().is_none());
        });
        assert_eq!(signals.unattended.load(Ordering::Relaxed), 1);
        let started = Arc::clone(&lock(&presolves.kept)[0].1);

        let mut small = Linear::default();
        small.add_column(1.0, 0.0, 1.0, true);
        presolves.run(small, &Signals::default());
        assert_eq!(signals.unattended.load(Ordering::Relaxed), 0);
        let (_, postsolver) = presolves.run(linear, &Signals::default()).unwrap();
        assert!(Arc::ptr_eq(&postsolver, &started) && lock(&presolves.kept).len() == 2);
    }
}
