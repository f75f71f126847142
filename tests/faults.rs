//! Processes that are killed, frozen and stopped, and disks that fill. `bench/faults.py` is the long form.

mod common;

use std::time::Duration;

use common::rpc::Puppet;
use common::{COORDINATOR, EXAMPLE, EXAMPLE_OPTIMUM, MarketSplit, Sandbox, assert_optimal, assert_refused, json, log};
use pleach_model::node::{BoundChange, Node};
use pleach_proto::v1;
use pleach_proto::v1::report::Verdict;
use pleach_proto::v1::worker_message::Kind;
use rustix::process::Signal;
use serde_json::Value;

fn has_nodes(result: &Value) -> bool {
    result["nodes"].as_u64() > Some(0)
}

#[test]
fn a_linear_and_a_priced_job_keep_their_answers_through_kills_and_freezes() {
    let (sandbox, model) = (Sandbox::new(), MarketSplit::new(4, 31));
    sandbox.write("split.lp", &model.to_lp());
    sandbox.generate("hard.json", &["gap", "--class", "d", "--agents", "10", "--jobs", "100"]);
    let optima = [model.optimum(), sandbox.json(&["solve", "hard.json"])["objective"].as_f64().unwrap()];
    let (mut coordinator, mut workers) = (sandbox.coordinator(), [sandbox.worker(), sandbox.worker()]);
    let mut submit = sandbox.spawn(&["submit", "split.lp", "--json", "--solution", "best.sol"]);
    submit.await_log("submitted as job 1");
    sandbox.json(&["submit", "hard.json", "--detach", "--set", "heuristics=off"]);
    let waiter = sandbox.spawn(&["result", "2", "--wait", "--json"]);

    let (mut announced, mut faults_felt) = ([f64::INFINITY; 2], 0);
    for fault in 0..12 {
        let jobs = sandbox.await_json(&["jobs"], |jobs| has_nodes(&jobs[0]) && has_nodes(&jobs[1]));
        for job in 0..2 {
            let objective = jobs[job]["objective"].as_f64().unwrap_or(f64::INFINITY);
            assert!(objective <= std::mem::replace(&mut announced[job], objective), "{jobs}");
            assert!(jobs[job]["bound"].as_f64() <= Some(optima[job] + 1e-6), "{jobs}");
        }
        faults_felt += usize::from(jobs[0]["status"] != "optimal");
        match fault % 4 {
            0 => {
                drop(coordinator);
                coordinator = sandbox.coordinator();
            }
            1 => workers[fault / 4 % 2] = sandbox.worker(),
            frozen => {
                let process = if frozen == 2 { &workers[0] } else { &coordinator };
                process.signal(Signal::STOP);
                std::thread::sleep(Duration::from_millis(300));
                process.signal(Signal::CONT);
            }
        }
        std::thread::sleep(Duration::from_millis(700));
    }
    let output = submit.finish();
    assert_optimal(&json(&output), optima[0]);
    assert_optimal(&json(&waiter.finish()), optima[1]);
    assert!(faults_felt >= 2 && sandbox.run(&["check", "split.lp", "best.sol"]).status.success());
    assert!(log(&output).contains("trying again"));
    assert_eq!(log(&output).matches("split.lp: minimise").count(), 1);
}

#[test]
fn a_frozen_worker_loses_its_leases_and_a_terminated_one_hands_them_back() {
    let sandbox = Sandbox::new();
    sandbox.write("hard.lp", &MarketSplit::new(6, 50).to_lp());
    let (coordinator, frozen, stopped) = (sandbox.coordinator(), sandbox.worker(), sandbox.worker());
    let mut submit = sandbox.spawn(&["submit", "hard.lp"]);
    sandbox.await_json(&["workers"], |workers| has_nodes(&workers[0]) && has_nodes(&workers[1]));
    frozen.signal(Signal::STOP);
    submit.await_log("worker 1 left");
    stopped.signal(Signal::TERM);
    submit.await_log("worker 2 is leaving");
    assert!(stopped.finish().status.success());

    let before = sandbox.await_json(&["jobs"], |_| sandbox.json(&["workers"]) == serde_json::json!([]))[0].clone();
    coordinator.signal(Signal::TERM);
    assert!(coordinator.finish().status.success());
    let _coordinator = sandbox.coordinator();
    let after = &sandbox.json(&["jobs"])[0];
    assert!(after["nodes"].as_u64() >= before["nodes"].as_u64() && after["open_nodes"].as_u64() > Some(0), "{after}");
    frozen.signal(Signal::CONT);
    sandbox.await_json(&["workers"], |workers| has_nodes(&workers[0]));
}

#[test]
fn nodes_that_kill_every_worker_fail_their_own_job_and_no_other() {
    let sandbox = Sandbox::new();
    let _coordinator = sandbox.coordinator();
    (0..2).for_each(|_| _ = sandbox.json(&["submit", EXAMPLE, "--detach"]));
    for _ in 0..4 {
        // The runtime takes the connection with it, as the death of a process would.
        let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build().unwrap();
        let (puppet, lease) = runtime.block_on(Puppet::with_lease(&sandbox));
        assert_eq!(lease.job, 1);
        drop((runtime, puppet));
        sandbox.await_json(&["workers"], |workers| workers[0].is_null());
    }
    let _worker = sandbox.worker();
    let failed = sandbox.run(&["watch", "1"]);
    assert_refused(&failed, 1, "4 workers in a row died on the same nodes");
    assert_optimal(&sandbox.json(&["result", "2", "--wait"]), EXAMPLE_OPTIMUM);
    assert_optimal(&sandbox.json(&["continue", "1"]), EXAMPLE_OPTIMUM);
}

#[tokio::test]
async fn a_tree_from_another_presolve_is_searched_again_with_its_incumbent_but_not_its_bound() {
    let (sandbox, model) = (Sandbox::new(), MarketSplit::new(3, 20));
    sandbox.write("split.lp", &model.to_lp());
    sandbox.json(&["solve", "split.lp", "--gap", "1", "--solution", "start.json"]);
    let start: Value = serde_json::from_str(&sandbox.read("start.json")).unwrap();
    let values = start["columns"].as_object().unwrap().values().map(|value| value.as_f64().unwrap()).collect();
    let coordinator = sandbox.coordinator();
    sandbox.json(&["submit", "split.lp", "--detach"]);

    // Its restart and its nodes name a column that this release's model does not have.
    let (mut puppet, first) = Puppet::with_lease(&sandbox).await;
    let fixing = BoundChange::at_most(900, 0.0);
    let kept = Some(v1::Nodes::encode(&[Node { path: Node::root().path.then([fixing]), bound: 0.5, ..Node::root() }]));
    let report = v1::Report {
        sequence: 1,
        kept,
        shape: Some(v1::Shape { fingerprint: 1, columns: 1000 }),
        nodes: 7,
        ..Default::default()
    };
    let report = v1::Report { root_bound: Some(0.25), ..report };
    let restart = pleach_model::knowledge::Restart::Tighten { changes: vec![fixing], cuts: Vec::new() };
    puppet.send(Kind::Solution(v1::Solution { job: 1, values, ..Default::default() })).await;
    puppet
        .send(Kind::Report(v1::Report {
            lease: first.id,
            verdict: Some(Verdict::Restart(restart.into())),
            ..report.clone()
        }))
        .await;
    let second = puppet.next_lease().await;
    puppet.send(Kind::Report(v1::Report { lease: second.id, ..report })).await;
    puppet.leave().await;
    coordinator.signal(Signal::TERM);
    coordinator.finish();

    let (_coordinator, _worker) = (sandbox.coordinator(), sandbox.worker());
    let resumed = sandbox.json(&["result", "1"]);
    assert!(resumed["objective"] == start["objective"] && resumed["bound"].as_f64() >= Some(0.5), "{resumed}");
    let output = sandbox.run(&["watch", "1", "--json"]);
    assert_optimal(&json(&output), model.optimum());
    assert!(log(&output).contains("begins again at the root"), "{}", log(&output));
    assert!(json(&output)["root_bound"].as_f64() < Some(0.25), "{}", log(&output));
}

#[test]
fn a_new_worker_does_not_throw_away_a_large_tree() {
    let sandbox = Sandbox::new();
    let model = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/models/resumed-tree.lp");
    let solve =
        |nodes| sandbox.run(&["solve", model, "--dir", "kept", "--threads", "1", "--node-limit", nodes, "--json"]);
    let restarts = |output| log(&output).matches("restarting").count();
    let first = restarts(solve("400000"));
    assert_eq!(restarts(solve("405000")), first);
}

#[test]
fn the_owner_of_a_store_is_known_without_its_lock() {
    let sandbox = Sandbox::new();
    let mut first = sandbox.coordinator();
    let replace_store = || {
        // The lock stays with the old file, so the next process finds none, as on a file system without locks.
        std::fs::copy(sandbox.path("store.redb"), sandbox.path("copy")).unwrap();
        std::fs::rename(sandbox.path("copy"), sandbox.path("store.redb")).unwrap();
    };
    let claims = || {
        let names = std::fs::read_dir(sandbox.path("")).unwrap().map(|entry| entry.unwrap().file_name());
        Vec::from_iter(names.filter_map(|name| name.into_string().ok().filter(|name| name.starts_with("store.owner."))))
    };
    first.signal(Signal::STOP);
    replace_store();
    assert_refused(&sandbox.run(&COORDINATOR), 1, "another coordinator");

    // Now it seems to be frozen on another host.
    std::fs::rename(sandbox.path(&claims()[0]), sandbox.path("store.owner.elsewhere.1.1.1")).unwrap();
    let second = sandbox.coordinator();
    first.signal(Signal::CONT);
    first.await_log("lost its claim");
    assert_eq!(first.finish().status.code(), Some(1));
    assert_eq!(sandbox.json(&["submit", EXAMPLE, "--detach"])["id"], 1);
    second.signal(Signal::TERM);
    assert!(second.finish().status.success() && claims().is_empty());
}

#[test]
fn a_job_goes_on_from_its_limit_after_a_restart() {
    let (sandbox, model) = (Sandbox::new(), MarketSplit::new(4, 29));
    sandbox.write("split.lp", &model.to_lp());
    let (coordinator, _worker) = (sandbox.coordinator(), sandbox.worker());
    assert_eq!(sandbox.json(&["submit", "split.lp", "--node-limit", "5000"])["nodes"], 5000);
    drop(coordinator);
    let _coordinator = sandbox.coordinator();
    assert_refused(&sandbox.run(&["continue", "1", "--node-limit", "5000"]), 2, "larger limits");
    assert_eq!(sandbox.json(&["continue", "1", "--node-limit", "6000"])["nodes"], 6000);
    assert_optimal(&sandbox.json(&["continue", "1", "--solution", "best.sol"]), model.optimum());
    assert!(sandbox.run(&["check", "split.lp", "best.sol"]).status.success());
}

#[tokio::test(flavor = "multi_thread")]
async fn nodes_past_the_memory_budget_come_back_from_disk_to_a_depth_first_search() {
    let (sandbox, model) = (Sandbox::new(), MarketSplit::new(4, 24));
    sandbox.write("split.lp", &model.to_lp());
    let (_coordinator, worker) = (sandbox.coordinator_with(&["--node-memory", "1"]), sandbox.worker());
    sandbox.json(&["submit", "split.lp", "--node-limit", "1", "--set", "presolve=off", "--set", "heuristics=off"]);
    drop(worker);
    sandbox.await_json(&["workers"], |workers| workers[0].is_null());
    sandbox.json(&["continue", "1", "--detach"]);

    // It branches on fourteen binaries, which follow the four slacks, without solving anything.
    let (puppet, lease) = Puppet::with_lease(&sandbox).await;
    let nodes = (4..18).fold(lease.nodes.unwrap().decode(28).unwrap(), |nodes, column| {
        let ways = [BoundChange::at_most(column, 0.0), BoundChange::at_least(column, 1.0)];
        nodes.iter().flat_map(|node| ways.map(|way| Node { path: node.path.then([way]), ..node.clone() })).collect()
    });
    let given = Some(v1::Nodes::encode(&nodes));
    puppet
        .send(Kind::Report(v1::Report {
            lease: lease.id,
            sequence: 1,
            given,
            last: true,
            shape: lease.shape,
            ..Default::default()
        }))
        .await;
    puppet.leave().await;

    let _worker = sandbox.worker();
    let output = sandbox.run(&["watch", "1", "--json"]);
    assert_optimal(&json(&output), model.optimum());
    assert!(log(&output).contains("searching depth-first"), "{}", log(&output));
}

#[test]
fn a_solve_resumes_from_its_directory_which_only_one_process_may_use() {
    let (sandbox, model) = (Sandbox::new(), MarketSplit::new(4, 31));
    sandbox.write("split.lp", &model.to_lp());
    let solve = ["solve", "split.lp", "--dir", "kept", "--threads", "1"];
    assert_eq!(sandbox.json(&[&solve[..], &["--node-limit", "3000"]].concat())["status"], "limit");
    let mut killed = sandbox.spawn(&solve);
    killed.await_log("resumed as saved");
    killed.signal(Signal::STOP);
    assert_refused(
        &sandbox.run(&["coordinator", "--dir", "kept", "--listen", "127.0.0.1:0"]),
        1,
        "another coordinator",
    );
    assert!(!sandbox.path("kept/access.toml").exists());
    drop(killed);
    assert_refused(&sandbox.run(&["solve", EXAMPLE, "--dir", "kept"]), 2, "another model");
    assert_refused(&sandbox.run(&[&solve[..], &["--gap", "0.5"]].concat()), 2, "another gap");
    let first = sandbox.json(&solve);
    assert_optimal(&first, model.optimum());
    assert_eq!(sandbox.json(&[&solve[..], &["--solution", "best.sol"]].concat())["nodes"], first["nodes"]);
    assert!(sandbox.run(&["check", "split.lp", "best.sol"]).status.success());
}

#[test]
fn a_failing_disk_stops_the_coordinator_with_its_cause_and_loses_no_acknowledged_job() {
    let sandbox = Sandbox::new();
    sandbox.generate("large.json", &["gap", "--class", "d", "--agents", "50", "--jobs", "1000"]);
    let mut coordinator = sandbox.spawn_after("trap '' XFSZ; ulimit -f 4096", &COORDINATOR);
    coordinator.await_log("listening");
    let mut attempts = (0..100).map(|_| sandbox.run(&["submit", "large.json", "--detach"])).enumerate();
    let (acknowledged, refusal) = attempts.find(|(_, output)| !output.status.success()).unwrap();
    assert_refused(&refusal, 1, "cannot write ./store.redb");
    assert_refused(&coordinator.finish(), 1, "All that was acknowledged is kept");

    let (_coordinator, _worker) = (sandbox.coordinator(), sandbox.worker());
    assert!(acknowledged > 0 && sandbox.json(&["jobs"]).as_array().unwrap().len() == acknowledged);
    sandbox.await_json(&["result", "1"], |result| result["objective"].is_number());
}

/// Each folder in `tests/stored` is a coordinator's store as a release left it. None may ever be changed.
#[test]
fn the_stores_of_earlier_releases_open_whole() {
    for folder in std::fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/tests/stored")).unwrap() {
        let (sandbox, folder) = (Sandbox::new(), folder.unwrap().path());
        let store = zstd::decode_all(std::fs::File::open(folder.join("store.redb.zst")).unwrap()).unwrap();
        std::fs::write(sandbox.path("store.redb"), store).unwrap();
        let expected: Vec<Value> = serde_json::from_slice(&std::fs::read(folder.join("jobs.json")).unwrap()).unwrap();
        let _coordinator = sandbox.coordinator();
        let jobs = sandbox.json(&["jobs"]);
        assert_eq!(jobs.as_array().unwrap().len(), expected.len());
        for (job, expected) in jobs.as_array().unwrap().iter().zip(&expected) {
            expected["stored"]
                .as_object()
                .unwrap()
                .iter()
                .for_each(|(key, value)| assert_eq!(&job[key], value, "{key}"));
        }
        let _worker = sandbox.worker();
        for expected in expected {
            let (id, name) = (expected["stored"]["id"].to_string(), expected["stored"]["name"].as_str().unwrap());
            let output = sandbox.run(&["continue", &id, "--json", "--solution", "best.json"]);
            assert_optimal(&json(&output), expected["optimum"].as_f64().unwrap());
            assert!(log(&output).contains(&format!("{name}: ")), "{}", log(&output));
            let is_sound = !folder.to_string_lossy().ends_with("unsound");
            assert!(!is_sound || !log(&output).contains("begins again"), "{}", log(&output));
        }
    }
}
