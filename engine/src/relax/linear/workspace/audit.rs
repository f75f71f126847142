//! The debugging aid: given a known optimum, it names the first step that cuts it off.

use pleach_lp::Linear;
use pleach_model::node::{BoundChange, Side};

use super::Workspace;
use crate::job::{Job, Stage};
use crate::separate::HeldCut;
use crate::state::Pause;

const TOLERANCE: f64 = 1e-5;

pub struct KnownOptimum {
    values: Vec<f64>,
    objective: f64,
    /// Whether the way to this stage has lost it.
    is_lost: bool,
}

/// Whether the point meets the rows and bounds.
fn is_solution(Linear { lower, upper, matrix, row_lower, row_upper, .. }: &Linear, values: &[f64]) -> bool {
    let is_within =
        |value: f64, lower: f64, upper: f64, size: f64| (lower - value).max(value - upper) <= TOLERANCE * size.max(1.0);
    let size = |row: usize| matrix.line(row).map(|(column, value)| (value * values[column]).abs()).sum();
    (0..values.len()).all(|column| is_within(values[column], lower[column], upper[column], values[column].abs()))
        && (0..matrix.lines()).all(|row| is_within(matrix.dot(row, values), row_lower[row], row_upper[row], size(row)))
}

impl KnownOptimum {
    pub fn of(job: &Job, stage: &Stage) -> Option<Self> {
        let original = &job.original().mip;
        let given = original.with_slacks(job.options.known_optimum.as_ref()?);
        let (objective, values) = (original.objective(&given), stage.forward(&given)?);
        let is_worse = stage.mip.objective(&values) > objective + TOLERANCE * objective.abs().max(1.0);
        let is_lost = stage.is_presolved() && (is_worse || !is_solution(&stage.mip.linear, &values));
        Some(Self { values, objective, is_lost })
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

    pub fn audit_presolve(&mut self) {
        if self.wanted_optimum().is_some_and(|known| known.is_lost) {
            self.blame("presolve");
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
