//! What a job says while it has no slots, and the warning that no worker could run it.

use std::time::Duration;

use pleach_model::Quoted;

use crate::core::command::Command;
use crate::core::context::Context;
use crate::store::records::JobSpec;

/// A shorter wait is not worth a line of the log.
const NOTICEABLE_WAIT: Duration = Duration::from_millis(500);
/// Longer than workers take to find a coordinator that has restarted.
const PATIENCE: Duration = Duration::from_secs(5);

#[derive(Default)]
enum Workers {
    /// Some worker could run the job, though other jobs may have all its slots.
    #[default]
    Available,
    MissingSince(Duration),
    Warned(String),
}

#[derive(Default)]
pub struct Waiting {
    /// Why it waits, and when to say so.
    reason: Option<(Duration, String)>,
    workers: Workers,
}

impl Waiting {
    pub fn set_has_workers(&mut self, has_workers: bool, now: Duration) {
        if has_workers {
            self.workers = Workers::Available;
        } else if matches!(self.workers, Workers::Available) {
            self.workers = Workers::MissingSince(now);
        }
    }

    /// `ahead` counts the jobs that rank before it.
    pub fn begin(&mut self, spec: &JobSpec, ahead: usize, context: &Context) {
        let why = match (&self.workers, &spec.family) {
            (Workers::Available, _) => format!("queued behind {ahead} other job{}", if ahead == 1 { "" } else { "s" }),
            (_, Some(family)) if !context.workers.is_empty() => {
                format!("waiting for a worker that knows the family {}", Quoted(family))
            }
            _ => "waiting for a worker to join".into(),
        };
        self.reason = Some((context.now + NOTICEABLE_WAIT, why));
    }

    pub fn end(&mut self) {
        self.reason = None;
    }

    pub fn warning(&self) -> Option<&str> {
        if let Workers::Warned(warning) = &self.workers { Some(warning) } else { None }
    }

    pub fn log_if_due(&mut self, spec: &JobSpec, has_mismatches: bool, context: &mut Context) {
        if let Some((_, why)) = self.reason.take_if(|(due, _)| context.now >= *due) {
            context.note(spec.id, why);
        }
        if !matches!(self.workers, Workers::MissingSince(since) if context.now >= since + PATIENCE) {
            return;
        }
        let warning = match &spec.family {
            Some(family) if context.workers.values().any(|worker| !worker.is_leaving) && !has_mismatches => {
                format!("no worker knows the family {}; start one from a program that has it", Quoted(family))
            }
            _ => "there is no worker to search; start one with `pleach worker`".into(),
        };
        context.commands.push(Command::Warn(spec.id, warning.clone()));
        self.workers = Workers::Warned(warning);
    }
}
