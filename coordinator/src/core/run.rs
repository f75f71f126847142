//! A job that has not ended: its incumbent, its limits and its end.

use std::collections::{BTreeMap, BTreeSet};
use std::time::Duration;

use pleach_model::knowledge::Tally;
use pleach_proto::relative_gap;
use pleach_proto::v1::{self, JobStatus};

use super::crew::Member;
use super::epoch::Epoch;
use super::progress::Meter;
use super::staffing::Staffing;
use super::tree::{NodeList, Queue, Tree};
use super::{Command, Context, Entry, JobSpec, Message, WorkerId};
use crate::store::records::Incumbent;
use crate::store::{Shelf, Write};

/// How long a stopping job waits for its leases' last reports.
const STOP_GRACE: Duration = Duration::from_millis(250);

struct Stopping {
    status: JobStatus,
    reason: String,
    deadline: Duration,
}

/// Objectives and bounds are those of a minimisation until they go into a summary.
pub struct Run {
    pub spec: JobSpec,
    pub tree: Tree,
    pub epoch: Epoch,
    pub restarts: Vec<v1::EpochStart>,
    pub incumbent: Option<(f64, v1::Solution)>,
    pub duals: Vec<f64>,
    pub root_bound: Option<f64>,
    pub nodes: u64,
    pub tally: Tally,
    pub solutions_by_source: BTreeMap<String, u64>,

    pub crew: BTreeMap<WorkerId, Member>,
    /// Workers that have left the crew, and keep the job's presolves until they hear of its end.
    pub paused: BTreeSet<WorkerId>,
    /// The sum of the crew's.
    pub seats: u32,
    /// Workers whose presolve gives another model, each with when that came out.
    pub misfits: BTreeMap<WorkerId, Duration>,

    /// The time that counts towards its limit, which passes only while it is running.
    pub elapsed: Duration,
    pub is_running: bool,
    /// Whether the slots have been shared since it came.
    pub is_settled: bool,
    /// Why it waits, and when to say so.
    pub hindrance: Option<(Duration, String)>,
    pub staffing: Staffing,
    pub meter: Meter,
    stopping: Option<Stopping>,

    pub is_depth_first: bool,
    pub is_loading: bool,
    /// Whether the search, and the incumbent's guide, differ from their stored copies.
    pub is_changed: bool,
    pub is_guide_changed: bool,
}

impl Run {
    pub fn new(spec: JobSpec, now: Duration) -> Self {
        let mut queue = Queue::new(Vec::new(), f64::INFINITY);
        queue.push(&NodeList::root(f64::NEG_INFINITY));
        Self {
            spec,
            tree: Tree::new(queue, Vec::new()),
            epoch: Epoch::default(),
            restarts: Vec::new(),
            incumbent: None,
            duals: Vec::new(),
            root_bound: None,
            nodes: 0,
            tally: Tally::default(),
            solutions_by_source: BTreeMap::new(),
            crew: BTreeMap::new(),
            paused: BTreeSet::new(),
            seats: 0,
            misfits: BTreeMap::new(),
            elapsed: Duration::ZERO,
            is_running: false,
            is_settled: false,
            hindrance: None,
            staffing: Staffing::Staffed,
            meter: Meter::new(now, Duration::ZERO, 0),
            stopping: None,
            is_depth_first: false,
            is_loading: false,
            is_changed: false,
            is_guide_changed: false,
        }
    }

    fn sign(&self) -> f64 {
        if self.spec.maximise { -1.0 } else { 1.0 }
    }

    pub fn status(&self) -> JobStatus {
        if self.is_running { JobStatus::Running } else { JobStatus::Queued }
    }

    pub fn is_stopping(&self) -> bool {
        self.stopping.is_some()
    }

    /// How many workers have a seat for it.
    pub fn workers(&self) -> usize {
        self.crew.values().filter(|member| member.seats > 0).count()
    }

    pub fn objective(&self) -> f64 {
        self.incumbent.as_ref().map_or(f64::INFINITY, |(objective, _)| *objective)
    }

    pub fn set_incumbent(&mut self, objective: f64, solution: v1::Solution) {
        self.tree.queue.lower_cutoff(objective - self.spec.options.gap_or_default() * objective.abs().max(1.0));
        self.incumbent = Some((objective, solution));
    }

    pub fn set_guide(&mut self, epoch: Option<u32>, guide: Vec<f64>) {
        if let Some((_, solution)) = &mut self.incumbent {
            (solution.guide_epoch, solution.guide, self.is_guide_changed) = (epoch, guide, true);
        }
    }

    /// Takes a better solution, which is stored before the log announces it.
    pub fn improve(&mut self, mut solution: v1::Solution, objective: f64, context: &mut Context) {
        let objective = self.sign() * objective;
        if objective >= self.objective() {
            return;
        }
        let is_guide_usable = solution.guide_epoch == Some(self.restarts.len() as u32)
            && self.epoch.shape.is_none_or(|shape| shape.columns as usize == solution.guide.len())
            && solution.guide.iter().all(|value| value.is_finite());
        if !is_guide_usable {
            (solution.guide_epoch, solution.guide) = (None, Vec::new());
        }
        let source = solution.source.clone();
        let stored = Incumbent { objective, values: solution.values.clone(), source: source.clone() };
        context.write([Write::put(Shelf::Incumbent.of(self.spec.id), stored)]);
        *self.solutions_by_source.entry(source.clone()).or_default() += 1;
        self.broadcast(&Message::Incumbent(solution.clone()), context);
        self.set_incumbent(objective, solution);
        (self.is_changed, self.is_guide_changed) = (true, true);
        self.log_row(source, context);
    }

    pub fn set_limits(&mut self, time_limit: Option<f64>, node_limit: Option<u64>, context: &mut Context) {
        let options = &mut self.spec.options;
        let old_node_limit = std::mem::replace(&mut options.node_limit, node_limit);
        options.time_limit = time_limit;
        context.write([Write::put(Shelf::Spec.of(self.spec.id), self.spec.clone())]);
        if self.stopping.take_if(|stopping| stopping.status == JobStatus::Limit).is_some() {
            context.needs_sharing = true;
        }
        // Their allowances were shares of the old limit.
        if old_node_limit != node_limit {
            self.recall_all(context);
        }
    }

    fn recall_all(&mut self, context: &mut Context) {
        self.tree.leases_where(|_| true).into_iter().for_each(|serial| self.recall(serial, context));
    }

    /// Recalls the leases, so that the result counts their last work. The first reason given stands.
    pub fn stop(&mut self, status: JobStatus, reason: &str, context: &mut Context) {
        if self.stopping.is_none() {
            let grace =
                if matches!(status, JobStatus::Limit | JobStatus::Cancelled) { STOP_GRACE } else { Duration::ZERO };
            self.stopping = Some(Stopping { status, reason: reason.to_owned(), deadline: context.now + grace });
            self.recall_all(context);
        }
    }

    /// How the job has ended, if it has.
    fn ending(&self, now: Duration) -> Option<JobStatus> {
        let stopped =
            self.stopping.as_ref().filter(|stopping| now >= stopping.deadline || self.tree.leases().len() == 0);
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

    /// Does what is due. Returns whether the job has ended.
    pub fn advance(&mut self, context: &mut Context) -> bool {
        self.tree.resume_deferred();
        self.judge_misfits(context);
        self.judge_suspects(context);
        if let Some((_, why)) = self.hindrance.take_if(|(due, _)| context.now >= *due) {
            context.note(self.spec.id, why);
        }
        self.warn_if_unstaffed(context);
        let options = &self.spec.options;
        if self.is_running && options.time_limit.is_some_and(|limit| self.elapsed.as_secs_f64() >= limit) {
            self.stop(JobStatus::Limit, "time limit", context);
        } else if self.is_running && options.node_limit.is_some_and(|limit| self.nodes >= limit) {
            self.stop(JobStatus::Limit, "node limit", context);
        }
        if let Some(status) = self.ending(context.now) {
            self.finish(status, context);
            return true;
        }
        if self.is_running {
            if self.stopping.is_none() {
                self.schedule(context);
            }
            self.log_progress(context);
        }
        self.is_changed |= self.is_running || !self.crew.is_empty();
        false
    }

    fn finish(&mut self, status: JobStatus, context: &mut Context) {
        let (job, result) = (self.spec.id, self.result(status, false));
        let mut writes = Vec::new();
        if !status.can_continue() {
            writes.extend(Shelf::SEARCH.map(|shelf| Write::Clear(shelf, job)));
        } else if context.config.saves_trees {
            self.save(&mut writes);
        }
        writes.push(Write::put(Shelf::Result.of(job), v1::JobResult { duals: self.duals.clone(), ..result.clone() }));
        context.write(writes);
        // The tree is done with, so its leases' nodes need not be sorted into the queue.
        for serial in self.tree.leases_where(|_| true) {
            self.tree.lease_mut(serial).into_iter().for_each(|lease| lease.replace_nodes(NodeList::default()));
            self.end_lease(serial, context);
        }
        self.announce_end(context);
        context.commands.push(Command::Log(job, Entry::Finished(result)));
    }

    pub fn summary(&self, status: JobStatus) -> v1::JobSummary {
        let has_values = !matches!(status, JobStatus::Infeasible | JobStatus::Unbounded);
        let shown = |value: f64| (has_values && value.is_finite()).then(|| self.sign() * value + 0.0);
        let (objective, bound) = (shown(self.objective()), shown(self.tree.bound().min(self.objective())));
        let stopping = self.stopping.as_ref().filter(|stopping| stopping.status == status);
        let has_answer = status.has_ended() && !status.can_continue();
        v1::JobSummary {
            id: self.spec.id,
            name: self.spec.name.clone(),
            status: status.into(),
            objective,
            bound,
            gap: objective.zip(bound).map(|(objective, bound)| relative_gap(objective, bound)),
            root_bound: self.root_bound.and_then(|bound| shown(bound.min(self.objective()))),
            nodes: self.nodes,
            open_nodes: if has_answer { 0 } else { self.tree.open() as u64 },
            seconds: self.elapsed.as_secs_f64(),
            reason: stopping.map(|stopping| stopping.reason.clone()).unwrap_or_default(),
            priority: self.spec.options.priority,
            tree_done: if has_answer { Some(1.0) } else { self.tree_done() },
            warning: self.staffing.warning().filter(|_| !status.has_ended()).unwrap_or_default().to_owned(),
        }
    }

    pub fn result(&self, status: JobStatus, with_solution: bool) -> v1::JobResult {
        let summary = self.summary(status);
        let solution = self.incumbent.as_ref().filter(|_| with_solution && summary.objective.is_some());
        v1::JobResult {
            values: solution.map(|(_, solution)| solution.values.clone()).unwrap_or_default(),
            duals: solution.map(|_| self.duals.clone()).unwrap_or_default(),
            summary: Some(summary),
            tally: Some(self.tally.clone().into()),
            solutions_by_source: self.solutions_by_source.clone(),
            restarts: self.restarts.len() as u32,
            columns_pooled: self.epoch.columns.size() as u64,
            warnings: self.spec.options.warnings.clone(),
        }
    }
}
