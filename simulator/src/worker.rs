//! A worker that keeps to the real one's protocol, and searches made-up problems depth-first on the simulated clock.

use std::collections::{BTreeMap, BTreeSet, VecDeque};
use std::time::Duration;

use pleach_proto::v1;
use pleach_proto::v1::coordinator_message::Kind as Message;
use pleach_proto::v1::worker_message::Kind;
use rand::Rng;
use rand_chacha::ChaCha8Rng;

use crate::problem::{Problem, Span, encode};

const REPORT_INTERVAL: Duration = Duration::from_millis(500);
const MOST_RESTARTS: u64 = 2;

#[derive(Clone, Copy)]
pub struct Habits {
    pub slots: u32,
    /// Nodes a second in each slot.
    pub rate: f64,
    /// Workers of different releases presolve differently.
    pub release: u64,
    /// The chance that a report gives or defers nodes unasked, pools a cut, or proposes a restart.
    pub caprice: f64,
    pub takes_several_jobs: bool,
}

/// All that a worker can touch.
pub struct Surroundings<'a> {
    pub now: Duration,
    pub problems: &'a mut [Problem],
    pub random: &'a mut ChaCha8Rng,
    pub sent: Vec<Kind>,
}

struct Job {
    incumbent: f64,
    epoch: u64,
    is_mismatched: bool,
    /// The release whose presolve of this epoch it has, if that was made here or sent.
    presolved_by: Option<u64>,
}

/// The other jobs stand for those that HiGHS presolves, on each worker.
fn shares_presolve(job: u64) -> bool {
    job.is_multiple_of(2)
}

impl Job {
    fn shape(&self, own_release: u64) -> v1::Shape {
        v1::Shape { fingerprint: 100 * self.presolved_by.unwrap_or(own_release) + self.epoch, columns: 1 }
    }

    fn take_presolved(&mut self, model: &[u8]) {
        self.presolved_by = model.try_into().ok().map(u64::from_le_bytes).or(self.presolved_by);
    }
}

struct Search {
    id: v1::LeaseId,
    job: u64,
    shape: v1::Shape,
    /// Nodes that it was given, and the stack of the one that it is in.
    queue: Vec<Span>,
    stack: Vec<Span>,
    allowance: u64,
    sequence: u64,
    unreported: u64,
    gap_floor: f64,
    /// The time up to which it has worked.
    clock: Duration,
    keeps_tree: bool,
    owes_presolved: Option<u64>,
    owes_split: bool,
    is_recalled: bool,
}

pub struct Worker {
    habits: Habits,
    jobs: BTreeMap<u64, Job>,
    seen: BTreeSet<u64>,
    waiting: VecDeque<v1::Lease>,
    searches: Vec<Search>,
    next_report: Duration,
    pub has_crashed: bool,
}

impl Search {
    fn solve_until(&mut self, rate: f64, job: &mut Job, around: &mut Surroundings) -> Result<(), ()> {
        let problem = &mut around.problems[self.job as usize - 1];
        let budget = (((around.now - self.clock).as_secs_f64() * rate + 1e-6) as u64).min(self.allowance);
        let mut left = budget;
        while let Some(span) = (left > 0).then(|| self.stack.pop().or_else(|| self.queue.pop())).flatten() {
            if span.bound >= problem.cutoff(job.incumbent) {
                self.gap_floor = self.gap_floor.min(span.bound);
                problem.settle(span);
            } else if problem.leaves.is_empty() && span.nodes() <= left {
                left -= span.nodes();
            } else if span.nodes() > 1 {
                self.stack.extend(problem.children(span));
                left -= 1;
            } else if problem.poison == Some(span.from) {
                return Err(());
            } else {
                let leaf = problem.leaves[span.from as usize];
                if leaf.is_feasible && leaf.value < job.incumbent {
                    job.incumbent = leaf.value;
                    around.sent.push(Kind::Solution(v1::Solution {
                        job: self.job,
                        values: vec![leaf.value],
                        ..Default::default()
                    }));
                }
                problem.settle(span);
                left -= 1;
            }
        }
        let solved = budget - left;
        self.clock = around.now.min(self.clock + Duration::from_secs_f64(solved as f64 / rate));
        (self.unreported, self.allowance) = (self.unreported + solved, self.allowance - solved);
        Ok(())
    }

    /// Every other queued node, or else the shallowest on the stack.
    fn give_half(&mut self) -> Vec<Span> {
        if self.queue.len() + self.stack.len() < 2 {
            return Vec::new();
        } else if self.queue.is_empty() {
            return vec![self.stack.remove(0)];
        }
        let mut places = 0..;
        self.queue.extract_if(.., |_| places.next().is_some_and(|place| place % 2 == 0)).collect()
    }

    /// Reports if there is cause, and says whether that was the last time.
    fn report(&mut self, is_due: bool, caprice: f64, job: &Job, around: &mut Surroundings) -> bool {
        let mut whim = |scale: f64| is_due && around.random.random_bool(scale * caprice);
        let problem = &mut around.problems[self.job as usize - 1];
        let doubts = !problem.is_doubted && whim(0.01);
        problem.is_doubted |= doubts;
        // It knows nothing of the tree beyond its lease, and may even ignore what that says.
        let restarts = doubts || job.epoch < MOST_RESTARTS && whim(if self.keeps_tree { 0.05 } else { 0.2 });
        let mut given = if self.owes_split || whim(1.0) { self.give_half() } else { Vec::new() };
        self.owes_split &= given.is_empty();
        let deferred = if whim(0.2) { given.split_off(given.len() / 2) } else { Vec::new() };
        let cuts = Vec::from_iter(whim(1.0).then(|| v1::Cut {
            columns: vec![0],
            values: vec![1.0],
            upper: self.sequence as f64,
            conflict: false,
        }));
        let last =
            self.queue.is_empty() && self.stack.is_empty() || self.is_recalled || self.allowance == 0 || restarts;
        if is_due || last || !given.is_empty() {
            self.sequence += 1;
            around.sent.push(Kind::Report(v1::Report {
                lease: Some(self.id),
                sequence: self.sequence,
                kept: encode(self.queue.iter().chain(&self.stack)),
                given: encode(&given),
                deferred: encode(&deferred),
                last,
                shape: Some(self.shape),
                cutoff: Some(job.incumbent).filter(|value| value.is_finite()),
                gap_floor: Some(self.gap_floor),
                nodes: std::mem::take(&mut self.unreported),
                cuts,
                presolved: self.owes_presolved.take().into_iter().flat_map(u64::to_le_bytes).collect(),
                verdict: restarts.then(|| {
                    v1::report::Verdict::Restart(v1::Restart { without_presolve: doubts, ..Default::default() })
                }),
                ..v1::Report::default()
            }));
        }
        last
    }
}

impl Worker {
    pub fn new(habits: Habits, now: Duration) -> Self {
        let (jobs, seen, waiting, searches) = Default::default();
        Self { habits, jobs, seen, waiting, searches, next_report: now + REPORT_INTERVAL, has_crashed: false }
    }

    pub fn receive(&mut self, message: Message, around: &mut Surroundings) {
        self.work(around);
        let mut hand_back = |lease| {
            around.sent.push(Kind::Report(v1::Report {
                lease: Some(lease),
                sequence: 1,
                last: true,
                ..Default::default()
            }))
        };
        match message {
            Message::JobStart(start) => {
                self.jobs.entry(start.job).or_insert(Job {
                    incumbent: f64::INFINITY,
                    epoch: 0,
                    is_mismatched: false,
                    presolved_by: None,
                });
            }
            Message::JobEnd(job) | Message::JobPause(job) => {
                self.jobs.remove(&job.id);
                self.waiting.retain(|lease| lease.job != job.id);
                self.searches.retain(|search| search.job != job.id);
            }
            Message::EpochStart(start) => {
                let builds_on_last = !start.restart.is_some_and(|restart| restart.without_presolve);
                self.jobs.entry(start.job).and_modify(|job| {
                    job.take_presolved(&start.presolved);
                    job.is_mismatched =
                        builds_on_last && (job.is_mismatched || Some(job.shape(self.habits.release)) != start.ended);
                    (job.epoch, job.presolved_by) = (job.epoch + 1, None);
                });
            }
            Message::Presolved(presolved) => {
                self.jobs.entry(presolved.job).and_modify(|job| job.take_presolved(&presolved.model));
            }
            Message::Incumbent(solution) => {
                self.jobs.entry(solution.job).and_modify(|job| job.incumbent = job.incumbent.min(solution.values[0]));
            }
            Message::Lease(lease) if lease.id.is_some_and(|id| self.seen.insert(id.serial)) => {
                self.waiting.push_back(lease)
            }
            Message::Split(id) | Message::Recall(id) | Message::Revoke(id) => {
                let was_waiting = self.waiting.iter().any(|lease| lease.id == Some(id));
                self.waiting.retain(|lease| lease.id != Some(id));
                match (self.searches.iter_mut().find(|search| search.id == id), message) {
                    (_, Message::Revoke(_)) => self.searches.retain(|search| search.id != id),
                    (Some(search), Message::Split(_)) => search.owes_split = true,
                    (Some(search), _) => search.is_recalled = true,
                    (None, _) if was_waiting => hand_back(id),
                    (None, _) => {}
                }
            }
            Message::Lease(_) | Message::Knowledge(_) => {}
        }
        self.work(around);
    }

    fn start(&mut self, lease: v1::Lease, around: &mut Surroundings) {
        let (Some(id), Some(job)) = (lease.id, self.jobs.get_mut(&lease.job)) else { return };
        if shares_presolve(lease.job) && job.presolved_by.is_none() {
            if lease.assist.is_some() {
                let report = v1::Report { lease: Some(id), sequence: 1, last: true, ..Default::default() };
                return around.sent.push(Kind::Report(report));
            }
            job.presolved_by = Some(self.habits.release);
        }
        let (shape, nodes) = (job.shape(self.habits.release), lease.nodes.unwrap_or_default());
        let is_of_tree = nodes.node_depths.iter().any(|&depth| depth > 0);
        around.problems[lease.job as usize - 1].lacks_presolved |=
            shares_presolve(lease.job) && is_of_tree && lease.wants_presolved;
        if job.is_mismatched || lease.shape.is_some_and(|known| known != shape) {
            let report = v1::Report { lease: Some(id), sequence: 1, last: true, misfit: true, ..Default::default() };
            return around.sent.push(Kind::Report(report));
        }
        let problem = &around.problems[lease.job as usize - 1];
        let mut queue: Vec<Span> = (0..nodes.node_steps.len()).map(|node| problem.span(&nodes, node)).collect();
        queue.sort_by(|a, b| b.bound.total_cmp(&a.bound));
        self.searches.push(Search {
            id,
            job: lease.job,
            shape,
            queue,
            stack: Vec::new(),
            allowance: lease.node_limit.unwrap_or(u64::MAX),
            sequence: 0,
            unreported: 0,
            gap_floor: f64::INFINITY,
            clock: around.now,
            keeps_tree: lease.keep_tree,
            owes_presolved: job.presolved_by.filter(|_| lease.wants_presolved),
            owes_split: false,
            is_recalled: false,
        });
    }

    /// Does all that it would have done by now.
    pub fn work(&mut self, around: &mut Surroundings) {
        let mut is_due = around.now >= self.next_report;
        if is_due {
            self.next_report = around.now + REPORT_INTERVAL;
        }
        loop {
            let Self { habits, jobs, searches, has_crashed, .. } = self;
            searches.retain_mut(|search| {
                let Some(job) = jobs.get_mut(&search.job).filter(|_| !*has_crashed) else { return false };
                *has_crashed = search.solve_until(habits.rate, job, around).is_err();
                !*has_crashed && !search.report(is_due, habits.caprice, job, around)
            });
            is_due = false;
            let has_room = self.searches.len() < self.habits.slots as usize && !self.has_crashed;
            let Some(lease) = self.waiting.pop_front_if(|_| has_room) else { return };
            self.start(lease, around);
        }
    }

    /// When it next has something to say.
    pub fn next_wake(&self) -> Duration {
        let end = |search: &Search| {
            let nodes =
                if search.owes_split { 1 } else { search.queue.iter().chain(&search.stack).map(Span::nodes).sum() };
            search.clock
                + Duration::from_secs_f64(nodes.min(search.allowance) as f64 / self.habits.rate)
                + Duration::from_nanos(10)
        };
        self.searches.iter().map(end).fold(self.next_report, Duration::min)
    }
}
