//! The warning that a job has no worker that could run it.

use std::time::Duration;

use pleach_model::Quoted;

use super::run::Run;
use super::{Command, Context};

/// Longer than workers take to find a coordinator that has restarted.
const PATIENCE: Duration = Duration::from_secs(5);

pub enum Staffing {
    /// Some worker could run the job, though other jobs may have all its slots.
    Staffed,
    UnstaffedSince(Duration),
    Warned(String),
}

impl Staffing {
    pub fn update(&mut self, is_staffed: bool, now: Duration) {
        if is_staffed {
            *self = Self::Staffed;
        } else if matches!(self, Self::Staffed) {
            *self = Self::UnstaffedSince(now);
        }
    }

    pub fn warning(&self) -> Option<&str> {
        if let Self::Warned(warning) = self { Some(warning) } else { None }
    }
}

impl Run {
    pub fn warn_if_unstaffed(&mut self, context: &mut Context) {
        if !matches!(self.staffing, Staffing::UnstaffedSince(since) if context.now >= since + PATIENCE) {
            return;
        }
        let warning = match &self.spec.family {
            Some(family) if context.workers.values().any(|worker| !worker.is_leaving) && self.misfits.is_empty() => {
                format!("no worker knows the family {}; start one from a program that has it", Quoted(family))
            }
            _ => "there is no worker to search; start one with `pleach worker`".into(),
        };
        context.commands.push(Command::Warn(self.spec.id, warning.clone()));
        self.staffing = Staffing::Warned(warning);
    }
}
