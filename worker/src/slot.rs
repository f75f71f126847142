//! A thread that searches one lease after another, and reports on each.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::sync::atomic::Ordering;

use pleach_clock::{Stopwatch, Work};
use pleach_engine::Pause;
use pleach_model::node::Node;
use pleach_proto::v1::report::Verdict;
use pleach_proto::v1::worker_message::Kind;
use pleach_proto::{LARGEST_PRESOLVED, encode_pseudo_costs, v1};

use crate::assignment::{Prepared, Unprepared};
use crate::lease_queue::{LeaseQueue, Next, Task};
use crate::outbox::Outbox;
use crate::pace::Pace;
use crate::root::encode_root;

pub struct Slot {
    pub index: usize,
    pub queue: Arc<LeaseQueue>,
    pub outbox: Outbox,
}

/// Numbers the reports of a lease, and counts its work.
struct Reporter<'a> {
    slot: &'a Slot,
    lease: Option<v1::LeaseId>,
    sequence: u64,
    unreported: Stopwatch,
    /// Whether its next report should bring the epoch's presolved model.
    owes_presolved: bool,
}

impl Reporter<'_> {
    fn send(&mut self, report: v1::Report) {
        self.sequence += 1;
        if report.last {
            self.slot.queue.release(self.slot.index);
        }
        self.slot.outbox.send_blocking(Kind::Report(v1::Report {
            lease: self.lease,
            sequence: self.sequence,
            ..report
        }));
    }

    fn report(&mut self, prepared: &mut Prepared, given: &[Node], last: bool, verdict: Option<Verdict>) {
        let kept = prepared.search.frontier();
        let mut progress = prepared.search.take_progress();
        progress.tally.work = std::mem::replace(&mut self.unreported, Stopwatch::start()).elapsed();
        let presolved = prepared.assignment.epoch().presolved().filter(|_| std::mem::take(&mut self.owes_presolved));
        let finite = |value: f64| value.is_finite().then_some(value);
        self.send(v1::Report {
            kept: Some(v1::Nodes::encode(&kept)),
            given: Some(v1::Nodes::encode(given)),
            last,
            shape: Some(prepared.shape),
            cutoff: finite(progress.cutoff),
            gap_floor: finite(progress.gap_floor),
            root_bound: progress.root_bound,
            presolved: presolved.unwrap_or_default(),
            root: progress.root.map(encode_root),
            nodes: progress.nodes,
            pseudo_costs: encode_pseudo_costs(progress.pseudo_costs),
            cuts: progress.cuts.into_iter().map(Into::into).collect(),
            cuts_used: progress.cuts_used,
            columns: progress.columns.into_iter().map(Into::into).collect(),
            multipliers: progress.multipliers,
            deferred: Some(v1::Nodes::encode(&progress.deferred)),
            tally: Some(progress.tally.into()),
            verdict,
            ..v1::Report::default()
        });
    }
}

impl Slot {
    pub fn run(self) {
        let (mut prepared, mut jobs_ended) = (None::<Prepared>, 0);
        loop {
            let task = match self.queue.next(self.index, &mut jobs_ended) {
                Next::Task(task) => *task,
                Next::Forget => {
                    prepared.take_if(|prepared| prepared.assignment.job.has_ended.load(Ordering::Relaxed));
                    continue;
                }
                Next::Leave => return,
            };
            let mut reporter = Reporter {
                slot: &self,
                lease: task.lease.id,
                sequence: 0,
                unreported: Stopwatch::start(),
                owes_presolved: false,
            };
            let outcome = catch_unwind(AssertUnwindSafe(|| self.work(task, &mut prepared, &mut reporter)));
            if let Err(cause) =
                outcome.unwrap_or_else(|_| Err("a worker thread panicked; its log has the details".into()))
            {
                prepared = None;
                reporter.send(v1::Report {
                    last: true,
                    verdict: Some(Verdict::Failure(cause)),
                    ..v1::Report::default()
                });
            }
            self.queue.release(self.index);
        }
    }

    fn work(&self, task: Task, prepared: &mut Option<Prepared>, reporter: &mut Reporter) -> Result<(), String> {
        let Task { assignment, mut lease, .. } = task;
        let (signals, work_limit) = (self.queue.signals(self.index), lease.work_limit.unwrap_or(Work::MAX));
        let last_tick = pleach_clock::now().saturating_add(work_limit.max(1));
        signals.last_tick.store(last_tick, Ordering::Relaxed);
        signals.awaits_presolve.store(lease.assist.is_some(), Ordering::Relaxed);
        let kept = prepared.take().filter(|prepared| prepared.assignment.is_same_epoch(&assignment));
        let ready = kept.map_or_else(|| assignment.prepare(&signals, lease.stream), Ok);
        let prepared = match ready {
            Ok(ready) if lease.shape.is_none_or(|shape| shape == ready.shape) => prepared.insert(ready),
            unfit => {
                let misfit = !matches!(unfit, Err(Unprepared::Stopped));
                let shape = unfit.ok().map(|unfit| unfit.shape);
                reporter.send(v1::Report { last: true, misfit, shape, ..v1::Report::default() });
                return Ok(());
            }
        };
        signals.keep_tree.store(lease.keep_tree, Ordering::Relaxed);
        if let Some(turn) = lease.assist {
            while prepared.search.assist(turn) {
                if prepared.search.has_news() {
                    reporter.report(prepared, &[], false, None);
                }
            }
            reporter.report(prepared, &[], true, None);
            return Ok(());
        }
        let nodes = lease.nodes.take().unwrap_or_default().decode(prepared.search.num_cols());
        prepared.search.add(nodes.map_err(|malformed| malformed.0)?);
        let presolved = prepared.assignment.epoch().presolved();
        reporter.owes_presolved =
            lease.wants_presolved && presolved.is_some_and(|bytes| bytes.len() <= LARGEST_PRESOLVED);
        if reporter.owes_presolved {
            // Other workers wait for it.
            reporter.report(prepared, &[], false, None);
        }
        let outcome = self.search(prepared, &lease, last_tick, reporter);
        prepared.search.clear();
        outcome
    }

    fn search(
        &self,
        prepared: &mut Prepared,
        lease: &v1::Lease,
        last_tick: Work,
        reporter: &mut Reporter,
    ) -> Result<(), String> {
        let last_node = prepared.search.nodes().saturating_add(lease.node_limit.unwrap_or(u64::MAX));
        let (signals, mut pace, mut owes_split) = (self.queue.signals(self.index), Pace::start(lease), false);
        loop {
            let (search, job) = (&mut *prepared.search, &prepared.assignment.job);
            let is_depth_first = job.is_depth_first.load(Ordering::Relaxed);
            signals.depth_first.store(is_depth_first, Ordering::Relaxed);
            signals.last_tick.store(last_tick.min(pace.next_checkpoint()), Ordering::Relaxed);
            // The coordinator measures a tree's work from the report of its first node, so that must not be left to chance.
            let owes_first_node = lease.alone && search.nodes() == 0;
            let mut pause = search.run(if owes_split || owes_first_node { 1 } else { last_node - search.nodes() });
            // A frontier is pruned as it is read. Reading it here leaves it the same whether or not a report has.
            if lease.alone && pause == Pause::Interrupted && search.frontier().is_empty() {
                pause = search.run(0);
            }
            let is_report_due = signals.attention.load(Ordering::Relaxed)
                || pause == Pause::FirstBound
                || owes_first_node && search.nodes() > 0;
            let requests = self.queue.take_requests(self.index);
            if requests.revoke {
                return Ok(());
            }
            let goes_on = matches!(pause, Pause::Interrupted | Pause::FirstBound)
                && !requests.recall
                && search.nodes() < last_node
                && pleach_clock::now() < last_tick;
            let verdict = match pause {
                Pause::Failed(cause) => return Err(cause),
                Pause::Limit(reason) => Some(Verdict::Limit(reason)),
                Pause::Unbounded => Some(Verdict::Unbounded(true)),
                Pause::Restart(restart) => Some(Verdict::Restart(restart.into())),
                Pause::Exhausted | Pause::Interrupted | Pause::FirstBound => None,
            };
            let spare_bound = self.queue.waiting_bound(job.id);
            if !goes_on || pace.is_turn_over(search, job, spare_bound, is_depth_first) {
                reporter.report(prepared, &[], true, verdict);
                return Ok(());
            }
            owes_split |= requests.split;
            let mut given = if owes_split { search.split() } else { Vec::new() };
            given.extend(pace.shed(search));
            owes_split &= given.is_empty();
            if is_report_due || !given.is_empty() {
                reporter.report(prepared, &given, false, None);
            }
        }
    }
}
