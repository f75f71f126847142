//! What a thread does while it has no nodes.

use std::cell::OnceCell;
use std::sync::Arc;
use std::time::{Duration, Instant};

use pleach_clock::{SECOND, Work};
use pleach_lp::highs::interior_point_basis;

use super::LinearRelaxation;
use super::highs_root::highs_root_cuts;
use crate::state::{Probe, RootState};

/// An LP that takes less than this is not raced.
const HEAD_START: Duration = Duration::from_millis(10);
/// The limits of one step while the root's LP is being solved. Within them it is a quarter of the wait so far.
const WAITING_STEP: (Duration, Duration) = (Duration::from_micros(200), Duration::from_millis(20));
/// Once nodes are waiting, HiGHS's root may go on until it has run this many times as long as ours.
const HIGHS_PATIENCE: f64 = 2.0;
/// HiGHS's root may take this many times as long as our root LP did, within these limits.
const HIGHS_TIME_FACTOR: f64 = 20.0;
const HIGHS_SECONDS: (f64, f64) = (10.0, 30.0);
/// On a smaller matrix, HiGHS's root takes longer than many a whole tree.
const LEAST_HIGHS_CELLS: usize = 20_000;

/// Such threads exist only in a job with several, so real time may steer them.
#[derive(Default)]
pub struct Assisting {
    since: Option<Instant>,
    has_raced: bool,
    skips_highs: bool,
}

impl LinearRelaxation {
    /// The first assisting thread of an epoch races the root's LP, and follows it with HiGHS's root. Apart from that
    /// they all run heuristics until signalled.
    pub(super) fn take_assisting_step(&mut self, turn: u32) -> bool {
        let waited = self.assisting.since.get_or_insert_with(Instant::now).elapsed();
        self.workspace.update_cutoff();
        if self.workspace.signals.wants_attention() {
            return false;
        }
        if self.base.solved_for.is_none() && self.workspace.stage.board.root_beyond(RootState::Unsolved).is_none() {
            let step = (waited / 4).clamp(WAITING_STEP.0, WAITING_STEP.1);
            if turn == 0 && waited >= HEAD_START && !std::mem::replace(&mut self.assisting.has_raced, true) {
                self.race_by_interior_point();
            } else if self.can_search_without_lp() {
                self.search_without_lp(step.as_nanos() as Work);
            } else {
                std::thread::sleep(step / 4);
            }
            return true;
        }
        self.without_lp = None;
        let (problem, settings) = (&self.workspace.mip, &self.workspace.job.options.settings);
        let suits_highs =
            settings.root_cuts && settings.pool && problem.num_cols() * problem.num_rows() > LEAST_HIGHS_CELLS;
        let suits_highs = suits_highs && settings.general_cuts && !self.workspace.has_own_separators();
        let is_solved =
            !self.workspace.job.model.is_pure_lp() && self.update_base() == Ok(true) && self.base.bound.is_some();
        if is_solved && turn == 0 && suits_highs && !std::mem::replace(&mut self.assisting.skips_highs, true) {
            self.run_highs_root(waited.as_secs_f64());
            true
        } else {
            is_solved
                && self
                    .cut_while_waiting()
                    .is_ok_and(|has_cut| has_cut || self.base.bound.is_some() && self.run_heuristic(1e3))
        }
    }

    /// Shares the basis of the interior point method with crossover, if that comes before the simplex method's.
    fn race_by_interior_point(&mut self) {
        let (workspace, start) = (&mut self.workspace, Instant::now());
        let (length, is_pure_lp) = (workspace.region.domain.trail().len(), workspace.job.model.is_pure_lp());
        // The root's thread propagates first, and the basis should be that of the same LP.
        if workspace.region.has_crossed_limits() || !is_pure_lp && !workspace.propagate() {
            return workspace.undo(length);
        }
        let (basis, _) = workspace.timed("root LP", |workspace| {
            let (signals, board) = (&workspace.signals, &workspace.stage.board);
            let is_late = || signals.wants_attention() || board.root_beyond(RootState::Unsolved).is_some();
            interior_point_basis(&workspace.region, !workspace.stage.is_presolved(), &is_late)
        });
        pleach_clock::tick(start.elapsed().as_nanos() as usize);
        workspace.undo(length);
        if let Some(basis) = basis.filter(|_| workspace.stage.board.root_beyond(RootState::Unsolved).is_none()) {
            workspace.job.report_activity("root LP: the interior point method has a basis".into());
            self.share_basis(basis);
            // HiGHS's root would begin with the method that has just lost.
            self.assisting.skips_highs = true;
        }
    }

    /// HiGHS does not count its work, so it is limited in real time.
    fn run_highs_root(&mut self, root_lp_seconds: f64) {
        let limit = (HIGHS_TIME_FACTOR * root_lp_seconds).clamp(HIGHS_SECONDS.0, HIGHS_SECONDS.1);
        // HiGHS solves the LP again before it cuts.
        if 2.0 * root_lp_seconds > limit || self.workspace.signals.wants_attention() {
            return;
        }
        let (start, signals, deadline) = (Instant::now(), Arc::clone(&self.workspace.signals), OnceCell::new());
        let seconds = || start.elapsed().as_secs_f64();
        let is_late = || seconds() > *deadline.get_or_init(|| HIGHS_PATIENCE * seconds());
        let give_up = || signals.should_stop() || seconds() > limit || signals.wants_attention() && is_late();
        let (cuts, _) = self.workspace.timed("HiGHS's root", |workspace| highs_root_cuts(workspace, limit, &give_up));
        pleach_clock::tick((seconds() * SECOND as f64) as usize);
        self.workspace.tally.count_cuts("HiGHS's root", cuts.len() as u64);
        cuts.into_iter().for_each(|cut| self.workspace.publish(cut));
    }
}
