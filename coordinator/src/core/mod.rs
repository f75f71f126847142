//! The coordinator's logic as a plain state machine: `(event, now) → commands`, with no I/O, clock or async.
//!
//! `job` holds what concerns one job. `sharing`, `workers` and `saving` act on all of them.

mod command;
mod config;
mod context;
mod job;
mod saving;
mod sharing;
#[cfg(test)]
mod tests;
mod tree;
mod worker;
mod workers;

use std::time::Duration;

use pleach_proto::v1::{self, JobStatus};

pub use crate::store::JobId;
pub use crate::store::records::JobSpec;
use crate::store::{Table, Write};
pub use command::{Command, Disconnect, WorkerId};
pub use config::Config;
use context::Context;
pub use job::SavedJob;
use job::{Run, Runs};
use saving::Saving;
pub use workers::Departure;

/// A pass visits every job, worker and lease. With more of them than this, it no longer follows every event.
const FEW_VISITS: usize = 64;
/// Passes are then this far apart for each visit, which holds them to about a tenth of the time.
const PAUSE_PER_VISIT: Duration = Duration::from_micros(2);
/// How often `Event::Tick` is due: with few visits, and with many.
const TICKS: (Duration, Duration) = (Duration::from_millis(25), Duration::from_millis(4));

pub enum Event {
    Submitted(JobSpec),
    /// A stored job that has not ended, or is to go on.
    Restored(Box<SavedJob>),
    NewLimits(v1::ContinueRequest),
    Cancelled(JobId),
    Failed(JobId, String),
    WorkerJoined(WorkerId, v1::Hello),
    /// Part of a message has come from it.
    WorkerSending(WorkerId),
    /// How many of its threads are still in work that has no lease.
    UnattendedThreads(WorkerId, u32),
    /// The work clock of one of its leases runs.
    Pulse(WorkerId, v1::LeaseId),
    /// What a job is doing at its root.
    Activity(JobId, String),
    OutOfMemory(WorkerId),
    WorkerLeaving(WorkerId),
    WorkerLeft(WorkerId, Departure),
    Report(WorkerId, Box<v1::Report>),
    /// A solution that the checker has passed, with the objective that it computed, in the model's sense.
    Solution {
        solution: v1::Solution,
        objective: f64,
    },
    Duals(v1::Duals),
    /// The answer to `Command::Load`, with `None` for a batch that is not stored.
    Loaded(JobId, Vec<(u64, Option<v1::Nodes>)>),
    /// The answer to `Command::ConfirmSave`.
    Saved,
    /// The coordinator is about to stop, and saves all that it can.
    Closing,
    Tick,
}

pub struct Core {
    /// Every job that has not ended.
    runs: Runs,
    context: Context,
    saving: Saving,
    next_pass: Duration,
    is_large: bool,
}

impl Core {
    /// `incarnation` must differ from that of every earlier coordinator that these workers knew.
    pub fn new(incarnation: u64, config: Config) -> Self {
        let context = Context::new(incarnation, config);
        Self { runs: Runs::new(), context, saving: Saving::default(), next_pass: Duration::ZERO, is_large: false }
    }

    pub fn tick_interval(&self) -> Duration {
        if self.is_large { TICKS.1 } else { TICKS.0 }
    }

    pub fn handle(&mut self, event: Event, now: Duration) -> Vec<Command> {
        self.context.now = now;
        let is_due = now >= self.next_pass;
        if is_due {
            self.runs.values_mut().for_each(|run| run.account_time(now));
        }
        self.apply(event);
        workers::disconnect_unwanted(&mut self.runs, &mut self.context);
        if is_due {
            self.pass();
        }
        std::mem::take(&mut self.context.commands)
    }

    fn apply(&mut self, event: Event) {
        let (runs, context) = (&mut self.runs, &mut self.context);
        match event {
            Event::Submitted(spec) => self.admit(Run::new(spec, self.context.now)),
            Event::Restored(saved) => {
                let run = Run::restore(*saved, context);
                self.admit(run);
            }
            Event::NewLimits(limits) => {
                if let Some(run) = runs.get_mut(&limits.job) {
                    run.set_limits(&limits, context);
                }
            }
            Event::Cancelled(job) => {
                if let Some(run) = runs.get_mut(&job) {
                    run.stop(JobStatus::Cancelled, "", context);
                }
            }
            Event::Failed(job, reason) => {
                if let Some(run) = runs.get_mut(&job) {
                    run.stop(JobStatus::Failed, &reason, context);
                }
            }
            Event::WorkerJoined(worker, hello) => workers::admit(worker, hello, runs, context),
            Event::WorkerSending(worker) => {
                _ = context.workers.entry(worker).and_modify(|worker| worker.heard = context.now)
            }
            Event::UnattendedThreads(worker, count) => {
                context.workers.entry(worker).and_modify(|worker| worker.unattended = count);
            }
            Event::Pulse(worker, lease) => workers::take_pulse(worker, lease, runs, context),
            Event::Activity(job, activity) => {
                if let Some(run) = runs.get_mut(&job) {
                    run.search_mut().set_activity(activity);
                }
            }
            Event::OutOfMemory(worker) => workers::lose_to_memory(worker, runs, context),
            Event::WorkerLeaving(worker) => workers::let_leave(worker, runs, context),
            Event::WorkerLeft(worker, departure) => workers::forget(worker, "left", departure, runs, context),
            Event::Report(worker, report) => workers::take_report(worker, *report, runs, context),
            Event::Solution { solution, objective } => {
                if let Some(run) = runs.get_mut(&solution.job) {
                    run.improve(solution, objective, context);
                }
            }
            Event::Duals(duals) => {
                if let Some(run) = runs.get_mut(&duals.job) {
                    run.set_duals(duals.values);
                }
            }
            Event::Loaded(job, batches) => {
                if let Some(run) = runs.get_mut(&job) {
                    run.take_loaded(batches, context);
                }
            }
            Event::Saved => self.saving.confirm(),
            Event::Closing => self.saving.save(runs, context),
            Event::Tick => {}
        }
    }

    fn admit(&mut self, run: Run) {
        let job = run.spec().id;
        self.context.write([Write::put(Table::Spec.of(job), run.spec().clone()), Write::Delete(Table::Result.of(job))]);
        self.runs.insert(job, run);
        self.context.needs_sharing = true;
    }

    /// Does all that is due.
    fn pass(&mut self) {
        loop {
            if std::mem::take(&mut self.context.needs_sharing) {
                sharing::share_slots(&mut self.runs, &mut self.context);
            }
            workers::start_trials(&mut self.runs, &mut self.context);
            self.runs.retain(|_, run| !run.advance(&mut self.context));
            workers::disconnect_unwanted(&mut self.runs, &mut self.context);
            if !self.context.needs_sharing {
                break;
            }
        }
        workers::release_leavers(&mut self.context);
        let has_saved = self.saving.save_if_due(&mut self.runs, &mut self.context);
        sharing::share_memory(&mut self.runs, has_saved, &mut self.context);
        let leases: usize = self.runs.values().map(|run| run.search().tree().leases().len()).sum();
        let visits = self.runs.len() + self.context.workers.len() + leases;
        self.is_large = visits > FEW_VISITS;
        self.next_pass =
            self.context.now + if self.is_large { PAUSE_PER_VISIT * visits as u32 } else { Duration::ZERO };
    }

    pub fn workers(&self) -> Vec<v1::WorkerSummary> {
        self.context.workers.iter().map(|(&id, worker)| worker.summary(id, self.context.now)).collect()
    }

    /// How many jobs have not ended.
    pub fn unfinished(&self) -> usize {
        self.runs.len()
    }

    pub fn is_unfinished(&self, job: JobId) -> bool {
        self.runs.contains_key(&job)
    }

    /// What is known of a job that has not ended.
    pub fn result(&self, job: JobId, with_solution: bool) -> Option<v1::JobResult> {
        self.runs.get(&job).map(|run| run.result(run.status(), with_solution))
    }

    /// The open nodes of a job that has not ended, for checks from outside.
    pub fn open_nodes(&self, job: JobId) -> Option<Vec<OpenNodes<'_>>> {
        let tree = self.runs.get(&job)?.search().tree();
        let queued = tree.queue.batches().map(|(id, nodes, open)| match nodes {
            Some(nodes) => OpenNodes::Held(nodes.wire(), open),
            None => OpenNodes::Stored(id, open),
        });
        Some(queued.chain(tree.unqueued().map(|nodes| OpenNodes::Held(nodes.wire(), 0..nodes.len()))).collect())
    }
}

/// Some nodes of a list, which is in memory or is a stored batch.
pub enum OpenNodes<'a> {
    Held(&'a v1::Nodes, std::ops::Range<usize>),
    Stored(u64, std::ops::Range<usize>),
}
