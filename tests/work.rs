//! The work clock: its limit, and the search that repeats on one thread.

mod common;

use std::time::Duration;

use common::{EXAMPLE, MarketSplit, Running, Sandbox, assert_refused, json};
use rustix::process::Signal;
use serde_json::Value;

/// Stops and continues a process at uneven times until it has ended, so that reports fall on other nodes.
fn disturb(process: &Running, mut has_ended: impl FnMut() -> bool) {
    for pause in [130, 310, 590].into_iter().cycle().map(Duration::from_millis) {
        process.signal(Signal::STOP);
        std::thread::sleep(pause);
        process.signal(Signal::CONT);
        std::thread::sleep(Duration::from_millis(170));
        if has_ended() {
            return;
        }
    }
}

/// What must repeat of a run that wrote its solution to `file`.
fn fingerprint(sandbox: &Sandbox, result: &Value, file: &str) -> (Vec<Value>, String) {
    (["status", "reason", "nodes", "work", "objective"].map(|key| result[key].clone()).into(), sandbox.read(file))
}

/// Solves plainly, while disturbed, and as a cluster's second job. Returns the result.
fn assert_repeats(sandbox: &Sandbox, job: &[&str]) -> Value {
    let solve = |file| [&["solve", "--threads", "1", "--json", "--solution", file], job].concat();
    let plain = json(&sandbox.run(&solve("plain.sol")));
    let expected = fingerprint(sandbox, &plain, "plain.sol");

    _ = std::fs::remove_file(sandbox.path("disturbed.sol"));
    let disturbed = sandbox.spawn(&solve("disturbed.sol"));
    disturb(&disturbed, || sandbox.path("disturbed.sol").exists());
    assert_eq!(fingerprint(sandbox, &json(&disturbed.finish()), "disturbed.sol"), expected);

    let (_coordinator, _worker) = (sandbox.coordinator(), sandbox.worker());
    sandbox.json(&["submit", EXAMPLE]);
    let submitted = sandbox.json(&[&["submit", "--solution", "submitted.sol"], job].concat());
    assert_eq!(fingerprint(sandbox, &submitted, "submitted.sol"), expected);
    plain
}

/// `hard` must take more than a few seconds.
fn assert_repeats_to_its_end_and_to_each_limit(sandbox: &Sandbox, easy: &str, hard: &str) {
    assert_eq!(assert_repeats(sandbox, &[easy])["status"], "optimal");

    let stopped = assert_repeats(sandbox, &[hard, "--work-limit", "2e9"]);
    assert_eq!((&stopped["status"], &stopped["reason"]), (&"limit".into(), &"work limit".into()));
    assert!((2e9..2.5e9).contains(&stopped["work"].as_f64().unwrap()), "{stopped}");

    let nodes = stopped["nodes"].as_u64().unwrap() / 2;
    let stopped = assert_repeats(sandbox, &[hard, "--node-limit", &nodes.to_string()]);
    assert_eq!((&stopped["nodes"], &stopped["reason"]), (&nodes.into(), &"node limit".into()));
}

#[test]
fn one_thread_repeats_a_linear_search() {
    let sandbox = Sandbox::new();
    sandbox.write("easy.lp", &MarketSplit::new(4, 31).to_lp());
    sandbox.write("hard.lp", &MarketSplit::new(6, 50).to_lp());
    assert_repeats_to_its_end_and_to_each_limit(&sandbox, "easy.lp", "hard.lp");
}

#[test]
fn one_thread_repeats_a_priced_search() {
    let sandbox = Sandbox::new();
    sandbox.generate("easy.json", &["gap", "--class", "d", "--agents", "10", "--jobs", "80"]);
    sandbox.generate("hard.json", &["gap", "--class", "d", "--agents", "20", "--jobs", "200"]);
    assert_repeats_to_its_end_and_to_each_limit(&sandbox, "easy.json", "hard.json");
}

#[test]
fn a_work_limit_counts_all_threads_and_all_runs() {
    let sandbox = Sandbox::new();
    sandbox.write("split.lp", &MarketSplit::new(6, 50).to_lp());
    assert_refused(&sandbox.run(&["solve", "split.lp", "--work-limit", "-1"]), 2, "work limit");
    assert_eq!(sandbox.json(&["solve", "split.lp", "--work-limit", "0"])["work"], 0);
    let assert_stopped_at = |result: Value, limit: u64| {
        assert_eq!(result["reason"], "work limit");
        assert!((limit..2 * limit).contains(&result["work"].as_u64().unwrap()), "{result}");
    };

    let (coordinator, _workers) = (sandbox.coordinator(), [sandbox.worker(), sandbox.worker()]);
    assert_stopped_at(sandbox.json(&["submit", "split.lp", "--work-limit", "2e8"]), 200_000_000);
    drop(coordinator);
    let _coordinator = sandbox.coordinator();
    assert_refused(&sandbox.run(&["continue", "1", "--work-limit", "1.5e8"]), 2, "larger limits");
    assert_stopped_at(sandbox.json(&["continue", "1", "--work-limit", "5e8"]), 500_000_000);
}
