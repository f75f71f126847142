//! The debugging aid: given a known optimum, it names the first step that cuts it off.

use pleach_model::node::{BoundChange, Side};

use super::Workspace;
use crate::job::Job;
use crate::separate::HeldCut;
use crate::state::{Mip, Pause};

const TOLERANCE: f64 = 1e-5;

pub struct KnownOptimum {
    values: Vec<f64>,
    objective: f64,
}

impl KnownOptimum {
    /// Presolve is off when a job has one, so the problem's columns are the model's, then the indicators' slacks.
    pub fn of(job: &Job, problem: &Mip) -> Option<Self> {
        let mut values = job.options.known_optimum.clone()?;
        values.resize(problem.num_cols(), 0.0);
        for switch in &problem.side.switches {
            for (row, _) in problem.by_column.line(switch.slack).filter(|&(row, _)| row < job.model.rows.len()) {
                let activity = problem.linear.matrix.dot(row, &values);
                values[switch.slack] =
                    activity.max(problem.linear.row_lower[row]).min(problem.linear.row_upper[row]) - activity;
            }
        }
        Some(Self { objective: problem.objective(&values), values })
    }

    fn meets(&self, bound: BoundChange) -> bool {
        let excess = self.values[bound.column as usize] - bound.value;
        (if bound.side == Side::Lower { -excess } else { excess }) <= TOLERANCE * bound.value.abs().max(1.0)
    }
}

impl Workspace {
    /// The known optimum, for as long as the search is bound to find it or its equal.
    #[inline]
    fn wanted_optimum(&self) -> Option<&KnownOptimum> {
        let is_wanted =
            |known: &&KnownOptimum| known.objective + TOLERANCE * known.objective.abs().max(1.0) < self.cutoff.prune;
        self.known_optimum.as_ref().filter(|_| self.nesting.is_none()).filter(is_wanted)
    }

    #[inline]
    pub fn holds_known_optimum(&self) -> bool {
        self.wanted_optimum()
            .is_some_and(|known| self.region.domain.trail().iter().all(|entry| known.meets(entry.change)))
    }

    /// Blames `step` if the node `held` the known optimum before it, and is now closed or holds it no more.
    #[inline]
    pub fn audit(&mut self, held: bool, is_open: bool, step: &str) {
        if held && self.wanted_optimum().is_some() && !(is_open && self.holds_known_optimum()) {
            self.blame(step);
        }
    }

    pub(super) fn audit_cut(&mut self, held: &HeldCut) {
        let Some(known) = self.wanted_optimum() else { return };
        let activity: f64 = held.cut.entries().map(|(column, value)| value * known.values[column]).sum();
        if activity > held.cut.upper + TOLERANCE * held.cut.upper.abs().max(1.0)
            && (!held.is_local || self.holds_known_optimum())
        {
            self.blame(&held.kind.map_or("a cut from the pool".into(), |kind| format!("a {kind} cut")));
        }
    }

    pub(super) fn audit_conflict(&mut self, bounds: &[BoundChange]) {
        if self.wanted_optimum().is_some_and(|known| bounds.iter().all(|&bound| known.meets(bound))) {
            self.blame("conflict analysis");
        }
    }

    /// Fails once a step has been blamed.
    #[inline]
    pub fn check_audit(&self) -> Result<(), Pause> {
        self.fault.as_ref().map_or(Ok(()), |fault| Err(Pause::Failed(fault.clone())))
    }

    #[cold]
    fn blame(&mut self, step: &str) {
        self.fault.get_or_insert_with(|| format!("the debug solution is cut off by {step}"));
    }
}
