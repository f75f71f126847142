//! When to cut: rounds at the root, cuts at the nodes where they pay, and the ageing of cuts that do not.

use crate::state::settings::Cutting;
use pleach_clock::{Stopwatch, Work};

use super::LinearRelaxation;
use super::separation::{Reach, Round};
use super::workspace::Workspace;
use crate::state::{Pause, Probe, Rounds};

/// Closing a share s of the gap is taken to shrink the tree by a factor of exp(s × this).
const TREE_EXPONENT: f64 = 6.0;
/// On a tableau cuts must gain more, since even slack ones are checked at every node.
const DENSE_HANDICAP: f64 = 0.5;
/// The share of the nodes whose proofs must use a cut of the base for it to stay: with a tableau, and without.
const LEAST_USE_DENSE: f64 = 0.05;
const LEAST_USE_SPARSE: f64 = 0.01;
/// Separation at nodes gets this much of the work for each share of a node's gap that it closes on average.
const WORK_PER_YIELD: f64 = 3.0;
const MOST_ROUNDS: usize = 200;
/// Rounds end when this many in a row have together gained little.
const STALL_ROUNDS: usize = 4;
const WAITING_ROUNDS: usize = 20;
/// Where cuts stand in for rows, a node gets another round if the last closed this share of its gap.
const LEAST_NODE_GAIN: f64 = 0.2;
const MOST_NODE_ROUNDS: usize = 3;

/// The rounds at the root so far.
pub struct RootRounds {
    /// The bound before the first round, and after each.
    bounds: Vec<f64>,
    work: Work,
    /// What a pivot cost without cuts.
    first_size: f64,
    /// The job's own cuts come first, since they are sparse and make a better base for the general ones.
    reach: Reach,
    /// The rounds before the present reach.
    earlier: usize,
}

/// Separation at nodes gets a share of the work that follows the share of their gaps that it closes.
#[derive(Default)]
pub struct NodeCutting {
    work: Work,
    calls: f64,
    closed: f64,
    /// The node count at the last review of the base's cuts, and the arrivals that the base has been offered.
    reviewed: u64,
    arrivals_seen: u64,
    refresh_work: Work,
    waiting_rounds: usize,
}

/// The rounds at one node so far, and its bound before the last.
#[derive(Default)]
pub struct NodeRounds {
    count: usize,
    bound: f64,
}

impl LinearRelaxation {
    /// A measure of what a pivot costs.
    fn lp_size(&self) -> f64 {
        let (rows, num_cols) = (&self.workspace.region.rows, self.workspace.mip.num_cols());
        (rows.matrix.nonzeros() + 10 * rows.len() + 2 * num_cols) as f64
    }

    pub(super) fn begin_root_rounds(&self, bound: f64) -> RootRounds {
        let reach = if self.workspace.has_own_separators() { Reach::Own } else { Reach::General };
        RootRounds { bounds: vec![bound], work: 0, first_size: self.lp_size(), reach, earlier: 0 }
    }

    /// One round of cuts on the base, which is solved again. Returns whether it added any.
    fn base_round(&mut self, reach: Reach) -> Result<bool, Pause> {
        let Self { workspace, separation, .. } = self;
        let (round, _) = workspace.timed("cuts", |workspace| separation.round(workspace, reach));
        self.base.is_closed |= round == Round::Infeasible;
        if round != Round::Nothing {
            self.solve_base()?;
        }
        Ok(round == Round::Added && self.base.bound.is_some())
    }

    fn drop_slack_cuts(&mut self, least: usize) -> Result<(), Pause> {
        let is_tight = self.workspace.tight_cuts();
        if self.base.bound.is_some() && is_tight.iter().filter(|&&is_tight| !is_tight).count() > least {
            self.workspace.retain_cuts(&is_tight);
            self.solve_base()?;
        }
        Ok(())
    }

    /// Takes one more round at the root, and says whether another is worth it.
    pub(super) fn root_round(&mut self, rounds: &mut RootRounds) -> Result<bool, Pause> {
        let goes_on = self.round_within_reach(rounds)?;
        let may_widen = rounds.reach == Reach::Own && self.workspace.profile.general_rounds.is_some();
        if !goes_on && may_widen && self.base.bound.is_some() {
            (rounds.reach, rounds.earlier) = (Reach::General, rounds.bounds.len() - 1);
            return Ok(true);
        }
        Ok(goes_on)
    }

    /// Gives the base of a thread that waits for the root its own round of the job's own cuts, until they give out.
    pub(super) fn cut_while_waiting(&mut self) -> Result<bool, Pause> {
        let wanted = self.workspace.has_own_separators() && self.workspace.job.options.settings.root_cuts;
        let wanted = wanted && !self.workspace.profile.cuts_are_rows;
        let goes_on = wanted && self.cutting.waiting_rounds < WAITING_ROUNDS && self.base_round(Reach::Own)?;
        self.cutting.waiting_rounds = if goes_on { self.cutting.waiting_rounds + 1 } else { WAITING_ROUNDS };
        if goes_on {
            self.drop_slack_cuts(10)?;
        }
        Ok(goes_on)
    }

    fn round_within_reach(&mut self, rounds: &mut RootRounds) -> Result<bool, Pause> {
        let start = Stopwatch::start();
        if !self.base_round(rounds.reach)? {
            return Ok(false);
        }
        self.drop_slack_cuts(10 + self.workspace.region.rows.len() / 5)?;
        let Some(bound) = self.base.bound else { return Ok(false) };
        rounds.bounds.push(bound);
        rounds.work += start.elapsed();
        let count = rounds.bounds.len() - 1;
        if self.workspace.nesting.is_none() {
            let (job, cuts) = (&self.workspace.job, self.workspace.cuts.len());
            job.report_activity(format!("cut round {count}: {cuts} cuts, bound {}", job.shown(bound)));
        }
        let (gained, left) = (bound - rounds.bounds[0], self.workspace.cutoff.prune - bound);
        let recent = bound - rounds.bounds[count.saturating_sub(STALL_ROUNDS)];
        // With a poor incumbent or none, the gain so far stands in for the gap that is left.
        let yardstick = left.min(gained.max(0.01 * bound.abs()));
        let profile = &self.workspace.profile;
        let general = profile.general_rounds.filter(|_| rounds.reach == Reach::General);
        let Rounds { least_gain: least, ample_work } = general.unwrap_or(profile.own_rounds);
        let count = count - rounds.earlier;
        let is_stalled = count >= STALL_ROUNDS && recent <= least * yardstick + 1e-7 * bound.abs().max(1.0);
        let most = if self.workspace.nesting.is_some() { 5 } else { MOST_ROUNDS };
        Ok(!is_stalled && count < most && (rounds.work < ample_work || recent > 0.05 * yardstick))
    }

    /// Keeps the root's cuts if they gain more than they cost.
    pub(super) fn judge_root_cuts(&mut self, rounds: &RootRounds) -> Result<(), Pause> {
        self.drop_slack_cuts(0)?;
        let Some(bound) = self.base.bound else { return Ok(()) };
        let workspace = &self.workspace;
        let (gained, gap) = (bound - rounds.bounds[0], workspace.cutoff.prune - rounds.bounds[0]);
        let share = gained / gap.min(4.0 * gained + 0.1 * bound.abs()).max(1e-9);
        if workspace.profile.cuts_are_rows
            || TREE_EXPONENT * share
                > (self.lp_size() / rounds.first_size).ln() + if workspace.lp.is_dense() { DENSE_HANDICAP } else { 0.0 }
        {
            self.workspace.publish_tight_cuts(0);
            return Ok(());
        }
        self.separation.pool.clear();
        self.workspace.retain_cuts(&vec![false; self.workspace.cuts.len()]);
        self.solve_base()
    }

    /// Offers the base the cuts that other threads have sent, and drops those of its cuts that nodes seldom use.
    pub(super) fn maintain_cuts(&mut self) -> Result<(), Pause> {
        let elapsed = self.workspace.clock.elapsed();
        let unseen = self.separation.pool.arrivals - self.cutting.arrivals_seen;
        let share = self.workspace.profile.pool_share;
        let is_worthwhile =
            unseen > self.workspace.cuts.len() as u64 / 4 && self.cutting.refresh_work as f64 <= share * elapsed as f64;
        // The root has already chosen among the cuts that a newcomer finds.
        if self.base.bound.is_some() && is_worthwhile && !self.is_newcomer() {
            self.cutting.arrivals_seen = self.separation.pool.arrivals;
            self.solve_base()?;
            for _ in 0..30 {
                if self.base.bound.is_none() || !self.base_round(Reach::Pool)? {
                    break;
                }
            }
            self.drop_slack_cuts(0)?;
            self.cutting.refresh_work += self.workspace.clock.elapsed() - elapsed;
            self.cutting.reviewed = self.nodes;
        }
        let nodes = self.nodes - self.cutting.reviewed;
        if nodes > 500 + self.nodes / 4 && !self.workspace.cuts.is_empty() {
            let least = nodes as f64 * if self.workspace.lp.is_dense() { LEAST_USE_DENSE } else { LEAST_USE_SPARSE };
            let keep: Vec<_> =
                self.workspace.cuts.iter_mut().map(|held| f64::from(std::mem::take(&mut held.uses)) >= least).collect();
            self.cutting.reviewed = self.nodes;
            self.workspace.retain_cuts(&keep);
            self.solve_base()?;
        }
        Ok(())
    }

    /// A round of cuts at a solved node of a job whose cuts stand in for rows. Rounds go on
    /// while they gain enough. Returns whether the LP must be solved again.
    pub(super) fn tighten_node(&mut self, bound: f64, rounds: &mut NodeRounds) -> bool {
        let Self { workspace, separation, .. } = self;
        let (settings, gap) = (&workspace.job.options.settings, workspace.cutoff.prune - bound);
        let is_stalled = rounds.count > 0 && bound - rounds.bound < LEAST_NODE_GAIN * gap;
        if !settings.node_cuts || settings.cutting == Cutting::Root || is_stalled || rounds.count >= MOST_NODE_ROUNDS {
            return false;
        }
        *rounds = NodeRounds { count: rounds.count + 1, bound };
        let tighten = |workspace: &mut Workspace| {
            let first = workspace.cuts.len();
            let has_added = separation.round(workspace, Reach::Own) != Round::Nothing;
            if has_added && workspace.estimate(u32::MAX) == pleach_lp::Status::Optimal {
                workspace.publish_tight_cuts(first);
            }
            has_added
        };
        workspace.timed("cuts", tighten).0
    }

    /// A round of cuts at a solved node, if it `is_due` and within its budget, or the settings insist.
    /// Returns whether the LP must be solved again.
    pub(super) fn cut_node(&mut self, bound: f64, is_due: bool) -> bool {
        let Self { workspace, separation, cutting, .. } = self;
        let yield_so_far = (cutting.closed + 0.2) / (cutting.calls + 5.0);
        let allowance = (WORK_PER_YIELD * yield_so_far).min(0.3) * workspace.clock.elapsed() as f64;
        let has_use_for_cuts =
            !separation.pool.is_empty() || !workspace.cuts.is_empty() || !workspace.job.options.settings.root_cuts;
        let has_a_say = workspace.has_own_separators() && workspace.nesting.is_none();
        let wish = if has_a_say { workspace.job.options.settings.cutting } else { Cutting::Auto };
        let is_wanted = match wish {
            Cutting::Auto => is_due && has_use_for_cuts && cutting.work as f64 <= allowance,
            Cutting::Root => false,
            Cutting::Tree => true,
        };
        if !workspace.job.options.settings.node_cuts || !is_wanted {
            return false;
        }
        let reach = match workspace.nesting {
            Some(_) => Reach::Pool,
            None if workspace.has_own_separators() => Reach::Own,
            None => Reach::General,
        };
        let (has_added, work) = workspace.timed("cuts", |workspace| {
            let first = workspace.cuts.len();
            if separation.round(workspace, Reach::Pool) == Round::Nothing
                && separation.round(workspace, reach) == Round::Nothing
            {
                return false;
            }
            let status = workspace.estimate(u32::MAX);
            let gap = (workspace.cutoff.prune - bound).min(0.1 * bound.abs().max(1.0)).max(1e-9);
            let share = ((workspace.lp.answer().objective() - bound) / gap).clamp(0.0, 1.0);
            cutting.closed +=
                if status == pleach_lp::Status::Optimal && share.is_finite() { share.min(0.3) } else { 0.3 };
            workspace.publish_tight_cuts(first);
            true
        });
        cutting.work += work;
        cutting.calls += 1.0;
        has_added
    }
}
