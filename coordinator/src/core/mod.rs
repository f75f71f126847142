//! The coordinator's logic as a plain state machine: `(event, now) → commands`, with no I/O, clock or async.

mod pool;
mod progress;
mod reports;
mod run;
mod schedule;
#[cfg(test)]
mod tests;
mod tree;

use std::collections::{BTreeMap, VecDeque};
use std::time::Duration;

use pleach_model::{Quoted, Sense};
use pleach_proto::v1::coordinator_message::Kind as Message;
use pleach_proto::v1::job_event::Kind as Entry;
use pleach_proto::v1::{self, JobStatus};

use run::Run;

pub type JobId = u64;
pub type WorkerId = u64;

#[derive(Clone, Debug, Default)]
pub struct JobSpec {
    pub id: JobId,
    pub name: String,
    pub sense: Sense,
    /// `None` for a linear model, which every worker knows.
    pub family: Option<String>,
    pub is_priced: bool,
    pub options: v1::JobOptions,
}

impl JobSpec {
    fn summary(&self, status: JobStatus) -> v1::JobSummary {
        v1::JobSummary { id: self.id, name: self.name.clone(), status: status.into(), ..v1::JobSummary::default() }
    }
}

#[derive(Debug)]
pub enum Event {
    Submitted(JobSpec),
    Cancelled(JobId),
    WorkerJoined {
        worker: WorkerId,
        name: String,
        slots: u32,
        families: Vec<String>,
    },
    WorkerLeft(WorkerId),
    Report(WorkerId, Box<v1::Report>),
    /// A solution that the checker has passed, with the objective that it computed, in the model's sense.
    Solution {
        solution: v1::Solution,
        objective: f64,
    },
    Duals(v1::Duals),
    Tick,
}

#[derive(Debug)]
pub enum Command {
    Send(WorkerId, Message),
    /// Close the worker's stream, giving this reason. The core has already forgotten the worker.
    Dismiss(WorkerId, String),
    Log(JobId, Entry),
}

struct Worker {
    name: String,
    slots: u32,
    families: Vec<String>,
    joined: Duration,
    nodes: u64,
}

impl Worker {
    fn can_work_on(&self, job: &JobSpec) -> bool {
        job.family.as_ref().is_none_or(|family| self.families.contains(family))
    }
}

/// What the handling of one event has to hand.
struct Context<'a> {
    now: Duration,
    workers: &'a mut BTreeMap<WorkerId, Worker>,
    commands: &'a mut Vec<Command>,
}

impl Context<'_> {
    fn send(&mut self, worker: WorkerId, message: Message) {
        self.commands.push(Command::Send(worker, message));
    }

    /// The workers that can work on a job, each with its slots.
    fn crew(&self, job: &JobSpec) -> impl Iterator<Item = (WorkerId, u32)> {
        self.workers.iter().filter(|(_, worker)| worker.can_work_on(job)).map(|(&id, worker)| (id, worker.slots))
    }

    fn broadcast(&mut self, job: &JobSpec, message: &Message) {
        let crew = self.workers.iter().filter(|(_, worker)| worker.can_work_on(job));
        self.commands.extend(crew.map(|(&worker, _)| Command::Send(worker, message.clone())));
    }

    fn note(&mut self, job: JobId, text: String) {
        self.commands.push(Command::Log(job, Entry::Note(text)));
    }
}

/// Jobs run one at a time, in the order of their submission, each on all the workers that know its family.
pub struct Core {
    incarnation: u64,
    workers: BTreeMap<WorkerId, Worker>,
    queued: VecDeque<JobSpec>,
    running: Option<Run>,
    /// Leases are numbered across jobs, so that no id is ever used twice.
    leases_granted: u64,
}

impl Core {
    /// `incarnation` must differ from that of every earlier coordinator that these workers knew.
    pub fn new(incarnation: u64) -> Self {
        Self { incarnation, workers: BTreeMap::new(), queued: VecDeque::new(), running: None, leases_granted: 0 }
    }

    pub fn handle(&mut self, event: Event, now: Duration) -> Vec<Command> {
        let mut commands = Vec::new();
        let mut workers = std::mem::take(&mut self.workers);
        let mut context = Context { now, workers: &mut workers, commands: &mut commands };
        if let Some(run) = &mut self.running {
            run.account_time(&context);
        }
        self.apply(event, &mut context);
        loop {
            if self.running.is_none()
                && let Some(next) = self.queued.iter().position(|spec| context.crew(spec).next().is_some())
            {
                let last_lease = v1::LeaseId { incarnation: self.incarnation, serial: self.leases_granted };
                self.running = self.queued.remove(next).map(|spec| Run::start(spec, last_lease, &mut context));
            }
            let Some(run) = &mut self.running else { break };
            let has_ended = run.advance(&mut context);
            self.leases_granted = run.last_lease.serial;
            if !has_ended {
                break;
            }
            self.running = None;
        }
        self.workers = workers;
        commands
    }

    fn apply(&mut self, event: Event, context: &mut Context) {
        match event {
            Event::Submitted(spec) => {
                let ahead = self.queued.len() + usize::from(self.running.is_some());
                if ahead > 0 {
                    context
                        .note(spec.id, format!("queued behind {ahead} other job{}", if ahead == 1 { "" } else { "s" }));
                } else if context.workers.is_empty() {
                    context.note(spec.id, "waiting for a worker to join".into());
                } else if let Some(family) = spec.family.as_ref().filter(|_| context.crew(&spec).next().is_none()) {
                    context.note(spec.id, format!("waiting for a worker that knows the family {}", Quoted(family)));
                }
                self.queued.push_back(spec);
            }
            Event::Cancelled(job) => {
                if let Some(run) = self.run_of(job) {
                    run.stop(JobStatus::Cancelled, "", context);
                } else if let Some(spec) =
                    self.queued.iter().position(|spec| spec.id == job).and_then(|at| self.queued.remove(at))
                {
                    let result =
                        v1::JobResult { summary: Some(spec.summary(JobStatus::Cancelled)), ..v1::JobResult::default() };
                    context.commands.push(Command::Log(job, Entry::Finished(result)));
                }
            }
            Event::WorkerJoined { worker: id, name, slots, families } => {
                let worker = Worker { name, slots, families, joined: context.now, nodes: 0 };
                if let Some(run) = self.running.as_ref().filter(|run| worker.can_work_on(&run.spec)) {
                    context.note(run.spec.id, format!("worker {id} joined: {}, slots: {slots}", Quoted(&worker.name)));
                    run.brief(id, context);
                }
                context.workers.insert(id, worker);
            }
            Event::WorkerLeft(worker) => self.forget(worker, "left", context),
            Event::Report(worker, report) => {
                if let Some(Err(refusal)) = self.running.as_mut().map(|run| run.apply_report(worker, *report, context))
                {
                    self.forget(worker, &format!("was dismissed ({refusal})"), context);
                    context.commands.push(Command::Dismiss(worker, refusal.0));
                }
            }
            Event::Solution { solution, objective } => {
                if let Some(run) = self.run_of(solution.job) {
                    run.improve(solution, objective, context);
                }
            }
            Event::Duals(duals) => {
                if let Some(run) = self.run_of(duals.job) {
                    run.duals = duals.values;
                }
            }
            Event::Tick => {}
        }
    }

    fn run_of(&mut self, job: JobId) -> Option<&mut Run> {
        self.running.as_mut().filter(|run| run.spec.id == job)
    }

    fn forget(&mut self, id: WorkerId, how: &str, context: &mut Context) {
        if let (Some(worker), Some(run)) = (context.workers.remove(&id), &mut self.running) {
            let requeued = run.release(id);
            context
                .note(run.spec.id, format!("worker {id} {how}: {}, nodes requeued: {requeued}", Quoted(&worker.name)));
        }
    }

    /// What is known of a job that has not ended.
    pub fn result(&self, job: JobId, with_solution: bool, now: Duration) -> Option<v1::JobResult> {
        if let Some(run) = self.running.as_ref().filter(|run| run.spec.id == job) {
            return Some(run.result(JobStatus::Running, with_solution, now));
        }
        let spec = self.queued.iter().find(|spec| spec.id == job)?;
        Some(v1::JobResult { summary: Some(spec.summary(JobStatus::Queued)), ..v1::JobResult::default() })
    }

    pub fn workers(&self, now: Duration) -> Vec<v1::WorkerSummary> {
        let summary = |(&id, worker): (&WorkerId, &Worker)| v1::WorkerSummary {
            id,
            name: worker.name.clone(),
            slots: worker.slots,
            busy_slots: self.running.as_ref().map_or(0, |run| run.tree.load(id).all().min(worker.slots)),
            nodes: worker.nodes,
            seconds_connected: (now - worker.joined).as_secs_f64(),
        };
        self.workers.iter().map(summary).collect()
    }
}
