//! What a thread does while it has no nodes.

use std::cell::OnceCell;
use std::sync::Arc;
use std::time::{Duration, Instant};

use super::Search;
use crate::cuts::harvest_highs_root;

/// Once nodes are waiting, HiGHS's root may go on until it has run this many times as long as ours.
const HIGHS_PATIENCE: f64 = 2.0;
/// HiGHS's root may take this many times as long as our root LP did, within these limits.
const HIGHS_TIME_FACTOR: u32 = 20;
const HIGHS_TIME_LIMITS: (Duration, Duration) = (Duration::from_secs(10), Duration::from_secs(30));
/// On a smaller matrix, HiGHS's root takes longer than many a whole tree.
const LEAST_HIGHS_CELLS: usize = 20_000;

impl Search {
    /// The first assisting thread of an epoch follows the root LP with HiGHS's root; then all run heuristics until signalled.
    pub(super) fn take_assisting_step(&mut self, turn: u32) -> bool {
        let start = Instant::now();
        let (problem, settings) = (&self.workspace.region.problem, &self.workspace.job.options.settings);
        let suits_highs = settings.root_cuts && settings.pool && problem.width() * problem.height() > LEAST_HIGHS_CELLS;
        let suits_highs = suits_highs && settings.general_cuts && self.workspace.specialist().is_none();
        self.workspace.update_cutoff();
        let is_solved = !self.workspace.signals.wants_attention()
            && !self.workspace.job.model.is_pure_lp()
            && self.update_base() == Ok(true)
            && self.base.bound.is_some();
        let goes_on = if is_solved && turn == 0 && suits_highs && !std::mem::replace(&mut self.has_harvested, true) {
            self.harvest(start.elapsed());
            true
        } else {
            is_solved
                && self.cut_while_waiting().is_ok_and(|has_cut| {
                    has_cut || self.base.bound.is_some() && self.heuristics.run_next(&mut self.workspace, 1e3)
                })
        };
        self.seconds += start.elapsed().as_secs_f64();
        goes_on
    }

    fn harvest(&mut self, root_lp_time: Duration) {
        let limit = (HIGHS_TIME_FACTOR * root_lp_time).clamp(HIGHS_TIME_LIMITS.0, HIGHS_TIME_LIMITS.1);
        // HiGHS solves the LP again before it cuts.
        if 2 * root_lp_time > limit || self.workspace.signals.wants_attention() {
            return;
        }
        let (start, signals, deadline) = (Instant::now(), Arc::clone(&self.workspace.signals), OnceCell::new());
        let is_late = || start.elapsed() > *deadline.get_or_init(|| start.elapsed().mul_f64(HIGHS_PATIENCE));
        let give_up = || signals.should_stop() || start.elapsed() > limit || signals.wants_attention() && is_late();
        let (cuts, _) = self
            .workspace
            .timed("HiGHS's root", |workspace| harvest_highs_root(workspace, limit.as_secs_f64(), &give_up));
        self.workspace.tally.count_cuts("HiGHS's root", cuts.len() as u64);
        cuts.into_iter().for_each(|cut| self.workspace.publish(cut));
    }
}
