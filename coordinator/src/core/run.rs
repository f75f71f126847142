//! A running job: its incumbent, its limits and its end.

use std::collections::BTreeMap;
use std::time::Duration;

use pleach_model::knowledge::{Cut, JobSet, PseudoCost, Tally};
use pleach_proto::relative_gap;
use pleach_proto::v1::{self, JobStatus};

use super::pool::Pool;
use super::progress::Meter;
use super::tree::Tree;
use super::{Command, Context, Entry, JobSpec, Message, WorkerId};

/// How long a stopping job waits for its leases' last reports.
const STOP_GRACE: Duration = Duration::from_millis(250);

/// What a worker has been told of the epoch's knowledge.
#[derive(Default)]
pub struct Cursor {
    pub cuts: u64,
    pub columns: u64,
    pub has_multipliers: bool,
    pub pseudo_cost_version: u64,
    pub pseudo_costs_sent: Option<Duration>,
}

/// What is known in terms of one numbering of the columns.
#[derive(Default)]
pub struct Epoch {
    pub shape: Option<v1::Shape>,
    pub cuts: Pool<Cut>,
    pub columns: Pool<JobSet>,
    /// Those of a branch-and-price root.
    pub multipliers: Vec<f64>,
    pub pseudo_costs: BTreeMap<u32, PseudoCost>,
    pub pseudo_cost_version: u64,
    pub cursors: BTreeMap<WorkerId, Cursor>,
    pub has_branched: bool,
    pub assists: u32,
}

struct Stopping {
    status: JobStatus,
    reason: String,
    deadline: Duration,
}

/// Objectives and bounds are those of a minimisation until they go into a summary.
pub struct Run {
    pub spec: JobSpec,
    pub started: Duration,
    pub last_lease: v1::LeaseId,
    pub tree: Tree,
    pub epoch: Epoch,
    pub restarts: Vec<v1::Restart>,
    incumbent: Option<(f64, v1::Solution)>,
    pub duals: Vec<f64>,
    pub root_bound: Option<f64>,
    pub nodes: u64,
    pub tally: Tally,
    solutions_by_source: BTreeMap<String, u64>,
    pub meter: Meter,
    stopping: Option<Stopping>,
}

impl Run {
    pub fn start(spec: JobSpec, last_lease: v1::LeaseId, context: &mut Context) -> Self {
        let slots: u32 = context.crew(&spec).map(|(_, slots)| slots).sum();
        context.note(spec.id, format!("started with workers: {}, slots: {slots}", context.crew(&spec).count()));
        context
            .broadcast(&spec, &Message::JobStart(v1::JobStart { job: spec.id, options: Some(spec.options.clone()) }));
        Self {
            spec,
            started: context.now,
            last_lease,
            tree: Tree::new(),
            epoch: Epoch::default(),
            restarts: Vec::new(),
            incumbent: None,
            duals: Vec::new(),
            root_bound: None,
            nodes: 0,
            tally: Tally::default(),
            solutions_by_source: BTreeMap::new(),
            meter: Meter::new(context.now),
            stopping: None,
        }
    }

    /// Tells a worker that has just joined all that it has missed.
    pub fn brief(&self, worker: WorkerId, context: &mut Context) {
        let job = self.spec.id;
        context.send(worker, Message::JobStart(v1::JobStart { job, options: Some(self.spec.options.clone()) }));
        for restart in &self.restarts {
            context.send(worker, Message::EpochStart(v1::EpochStart { job, restart: Some(restart.clone()) }));
        }
        if let Some((_, solution)) = &self.incumbent {
            context.send(worker, Message::Incumbent(solution.clone()));
        }
    }

    /// Requeues the nodes of a worker that has gone, and returns how many they were.
    pub fn release(&mut self, worker: WorkerId) -> usize {
        self.epoch.cursors.remove(&worker);
        let held: Vec<u64> =
            self.tree.leases().filter(|(_, lease)| lease.worker == worker).map(|(serial, _)| serial).collect();
        held.into_iter().map(|serial| self.tree.end_lease(serial)).sum()
    }

    pub fn lease_id(&self, serial: u64) -> v1::LeaseId {
        v1::LeaseId { serial, ..self.last_lease }
    }

    pub fn objective(&self) -> f64 {
        self.incumbent.as_ref().map_or(f64::INFINITY, |(objective, _)| *objective)
    }

    pub fn improve(&mut self, solution: v1::Solution, objective: f64, context: &mut Context) {
        let objective = self.spec.sense.sign() * objective;
        if objective >= self.objective() {
            return;
        }
        self.tree.lower_cutoff(objective - self.spec.options.gap_or_default() * objective.abs().max(1.0));
        let source = solution.source.clone();
        *self.solutions_by_source.entry(source.clone()).or_default() += 1;
        context.broadcast(&self.spec, &Message::Incumbent(solution.clone()));
        self.incumbent = Some((objective, solution));
        self.log_row(source, context);
    }

    /// Recalls the leases, so that the result counts their last work. The first reason given stands.
    pub fn stop(&mut self, status: JobStatus, reason: &str, context: &mut Context) {
        if self.stopping.is_none() {
            let grace =
                if matches!(status, JobStatus::Limit | JobStatus::Cancelled) { STOP_GRACE } else { Duration::ZERO };
            self.stopping = Some(Stopping { status, reason: reason.to_owned(), deadline: context.now + grace });
            self.tree
                .leases()
                .for_each(|(serial, lease)| context.send(lease.worker, Message::Recall(self.lease_id(serial))));
        }
    }

    /// How the job has ended, if it has.
    fn ending(&self, now: Duration) -> Option<JobStatus> {
        let stopped =
            self.stopping.as_ref().filter(|stopping| now >= stopping.deadline || self.tree.leases().next().is_none());
        let (objective, status) = (self.objective(), stopped.map(|stopping| stopping.status));
        if matches!(status, Some(JobStatus::Unbounded | JobStatus::Failed)) {
            status
        } else if objective.is_infinite() {
            if self.tree.open() == 0 { Some(JobStatus::Infeasible) } else { status }
        } else if self.tree.open() == 0 || self.bound_meets_gap() {
            Some(JobStatus::Optimal)
        } else {
            status
        }
    }

    fn bound_meets_gap(&self) -> bool {
        relative_gap(self.objective(), self.tree.bound().min(self.objective())) <= self.spec.options.gap_or_default()
    }

    /// Does what is due after any event. Returns whether the job has ended.
    pub fn advance(&mut self, context: &mut Context) -> bool {
        self.tree.resume_deferred();
        let options = &self.spec.options;
        if options.time_limit.is_some_and(|limit| (context.now - self.started).as_secs_f64() >= limit) {
            self.stop(JobStatus::Limit, "time limit", context);
        } else if options.node_limit.is_some_and(|limit| self.nodes >= limit) {
            self.stop(JobStatus::Limit, "node limit", context);
        }
        if let Some(status) = self.ending(context.now) {
            context.broadcast(&self.spec, &Message::JobEnd(v1::JobRef { id: self.spec.id }));
            context.commands.push(Command::Log(self.spec.id, Entry::Finished(self.result(status, true, context.now))));
            return true;
        }
        if self.stopping.is_none() {
            self.schedule(context);
        }
        self.log_progress(context);
        false
    }

    pub fn summary(&self, status: JobStatus, now: Duration) -> v1::JobSummary {
        let has_values = !matches!(status, JobStatus::Infeasible | JobStatus::Unbounded);
        let shown = |value: f64| (has_values && value.is_finite()).then(|| self.spec.sense.sign() * value + 0.0);
        let (objective, bound) = (shown(self.objective()), shown(self.tree.bound().min(self.objective())));
        let stopping = self.stopping.as_ref().filter(|stopping| stopping.status == status);
        v1::JobSummary {
            objective,
            bound,
            gap: objective.zip(bound).map(|(objective, bound)| relative_gap(objective, bound)),
            root_bound: self.root_bound.and_then(|bound| shown(bound.min(self.objective()))),
            nodes: self.nodes,
            open_nodes: self.tree.open() as u64,
            seconds: (now - self.started).as_secs_f64(),
            reason: stopping.map(|stopping| stopping.reason.clone()).unwrap_or_default(),
            ..self.spec.summary(status)
        }
    }

    pub fn result(&self, status: JobStatus, with_solution: bool, now: Duration) -> v1::JobResult {
        let summary = self.summary(status, now);
        let solution = self.incumbent.as_ref().filter(|_| with_solution && summary.objective.is_some());
        v1::JobResult {
            values: solution.map(|(_, solution)| solution.values.clone()).unwrap_or_default(),
            duals: solution.map(|_| self.duals.clone()).unwrap_or_default(),
            summary: Some(summary),
            tally: Some(self.tally.clone().into()),
            solutions_by_source: self.solutions_by_source.clone(),
            restarts: self.restarts.len() as u32,
            columns_pooled: self.epoch.columns.size() as u64,
        }
    }
}
