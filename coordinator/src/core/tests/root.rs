//! What is made once and handed on: the presolved model and the root. And the signs of life before the tree begins.

use super::*;
use crate::store::Write;
use crate::store::records::SearchState;

impl Rig {
    /// Keeps the lease's nodes, and sends this with them.
    fn bring(&mut self, serial: u64, presolved: &'static [u8], root: Option<v1::Root>) {
        let report = self.draft(serial, &self.leases[&serial].nodes.clone(), &[]);
        self.deliver(self.leases[&serial].worker, v1::Report { nodes: 0, presolved: presolved.into(), root, ..report });
    }

    /// The presolved models that a worker has been sent, each with its epoch.
    fn presolved_for(&self, worker: WorkerId) -> Vec<(usize, &[u8])> {
        let (mut epoch, mut models) = (0, Vec::new());
        for (_, message) in self.sent.iter().filter(|(to, _)| *to == worker) {
            match message {
                Message::Presolved(presolved) => models.push((epoch, &presolved.model[..])),
                Message::EpochStart(start) => {
                    models.extend(Some((epoch, &start.presolved[..])).filter(|(_, model)| !model.is_empty()));
                    epoch += 1;
                }
                _ => {}
            }
        }
        models
    }

    fn roots_for(&self, worker: WorkerId) -> Vec<u32> {
        let roots = self.sent.iter().filter_map(|message| match message {
            (to, Message::Knowledge(knowledge)) if *to == worker => knowledge.root.as_ref(),
            _ => None,
        });
        roots.map(|root| root.tight_rows[0]).collect()
    }

    fn is_told_to_presolve_itself(&self) -> bool {
        let starts = self.sent.iter().filter_map(|(_, message)| match message {
            Message::JobStart(start) => Some(start.own_presolve),
            _ => None,
        });
        starts.last().unwrap()
    }
}

fn root(mark: u32, finished: bool) -> Option<v1::Root> {
    Some(v1::Root { tight_rows: vec![mark], finished, ..v1::Root::default() })
}

#[test]
fn each_epochs_presolved_model_reaches_every_other_worker_once_and_outlasts_the_coordinator() {
    let mut rig = Rig::new(v1::JobOptions::default());
    assert!(rig.leases[&1].wants_presolved && !rig.leases[&2].wants_presolved);
    rig.bring(1, b"first", None);
    rig.bring(1, b"again", None);
    assert_eq!((rig.presolved_for(1), rig.presolved_for(2)), (vec![], vec![(0, &b"first"[..])]));

    rig.propose_restart(0, false);
    let (serial, _) = rig.newest(1);
    assert!(rig.leases[&serial].wants_presolved);
    rig.bring(serial, b"second", None);
    rig.join(3, 1);
    let both = [(0, &b"first"[..]), (1, b"second")];
    assert_eq!(rig.presolved_for(3), both);

    rig.handle(Event::Closing);
    rig.sent.clear();
    rig.resume();
    assert_eq!(rig.presolved_for(1), both);
    assert!(rig.is_told_to_presolve_itself() && !rig.leases[&rig.newest(1).0].wants_presolved);
}

#[test]
fn of_two_workers_that_presolve_the_first_to_report_stands() {
    let mut rig = Rig::new(v1::JobOptions::default());
    rig.deliver(2, v1::Report { lease: Some(rig.leases[&2].id), sequence: 1, last: true, ..Default::default() });
    rig.wait(40.0);
    let (copy, holder) = rig.newest(1);
    assert_eq!(holder, 2);
    rig.bring(copy, b"second worker's", None);
    rig.bring(1, b"first worker's", None);
    assert!(rig.sent.contains(&(1, Message::Revoke(rig.leases[&1].id))));
    assert_eq!((rig.presolved_for(1), rig.presolved_for(2)), (vec![(0, &b"second worker's"[..])], vec![]));
    assert_eq!(rig.covered().len(), LEAVES as usize);
}

#[test]
fn a_finished_root_replaces_the_first_and_is_stored_until_a_restart() {
    let mut rig = Rig::new(v1::JobOptions::default());
    for (mark, finished) in [(1, false), (2, false), (3, true), (4, true), (5, false)] {
        rig.bring(1, b"", root(mark, finished));
    }
    assert_eq!(rig.roots_for(2), [1, 3]);
    for (restarts, expected) in [(false, &[3][..]), (true, &[])] {
        if restarts {
            rig.propose_restart(0, false);
        }
        rig.handle(Event::Closing);
        rig.sent.clear();
        rig.resume();
        assert_eq!(rig.roots_for(1), expected);
    }
}

#[test]
fn a_root_with_an_unknown_column_is_refused() {
    let mut rig = Rig::new(v1::JobOptions::default());
    rig.bring(1, b"", Some(v1::Root { basic_columns: vec![SHAPE.columns], ..root(1, true).unwrap() }));
    assert!(matches!(rig.closed[..], [(1, Disconnect::Dismissed(_))]) && rig.roots_for(2).is_empty());
}

#[test]
fn only_a_tree_of_format_1_rests_on_the_presolve_of_highs() {
    for has_tree in [false, true] {
        let mut rig = if has_tree { Rig::branched() } else { Rig::new(v1::JobOptions::default()) };
        rig.handle(Event::Closing);
        let state: SearchState = (&rig.store as &dyn Store).read(Table::State.of(1)).unwrap().unwrap();
        rig.store.commit(&[Write::put(Table::State.of(1), SearchState { has_own_presolve: false, ..state })]).unwrap();
        for _ in 0..2 {
            rig.resume();
            assert_eq!(rig.is_told_to_presolve_itself(), !has_tree);
            rig.handle(Event::Closing);
        }
    }
}

#[test]
fn a_lease_is_not_raced_while_its_work_clock_runs() {
    let mut rig = Rig::new(v1::JobOptions::default());
    rig.report(2, &[], &[]);
    for _ in 0..100 {
        rig.handle(Event::Pulse(1, rig.leases[&1].id));
        rig.wait(1.0);
    }
    assert_eq!(rig.newest(1), (1, 1));
    for _ in 0..10 {
        rig.handle(Event::Pulse(2, rig.leases[&1].id));
        rig.wait(1.0);
    }
    assert_eq!(rig.newest(1).1, 2);
}

#[test]
fn the_activity_shows_until_the_tree_begins() {
    let mut rig = Rig::new(v1::JobOptions::default());
    assert_eq!(rig.summary(1).activity, "reading the model");
    rig.handle(Event::Activity(1, "cut round 3".into()));
    assert_eq!(rig.summary(1).activity, "cut round 3");
    rig.report(1, &[interval(0, 32)], &[]);
    assert_eq!(rig.summary(1).activity, "");
}

#[test]
fn a_job_whose_workers_all_run_out_of_memory_fails_and_says_so() {
    let mut rig = Rig::new(v1::JobOptions::default());
    rig.handle(Event::WorkerLeft(2, Departure::Other));
    for worker in [1, 3, 4, 5] {
        assert!(rig.results.is_empty());
        if worker > 1 {
            rig.join(worker, 1);
        }
        rig.wait(0.5);
        rig.handle(Event::OutOfMemory(worker));
    }
    assert!(rig.results[0].status() == JobStatus::Failed && rig.results[0].reason.contains("it ran out of memory"));
}
