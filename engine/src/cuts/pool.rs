//! A thread's store of globally valid cuts: its own, and those that the global pool has sent.

use std::sync::Arc;

use foldhash::HashSet;
use pleach_model::knowledge::Cut;

use super::draft::{LEAST_EFFICACY, efficacy};
use super::{HeldCut, Proposal};
use crate::problem::Problem;
use crate::workspace::Workspace;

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
    pub fn new(problem: &Problem) -> Self {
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

    /// Books a cut that is about to enter the LP.
    pub fn enter(&mut self, held: &HeldCut, workspace: &mut Workspace) {
        if !self.insert(held.clone(), false)
            && held.kind.is_none()
            && let Some(pooled) = self.cuts.iter_mut().find(|pooled| pooled.held.id == held.id && pooled.is_foreign)
        {
            pooled.is_foreign = false;
            workspace.tally.cuts_from_pool += 1;
            self.used.push(held.id);
        }
    }

    /// Takes in what the global pool has sent: cuts stay here, and bounds and conflicts go to the workspace.
    pub fn follow(&mut self, workspace: &mut Workspace) {
        let width = workspace.region.problem.width();
        let is_usable = |cut: &Arc<Cut>| cut.columns.last().is_some_and(|&last| (last as usize) < width);
        for cut in workspace.stage.board.cuts.since(&mut self.cursor).into_iter().filter(is_usable) {
            if cut.is_conflict {
                workspace.conflicts.receive(&cut, &workspace.region.problem);
            } else {
                self.arrivals += u64::from(self.insert(HeldCut::new(cut, false, None), true));
            }
        }
    }

    /// The cuts that `workspace.values` break.
    pub(super) fn violated(&mut self, workspace: &Workspace) -> Vec<Proposal> {
        let mut proposals = Vec::new();
        for pooled in &mut self.cuts {
            let efficacy = efficacy(&pooled.held.cut, &workspace.values);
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
    pub(super) fn trim(&mut self) {
        if self.nonzeros > self.most_nonzeros {
            self.cuts.sort_by_key(|pooled| pooled.age);
            self.cuts.truncate(self.cuts.len() * 2 / 3);
            self.retain(|_| true);
        }
    }
}
