//! Where a worker posts news for its threads, which each read at their own pace.

use std::collections::VecDeque;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Mutex};

use pleach_model::knowledge::{Cut, JobSet, PseudoCost};

use super::lock::lock;
use super::root_start::{RootStart, RootState};

/// A thread that falls this many entries behind misses the oldest.
const ENTRIES_KEPT: usize = 20_000;

/// The latest entries of a global pool.
pub struct Feed<T> {
    entries: Mutex<VecDeque<Arc<T>>>,
    posted: AtomicU64,
}

impl<T> Default for Feed<T> {
    fn default() -> Self {
        Self { entries: Mutex::default(), posted: AtomicU64::new(0) }
    }
}

impl<T> Feed<T> {
    pub fn post(&self, new: impl IntoIterator<Item = T>) {
        let mut entries = lock(&self.entries);
        for entry in new {
            if entries.len() == ENTRIES_KEPT {
                entries.pop_front();
            }
            entries.push_back(Arc::new(entry));
            self.posted.fetch_add(1, Ordering::Relaxed);
        }
    }

    /// The entries posted since `cursor`, which moves past them.
    pub(crate) fn since(&self, cursor: &mut u64) -> Vec<Arc<T>> {
        if self.posted.load(Ordering::Relaxed) == *cursor {
            return Vec::new();
        }
        let entries = lock(&self.entries);
        let posted = self.posted.load(Ordering::Relaxed);
        let unread = (posted - std::mem::replace(cursor, posted)) as usize;
        entries.range(entries.len().saturating_sub(unread)..).cloned().collect()
    }
}

#[derive(Default)]
pub struct Board {
    pub cuts: Feed<Cut>,
    pub columns: Feed<JobSet>,
    pseudo_costs: Mutex<Arc<Vec<(u32, PseudoCost)>>>,
    multipliers: Mutex<Option<Arc<[f64]>>>,
    root: Mutex<Arc<RootStart>>,
    guide: Mutex<Option<(f64, Arc<[f64]>)>>,
}

impl Board {
    /// Posts the totals of the whole cluster.
    pub fn post_pseudo_costs(&self, totals: Vec<(u32, PseudoCost)>) {
        *lock(&self.pseudo_costs) = Arc::new(totals);
    }

    pub(crate) fn pseudo_costs(&self) -> Arc<Vec<(u32, PseudoCost)>> {
        Arc::clone(&lock(&self.pseudo_costs))
    }

    /// Posts the multipliers of a branch-and-price root.
    pub fn post_multipliers(&self, multipliers: &[f64]) {
        *lock(&self.multipliers) = Some(multipliers.into());
    }

    pub(crate) fn multipliers(&self) -> Option<Arc<[f64]>> {
        lock(&self.multipliers).clone()
    }

    /// Posts a root, unless one that has come as far is there.
    pub fn post_root(&self, root: RootStart) {
        let mut known = lock(&self.root);
        if root.state > known.state {
            *known = Arc::new(root);
        }
    }

    /// The root, if it has come further than `state`.
    pub(crate) fn root_beyond(&self, state: RootState) -> Option<Arc<RootStart>> {
        Some(&*lock(&self.root)).filter(|root| root.state > state).cloned()
    }

    pub fn offer_guide(&self, objective: f64, values: &[f64]) {
        let mut guide = lock(&self.guide);
        if guide.as_ref().is_none_or(|(best, _)| objective < *best) {
            *guide = Some((objective, values.into()));
        }
    }

    /// With its objective.
    pub(crate) fn guide(&self) -> Option<(f64, Arc<[f64]>)> {
        lock(&self.guide).clone()
    }
}
