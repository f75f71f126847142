//! One round of cuts: from the pool and the separators, through the selection, into the LP.

use std::cell::RefCell;

use super::workspace::Workspace;
use crate::heuristics::HeuristicProbe;
use crate::separate::{self, CutSink, Implications, LpView, NodeView, Point, Pool, Separator, VariableBounds};
use crate::state::Probe;

/// The cuts in one round: on the base, besides one for every three rows, and at a node.
const CUTS_PER_BASE_ROUND: usize = 50;
const CUTS_PER_NODE_ROUND: usize = 20;
/// With this many good cuts from the pool, the separators are not asked.
const ENOUGH_FROM_POOL: usize = 30;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Round {
    Added,
    Nothing,
    /// The node holds no solution better than the incumbent.
    Infeasible,
}

/// Where a round looks for cuts. Each includes those before it.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Reach {
    Pool,
    /// The job's own separators.
    Own,
    General,
}

pub struct Separation {
    pub pool: Pool,
    separators: Vec<(Reach, Box<dyn Separator>)>,
    variable_bounds: VariableBounds,
    implications: Implications,
    sink: CutSink,
}

impl Separation {
    pub fn new(workspace: &Workspace) -> Self {
        let own = workspace.own_plugins().into_iter().flat_map(|own| &own.separators).map(|make| (Reach::Own, make()));
        let general = separate::general().into_iter().filter(|_| workspace.job.options.settings.general_cuts);
        Self {
            pool: Pool::new(&workspace.mip),
            separators: own.chain(general.map(|separator| (Reach::General, separator))).collect(),
            variable_bounds: VariableBounds::of(&workspace.mip),
            implications: Implications::default(),
            sink: CutSink::default(),
        }
    }

    /// Takes in what the global pool has sent: cuts stay here, and bounds and conflicts go to the workspace.
    pub fn follow_global_pool(&mut self, workspace: &mut Workspace) {
        for conflict in self.pool.follow(&workspace.stage.board, workspace.mip.num_cols()) {
            workspace.propagation.conflicts.receive(&conflict, &workspace.mip);
        }
    }

    fn ask_separators(&mut self, workspace: &mut Workspace, reach: Reach) {
        let (global, is_root) = (workspace.global_domain(), workspace.level() == 0);
        let Workspace { mip, profile, region, lp, values, candidates, cuts, random, signals, .. } = workspace;
        let point = Point::new(mip, region, values, cuts, global, is_root, &self.variable_bounds);
        let (implications, solver) = (&self.implications, RefCell::new(lp.answer() as _));
        let lp = Some(LpView { mip, profile, region, point: &point, candidates, implications, solver });
        let node =
            NodeView { lp, ..NodeView::of_point(values, &region.domain.lower, &region.domain.upper, is_root, signals) };
        for (_, separator) in
            self.separators.iter_mut().take_while(|(from, _)| *from <= reach && !signals.should_stop())
        {
            separator.separate(&node, random, &mut self.sink);
        }
    }

    /// Adds cuts against the solved LP: from the pool, and from the separators within `reach`.
    pub fn round(&mut self, workspace: &mut Workspace, reach: Reach) -> Round {
        workspace.read_values();
        workspace.read_candidates();
        let (is_base, length) = (workspace.level() == 0, workspace.region.domain.trail().len());
        // Cuts that stand in for rows are separated exactly at every node, which finds deeper ones than the pool has,
        // and they are needed there as much as on the base.
        let are_rows = workspace.profile.cuts_are_rows;
        match are_rows && !is_base {
            true => self.pool.trim(),
            false => self.sink.proposals = self.pool.violated(&workspace.values),
        }
        let has = |wanted: Reach| wanted <= reach && self.separators.iter().any(|(from, _)| *from == wanted);
        if (has(Reach::Own) || has(Reach::General))
            && self.sink.proposals.len() < ENOUGH_FROM_POOL + workspace.candidates.len()
        {
            if has(Reach::General) && is_base && !self.implications.probe(workspace, Workspace::fix_globally) {
                self.sink.proposals.clear();
                return Round::Infeasible;
            }
            self.ask_separators(workspace, reach);
        }
        let most =
            if is_base || are_rows { CUTS_PER_BASE_ROUND + workspace.mip.num_rows() / 3 } else { CUTS_PER_NODE_ROUND };
        let proposals = std::mem::take(&mut self.sink.proposals);
        let (chosen, others) = separate::select(proposals, &workspace.mip, workspace.profile.most_cosine, most);
        let has_changed = !chosen.is_empty() || workspace.region.domain.trail().len() > length;
        others.into_iter().take(most).for_each(|held| self.pool.keep(held));
        for held in chosen {
            workspace.tally.cuts_from_pool += u64::from(self.pool.enter(&held));
            workspace.add_cut(held);
        }
        if has_changed { Round::Added } else { Round::Nothing }
    }
}
