use super::*;

#[test]
fn a_restart_revokes_every_lease_and_keeps_the_bound() {
    let mut rig = Rig::branched();
    let (other, report) = (rig.newest(1).0, rig.draft(1, &[interval(0, 16)], &[]));
    rig.deliver(1, v1::Report { verdict: Some(Verdict::Restart(v1::Restart::default())), ..report });
    rig.report(other, &[], &[interval(32, 40)]);
    assert_eq!((rig.covered(), rig.summary(1).bound), (Vec::from_iter(0..LEAVES), Some(1.0)));
}

#[test]
fn a_tree_of_many_nodes_or_much_time_is_kept_whoever_proposes_a_restart() {
    for (nodes, seconds) in [(5000, 0), (1, 100)] {
        let mut rig = Rig::branched();
        for _ in 0..seconds {
            rig.wait(1.0);
        }
        let report = rig.draft(1, &[interval(0, 8)], &[]);
        rig.deliver(1, v1::Report { nodes, ..report });
        let open = rig.covered();
        for _resumed in [false, true] {
            rig.propose_restart(0, false);
            assert_eq!((rig.restarts(), &rig.covered()), (0, &open));
            assert!(rig.leases[&rig.newest(1).0].keep_tree);
            rig.handle(Event::Closing);
            rig.resume();
        }
    }
}

#[test]
fn only_the_present_trees_work_counts_and_restarts_come_to_an_end() {
    let mut rig = Rig::branched();
    for proposals in 1..=10 {
        rig.propose_restart(1500, false);
        assert_eq!(rig.restarts(), proposals.min(8));
        rig.handle(Event::Closing);
        rig.resume();
    }
}

#[test]
fn a_restart_without_presolve_drops_any_tree_and_its_bounds_for_good_and_only_once() {
    let mut rig = Rig::branched();
    rig.solve(100.0);
    let report = rig.draft(1, &[interval(0, 8)], &[]);
    rig.deliver(1, v1::Report { gap_floor: Some(1.5), ..report });
    rig.handle(Event::Closing);
    rig.propose_restart(1_000_000, true);
    for _resumed in [false, true] {
        let v1::JobSummary { objective, bound, root_bound, .. } = rig.summary(1);
        assert_eq!((objective, bound, root_bound), (Some(100.0), None, None));
        assert_eq!(rig.covered(), Vec::from_iter(0..LEAVES));
        rig.resume();
    }
    rig.report(rig.newest(1).0, &[Node { bound: 7.0, ..interval(0, 8) }], &[]);
    assert_eq!(rig.summary(1).bound, Some(7.0));
    rig.propose_restart(0, true);
    assert_eq!(rig.results[0].status(), JobStatus::Failed);
}

#[test]
fn what_the_gap_set_aside_before_a_restart_still_limits_the_bound() {
    let mut rig = Rig::new(v1::JobOptions { gap: Some(0.1), ..Default::default() });
    rig.solve(100.0);
    let report = rig.draft(1, &[interval(0, 64)], &[]);
    rig.deliver(1, v1::Report { nodes: 0, gap_floor: Some(95.0), ..report });
    rig.propose_restart(0, false);
    assert_eq!(rig.restarts(), 1);
    rig.report(rig.newest(1).0, &[], &[]);
    assert_eq!((rig.results[0].objective, rig.results[0].bound), (Some(100.0), Some(95.0)));
}
