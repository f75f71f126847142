//! The coordinator's logic as a plain state machine: `(event, now) → commands`, with no I/O, clock or async.

mod crashes;
mod crew;
mod epoch;
mod leases;
mod memory;
mod pool;
mod progress;
mod reports;
mod restarts;
mod run;
mod saving;
mod schedule;
mod sharing;
mod staffing;
#[cfg(test)]
mod tests;
mod tree;
mod workers;

use std::collections::BTreeMap;
use std::time::Duration;

use pleach_proto::v1::coordinator_message::Kind as Message;
use pleach_proto::v1::job_event::Kind as Entry;
use pleach_proto::v1::{self, JobStatus};

pub use crate::store::records::JobSpec;
use crate::store::{Shelf, Write};
use run::Run;
pub use saving::SavedJob;
use saving::Saving;
use workers::Worker;

pub type JobId = u64;
pub type WorkerId = u64;

/// A pass visits every job, worker and lease. With more of them than this, it no longer follows every event.
const FEW_VISITS: usize = 64;
/// Passes are then this far apart for each visit, which holds them to about a tenth of the time.
const PAUSE_PER_VISIT: Duration = Duration::from_micros(2);
/// How often `Event::Tick` is due: with few visits, and with many.
const TICKS: (Duration, Duration) = (Duration::from_millis(25), Duration::from_millis(4));

#[derive(Clone, Copy, Debug)]
pub struct Config {
    /// The bytes that all jobs' queued nodes may take.
    pub node_memory: usize,
    /// A job fails when this many workers in a row die on the same nodes.
    pub crash_limit: u32,
    /// A tree in which more nodes than this have been solved is not given up for a tighter model.
    pub most_nodes_lost: u64,
    /// Whether trees are saved, without which no node can leave memory.
    pub saves_trees: bool,
}

impl Default for Config {
    fn default() -> Self {
        Self { node_memory: 512 << 20, crash_limit: 4, most_nodes_lost: 2000, saves_trees: true }
    }
}

/// Why a worker's stream has ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Departure {
    /// Its end of the connection closed without a goodbye, as when its process dies, or a proxy on the way does.
    Closed,
    Other,
}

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

/// Why the coordinator ends a worker's stream.
#[derive(Clone, Debug, PartialEq)]
pub enum Farewell {
    /// It should not come back.
    Dismissed(String),
    Released(&'static str),
}

/// `Write`, `Log`, `Warn`, `Load` and `ConfirmSave` each take effect only once every earlier write is committed.
pub enum Command {
    Send(WorkerId, Message),
    /// The core has already forgotten the worker.
    Close(WorkerId, Farewell),
    /// The writes of one event must be committed together.
    Write(Vec<Write>),
    Log(JobId, Entry),
    /// A note in the job's log that the operator should see too.
    Warn(JobId, String),
    /// Read these batches of nodes.
    Load(JobId, Vec<u64>),
    ConfirmSave,
}

/// All but the jobs.
struct Context {
    config: Config,
    now: Duration,
    workers: BTreeMap<WorkerId, Worker>,
    /// Leases are numbered across jobs, so that no id is ever used twice.
    last_lease: v1::LeaseId,
    commands: Vec<Command>,
    /// Workers that a job wants rid of.
    farewells: Vec<(WorkerId, Farewell)>,
    /// Whether something has happened that may change how the jobs share the slots.
    needs_sharing: bool,
}

impl Context {
    fn send(&mut self, worker: WorkerId, message: Message) {
        self.commands.push(Command::Send(worker, message));
    }

    fn note(&mut self, job: JobId, text: String) {
        self.commands.push(Command::Log(job, Entry::Note(text)));
    }

    fn write(&mut self, writes: impl Into<Vec<Write>>) {
        self.commands.push(Command::Write(writes.into()));
    }

    fn lease_id(&self, serial: u64) -> v1::LeaseId {
        v1::LeaseId { serial, ..self.last_lease }
    }
}

pub struct Core {
    /// Every job that has not ended.
    runs: BTreeMap<JobId, Run>,
    context: Context,
    saving: Saving,
    next_pass: Duration,
    is_large: bool,
}

impl Core {
    /// `incarnation` must differ from that of every earlier coordinator that these workers knew.
    pub fn new(incarnation: u64, config: Config) -> Self {
        let context = Context {
            config,
            now: Duration::ZERO,
            workers: BTreeMap::new(),
            last_lease: v1::LeaseId { incarnation, serial: 0 },
            commands: Vec::new(),
            farewells: Vec::new(),
            needs_sharing: false,
        };
        Self { runs: BTreeMap::new(), context, saving: Saving::default(), next_pass: Duration::ZERO, is_large: false }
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
        self.see_workers_off();
        if is_due {
            self.pass();
        }
        std::mem::take(&mut self.context.commands)
    }

    fn apply(&mut self, event: Event) {
        let context = &mut self.context;
        match event {
            Event::Submitted(spec) => self.admit(Run::new(spec, self.context.now)),
            Event::Restored(saved) => {
                let run = Run::restore(*saved, context);
                self.admit(run);
            }
            Event::NewLimits(v1::ContinueRequest { job, time_limit, node_limit }) => {
                if let Some(run) = self.runs.get_mut(&job) {
                    run.set_limits(time_limit, node_limit, context);
                }
            }
            Event::Cancelled(job) => {
                if let Some(run) = self.runs.get_mut(&job) {
                    run.stop(JobStatus::Cancelled, "", context);
                }
            }
            Event::Failed(job, reason) => {
                if let Some(run) = self.runs.get_mut(&job) {
                    run.stop(JobStatus::Failed, &reason, context);
                }
            }
            Event::WorkerJoined(worker, hello) => self.admit_worker(worker, hello),
            Event::WorkerSending(worker) => {
                _ = context.workers.entry(worker).and_modify(|worker| worker.heard = context.now)
            }
            Event::UnattendedThreads(worker, count) => {
                context.workers.entry(worker).and_modify(|worker| worker.unattended = count);
            }
            Event::WorkerLeaving(worker) => self.let_leave(worker),
            Event::WorkerLeft(worker, departure) => self.forget(worker, "left", departure),
            Event::Report(worker, report) => self.take_report(worker, *report),
            Event::Solution { solution, objective } => {
                if let Some(run) = self.runs.get_mut(&solution.job) {
                    run.improve(solution, objective, context);
                }
            }
            Event::Duals(duals) => {
                if let Some(run) = self.runs.get_mut(&duals.job) {
                    run.duals = duals.values;
                }
            }
            Event::Loaded(job, batches) => {
                if let Some(run) = self.runs.get_mut(&job) {
                    run.take_loaded(batches, context);
                }
            }
            Event::Saved => self.saving.confirm(),
            Event::Closing => self.save(),
            Event::Tick => {}
        }
    }

    fn admit(&mut self, run: Run) {
        let job = run.spec.id;
        self.context.write([Write::put(Shelf::Spec.of(job), run.spec.clone()), Write::Delete(Shelf::Result.of(job))]);
        self.runs.insert(job, run);
        self.context.needs_sharing = true;
    }

    /// Does all that is due.
    fn pass(&mut self) {
        loop {
            if std::mem::take(&mut self.context.needs_sharing) {
                self.share_slots();
            }
            self.start_trials();
            self.runs.retain(|_, run| !run.advance(&mut self.context));
            self.see_workers_off();
            if !self.context.needs_sharing {
                break;
            }
        }
        self.release_leavers();
        let has_saved = self.save_if_due();
        self.manage_memory(has_saved);
        let leases: usize = self.runs.values().map(|run| run.tree.leases().len()).sum();
        let visits = self.runs.len() + self.context.workers.len() + leases;
        self.is_large = visits > FEW_VISITS;
        self.next_pass =
            self.context.now + if self.is_large { PAUSE_PER_VISIT * visits as u32 } else { Duration::ZERO };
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
        let tree = &self.runs.get(&job)?.tree;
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
