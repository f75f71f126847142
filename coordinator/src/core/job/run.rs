//! A job that has not ended: its incumbent, its limits and its end.

use std::time::Duration;

use pleach_model::Quoted;
use pleach_proto::text::shortened;
use pleach_proto::v1::report::Verdict;
use pleach_proto::v1::{self, JobStatus};
use pleach_proto::{Malformed, relative_gap};

use super::clock::{Clock, Row};
use super::restarts::judge_mismatches;
use super::saved::SavedJob;
use super::schedule::schedule;
use super::search::Search;
use super::suspects;
use super::waiting::Waiting;
use crate::core::command::{Command, Entry, Message, WorkerId};
use crate::core::context::Context;
use crate::core::worker::Worker;
use crate::store::records::{Incumbent, JobSpec};
use crate::store::{Table, Write};

const LONGEST_REASON: usize = 2000;
/// How long a stopping job waits for its leases' last reports.
const STOP_GRACE: Duration = Duration::from_millis(250);

struct Stopping {
    status: JobStatus,
    reason: String,
    deadline: Duration,
}

/// Objectives and bounds are those of a minimisation until they go into a summary.
pub struct Run {
    spec: JobSpec,
    search: Search,
    incumbent: Option<(f64, v1::Solution)>,
    /// Whether the incumbent's guide differs from its stored copy.
    is_guide_changed: bool,
    duals: Vec<f64>,
    clock: Clock,
    is_running: bool,
    /// Whether the slots have been shared since it came.
    is_settled: bool,
    waiting: Waiting,
    stopping: Option<Stopping>,
}

impl Run {
    pub fn new(spec: JobSpec, now: Duration) -> Self {
        let search = Search::new(&spec);
        Self {
            clock: Clock::new(now, search.totals()),
            spec,
            search,
            incumbent: None,
            is_guide_changed: false,
            duals: Vec::new(),
            is_running: false,
            is_settled: false,
            waiting: Waiting::default(),
            stopping: None,
        }
    }

    pub fn restore(saved: SavedJob, context: &mut Context) -> Self {
        let SavedJob { spec, search, incumbent, doubt, failure, corrections } = saved;
        let mut run = Self { clock: Clock::new(context.now, search.totals()), search, ..Self::new(spec, context.now) };
        if let Some((objective, solution)) = incumbent {
            run.set_incumbent(objective, solution);
        }
        context.write(corrections);
        let elapsed = run.search.totals().elapsed;
        if let Some(reason) = failure {
            run.stop(JobStatus::Failed, &shortened(reason, LONGEST_REASON), context);
        } else if let Some(why) = doubt {
            run.begin_again(&why, context);
        } else if !elapsed.is_zero() {
            let (seconds, open) = (elapsed.as_secs_f64(), run.search.tree().open());
            context.note(run.spec.id, format!("resumed as saved at {seconds:.1}s, with open nodes: {open}"));
        }
        run
    }

    pub fn save(&mut self, writes: &mut Vec<Write>) {
        self.search.save(writes);
        // Unlike the incumbent, its guide has a meaning only with the restarts before it.
        if let Some((_, best)) = self.incumbent.as_ref().filter(|_| std::mem::take(&mut self.is_guide_changed)) {
            let guide = v1::Solution { guide_epoch: best.guide_epoch, guide: best.guide.clone(), ..Default::default() };
            writes.push(Write::put(Table::Guide.of(self.spec.id), guide));
        }
    }

    pub fn spec(&self) -> &JobSpec {
        &self.spec
    }

    pub fn search(&self) -> &Search {
        &self.search
    }

    pub fn search_mut(&mut self) -> &mut Search {
        &mut self.search
    }

    pub fn is_running(&self) -> bool {
        self.is_running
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

    pub fn can_use(&self, id: WorkerId, worker: &Worker) -> bool {
        self.search.members().can_admit(id, worker, &self.spec)
    }

    /// How many workers have a slot for it.
    fn workers(&self) -> usize {
        self.search.members().iter().filter(|(_, member)| member.slots > 0).count()
    }

    fn objective(&self) -> f64 {
        self.incumbent.as_ref().map_or(f64::INFINITY, |(objective, _)| *objective)
    }

    fn set_incumbent(&mut self, objective: f64, solution: v1::Solution) {
        self.search.lower_cutoff(objective - self.spec.options.gap_or_default() * objective.abs().max(1.0));
        self.incumbent = Some((objective, solution));
    }

    pub fn set_duals(&mut self, duals: Vec<f64>) {
        self.duals = duals;
    }

    /// Takes a better solution, which is stored before the log announces it.
    pub fn improve(&mut self, mut solution: v1::Solution, objective: f64, context: &mut Context) {
        let objective = self.sign() * objective;
        if objective >= self.objective() {
            return;
        }
        let is_guide_usable = solution.guide_epoch == Some(self.search.restarts().len() as u32)
            && self.search.epoch().shape.is_none_or(|shape| shape.columns as usize == solution.guide.len())
            && solution.guide.iter().all(|value| value.is_finite());
        if !is_guide_usable {
            (solution.guide_epoch, solution.guide) = (None, Vec::new());
        }
        let source = solution.source.clone();
        let stored = Incumbent { objective, values: solution.values.clone(), source: source.clone() };
        context.write([Write::put(Table::Incumbent.of(self.spec.id), stored)]);
        self.search.count_solution(source.clone());
        self.search.members().broadcast(&Message::Incumbent(solution.clone()), None, context);
        self.set_incumbent(objective, solution);
        self.is_guide_changed = true;
        self.log_row(v1::Progress { new_solution_by: source, ..self.progress() }, context);
    }

    pub fn set_limits(&mut self, limits: &v1::ContinueRequest, context: &mut Context) {
        self.spec.options.set_limits(limits);
        context.write([Write::put(Table::Spec.of(self.spec.id), self.spec.clone())]);
        if self.stopping.take_if(|stopping| stopping.status == JobStatus::Limit).is_some() {
            context.needs_sharing = true;
        }
        self.search.set_limits(&self.spec.options, context);
    }

    /// `Err` means that the worker cannot be relied on. The report has then changed nothing.
    pub fn apply_report(
        &mut self,
        worker: WorkerId,
        report: v1::Report,
        context: &mut Context,
    ) -> Result<(), Malformed> {
        match self.search.apply_report(worker, report, self.objective(), context)? {
            Some(Verdict::Failure(reason)) => self.stop(JobStatus::Failed, &shortened(reason, LONGEST_REASON), context),
            Some(Verdict::Limit(reason)) => self.stop(JobStatus::Limit, &shortened(reason, LONGEST_REASON), context),
            Some(Verdict::Unbounded(_)) => self.stop(JobStatus::Unbounded, "", context),
            Some(Verdict::Restart(restart)) if !restart.without_presolve => {
                self.search.consider_tightening(restart, context)
            }
            Some(Verdict::Restart(restart)) => match self.search.restart_without_presolve(restart, context) {
                true => self.publish_withdrawal(context),
                false => self.stop(JobStatus::Failed, "the model is numerically unsafe even without presolve", context),
            },
            None => {}
        }
        Ok(())
    }

    /// Searches the model as submitted from its root, with only the incumbent, and says `why` in the log.
    fn begin_again(&mut self, why: &str, context: &mut Context) {
        self.search.begin_again(why, self.incumbent.is_some(), context);
        if let Some((_, solution)) = &mut self.incumbent {
            (solution.guide_epoch, solution.guide, self.is_guide_changed) = (None, Vec::new(), true);
        }
        self.publish_withdrawal(context);
    }

    /// Follows the drop of a tree that is in doubt. It saves at once, so that no crash brings that tree back.
    fn publish_withdrawal(&mut self, context: &mut Context) {
        if context.config.saves_trees {
            let mut writes = Vec::new();
            self.save(&mut writes);
            context.write(writes);
        }
        self.log_row(self.progress(), context);
    }

    pub fn take_loaded(&mut self, batches: Vec<(u64, Option<v1::Nodes>)>, context: &mut Context) {
        if !self.search.take_loaded(batches) {
            self.stop(JobStatus::Failed, "some of its stored nodes are missing or damaged", context);
        }
    }

    /// Follows a sharing of the slots: starts or stops the job's clock, and says why it waits behind `ahead` others.
    pub fn settle(&mut self, ahead: usize, context: &mut Context) {
        self.search.leases(context).remove_members(|member| member.slots == 0 && member.leases() == 0);
        for (id, slots) in self.search.members_mut().take_newcomers() {
            self.start_on(id, slots, context);
        }
        self.search.leases(context).recall_excess();
        let (is_new, members) = (!std::mem::replace(&mut self.is_settled, true), self.search.members());
        let has_workers = members.slots() > 0
            || context
                .workers
                .iter()
                .any(|(id, worker)| worker.knows(&self.spec) && !members.mismatched.contains_key(id));
        self.waiting.set_has_workers(has_workers, context.now);
        if members.slots() > 0 {
            self.waiting.end();
            if !std::mem::replace(&mut self.is_running, true) {
                context.note(
                    self.spec.id,
                    format!("started with workers: {}, slots: {}", self.workers(), members.slots()),
                );
            }
        } else if is_new || self.is_running && has_workers {
            self.is_running = false;
            self.waiting.begin(&self.spec, ahead, context);
        }
    }

    /// Tells a new member all that it has missed.
    fn start_on(&self, id: WorkerId, slots: u32, context: &mut Context) {
        let (job, options, own_presolve) =
            (self.spec.id, Some(self.spec.options.clone()), self.search.has_own_presolve());
        context.send(id, Message::JobStart(v1::JobStart { job, options, own_presolve }));
        self.search.restarts().iter().for_each(|restart| context.send(id, Message::EpochStart(restart.clone())));
        if let Some(model) = Some(&self.search.epoch().presolved).filter(|model| !model.is_empty()) {
            context.send(id, Message::Presolved(v1::Presolved { job, model: model.clone() }));
        }
        if let Some((_, solution)) = &self.incumbent {
            context.send(id, Message::Incumbent(solution.clone()));
        }
        if let Some(worker) = context.workers.get(&id).filter(|_| self.is_running) {
            context.note(job, format!("worker {id} joined: {}, slots: {slots}", Quoted(&worker.hello.name)));
        }
    }

    pub fn account_time(&mut self, now: Duration) {
        let time = self.clock.advance(now, self.is_running, self.search.members());
        self.search.add_time(time);
    }

    /// Recalls the leases, so that the result counts their last work. The first reason given stands.
    pub fn stop(&mut self, status: JobStatus, reason: &str, context: &mut Context) {
        if self.stopping.is_none() {
            let grace =
                if matches!(status, JobStatus::Limit | JobStatus::Cancelled) { STOP_GRACE } else { Duration::ZERO };
            self.stopping = Some(Stopping { status, reason: reason.to_owned(), deadline: context.now + grace });
            self.search.leases(context).recall_all();
        }
    }

    /// How the job has ended, if it has.
    fn ending(&self, now: Duration) -> Option<JobStatus> {
        let stopped = self
            .stopping
            .as_ref()
            .filter(|stopping| now >= stopping.deadline || self.search.tree().leases().len() == 0);
        let (objective, status) = (self.objective(), stopped.map(|stopping| stopping.status));
        if matches!(status, Some(JobStatus::Unbounded | JobStatus::Failed)) {
            status
        } else if status.is_none() && self.search.is_alone() && self.search.tree().leases().len() > 0 {
            // Its slot ends the lease at the same node on every run, while its reports come when they will.
            None
        } else if objective.is_infinite() {
            if self.search.tree().open() == 0 { Some(JobStatus::Infeasible) } else { status }
        } else if self.search.tree().open() == 0 || self.bound_meets_gap() {
            Some(JobStatus::Optimal)
        } else {
            status
        }
    }

    fn bound_meets_gap(&self) -> bool {
        relative_gap(self.objective(), self.search.tree().bound().min(self.objective()))
            <= self.spec.options.gap_or_default()
    }

    /// Does what is due. Returns whether the job has ended.
    pub fn advance(&mut self, context: &mut Context) -> bool {
        self.search.resume_deferred();
        if judge_mismatches(self.search.members_mut(), &self.spec, context) {
            self.begin_again("the workers presolve this model differently from those that built its tree", context);
        }
        if let Some(reason) = suspects::failure(self.search.tree(), context) {
            self.stop(JobStatus::Failed, &reason, context);
        }
        self.waiting.log_if_due(&self.spec, !self.search.members().mismatched.is_empty(), context);
        let options = &self.spec.options;
        if self.is_running
            && options.time_limit.is_some_and(|limit| self.search.totals().elapsed.as_secs_f64() >= limit)
        {
            self.stop(JobStatus::Limit, "time limit", context);
        } else if self.is_running && options.node_limit.is_some_and(|limit| self.search.totals().nodes >= limit) {
            self.stop(JobStatus::Limit, "node limit", context);
        } else if self.is_running && self.search.work_left() == Some(0) {
            self.stop(JobStatus::Limit, "work limit", context);
        }
        if let Some(status) = self.ending(context.now) {
            self.finish(status, context);
            return true;
        }
        if self.is_running {
            if self.stopping.is_none() {
                schedule(&mut self.search.leases(context));
            }
            self.log_progress(context);
        }
        if self.is_running || self.search.members().iter().next().is_some() {
            self.search.mark_changed();
        }
        false
    }

    fn finish(&mut self, status: JobStatus, context: &mut Context) {
        let (job, result) = (self.spec.id, self.result(status, false));
        let mut writes = Vec::new();
        if !status.can_continue() {
            writes.extend(Table::SEARCH.map(|table| Write::Clear(table, job)));
        } else if context.config.saves_trees {
            self.save(&mut writes);
        }
        writes.push(Write::put(Table::Result.of(job), v1::JobResult { duals: self.duals.clone(), ..result.clone() }));
        context.write(writes);
        self.search.close(context);
        context.commands.push(Command::Log(job, Entry::Finished(result)));
    }

    fn progress(&self) -> v1::Progress {
        v1::Progress {
            summary: Some(self.summary(JobStatus::Running)),
            nodes_per_second: self.clock.nodes_per_second(self.search.totals()),
            workers: self.workers() as u32,
            columns: self.spec.is_priced.then_some(self.search.totals().tally.columns_priced),
            busy: self.clock.busy_share(),
            ..v1::Progress::default()
        }
    }

    fn log_row(&self, progress: v1::Progress, context: &mut Context) {
        context.commands.push(Command::Log(self.spec.id, Entry::Progress(progress)));
    }

    fn log_progress(&mut self, context: &mut Context) {
        if let Some(row) = self.clock.due_row(self.search.totals().elapsed) {
            self.log_row(v1::Progress { transient: matches!(row, Row::Transient), ..self.progress() }, context);
            self.clock.mark(row, self.search.totals());
        }
    }

    fn summary(&self, status: JobStatus) -> v1::JobSummary {
        let has_values = !matches!(status, JobStatus::Infeasible | JobStatus::Unbounded);
        let shown = |value: f64| (has_values && value.is_finite()).then(|| self.sign() * value + 0.0);
        let (objective, bound) = (shown(self.objective()), shown(self.search.tree().bound().min(self.objective())));
        let stopping = self.stopping.as_ref().filter(|stopping| stopping.status == status);
        let has_answer = status.has_ended() && !status.can_continue();
        v1::JobSummary {
            id: self.spec.id,
            name: self.spec.name.clone(),
            status: status.into(),
            objective,
            bound,
            gap: objective.zip(bound).map(|(objective, bound)| relative_gap(objective, bound)),
            root_bound: self.search.totals().root_bound.and_then(|bound| shown(bound.min(self.objective()))),
            nodes: self.search.totals().nodes,
            work: self.search.totals().tally.work,
            open_nodes: if has_answer { 0 } else { self.search.tree().open() as u64 },
            seconds: self.search.totals().elapsed.as_secs_f64(),
            reason: stopping.map(|stopping| stopping.reason.clone()).unwrap_or_default(),
            priority: self.spec.options.priority,
            tree_done: if has_answer { Some(1.0) } else { self.search.tree_done() },
            warning: self.waiting.warning().filter(|_| !status.has_ended()).unwrap_or_default().to_owned(),
            activity: if status == JobStatus::Running { self.search.activity().to_owned() } else { String::new() },
        }
    }

    pub fn result(&self, status: JobStatus, with_solution: bool) -> v1::JobResult {
        let summary = self.summary(status);
        let solution = self.incumbent.as_ref().filter(|_| with_solution && summary.objective.is_some());
        v1::JobResult {
            values: solution.map(|(_, solution)| solution.values.clone()).unwrap_or_default(),
            duals: solution.map(|_| self.duals.clone()).unwrap_or_default(),
            summary: Some(summary),
            tally: Some(self.search.totals().tally.clone().into()),
            solutions_by_source: self.search.totals().solutions_by_source.clone(),
            restarts: self.search.restarts().len() as u32,
            columns_pooled: self.search.epoch().columns.size() as u64,
            warnings: self.spec.options.warnings.clone(),
        }
    }
}
