//! A thread's store of globally valid cuts: its own, and those that the global pool has sent.

use std::sync::Arc;

use foldhash::HashSet;
use pleach_model::knowledge::Cut;

use super::draft::{LEAST_EFFICACY, efficacy};
use super::held::{HeldCut, Proposal};
use crate::state::{Board, Mip};

struct Pooled {
    held: HeldCut,
    /// Scans since it was last violated.
    age: u32,
    /// It came from another thread, and has yet to enter this one's LP.
    is_foreign: bool,
}

pub struct Pool {
    cuts: Vec<Pooled>,
    ids: HashSet<u64>,
    nonzeros: usize,
    most_nonzeros: usize,
    cursor: u64,
    /// How many cuts have come from other threads.
    pub arrivals: u64,
    /// The ids of those that have entered the LP since the last report.
    pub used: Vec<u64>,
}

impl Pool {
    pub fn new(problem: &Mip) -> Self {
        let most_nonzeros = 50_000 + 2 * problem.linear.matrix.nonzeros();
        Self {
            cuts: Vec::new(),
            ids: HashSet::default(),
            nonzeros: 0,
            most_nonzeros,
            cursor: 0,
            arrivals: 0,
            used: Vec::new(),
        }
    }

    pub fn is_empty(&self) -> bool {
        self.cuts.is_empty()
    }

    pub fn clear(&mut self) {
        self.retain(|_| false);
    }

    fn retain(&mut self, keep: impl Fn(&Pooled) -> bool) {
        self.cuts.retain(keep);
        self.ids = self.cuts.iter().map(|pooled| pooled.held.id).collect();
        self.nonzeros = self.cuts.iter().map(|pooled| pooled.held.cut.columns.len()).sum();
    }

    fn insert(&mut self, held: HeldCut, is_foreign: bool) -> bool {
        let is_new = !held.is_local && self.ids.insert(held.id);
        if is_new {
            self.nonzeros += held.cut.columns.len();
            self.cuts.push(Pooled { held, age: 0, is_foreign });
        }
        is_new
    }

    pub fn keep(&mut self, held: HeldCut) {
        self.insert(held, false);
    }

    /// Books a cut that is about to enter the LP. True the first time that another thread's does.
    pub fn enter(&mut self, held: &HeldCut) -> bool {
        if !self.insert(held.clone(), false)
            && held.kind.is_none()
            && let Some(pooled) = self.cuts.iter_mut().find(|pooled| pooled.held.id == held.id && pooled.is_foreign)
        {
            pooled.is_foreign = false;
            self.used.push(held.id);
            return true;
        }
        false
    }

    /// Takes in the cuts that the global pool has sent, and returns its conflicts.
    pub fn follow(&mut self, board: &Board, num_cols: usize) -> Vec<Arc<Cut>> {
        let mut news = board.cuts.since(&mut self.cursor);
        news.retain(|cut| cut.columns.last().is_some_and(|&last| (last as usize) < num_cols));
        for cut in news.extract_if(.., |cut| !cut.is_conflict) {
            self.arrivals += u64::from(self.insert(HeldCut::new(cut, false, None), true));
        }
        news
    }

    /// The cuts that `values` break.
    pub fn violated(&mut self, values: &[f64]) -> Vec<Proposal> {
        pleach_clock::tick(15 * self.cuts.len() + self.nonzeros);
        let mut proposals = Vec::new();
        for pooled in &mut self.cuts {
            let efficacy = efficacy(&pooled.held.cut, values);
            pooled.age += 1;
            if efficacy >= LEAST_EFFICACY {
                pooled.age = 0;
                proposals.push(Proposal { held: pooled.held.clone(), efficacy });
            }
        }
        self.trim();
        proposals
    }

    /// When the pool is too large, the cuts longest unbroken go.
    pub fn trim(&mut self) {
        if self.nonzeros > self.most_nonzeros {
            self.cuts.sort_by_key(|pooled| pooled.age);
            self.cuts.truncate(self.cuts.len() * 2 / 3);
            self.retain(|_| true);
        }
    }
}
