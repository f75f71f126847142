//! Start-time planning through the command line.

mod common;

use common::{Sandbox, assert_optimal, assert_refused, json, log};

const EXAMPLE: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/examples/hydrogen.json");
const SMALL: [&str; 8] =
    ["start-time-planning", "--supplies", "3", "--demands", "2", "--periods", "4", "--fixed-costs"];
const SMALL_OPTIMUM: f64 = 5342.83;

#[test]
fn every_formulation_runs_on_a_cluster_and_shares_its_plans_with_the_export() {
    let sandbox = Sandbox::new();
    sandbox.generate("a.json", &SMALL);
    let _running = [sandbox.coordinator(), sandbox.worker(), sandbox.worker()];
    assert!(sandbox.run(&["export", "a.json", "-o", "ef.mps"]).status.success());
    for name in ["ef", "wl", "ls", "lbl", "cm"] {
        let output = sandbox.run(&["submit", "a.json", "--formulation", name, "--solution", "own.sol", "--json"]);
        assert_optimal(&json(&output), SMALL_OPTIMUM);
        assert!(log(&output).contains(&format!("formulation {name}:")), "{}", log(&output));
        assert!(sandbox.run(&["check", "ef.mps", "own.sol"]).status.success(), "{name}");
    }
    assert_optimal(&sandbox.json(&["solve", "ef.mps", "--solution", "linear.sol"]), SMALL_OPTIMUM);
    assert!(sandbox.run(&["check", "a.json", "linear.sol"]).status.success());
    assert_refused(&sandbox.run(&["export", "a.json", "--formulation", "cm", "-o", "cm.mps"]), 2, "not a linear model");
}

#[test]
fn nodes_with_intervals_are_stored_and_resumed() {
    let sandbox = Sandbox::new();
    sandbox.generate("a.json", &["start-time-planning", "--supplies", "5", "--demands", "3", "--periods", "6"]);
    let optimum = sandbox.json(&["solve", "a.json"])["objective"].as_f64().unwrap();
    let solve = ["solve", "a.json", "--formulation", "cm", "--set", "heuristics=off", "--dir", "kept", "--node-limit"];
    for limit in ["3", "9"] {
        let result = sandbox.json(&[&solve[..], &[limit]].concat());
        assert!(result["status"] == "limit" && result["bound"].as_f64() < Some(optimum), "{result}");
    }
    assert_optimal(&sandbox.json(&[&solve[..], &["100000000"]].concat()), optimum);
}

#[test]
fn the_example_has_the_optimum_of_its_export_and_its_plan_in_three_forms() {
    let sandbox = Sandbox::new();
    assert!(sandbox.run(&["export", EXAMPLE, "-o", "ef.lp"]).status.success());
    let optimum = sandbox.json(&["solve", "ef.lp"])["objective"].as_f64().unwrap();
    for name in ["plan.json", "plan.csv", "plan.svg"] {
        assert_optimal(&sandbox.json(&["solve", EXAMPLE, "--solution", name]), optimum);
        assert!(sandbox.read(name).contains("Harbour electrolyser"), "{name}");
    }
    assert!(sandbox.run(&["check", EXAMPLE, "plan.json"]).status.success());
    assert_refused(&sandbox.run(&["solve", EXAMPLE, "--formulation", "ls"]), 2, "ls cannot express");
}
