//! Jobs that the first release stored, whose incumbents and trees may not be sound.

mod common;

use common::{Sandbox, assert_optimal, json, log};
use serde_json::Value;

const BEGINS_AGAIN: &str = "begins again at the root";
const REJECTED: &str = "incumbent no longer passes the checker";
const UNSAFE_PRESOLVE: &str = "presolve that is not safe";

/// Its jobs are listed in the `jobs.json` beside it. Jobs 6 to 8 had not ended, and are otherwise like 3 to 5.
fn old_store() -> Sandbox {
    let (sandbox, store) = (Sandbox::new(), include_bytes!("stored/format-1-unsound/store.redb.zst"));
    std::fs::write(sandbox.path("store.redb"), zstd::decode_all(&store[..]).unwrap()).unwrap();
    sandbox
}

#[test]
fn a_tree_in_doubt_begins_again_once_and_says_why_and_any_other_resumes() {
    let sandbox = old_store();
    let coordinator = sandbox.coordinator();
    for job in ["1", "3", "4", "5"] {
        sandbox.json(&["continue", job, "--detach"]);
    }
    // Killed, so that only what was stored at once survives.
    drop(coordinator);
    let _coordinator = sandbox.coordinator();
    let jobs = sandbox.json(&["jobs"]);
    let _worker = sandbox.worker();
    let cases = [
        (1, Some("read in the wrong scale"), -1329.8934),
        (3, Some(REJECTED), 22.0),
        (4, Some(UNSAFE_PRESOLVE), 3.0),
        (5, None, 2.0),
        (6, Some(REJECTED), 22.0),
        (7, Some(UNSAFE_PRESOLVE), 3.0),
        (8, None, 2.0),
    ];
    for (job, cause, optimum) in cases {
        let resumed = &jobs[job - 1];
        assert_eq!(resumed["objective"].is_null(), cause == Some(REJECTED), "{resumed}");
        let is_at_root = resumed["open_nodes"] == 1 && resumed["bound"].is_null() && resumed["root_bound"].is_null();
        assert_eq!(is_at_root, cause.is_some(), "{resumed}");

        let result = sandbox.json(&["result", &job.to_string(), "--wait"]);
        assert_optimal(&result, optimum);
        assert_eq!(result["warnings"], Value::Null);
        let log = log(&sandbox.run(&["watch", &job.to_string()]));
        assert_eq!(log.matches(BEGINS_AGAIN).count(), usize::from(cause.is_some()), "{log}");
        assert!(log.contains(cause.unwrap_or("resumed as saved")), "{log}");
    }
}

#[test]
fn a_finished_result_stays_with_one_warning_if_its_solution_no_longer_passes() {
    let sandbox = old_store();
    for _restarted in [false, true] {
        let _coordinator = sandbox.coordinator();
        let output = sandbox.run(&["result", "2", "--json", "--solution", "old.sol"]);
        let result = json(&output);
        assert_optimal(&result, 19.0);
        let [warning] = &result["warnings"].as_array().unwrap()[..] else { panic!("{result}") };
        let warning = warning.as_str().unwrap();
        assert!(warning.contains("no longer passes the checker"), "{warning}");
        assert!(log(&sandbox.run(&["result", "2"])).contains(warning));
        assert_eq!(log(&sandbox.run(&["watch", "2"])).matches(warning).count(), 1);
        assert_eq!(sandbox.json(&["result", "9"])["warnings"], Value::Null);
    }
}
