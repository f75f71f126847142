//! Job options and statuses.

use crate::v1::{ContinueRequest, JobOptions, JobStatus};
use crate::{Malformed, require};

pub const DEFAULT_GAP: f64 = 1e-6;
const LONGEST_KEY: usize = 200;

pub fn relative_gap(objective: f64, bound: f64) -> f64 {
    (objective - bound).abs() / objective.abs().max(1.0)
}

impl JobOptions {
    pub fn gap_or_default(&self) -> f64 {
        self.gap.unwrap_or(DEFAULT_GAP)
    }

    pub fn set_limits(&mut self, limits: &ContinueRequest) {
        (self.time_limit, self.node_limit, self.work_limit) = (limits.time_limit, limits.node_limit, limits.work_limit);
    }

    /// Checks the options for a model with `num_cols` columns. The settings are not checked: their keys are the engine's
    /// and the families'.
    pub fn validate(&self, num_cols: usize) -> Result<(), Malformed> {
        require((0.0..=1.0).contains(&self.gap_or_default()), "the gap must be between 0 and 1")?;
        require(
            self.time_limit.is_none_or(|limit| limit >= 0.0),
            "the time limit must be a number of seconds, zero or more",
        )?;
        require(self.work_limit.is_none_or(|limit| limit >= 0.0), "the work limit must be a number, zero or more")?;
        require(self.key.len() <= LONGEST_KEY, "a job's key has at most 200 bytes")?;
        let start_is_sound = self.start_columns.len() == self.start_values.len()
            && self.start_columns.is_sorted_by(|a, b| a < b)
            && self.start_columns.iter().all(|&column| (column as usize) < num_cols)
            && self.start_values.iter().all(|value| value.is_finite());
        require(start_is_sound, "the start must give finite values to columns of the model, in order")?;
        let debug_is_sound =
            self.debug_solution.len() == num_cols && self.debug_solution.iter().all(|value| value.is_finite());
        require(
            debug_is_sound || self.debug_solution.is_empty(),
            "the debug solution must give a finite value to every column",
        )
    }
}

impl JobStatus {
    pub fn has_ended(self) -> bool {
        !matches!(self, JobStatus::Unspecified | JobStatus::Queued | JobStatus::Running)
    }

    /// Whether the job has ended without its answer, and keeps its tree.
    pub fn can_continue(self) -> bool {
        matches!(self, JobStatus::Limit | JobStatus::Cancelled | JobStatus::Failed)
    }

    /// As it is spelled in logs and JSON.
    pub fn word(self) -> &'static str {
        match self {
            JobStatus::Unspecified => "unknown",
            JobStatus::Queued => "queued",
            JobStatus::Running => "running",
            JobStatus::Optimal => "optimal",
            JobStatus::Infeasible => "infeasible",
            JobStatus::Unbounded => "unbounded",
            JobStatus::Limit => "limit",
            JobStatus::Cancelled => "cancelled",
            JobStatus::Failed => "failed",
        }
    }
}
