use super::*;

/// Worker 1 is the only one, and has a lease of the whole tree.
fn alone() -> Rig {
    let mut rig = Rig::new(v1::JobOptions::default());
    rig.resume();
    rig
}

#[test]
fn a_lone_slot_gets_no_spare_and_no_echo_and_a_newcomer_gets_both_nodes_and_cuts() {
    let mut rig = alone();
    let (serial, cut) =
        (rig.newest(1).0, v1::Cut { columns: vec![0], values: vec![1.0], upper: 70.0, conflict: false });
    let report = rig.draft(serial, &[interval(0, 32)], &[interval(32, 64)]);
    rig.deliver(1, v1::Report { cuts: vec![cut], ..report });
    let has_cuts = |rig: &Rig, worker| {
        rig.sent
            .iter()
            .any(|(to, sent)| *to == worker && matches!(sent, Message::Knowledge(news) if !news.cuts.is_empty()))
    };
    assert_eq!((rig.newest(1).0, has_cuts(&rig, 1)), (serial, false));
    rig.join(2, 1);
    assert_eq!((rig.newest(1).1, has_cuts(&rig, 2)), (2, true));
}

#[test]
fn a_lone_slots_job_ends_only_with_its_lease() {
    let mut rig = alone();
    let serial = rig.newest(1).0;
    rig.report(serial, &[interval(0, 32)], &[]);
    rig.solve(1.0);
    assert!(rig.results.is_empty());
    rig.report(serial, &[], &[]);
    assert_eq!((rig.results[0].status(), rig.results[0].nodes), (JobStatus::Optimal, 2));
}

#[test]
fn a_lone_slots_tree_is_kept_for_its_work_and_not_for_its_time() {
    for (seconds, work, restarts) in [(100, 1_000_000_000, 1), (0, 100_000_000_000, 0)] {
        let mut rig = alone();
        let serial = rig.newest(1).0;
        rig.report(serial, &[interval(0, 32)], &[]);
        (0..seconds).for_each(|_| rig.wait(1.0));
        let report = rig.draft(serial, &[interval(0, 16)], &[]);
        rig.deliver(1, v1::Report { tally: Some(v1::Tally { work, ..Default::default() }), ..report });
        rig.propose_restart(0, false);
        assert_eq!(rig.restarts(), restarts);
    }
}
