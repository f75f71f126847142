use super::*;

impl Rig {
    fn join_as(&mut self, worker: WorkerId, process: u64) {
        self.handle(Event::WorkerJoined(worker, v1::Hello { slots: 1, process, ..v1::Hello::default() }));
    }

    /// One job, and no workers.
    fn without_workers() -> Self {
        let mut rig = Self::new(v1::JobOptions::default());
        (1..=2).for_each(|worker| rig.handle(Event::WorkerLeft(worker, Departure::Other)));
        rig
    }
}

#[test]
fn a_proxy_that_restarts_fails_no_job_however_long_it_is_down() {
    let mut rig = Rig::without_workers();
    for restart in 1..10 {
        (1..=6).for_each(|process| rig.join_as(10 * restart + process, process));
        rig.wait(0.5);
        for process in 1..=6 {
            rig.handle(Event::WorkerLeft(10 * restart + process, Departure::Closed));
            rig.wait(0.01);
        }
        rig.wait(60.0);
        assert_eq!((rig.results.len(), rig.covered().len()), (0, LEAVES as usize));
    }
}

#[test]
fn workers_that_are_lost_in_a_row_fail_the_job_unless_one_comes_back() {
    for comes_back in [false, true] {
        let mut rig = Rig::without_workers();
        for worker in 11..15 {
            rig.join_as(worker, worker);
            rig.wait(0.5);
            assert_eq!(rig.newest(1).1, worker);
            rig.handle(Event::WorkerLeft(worker, Departure::Closed));
        }
        rig.wait(5.0);
        rig.join_as(20, if comes_back { 12 } else { 20 });
        assert_eq!(rig.newest(1).1 == 20, comes_back);
        rig.wait(6.0);
        assert_eq!(rig.results.first().map(|end| end.status()), (!comes_back).then_some(JobStatus::Failed));
    }
}

#[test]
fn a_worker_that_connects_again_gets_the_nodes_of_its_old_connection() {
    let mut rig = Rig::without_workers();
    [11, 12].into_iter().for_each(|worker| rig.join_as(worker, 7));
    assert!(matches!(rig.closed[..], [(11, Disconnect::Released(_))]) && rig.newest(1).1 == 12);
}

#[test]
fn a_worker_that_loses_a_race_stays_while_it_fetches_the_model_or_sends_a_long_message() {
    for is_fetching in [false, true] {
        let mut rig = Rig::new(v1::JobOptions::default());
        rig.report(2, &[], &[]);
        if !is_fetching {
            rig.report(1, &[interval(0, 64)], &[]);
        }
        rig.wait(40.0);
        if !is_fetching {
            rig.handle(Event::WorkerSending(1));
        }
        let (copy, holder) = rig.newest(1);
        rig.report(copy, &[interval(0, 8)], &[]);
        assert!(holder == 2 && rig.sent.contains(&(1, Message::Revoke(rig.leases[&1].id))) && rig.closed.is_empty());
    }
}

#[test]
fn threads_without_a_lease_show_as_busy_and_get_no_work() {
    let mut rig = Rig::without_workers();
    rig.handle(Event::Cancelled(1));
    rig.join(3, 4);
    rig.handle(Event::UnattendedThreads(3, 3));
    assert_eq!(rig.core.workers()[0].busy_slots, 3);
    rig.submit(2, 0);
    rig.report(rig.newest(2).0, &[interval(0, 8)], &vec![interval(8, 16); 50]);
    let leases = |rig: &Rig| rig.leases.values().filter(|held| held.job == 2).count();
    assert_eq!((leases(&rig), rig.core.workers()[0].busy_slots), (1, 4));
    rig.handle(Event::UnattendedThreads(3, 0));
    assert!(leases(&rig) >= 4);
}

#[test]
fn a_worker_that_a_job_has_left_for_now_is_told_of_its_end() {
    let mut rig = Rig::without_workers();
    rig.join(3, 1);
    rig.submit(2, 1);
    rig.report(rig.newest(1).0, &[], &[interval(0, 64)]);
    assert!(rig.sent.contains(&(3, Message::JobPause(v1::JobRef { id: 1 }))));
    rig.handle(Event::Cancelled(1));
    assert_eq!(rig.sent.last(), Some(&(3, Message::JobEnd(v1::JobRef { id: 1 }))));
}
