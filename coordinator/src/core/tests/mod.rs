//! Single situations, on a tree whose nodes are intervals of one column. The simulator covers their combinations.

mod alone;
mod restarts;
mod root;
mod validation;
mod workers;

use std::collections::BTreeMap;
use std::time::Duration;

use pleach_model::node::{BoundChange, Node, Path};
use pleach_proto::v1::report::Verdict;
use pleach_proto::v1::{self, JobStatus};

use super::command::{Entry, Message};
use super::{Command, Config, Core, Departure, Disconnect, Event, JobSpec, OpenNodes, SavedJob, WorkerId};
use crate::store::{Memory, Store, Table};

const LEAVES: u32 = 64;
const SHAPE: v1::Shape = v1::Shape { fingerprint: 7, columns: 1 };

fn interval(from: u32, to: u32) -> Node {
    let changes = [BoundChange::at_least(0, from.into()), BoundChange::at_most(0, to.into())];
    Node { path: Path::default().then(changes), bound: 1.0, estimate: 1.0, depth: 1 }
}

fn leaves(node: &Node) -> std::ops::Range<u32> {
    let ends: Vec<u32> = node.path.changes().map(|change| change.value as u32).collect();
    if let [from, to] = ends[..] { from..to } else { 0..LEAVES }
}

struct Held {
    worker: WorkerId,
    job: u64,
    id: v1::LeaseId,
    nodes: Vec<Node>,
    sequence: u64,
    keep_tree: bool,
    wants_presolved: bool,
}

struct Rig {
    core: Core,
    store: Memory,
    now: Duration,
    leases: BTreeMap<u64, Held>,
    sent: Vec<(WorkerId, Message)>,
    closed: Vec<(WorkerId, Disconnect)>,
    results: Vec<v1::JobSummary>,
    /// How many records the last event wrote.
    written: usize,
}

impl Rig {
    /// One job, and workers 1 and 2 with a slot each. Worker 1 has the root as lease 1.
    fn new(options: v1::JobOptions) -> Self {
        let (store, now, leases, sent, closed, results, written) = Default::default();
        let mut rig =
            Self { core: Core::new(9, Config::default()), store, now, leases, sent, closed, results, written };
        rig.handle(Event::Submitted(JobSpec { id: 1, options, ..JobSpec::default() }));
        rig.wait(100.0);
        (1..=2).for_each(|worker| rig.join(worker, 1));
        rig
    }

    /// The same, after worker 1 has kept the lower half, and worker 2 has ended its assist and got the upper one.
    fn branched() -> Self {
        let mut rig = Self::new(v1::JobOptions::default());
        rig.report(2, &[], &[]);
        rig.report(1, &[interval(0, 32)], &[interval(32, 64)]);
        rig
    }

    fn join(&mut self, worker: WorkerId, slots: u32) {
        self.handle(Event::WorkerJoined(worker, v1::Hello { slots, takes_several_jobs: true, ..v1::Hello::default() }));
    }

    fn submit(&mut self, id: u64, priority: i32) {
        self.handle(Event::Submitted(JobSpec {
            id,
            options: v1::JobOptions { priority, ..Default::default() },
            ..JobSpec::default()
        }));
    }

    fn wait(&mut self, seconds: f64) {
        self.now += Duration::from_secs_f64(seconds);
        self.handle(Event::Tick);
    }

    fn handle(&mut self, event: Event) {
        self.written = 0;
        for command in self.core.handle(event, self.now) {
            match command {
                Command::Send(
                    worker,
                    Message::Lease(v1::Lease {
                        id: Some(id), nodes: Some(nodes), job, keep_tree, wants_presolved, ..
                    }),
                ) => {
                    let nodes = nodes.decode(1).unwrap();
                    self.leases
                        .insert(id.serial, Held { worker, job, id, nodes, sequence: 0, keep_tree, wants_presolved });
                }
                Command::Send(worker, message) => self.sent.push((worker, message)),
                Command::Close(worker, disconnect) => self.closed.push((worker, disconnect)),
                Command::Log(_, Entry::Finished(result)) => self.results.extend(result.summary),
                Command::Load(job, batches) => {
                    let store: &dyn Store = &self.store;
                    let read = |id| (id, store.read(Table::Batches.at(job, id)).unwrap());
                    self.handle(Event::Loaded(job, batches.into_iter().map(read).collect()));
                }
                Command::Write(writes) => {
                    self.written += writes.len();
                    self.store.commit(&writes).unwrap();
                }
                _ => {}
            }
        }
    }

    fn draft(&mut self, serial: u64, kept: &[Node], given: &[Node]) -> v1::Report {
        let held = self.leases.get_mut(&serial).unwrap();
        (held.sequence, held.nodes) = (held.sequence + 1, kept.to_vec());
        let (last, kept, given) = (kept.is_empty(), Some(v1::Nodes::encode(kept)), Some(v1::Nodes::encode(given)));
        let (lease, sequence) = (Some(held.id), held.sequence);
        v1::Report { lease, sequence, kept, given, last, shape: Some(SHAPE), nodes: 1, ..v1::Report::default() }
    }

    fn deliver(&mut self, worker: WorkerId, report: v1::Report) {
        self.handle(Event::Report(worker, Box::new(report)));
    }

    fn report(&mut self, serial: u64, kept: &[Node], given: &[Node]) {
        let report = self.draft(serial, kept, given);
        self.deliver(self.leases[&serial].worker, report);
    }

    /// The serial and the worker of the job's latest lease that has nodes.
    fn newest(&self, job: u64) -> (u64, WorkerId) {
        let (&serial, held) = self.leases.iter().rfind(|(_, held)| held.job == job && !held.nodes.is_empty()).unwrap();
        (serial, held.worker)
    }

    /// Hands back the first job's latest lease as it came, with a proposal.
    fn propose_restart(&mut self, nodes: u64, without_presolve: bool) {
        let (serial, worker) = self.newest(1);
        let report = self.draft(serial, &self.leases[&serial].nodes.clone(), &[]);
        let verdict = Some(Verdict::Restart(v1::Restart { without_presolve, ..Default::default() }));
        self.deliver(worker, v1::Report { nodes, last: true, verdict, root_bound: Some(1.0), ..report });
    }

    fn restarts(&self) -> u32 {
        self.core.result(1, false).unwrap().restarts
    }

    /// Replaces the coordinator by one that has only the store, and a worker 1.
    fn resume(&mut self) {
        let saved = SavedJob::read(&self.store, JobSpec { id: 1, ..JobSpec::default() }).unwrap();
        (self.core, self.leases) = (Core::new(10, Config::default()), BTreeMap::new());
        self.handle(Event::Restored(Box::new(saved)));
        self.join(1, 1);
    }

    fn solve(&mut self, objective: f64) {
        self.handle(Event::Solution { solution: v1::Solution { job: 1, ..v1::Solution::default() }, objective });
    }

    fn summary(&self, job: u64) -> v1::JobSummary {
        self.core.result(job, false).unwrap().summary.unwrap()
    }

    fn slots(&self) -> Vec<u32> {
        self.core.runs.values().map(|run| run.search().members().slots()).collect()
    }

    /// The leaves under the first job's open nodes, in order, with repeats.
    fn covered(&self) -> Vec<u32> {
        let nodes = self.core.open_nodes(1).unwrap().into_iter().flat_map(|open| match open {
            OpenNodes::Held(nodes, range) => nodes.decode(1).unwrap()[range].to_vec(),
            OpenNodes::Stored(..) => panic!("a batch is cold"),
        });
        let mut covered: Vec<u32> = nodes.flat_map(|node| leaves(&node)).collect();
        covered.sort_unstable();
        covered
    }
}

#[test]
fn a_report_from_another_incarnation_or_worker_changes_nothing() {
    let mut rig = Rig::new(v1::JobOptions::default());
    let report = rig.draft(1, &[], &[]);
    rig.deliver(1, v1::Report { lease: Some(v1::LeaseId { incarnation: 8, serial: 1 }), ..report.clone() });
    rig.deliver(2, report.clone());
    assert_eq!(rig.covered().len(), LEAVES as usize);
    rig.deliver(1, report);
    assert_eq!(rig.results[0].status(), JobStatus::Infeasible);
}

#[test]
fn an_unbacked_or_malformed_report_changes_nothing_and_its_worker_is_dismissed() {
    let nodes = |node| Some(v1::Nodes::encode(&[node]));
    let cut = |column, upper| v1::Cut { columns: vec![column], values: vec![1.0], upper, conflict: false };
    let faults: [&dyn Fn(&mut v1::Report); 11] = [
        &|report| report.cutoff = Some(5.0),
        &|report| report.cutoff = Some(f64::NAN),
        &|report| report.gap_floor = Some(f64::NAN),
        &|report| report.kept = nodes(Node { bound: f64::NAN, ..interval(0, 1) }),
        &|report| {
            report.given = nodes(Node { path: Path::default().then([BoundChange::at_most(1, 0.0)]), ..interval(0, 1) })
        },
        &|report| report.deferred = Some(v1::Nodes { node_steps: vec![9], ..nodes(interval(0, 1)).unwrap() }),
        &|report| report.cuts = vec![cut(1, 0.0)],
        &|report| report.cuts = vec![cut(0, f64::NAN)],
        &|report| report.pseudo_costs = vec![v1::PseudoCost { column: 1, ..Default::default() }],
        &|report| report.multipliers = vec![f64::INFINITY],
        &|report| report.tally = Some(v1::Tally { seconds: [("x".into(), f64::NAN)].into(), ..Default::default() }),
    ];
    for (number, fault) in faults.into_iter().enumerate() {
        let mut rig = Rig::new(v1::JobOptions::default());
        rig.solve(6.0);
        let mut report = rig.draft(1, &[], &[]);
        fault(&mut report);
        rig.deliver(1, report);
        assert!(matches!(rig.closed[..], [(1, Disconnect::Dismissed(_))]), "fault {number}");
        assert_eq!(rig.covered().len(), LEAVES as usize);
    }
}

#[test]
fn what_only_the_gap_pruned_stays_in_the_bound() {
    let mut rig = Rig::new(v1::JobOptions { gap: Some(0.1), ..v1::JobOptions::default() });
    rig.solve(100.0);
    let report = rig.draft(1, &[], &[Node { bound: 93.0, ..interval(0, 1) }]);
    rig.deliver(1, v1::Report { cutoff: Some(100.0), gap_floor: Some(95.0), ..report });
    assert_eq!((rig.results[0].status(), rig.results[0].bound), (JobStatus::Optimal, Some(93.0)));
}

#[test]
fn an_idle_slot_gets_part_of_a_busy_one_and_its_cuts_and_columns_once() {
    let mut rig = Rig::new(v1::JobOptions::default());
    assert!(rig.sent.contains(&(1, Message::Split(rig.leases[&1].id))));
    let cut = v1::Cut { columns: vec![0], values: vec![1.0], upper: 3.0, conflict: false };
    let column = v1::JobSet { agent: 0, jobs: vec![0] };
    for given in [interval(32, 64), interval(16, 32)] {
        let report = rig.draft(1, &[interval(0, leaves(&given).start)], &[given]);
        rig.deliver(1, v1::Report { cuts: vec![cut.clone(); 2], columns: vec![column.clone(); 2], ..report });
    }
    assert!(rig.leases.values().any(|held| held.worker == 2 && held.nodes.iter().any(|node| leaves(node) == (32..64))));
    let news =
        Message::Knowledge(v1::Knowledge { job: 1, cuts: vec![cut], columns: vec![column], ..Default::default() });
    let passed_on = rig.sent.iter().filter(|sent| matches!(sent, (2, Message::Knowledge(_))));
    assert_eq!(Vec::from_iter(passed_on), [&(2, news)]);
}

#[test]
fn time_in_the_queue_does_not_count_and_silent_workers_do_not_hold_up_a_limit() {
    let mut rig = Rig::new(v1::JobOptions { time_limit: Some(1.0), ..v1::JobOptions::default() });
    rig.submit(2, -1);
    for (seconds, has_ended) in [(0.9, false), (0.1, false), (0.3, true)] {
        assert_eq!(rig.summary(2).status(), JobStatus::Queued);
        rig.wait(seconds);
        assert_eq!(rig.results.len(), usize::from(has_ended));
    }
    assert_eq!(rig.results[0].status(), JobStatus::Limit);
    assert_eq!((rig.summary(2).status(), rig.summary(2).seconds), (JobStatus::Running, 0.0));
}

#[test]
fn a_deferred_node_holds_the_bound_and_waits_for_the_rest_of_the_tree() {
    let mut rig = Rig::new(v1::JobOptions::default());
    let deferred = Some(v1::Nodes::encode(&[Node { bound: 0.5, ..interval(32, 64) }]));
    let report = rig.draft(1, &[interval(0, 32)], &[]);
    rig.deliver(1, v1::Report { deferred, ..report });
    let is_leased = |rig: &Rig| rig.leases.values().any(|held| held.nodes.iter().any(|node| leaves(node) == (32..64)));
    assert!(!is_leased(&rig));
    assert_eq!((rig.covered(), rig.summary(1).bound), (Vec::from_iter(0..LEAVES), Some(0.5)));
    rig.report(1, &[], &[]);
    assert!(is_leased(&rig) && rig.results.is_empty());
}

#[test]
fn a_job_waits_for_a_worker_that_knows_its_family_and_holds_up_no_other() {
    let mut rig = Rig::new(v1::JobOptions::default());
    rig.handle(Event::Submitted(JobSpec { id: 2, family: Some("gap".into()), ..JobSpec::default() }));
    rig.submit(3, 0);
    assert_eq!(rig.slots(), [1, 0, 1]);
    let hello = v1::Hello { slots: 1, families: vec!["gap".into()], takes_several_jobs: true, ..v1::Hello::default() };
    rig.handle(Event::WorkerJoined(3, hello));
    assert_eq!(rig.newest(2).1, 3);
}

#[test]
fn equal_priorities_share_the_slots_and_a_higher_one_takes_all_that_it_can_use() {
    let mut rig = Rig::branched();
    rig.join(3, 10);
    let branch = |rig: &mut Rig, job| rig.report(rig.newest(job).0, &[interval(0, 32)], &[interval(32, 64)]);
    rig.submit(2, 0);
    assert_eq!(rig.slots(), [10, 2]);
    branch(&mut rig, 2);
    assert_eq!(rig.slots(), [6, 6]);
    rig.submit(3, 1);
    assert_eq!(rig.slots(), [5, 5, 2]);
    for serial in Vec::from_iter(rig.leases.keys().copied()) {
        let held = &rig.leases[&serial];
        if rig.sent.contains(&(held.worker, Message::Recall(held.id))) {
            let nodes = held.nodes.clone();
            rig.report(serial, &[], &nodes);
        }
    }
    branch(&mut rig, 3);
    assert_eq!((rig.slots(), rig.summary(1).status()), (vec![0, 0, 12], JobStatus::Queued));
    assert_eq!(rig.covered(), Vec::from_iter(0..LEAVES));
}

#[test]
fn a_worker_of_the_first_release_has_one_job_at_a_time() {
    let mut rig = Rig::branched();
    rig.handle(Event::WorkerJoined(3, v1::Hello { slots: 4, ..v1::Hello::default() }));
    rig.submit(2, 5);
    rig.handle(Event::Cancelled(1));
    rig.wait(1.0);
    let told = rig.sent.iter().filter_map(|sent| match sent {
        (3, Message::JobStart(start)) => Some(("start", start.job)),
        (3, Message::JobEnd(job) | Message::JobPause(job)) => Some(("end", job.id)),
        _ => None,
    });
    assert_eq!(Vec::from_iter(told), [("start", 1), ("end", 1), ("start", 2)]);
}

#[test]
fn an_overdue_lease_goes_to_whichever_worker_gets_on_with_it_first() {
    for winner in [1, 2] {
        let mut rig = Rig::branched();
        rig.report(rig.newest(1).0, &[], &[]);
        rig.wait(9.0);
        let (copy, holder) = rig.newest(1);
        assert_eq!((holder, rig.covered()), (2, Vec::from_iter(0..32)));
        let (won, lost) = if winner == 1 { (1, copy) } else { (copy, 1) };
        rig.report(won, &[interval(0, 8)], &[]);
        assert!(rig.sent.contains(&(3 - winner, Message::Revoke(rig.leases[&lost].id))));
        rig.report(lost, &[interval(0, 16)], &[]);
        assert_eq!((rig.covered(), rig.closed.len()), (Vec::from_iter(0..8), winner as usize - 1));
    }
}

#[test]
fn only_crashes_in_a_row_without_progress_fail_a_job() {
    for (departure, gets_on, fails) in
        [(Departure::Closed, false, true), (Departure::Closed, true, false), (Departure::Other, false, false)]
    {
        let mut rig = Rig::new(v1::JobOptions::default());
        rig.submit(2, 0);
        for newcomer in 3..7 {
            assert!(rig.results.is_empty());
            let (serial, worker) = rig.newest(1);
            if gets_on {
                rig.report(serial, &[interval(0, 64)], &[]);
            }
            rig.join(newcomer, 2);
            rig.handle(Event::WorkerLeft(worker, departure));
            rig.wait(0.3);
        }
        let ended =
            rig.results.iter().map(|end| (end.id, end.status(), end.reason.contains("4 workers in a row died")));
        assert_eq!(Vec::from_iter(ended), Vec::from_iter(fails.then_some((1, JobStatus::Failed, true))));
    }
}

#[test]
fn a_worker_that_presolves_differently_is_dismissed_while_another_can_go_on() {
    let mut rig = Rig::branched();
    let report = rig.draft(rig.newest(1).0, &[], &[]);
    rig.deliver(2, v1::Report { shape: Some(v1::Shape { fingerprint: 8, ..SHAPE }), ..report });
    assert!(matches!(&rig.closed[..], [(2, Disconnect::Dismissed(reason))] if reason.contains("presolve")));
    assert_eq!(rig.covered(), Vec::from_iter(0..LEAVES));
}

#[test]
fn a_save_writes_only_what_changed_and_brings_back_the_pools() {
    let mut rig = Rig::branched();
    let cuts =
        (0..100).map(|upper| v1::Cut { columns: vec![0], values: vec![1.0], upper: upper.into(), conflict: false });
    let learned = v1::Knowledge {
        root: None,
        job: 1,
        cuts: cuts.collect(),
        columns: vec![v1::JobSet { agent: 0, jobs: vec![0] }],
        pseudo_costs: vec![v1::PseudoCost { up_count: 1.0, ..Default::default() }],
        multipliers: vec![2.0],
        depth_first: None,
    };
    let v1::Knowledge { cuts, columns, pseudo_costs, multipliers, .. } = learned.clone();
    let report = rig.draft(1, &[interval(0, 32)], &vec![interval(0, 0); 20_000]);
    rig.deliver(1, v1::Report { cuts, columns, pseudo_costs, multipliers, ..report });
    rig.handle(Event::Closing);
    assert!(rig.written > 140, "a hundred cuts, and twenty batches with their heads");
    rig.report(1, &[interval(0, 16)], &[]);
    rig.handle(Event::Closing);
    assert_eq!(rig.written, 2);

    let saved = SavedJob::read(&rig.store, JobSpec { id: 1, ..JobSpec::default() }).unwrap();
    let before = rig.summary(1);
    (rig.core, rig.sent) = (Core::new(10, Config::default()), Vec::new());
    rig.handle(Event::Restored(Box::new(saved)));
    rig.join(1, 1);
    assert_eq!(rig.summary(1), before);
    assert!(rig.sent.contains(&(1, Message::Knowledge(learned))));
}

#[test]
fn the_share_of_the_tree_that_is_done_counts_queued_leased_and_restored_nodes() {
    assert_eq!(Rig::new(v1::JobOptions::default()).summary(1).tree_done, None);
    let mut rig = Rig::branched();
    assert_eq!(rig.summary(1).tree_done, Some(0.0));
    let at_depth = |depth, from| Node { depth, ..interval(from, from + (LEAVES >> depth)) };
    rig.report(1, &[at_depth(3, 0)], &[at_depth(4, 8), at_depth(4, 12), at_depth(5, 16), at_depth(5, 18)]);
    let done = Some(1.0 - f64::from(20 + 32) / f64::from(LEAVES));
    assert_eq!(rig.summary(1).tree_done, done);

    (1..=2).for_each(|worker| rig.handle(Event::WorkerLeft(worker, Departure::Other)));
    rig.handle(Event::Closing);
    let saved = SavedJob::read(&rig.store, JobSpec { id: 1, ..JobSpec::default() }).unwrap();
    rig.core = Core::new(10, Config::default());
    rig.handle(Event::Restored(Box::new(saved)));
    assert_eq!(rig.summary(1).tree_done, done);
}

#[test]
fn a_job_is_warned_of_only_while_no_worker_could_run_it() {
    let mut rig = Rig::branched();
    rig.handle(Event::Submitted(JobSpec { id: 2, family: Some("gap".into()), ..JobSpec::default() }));
    rig.submit(3, -1);
    let warnings = |rig: &Rig| [1, 2, 3].map(|job| rig.summary(job).warning);
    rig.wait(6.0);
    let [running, unknown, queued] = warnings(&rig);
    assert!(running.is_empty() && unknown.contains("\"gap\"") && queued.is_empty(), "{:?}", warnings(&rig));

    (1..=2).for_each(|worker| rig.handle(Event::WorkerLeft(worker, Departure::Other)));
    rig.wait(4.0);
    assert_eq!(rig.summary(1).warning, "");
    rig.wait(2.0);
    assert!(rig.summary(1).warning.contains("pleach worker"));
    rig.join(3, 1);
    assert_eq!(warnings(&rig).map(|warning| warning.is_empty()), [true, false, true]);
}
