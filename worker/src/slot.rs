//! A thread that searches one lease after another, and reports on each.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::time::{Duration, Instant};

use pleach_engine::Pause;
use pleach_model::node::Node;
use pleach_proto::v1::report::Verdict;
use pleach_proto::v1::worker_message::Kind;
use pleach_proto::{encode_pseudo_costs, v1};

use crate::assignment::{Prepared, Unprepared};
use crate::lease_queue::{LeaseQueue, Next, Task};
use crate::outbox::Outbox;

/// The queued nodes that a slot keeps at a report, unless its lease says.
const MOST_KEPT: u32 = 500;
/// How long a slot keeps a lease while a better one waits: with light nodes, and with ones that lose their basis.
const TURNS: (Duration, Duration) = (Duration::from_millis(700), Duration::from_secs(3));

pub struct Slot {
    pub index: usize,
    pub queue: Arc<LeaseQueue>,
    pub outbox: Outbox,
}

/// Numbers the reports of a lease.
struct Reporter<'a> {
    slot: &'a Slot,
    lease: Option<v1::LeaseId>,
    sequence: u64,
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
        let progress = prepared.search.take_progress();
        let finite = |value: f64| value.is_finite().then_some(value);
        self.send(v1::Report {
            kept: Some(v1::Nodes::encode(&kept)),
            given: Some(v1::Nodes::encode(given)),
            last,
            shape: Some(prepared.shape),
            cutoff: finite(progress.cutoff),
            gap_floor: finite(progress.gap_floor),
            root_bound: progress.root_bound,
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
            let mut reporter = Reporter { slot: &self, lease: task.lease.id, sequence: 0 };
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
        let Task { assignment, lease, .. } = task;
        let kept = prepared.take().filter(|prepared| prepared.assignment.is_same_epoch(&assignment));
        let stream = lease.id.map_or(0, |id| id.serial);
        let ready = kept.map_or_else(|| assignment.prepare(&self.queue.signals(self.index), stream), Ok);
        let prepared = match ready {
            Ok(ready) if lease.shape.is_none_or(|shape| shape == ready.shape) => prepared.insert(ready),
            unfit => {
                let misfit = !matches!(unfit, Err(Unprepared::Stopped));
                let shape = unfit.ok().map(|unfit| unfit.shape);
                reporter.send(v1::Report { last: true, misfit, shape, ..v1::Report::default() });
                return Ok(());
            }
        };
        self.queue.signals(self.index).keep_tree.store(lease.keep_tree, Ordering::Relaxed);
        if let Some(turn) = lease.assist {
            while prepared.search.assist(turn) {
                if prepared.search.has_news() {
                    reporter.report(prepared, &[], false, None);
                }
            }
            reporter.report(prepared, &[], true, None);
            return Ok(());
        }
        prepared
            .search
            .add(lease.nodes.unwrap_or_default().decode(prepared.search.width()).map_err(|malformed| malformed.0)?);
        let outcome =
            self.search(prepared, lease.node_limit.unwrap_or(u64::MAX), lease.most_kept.unwrap_or(MOST_KEPT), reporter);
        prepared.search.clear();
        outcome
    }

    fn search(
        &self,
        prepared: &mut Prepared,
        node_limit: u64,
        most_kept: u32,
        reporter: &mut Reporter,
    ) -> Result<(), String> {
        let (start, last_node) = (Instant::now(), prepared.search.nodes().saturating_add(node_limit));
        let (signals, mut owes_split) = (self.queue.signals(self.index), false);
        loop {
            let (search, job) = (&mut prepared.search, &prepared.assignment.job);
            let is_depth_first = job.is_depth_first.load(Ordering::Relaxed);
            signals.depth_first.store(is_depth_first, Ordering::Relaxed);
            let step = if owes_split { 1 } else { last_node - search.nodes() };
            let (pause, was_called) = (search.run(step), signals.wants_attention());
            let requests = self.queue.take_requests(self.index);
            if requests.revoke {
                return Ok(());
            }
            let turn = if search.has_light_nodes() { TURNS.0 } else { TURNS.1 };
            let yields = !is_depth_first && start.elapsed() > turn && self.queue.waiting_bound(job.id) < search.bound();
            let was_called = was_called || pause == Pause::FirstBound;
            let last = !matches!(pause, Pause::Interrupted | Pause::FirstBound)
                || requests.recall
                || search.nodes() >= last_node
                || yields;
            let verdict = match pause {
                Pause::Failed(cause) => return Err(cause),
                Pause::Limit(reason) => Some(Verdict::Limit(reason)),
                Pause::Unbounded => Some(Verdict::Unbounded(true)),
                Pause::Restart(restart) => Some(Verdict::Restart(restart.into())),
                Pause::Exhausted | Pause::Interrupted | Pause::FirstBound => None,
            };
            if last {
                reporter.report(prepared, &[], true, verdict);
                return Ok(());
            }
            owes_split |= requests.split;
            let mut given = if owes_split { search.split() } else { Vec::new() };
            given.extend(search.shed(most_kept as usize));
            owes_split &= given.is_empty();
            if was_called || !given.is_empty() {
                reporter.report(prepared, &given, false, None);
            }
        }
    }
}
