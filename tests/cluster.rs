//! A coordinator, workers and clients as separate processes on loopback.

mod common;

use common::{EXAMPLE, EXAMPLE_OPTIMUM, MarketSplit, Sandbox, assert_optimal, assert_refused, json, log, lot_sizing};
use rustix::process::Signal;

#[test]
fn a_job_survives_a_killed_worker_and_takes_on_a_new_one() {
    let (sandbox, model) = (Sandbox::new(), MarketSplit::new(4, 31));
    sandbox.write("split.lp", &model.to_lp());
    let (_coordinator, doomed, frozen) = (sandbox.coordinator(), sandbox.worker(), sandbox.worker());
    let submit = sandbox.spawn(&["submit", "split.lp", "--json", "--solution", "best.sol"]);
    sandbox.await_json(&["workers"], |workers| {
        workers.as_array().unwrap().iter().all(|worker| worker["nodes"].as_u64() > Some(0))
    });
    frozen.signal(Signal::STOP);
    doomed.signal(Signal::KILL);
    sandbox.await_json(&["workers"], |workers| workers.as_array().unwrap().len() == 1);
    assert_eq!(sandbox.json(&["result", "1"])["status"], "running");
    let _newcomer = sandbox.worker();
    frozen.signal(Signal::CONT);

    let output = submit.finish();
    assert_optimal(&json(&output), model.optimum());
    assert!(log(&output).contains("worker 1 left") && log(&output).contains("worker 3 joined"), "{}", log(&output));
    assert!(sandbox.run(&["check", "split.lp", "best.sol"]).status.success());
    assert!(sandbox.json(&["workers"])[1]["nodes"].as_u64() > Some(0));
}

#[test]
fn jobs_queue_and_can_be_followed_cancelled_and_collected() {
    let sandbox = Sandbox::new();
    sandbox.write("hard.lp", &MarketSplit::new(6, 50).to_lp());
    let _coordinator = sandbox.coordinator();
    for (file, id) in [("hard.lp", b"1\n"), (EXAMPLE, b"2\n"), (EXAMPLE, b"3\n")] {
        assert_eq!(sandbox.run(&["submit", file, "--detach"]).stdout, id);
    }
    let statuses = || {
        sandbox
            .json(&["jobs"])
            .as_array()
            .unwrap()
            .iter()
            .map(|job| job["status"].as_str().unwrap().to_owned())
            .collect::<Vec<_>>()
    };
    assert_eq!(statuses(), ["queued"; 3]);
    let _worker = sandbox.worker();

    let mut watch = sandbox.spawn(&["watch", "1"]);
    watch.await_log("*");
    watch.signal(Signal::INT);
    assert!(log(&watch.finish()).contains("pleach cancel 1"));
    assert_eq!(statuses(), ["running", "queued", "queued"]);

    ["3", "1"].into_iter().for_each(|job| assert!(sandbox.run(&["cancel", job]).status.success()));
    assert_optimal(&sandbox.json(&["result", "2", "--wait"]), EXAMPLE_OPTIMUM);
    assert_eq!(statuses(), ["cancelled", "optimal", "cancelled"]);
    sandbox.json(&["result", "1", "--solution", "best.sol"]);
    assert!(sandbox.run(&["check", "hard.lp", "best.sol"]).status.success());
    assert_eq!(sandbox.run(&["result", "9"]).status.code(), Some(2));
}

#[test]
fn a_cut_found_by_one_worker_is_used_by_another() {
    let sandbox = Sandbox::new();
    sandbox.write("lots.lp", &lot_sizing(12, 24));
    let (_coordinator, finder) = (sandbox.coordinator(), sandbox.worker());
    let submit = sandbox.spawn(&["submit", "lots.lp", "--set", "node-cuts=off", "--json"]);
    sandbox.await_json(&["workers"], |workers| workers[0]["nodes"].as_u64() > Some(50));
    // The second worker never separates: it does not solve the root, and node cuts are off.
    let _user = sandbox.worker();
    drop(finder);
    sandbox.await_json(&["workers"], |workers| workers[0]["id"] == 2 && workers[0]["nodes"].as_u64() > Some(0));
    sandbox.run(&["cancel", "1"]);
    let log = log(&submit.finish());
    let taken = log.lines().find_map(|line| line.strip_prefix("from pool")?.trim().parse::<u32>().ok());
    assert!(taken > Some(10), "{log}");
}

#[test]
fn a_column_priced_by_one_worker_enters_the_master_of_another() {
    let sandbox = Sandbox::new();
    sandbox.generate("hard.json", &["gap", "--class", "d", "--agents", "10", "--jobs", "80"]);
    let (_coordinator, finder) = (sandbox.coordinator(), sandbox.worker());
    let submit = sandbox.spawn(&["submit", "hard.json", "--set", "bounding=master", "--set", "heuristics=off"]);
    sandbox.await_json(&["workers"], |workers| workers[0]["nodes"].as_u64() > Some(0));
    // A worker's own columns never count as taken from the pool.
    drop(finder);
    let _user = sandbox.worker();
    sandbox.await_json(&["workers"], |workers| workers[0]["id"] == 2 && workers[0]["nodes"].as_u64() > Some(0));
    sandbox.run(&["cancel", "1"]);
    let log = log(&submit.finish());
    let taken =
        log.lines().find_map(|line| line.strip_suffix(" taken from the pool")?.rsplit(' ').next()?.parse().ok());
    assert!(taken > Some(10u32), "{log}");
}

#[test]
fn a_priced_job_ends_with_the_same_optimum_when_workers_come_and_go() {
    let sandbox = Sandbox::new();
    sandbox.generate("hard.json", &["gap", "--class", "d", "--agents", "10", "--jobs", "100"]);
    let optimum = sandbox.json(&["solve", "hard.json"])["objective"].as_f64().unwrap();
    let (_coordinator, doomed) = (sandbox.coordinator(), sandbox.worker());
    let submit = sandbox.spawn(&["submit", "hard.json", "--json", "--set", "heuristics=off"]);
    sandbox.await_json(&["workers"], |workers| workers[0]["nodes"].as_u64() > Some(0));
    let _others = [sandbox.worker(), sandbox.worker()];
    drop(doomed);
    assert_optimal(&json(&submit.finish()), optimum);
    sandbox.json(&["result", "1", "--solution", "best.json"]);
    assert!(sandbox.run(&["check", "hard.json", "best.json"]).status.success());
}

#[test]
fn jobs_share_a_worker_and_a_higher_priority_goes_first() {
    let (sandbox, model) = (Sandbox::new(), MarketSplit::new(3, 22));
    sandbox.write("hard.lp", &MarketSplit::new(6, 50).to_lp());
    sandbox.write("easy.lp", &model.to_lp());
    let (_coordinator, _worker) = (sandbox.coordinator(), sandbox.spawn(&["worker", "--threads", "2"]));
    (0..2).for_each(|_| _ = sandbox.json(&["submit", "hard.lp", "--detach"]));
    sandbox.await_json(&["jobs"], |jobs| (0..2).all(|job| jobs[job]["nodes"].as_u64() > Some(0)));
    sandbox.json(&["submit", EXAMPLE, "--detach", "--priority", "-1"]);
    assert_optimal(&sandbox.json(&["submit", "easy.lp", "--priority", "1"]), model.optimum());
    let before = sandbox.json(&["jobs"]);
    assert_eq!(before[2]["status"], "queued");
    sandbox.await_json(&["jobs"], |jobs| (0..2).all(|job| jobs[job]["nodes"].as_u64() > before[job]["nodes"].as_u64()));
}

#[test]
fn a_repeated_submission_makes_one_job_and_a_removed_one_is_gone_for_good() {
    let sandbox = Sandbox::new();
    sandbox.write("other.lp", &MarketSplit::new(2, 10).to_lp());
    let coordinator = sandbox.coordinator();
    let submit = || sandbox.json(&["submit", EXAMPLE, "--detach", "--key", "monday"])["id"].clone();
    assert_eq!([submit(), submit()], [1, 1]);
    drop(coordinator);
    let coordinator = sandbox.coordinator();
    assert_eq!(submit(), 1);
    assert_refused(&sandbox.run(&["submit", "other.lp", "--key", "monday"]), 2, "another model");
    assert_refused(&sandbox.run(&["remove", "1"]), 2, "cancel it first");
    ["cancel", "remove"].into_iter().for_each(|command| assert!(sandbox.run(&[command, "1"]).status.success()));
    drop(coordinator);
    let _coordinator = sandbox.coordinator();
    assert_refused(&sandbox.run(&["watch", "1"]), 2, "there is no job 1");
    assert_eq!(submit(), 2);
}
