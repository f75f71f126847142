//! The core, driven by made-up workers on a tree whose nodes are intervals of one column.

use std::collections::BTreeMap;
use std::time::Duration;

use pleach_model::node::{BoundChange, Node, Path};
use pleach_proto::v1::{self, JobStatus};
use proptest::prelude::{ProptestConfig, any, proptest};
use rand::rngs::SmallRng;
use rand::seq::IteratorRandom;
use rand::{Rng, SeedableRng};

use super::{Command, Core, Entry, Event, JobSpec, Message, WorkerId};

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
    id: v1::LeaseId,
    nodes: Vec<Node>,
    sequence: u64,
}

struct Rig {
    core: Core,
    now: Duration,
    leases: BTreeMap<u64, Held>,
    sent: Vec<(WorkerId, Message)>,
    dismissed: Vec<WorkerId>,
    results: Vec<v1::JobSummary>,
}

impl Rig {
    /// One job, and workers 1 and 2 with a slot each. Worker 1 has the root as lease 1.
    fn new(options: v1::JobOptions) -> Self {
        let mut rig = Self {
            core: Core::new(9),
            now: Duration::ZERO,
            leases: BTreeMap::new(),
            sent: Vec::new(),
            dismissed: Vec::new(),
            results: Vec::new(),
        };
        rig.handle(Event::Submitted(JobSpec { id: 1, options, ..JobSpec::default() }));
        rig.now += Duration::from_secs(100);
        (1..=2).for_each(|worker| rig.join(worker));
        rig
    }

    fn join(&mut self, worker: WorkerId) {
        self.handle(Event::WorkerJoined { worker, name: String::new(), slots: 1, families: Vec::new() });
    }

    fn handle(&mut self, event: Event) {
        for command in self.core.handle(event, self.now) {
            match command {
                Command::Send(worker, Message::Lease(v1::Lease { id: Some(id), nodes: Some(nodes), .. })) => {
                    self.leases.insert(id.serial, Held { worker, id, nodes: nodes.decode(1).unwrap(), sequence: 0 });
                }
                Command::Send(worker, message) => self.sent.push((worker, message)),
                Command::Dismiss(worker, _) => self.dismissed.push(worker),
                Command::Log(_, Entry::Finished(result)) => self.results.extend(result.summary),
                Command::Log(..) => {}
            }
        }
    }

    fn draft(&mut self, serial: u64, kept: &[Node], given: &[Node]) -> v1::Report {
        let held = self.leases.get_mut(&serial).unwrap();
        (held.sequence, held.nodes) = (held.sequence + 1, kept.to_vec());
        let (last, kept, given) = (kept.is_empty(), Some(v1::Nodes::encode(kept)), Some(v1::Nodes::encode(given)));
        v1::Report {
            lease: Some(held.id),
            sequence: held.sequence,
            kept,
            given,
            last,
            shape: Some(SHAPE),
            nodes: 1,
            ..v1::Report::default()
        }
    }

    fn deliver(&mut self, worker: WorkerId, report: v1::Report) {
        self.handle(Event::Report(worker, Box::new(report)));
    }

    fn solve(&mut self, objective: f64) {
        self.handle(Event::Solution { solution: v1::Solution { job: 1, ..v1::Solution::default() }, objective });
    }

    /// The leaves under the open nodes, in order, with repeats.
    fn covered(&self) -> Vec<u32> {
        let mut covered: Vec<u32> =
            self.core.running.iter().flat_map(|run| run.tree.open_nodes()).flat_map(leaves).collect();
        covered.sort_unstable();
        covered
    }
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: proptest::test_runner::RngSeed::Fixed(3), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn the_open_nodes_cover_the_unexplored_through_lost_and_repeated_reports_and_lost_workers(seed in any::<u64>()) {
        let (random, mut rig) = (&mut SmallRng::seed_from_u64(seed), Rig::new(v1::JobOptions::default()));
        let (mut is_explored, mut past, mut workers) = ([false; LEAVES as usize], Vec::new(), 2);
        while rig.results.is_empty() {
            let serial = *rig.leases.keys().choose(random).expect("an unfinished job has a lease");
            let (worker, mut kept) = (rig.leases[&serial].worker, rig.leases[&serial].nodes.clone());
            if random.random_bool(0.03) {
                rig.leases.retain(|_, held| held.worker != worker);
                rig.handle(Event::WorkerLeft(worker));
                workers += 1;
                rig.join(workers);
                continue;
            }
            match kept.pop().as_ref().map(leaves) {
                Some(leaf) if leaf.len() == 1 => is_explored[leaf.start as usize] = true,
                Some(range) => kept.extend([interval(range.start, range.start.midpoint(range.end)), interval(range.start.midpoint(range.end), range.end)]),
                None => {}
            }
            let given = kept.split_off(random.random_range(0..=kept.len()));
            let report = rig.draft(serial, &kept, &given);
            past.push((worker, report.clone()));
            if report.last {
                rig.leases.remove(&serial);
            }
            if report.last || random.random_bool(0.95) {
                rig.deliver(worker, report);
            }
            let (worker, stale) = past[random.random_range(0..past.len())].clone();
            rig.deliver(worker, stale);
            let covered = rig.covered();
            assert!(covered.is_sorted_by(|a, b| a < b), "a leaf is open twice");
            assert!((0..LEAVES).all(|leaf| is_explored[leaf as usize] || covered.contains(&leaf)), "a leaf is lost");
        }
        assert_eq!(rig.results[0].status(), JobStatus::Infeasible);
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
fn a_report_applies_only_with_the_solution_that_it_relied_on() {
    let mut rig = Rig::new(v1::JobOptions::default());
    rig.solve(6.0);
    let report = rig.draft(1, &[], &[]);
    rig.deliver(1, v1::Report { cutoff: Some(5.0), ..report });
    assert_eq!((rig.dismissed.as_slice(), rig.covered().len()), (&[1][..], LEAVES as usize));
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
fn an_idle_slot_gets_part_of_a_busy_one_and_its_cuts_first() {
    let mut rig = Rig::new(v1::JobOptions::default());
    assert!(rig.sent.contains(&(1, Message::Split(rig.leases[&1].id))));
    let cut = v1::Cut { columns: vec![0], values: vec![1.0], upper: 3.0, conflict: false };
    let report = rig.draft(1, &[interval(0, 32)], &[interval(32, 64)]);
    rig.deliver(1, v1::Report { cuts: vec![cut.clone(), cut.clone()], ..report });
    assert!(
        rig.leases.values().any(|held| held.worker == 2 && held.nodes.iter().map(leaves).eq(std::iter::once(32..64)))
    );
    assert!(
        rig.sent
            .contains(&(2, Message::Knowledge(v1::Knowledge { job: 1, cuts: vec![cut], ..v1::Knowledge::default() })))
    );
}

#[test]
fn a_restart_revokes_every_lease_and_keeps_the_bound() {
    let mut rig = Rig::new(v1::JobOptions::default());
    let (first, verdict) =
        (rig.draft(1, &[interval(0, 32)], &[interval(32, 64)]), v1::report::Verdict::Restart(v1::Restart::default()));
    rig.deliver(1, first);
    let (other, report) = (*rig.leases.keys().last().unwrap(), rig.draft(1, &[interval(0, 16)], &[]));
    rig.deliver(1, v1::Report { verdict: Some(verdict), ..report });
    let late = rig.draft(other, &[], &[interval(32, 40)]);
    rig.deliver(2, late);
    assert_eq!(rig.covered(), Vec::from_iter(0..LEAVES));
    assert_eq!(rig.core.result(1, false, rig.now).unwrap().summary.unwrap().bound, Some(1.0));
}

#[test]
fn time_in_the_queue_does_not_count_and_silent_workers_do_not_hold_up_a_limit() {
    let mut rig = Rig::new(v1::JobOptions { time_limit: Some(1.0), ..v1::JobOptions::default() });
    rig.handle(Event::Submitted(JobSpec { id: 2, ..JobSpec::default() }));
    for (milliseconds, has_ended) in [(900, false), (100, false), (300, true)] {
        rig.now += Duration::from_millis(milliseconds);
        rig.handle(Event::Tick);
        assert_eq!(rig.results.len(), usize::from(has_ended));
    }
    assert_eq!(rig.results[0].status(), JobStatus::Limit);
    assert_eq!(rig.core.result(2, false, rig.now).unwrap().summary.unwrap().status(), JobStatus::Running);
}

#[test]
fn a_deferred_node_holds_the_bound_and_waits_for_the_rest_of_the_tree() {
    let mut rig = Rig::new(v1::JobOptions::default());
    let deferred = Some(v1::Nodes::encode(&[Node { bound: 0.5, ..interval(32, 64) }]));
    let report = rig.draft(1, &[interval(0, 32)], &[]);
    rig.deliver(1, v1::Report { deferred, ..report });
    let is_leased = |rig: &Rig| rig.leases.values().any(|held| held.nodes.iter().any(|node| leaves(node) == (32..64)));
    assert!(!is_leased(&rig));
    assert_eq!(rig.covered(), Vec::from_iter(0..LEAVES));
    assert_eq!(rig.core.result(1, false, rig.now).unwrap().summary.unwrap().bound, Some(0.5));
    let report = rig.draft(1, &[], &[]);
    rig.deliver(1, report);
    assert!(is_leased(&rig) && rig.results.is_empty());
}

#[test]
fn columns_reach_the_other_worker_once() {
    let mut rig = Rig::new(v1::JobOptions::default());
    let column = || pleach_model::knowledge::JobSet { agent: 0, jobs: vec![0] }.into();
    for given in [interval(32, 64), interval(16, 32)] {
        let report = rig.draft(1, &[interval(0, leaves(&given).start)], &[given]);
        rig.deliver(1, v1::Report { columns: vec![column(), column()], ..report });
    }
    let passed_on = rig.sent.iter().flat_map(|sent| match sent {
        (2, Message::Knowledge(knowledge)) => knowledge.columns.clone(),
        _ => Vec::new(),
    });
    assert_eq!(Vec::from_iter(passed_on), [column()]);
}

#[test]
fn a_job_waits_for_a_worker_that_knows_its_family_and_holds_up_no_other() {
    let mut rig = Rig::new(v1::JobOptions::default());
    rig.handle(Event::Submitted(JobSpec { id: 2, family: Some("gap".into()), ..JobSpec::default() }));
    rig.handle(Event::Submitted(JobSpec { id: 3, ..JobSpec::default() }));
    let finish = |rig: &mut Rig| {
        let (&serial, held) = rig.leases.iter().rfind(|(_, held)| !held.nodes.is_empty()).unwrap();
        let (worker, report) = (held.worker, rig.draft(serial, &[], &[]));
        rig.deliver(worker, report);
        worker
    };
    (0..2).for_each(|_| _ = finish(&mut rig));
    rig.handle(Event::WorkerJoined { worker: 3, name: String::new(), slots: 1, families: vec!["gap".into()] });
    assert_eq!(finish(&mut rig), 3);
    assert_eq!(Vec::from_iter(rig.results.iter().map(|result| result.id)), [1, 3, 2]);
}
