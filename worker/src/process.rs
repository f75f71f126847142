//! What a worker keeps from one connection to the next.

use std::collections::VecDeque;
use std::sync::atomic::{AtomicU32, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use pleach_engine::Epoch;

/// Each paused job's presolves take memory.
const MOST_PAUSED: usize = 8;
/// The end of a job is told only on the connection on which it was held, so on a later one it must start this soon.
const TIME_TO_RESUME: Duration = Duration::from_secs(60);

struct Paused {
    job: u64,
    /// Holds nothing but the job's presolves.
    epoch: Arc<Epoch>,
    expires: Option<Instant>,
}

#[derive(Clone)]
pub struct Process {
    /// Tells the coordinator that a lost connection was not this process's death. Never zero.
    pub id: u64,
    /// The threads that are still in work that has no lease, and cannot be stopped.
    pub unattended: Arc<AtomicU32>,
    paused: Arc<Mutex<VecDeque<Paused>>>,
}

impl Default for Process {
    fn default() -> Self {
        Self { id: rand::random_range(1..=u64::MAX), unattended: Arc::default(), paused: Arc::default() }
    }
}

impl Process {
    fn paused(&self) -> MutexGuard<'_, VecDeque<Paused>> {
        self.paused.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Keeps the presolves of a job that may start here again.
    pub fn pause(&self, job: u64, epoch: &Epoch) {
        let mut paused = self.paused();
        paused.retain(|paused| paused.job != job);
        paused.push_back(Paused { job, epoch: epoch.first_again(), expires: None });
        if paused.len() > MOST_PAUSED {
            paused.pop_front();
        }
    }

    /// The job's first epoch, with any presolves that were kept for it.
    pub fn resume(&self, job: u64) -> Arc<Epoch> {
        let mut paused = self.paused();
        let kept = paused.iter().position(|paused| paused.job == job).and_then(|place| paused.remove(place));
        kept.map_or_else(Epoch::first, |kept| kept.epoch)
    }

    pub fn forget(&self, job: u64) {
        self.paused().retain(|paused| paused.job != job);
    }

    pub fn begin_connection(&self) {
        self.paused().iter_mut().for_each(|paused| paused.expires = Some(Instant::now() + TIME_TO_RESUME));
    }

    pub fn forget_expired(&self) {
        self.paused().retain(|paused| paused.expires.is_none_or(|expires| Instant::now() < expires));
    }
}

/// Counts a thread as unattended for as long as it lives.
pub struct Unattended(Arc<AtomicU32>);

impl Unattended {
    pub fn among(count: &Arc<AtomicU32>) -> Self {
        count.fetch_add(1, Ordering::Relaxed);
        Self(Arc::clone(count))
    }
}

impl Drop for Unattended {
    fn drop(&mut self) {
        self.0.fetch_sub(1, Ordering::Relaxed);
    }
}
