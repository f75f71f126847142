//! Lot-sizing through the command line.

mod common;

use common::{Sandbox, assert_optimal, json, log};
use serde_json::{Value, json};

const EXAMPLE: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/examples/brewery.json");

/// The optimum of the exported model, found with no use of its structure.
fn plain_optimum(sandbox: &Sandbox, instance: &str) -> f64 {
    assert!(sandbox.run(&["export", instance, "-o", "plain.mps"]).status.success());
    sandbox.json(&["solve", "plain.mps", "--set", "structure=off"])["objective"].as_f64().unwrap()
}

#[test]
fn each_formulation_agrees_with_its_export_and_they_share_solution_files() {
    let sandbox = Sandbox::new();
    sandbox.generate("a.json", &["lot-sizing", "--items", "4", "--periods", "8", "--varying"]);
    let optimum = plain_optimum(&sandbox, "a.json");
    for name in ["standard", "facility-location", "Shortest-Path"] {
        assert_optimal(&sandbox.json(&["solve", "a.json", "--formulation", name, "--solution", "own.sol"]), optimum);
        assert!(sandbox.run(&["export", "a.json", "--formulation", name, "-o", "a.lp"]).status.success());
        assert_eq!(sandbox.read("a.lp").contains("z_0_0_0"), name == "Shortest-Path");
        assert_optimal(&sandbox.json(&["solve", "a.lp", "--solution", "linear.sol"]), optimum);
        for (instance, solution) in [("a.json", "linear.sol"), ("plain.mps", "own.sol")] {
            assert!(sandbox.run(&["check", instance, solution]).status.success(), "{name}: {solution}");
        }
    }
    for options in [["--formulation", "other"], ["--set", "formulation=other"]] {
        let output = sandbox.run(&[&["solve", "a.json"][..], &options].concat());
        assert!(output.status.code() == Some(2) && log(&output).contains("there are standard, facility-location"));
    }
}

#[test]
fn a_plain_file_gets_the_cuts_and_the_log_says_so() {
    let sandbox = Sandbox::new();
    let optimum = plain_optimum(&sandbox, EXAMPLE);
    for cutting in ["cutting=root", "cutting=tree"] {
        let output = sandbox.run(&["solve", "plain.mps", "--json", "--set", cutting]);
        assert_optimal(&json(&output), optimum);
        let found = "found lot-sizing: 3 stock-balance chains with 18 setups, and 6 shared capacity rows";
        assert!(log(&output).contains(found), "{}", log(&output));
    }
    let root_bound = |setting| {
        let others = ["--set", "general-cuts=off", "--set", "heuristics=off"];
        sandbox.json(&[&["solve", "plain.mps", "--set", setting][..], &others].concat())["root_bound"].as_f64().unwrap()
    };
    assert!(root_bound("structure=on") > root_bound("structure=off") + 100.0);
}

#[test]
fn a_plan_is_written_by_its_name_and_a_partial_one_is_completed() {
    let sandbox = Sandbox::new();
    let optimum = plain_optimum(&sandbox, EXAMPLE);
    for name in ["plan.json", "plan.CSV", "plan.svg"] {
        assert_optimal(&sandbox.json(&["solve", EXAMPLE, "--solution", name]), optimum);
    }
    let csv = sandbox.read("plan.CSV");
    let costs = csv.lines().skip(1).map(|line| line.rsplit(',').next().unwrap().parse::<f64>().unwrap());
    assert!(csv.lines().count() == 19 && (costs.sum::<f64>() - optimum).abs() < 1e-3, "{csv}");
    assert!(sandbox.read("plan.svg").contains(">Pale ale</text>"));
    assert!(sandbox.run(&["check", EXAMPLE, "plan.json"]).status.success());

    let mut plan: Value = serde_json::from_str(&sandbox.read("plan.json")).unwrap();
    (0..3).for_each(|item| plan["items"][item]["production"] = json!(vec![Value::Null; 6]));
    sandbox.write("setups.json", &plan.to_string());
    assert_eq!(sandbox.run(&["check", EXAMPLE, "setups.json"]).status.code(), Some(1));
    let log = log(&sandbox.run(&["solve", EXAMPLE, "--start", "setups.json", "--threads", "1"]));
    assert!(log.lines().any(|line| line.starts_with("solutions") && line.contains("start")), "{log}");
}

#[test]
fn a_shortage_names_its_period() {
    let sandbox = Sandbox::new();
    sandbox.write("short.dat", "2 3\n1\n20\n1 2 3 40\n1 1 4 50\n5 0\n16 17\n0 8\n");
    let output = sandbox.run(&["solve", "short.dat", "--format", "trigeiro", "--json"]);
    assert_eq!(json(&output)["status"], "infeasible");
    assert!(log(&output).contains("cannot suffice by period 1 "), "{}", log(&output));
}

#[test]
fn two_worker_processes_solve_it_in_the_formulation_asked_for() {
    let sandbox = Sandbox::new();
    sandbox.generate("a.json", &["lot-sizing", "--items", "5", "--periods", "10"]);
    let optimum = plain_optimum(&sandbox, "a.json");
    let _running = [sandbox.coordinator(), sandbox.worker(), sandbox.worker()];
    assert_optimal(&sandbox.json(&["submit", "a.json", "--set", "cutting=tree"]), optimum);
    let root_bound = |name| {
        let options = ["--formulation", name, "--set", "root-cuts=off", "--set", "heuristics=off", "--node-limit", "1"];
        sandbox.json(&[&["submit", "a.json"][..], &options].concat())["root_bound"].as_f64().unwrap()
    };
    assert!(root_bound("shortest-path") > 1.2 * root_bound("standard"));
}
