//! What a thread does while it has no nodes.

use std::cell::OnceCell;
use std::sync::Arc;
use std::time::Instant;

use pleach_clock::{SECOND, Stopwatch, Work};

use super::LinearRelaxation;
use super::highs_root::highs_root_cuts;

/// Once nodes are waiting, HiGHS's root may go on until it has run this many times as long as ours.
const HIGHS_PATIENCE: f64 = 2.0;
/// HiGHS's root may take this many times as long as our root LP did, within these limits.
const HIGHS_TIME_FACTOR: f64 = 20.0;
const HIGHS_SECONDS: (f64, f64) = (10.0, 30.0);
/// On a smaller matrix, HiGHS's root takes longer than many a whole tree.
const LEAST_HIGHS_CELLS: usize = 20_000;

impl LinearRelaxation {
    /// The first assisting thread of an epoch follows the root LP with HiGHS's root; then all run heuristics until signalled.
    pub(super) fn take_assisting_step(&mut self, turn: u32) -> bool {
        let start = Stopwatch::start();
        let (problem, settings) = (&self.workspace.mip, &self.workspace.job.options.settings);
        let suits_highs =
            settings.root_cuts && settings.pool && problem.num_cols() * problem.num_rows() > LEAST_HIGHS_CELLS;
        let suits_highs = suits_highs && settings.general_cuts && !self.workspace.has_own_separators();
        self.workspace.update_cutoff();
        let is_solved = !self.workspace.signals.wants_attention()
            && !self.workspace.job.model.is_pure_lp()
            && self.update_base() == Ok(true)
            && self.base.bound.is_some();
        if is_solved && turn == 0 && suits_highs && !std::mem::replace(&mut self.has_run_highs, true) {
            self.run_highs_root(start.elapsed());
            true
        } else {
            is_solved
                && self
                    .cut_while_waiting()
                    .is_ok_and(|has_cut| has_cut || self.base.bound.is_some() && self.run_heuristic(1e3))
        }
    }

    /// HiGHS does not count its work, so this alone is limited in real time. It never runs in a job with one thread.
    fn run_highs_root(&mut self, root_lp_work: Work) {
        let root_lp_seconds = root_lp_work as f64 / SECOND as f64;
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
