//! The root is solved once: one thread offers its basis, cuts and bounds, and the others take them over.

use std::sync::Arc;

use pleach_lp::Basis;
use pleach_model::node::BoundChange;

use super::LinearRelaxation;
use crate::separate::HeldCut;
use crate::state::{Reason, RootStart, RootState};

#[derive(Default)]
pub struct RootExchange {
    /// That of the last root that this thread made or took.
    pub state: RootState,
    /// For the next report.
    pub unreported: Option<RootStart>,
    /// Whether the base is another thread's.
    pub is_adopted: bool,
}

impl LinearRelaxation {
    /// Whether it has taken over a finished root, and has yet to solve a node.
    #[inline]
    pub(super) fn is_newcomer(&self) -> bool {
        self.nodes == 0 && self.root.is_adopted && self.root.state == RootState::Finished
    }

    /// Offers an optimal basis of the model's own rows. It claims nothing, so this worker's threads get it at once.
    pub(super) fn share_basis(&mut self, mut basis: Basis) {
        basis.tight_rows.retain(|&(row, _)| (row as usize) < self.workspace.mip.num_rows());
        let root = RootStart { state: RootState::Solved, basis, ..RootStart::default() };
        self.workspace.stage.board.post_root(root.clone());
        self.root.unreported = Some(root);
    }

    /// Offers the solved base, which has come to this `state`, unless a root that has come as far is known.
    pub(super) fn share_root(&mut self, state: RootState) {
        let workspace = &mut self.workspace;
        if workspace.nesting.is_some() || self.base.bound.is_none() || state <= self.root.state {
            return;
        }
        self.root.state = state;
        let basis = workspace.lp.answer().basis(&workspace.region);
        if state == RootState::Solved {
            self.share_basis(basis);
        } else if workspace.job.options.settings.pool && workspace.cuts.iter().all(|held| !held.is_local) {
            let (linear, domain) = (&workspace.mip.linear, &workspace.region.domain);
            let raised = (0..linear.cost.len()).filter(|&column| domain.lower[column] > linear.lower[column]);
            let lowered = (0..linear.cost.len()).filter(|&column| domain.upper[column] < linear.upper[column]);
            let changes = raised.map(|column| BoundChange::at_least(column, domain.lower[column]));
            let changes = changes.chain(lowered.map(|column| BoundChange::at_most(column, domain.upper[column])));
            let cuts = workspace.cuts.iter().map(|held| Arc::clone(&held.cut)).collect();
            // These rest on the incumbent and on what the gap set aside, so they travel only with a report of both.
            self.root.unreported = Some(RootStart { state, basis, cuts, changes: changes.collect() });
        }
    }

    /// Takes over a root that has come further than this thread's. The base must then be solved again.
    pub(super) fn adopt_root(&mut self) {
        let workspace = &mut self.workspace;
        let Some(root) = workspace.stage.board.root_beyond(self.root.state) else { return };
        let is_needed = root.state == RootState::Finished || self.base.bound.is_none();
        self.root.state = root.state;
        if !is_needed
            || self.base.is_closed
            || workspace.region.has_crossed_limits()
            || !root.fits(workspace.mip.num_cols(), workspace.mip.num_rows())
        {
            return;
        }
        (self.base.solved_for, self.root.is_adopted) = (None, true);
        let held = workspace.holds_known_optimum();
        self.base.is_closed =
            !root.changes.iter().all(|&change| workspace.region.domain.tighten(change, Reason::Bound));
        workspace.audit(held, !self.base.is_closed, "a bound from the root");
        workspace.cuts.clear();
        workspace.region.rows.truncate(workspace.mip.num_rows());
        for cut in &root.cuts {
            let held = HeldCut::new(Arc::clone(cut), false, None);
            workspace.tally.cuts_from_pool += u64::from(self.separation.pool.enter(&held));
            workspace.add_cut(held);
        }
        workspace.lp.load(&workspace.region, &root.basis);
    }
}
