//! The problem families through the command line.

mod common;

use common::{Sandbox, assert_optimal, json, log};
use serde_json::{Value, json};

const SMALL: [&[&str]; 11] = [
    &["gap", "--agents", "3", "--jobs", "14"],
    &["nonlinear-gap", "--agents", "3", "--jobs", "9", "--g", "sqrt"],
    &["nonlinear-gap", "--agents", "3", "--jobs", "9", "--g", "quadratic"],
    &["nonlinear-gap", "--agents", "3", "--jobs", "12", "--g", "piecewise-linear", "--jumps"],
    &["capacitated-location", "--facilities", "4", "--customers", "12"],
    &["bin-packing", "--items", "12"],
    &["set-partitioning", "--rows", "12", "--columns", "80"],
    &["uflp", "--facilities", "6", "--customers", "15"],
    &["uflpp", "--facilities", "3", "--customers", "8", "--periods", "4"],
    &["uflpp", "--facilities", "3", "--customers", "5", "--periods", "3", "--dynamic"],
    &["uflpp", "--facilities", "3", "--customers", "6", "--periods", "3", "--costs", "discounts"],
];

fn passes_check(sandbox: &Sandbox, instance: &str, solution: &str) -> bool {
    sandbox.run(&["check", instance, solution]).status.success()
}

#[test]
fn each_family_agrees_with_its_exported_model_and_they_share_solution_files() {
    for arguments in SMALL {
        let sandbox = Sandbox::new();
        sandbox.generate("a.json", arguments);
        assert!(sandbox.run(&["export", "a.json", "-o", "a.lp"]).status.success());
        let optimum = sandbox.json(&["solve", "a.lp", "--solution", "compact.sol"])["objective"].as_f64().unwrap();
        for (bounding, solution) in [("bounding=master", "own.json"), ("bounding=ascent", "own.sol")] {
            assert_optimal(&sandbox.json(&["solve", "a.json", "--set", bounding, "--solution", solution]), optimum);
        }
        for (instance, solution) in [("a.json", "own.json"), ("a.json", "compact.sol"), ("a.lp", "own.sol")] {
            assert!(passes_check(&sandbox, instance, solution), "{arguments:?}: {solution} for {instance}");
        }
        let output = sandbox.run(&["solve", "a.json", "--start", "own.json", "--json"]);
        assert_optimal(&json(&output), optimum);
        assert!(log(&output).contains("start 1") && log(&output).contains("columns"), "{}", log(&output));
    }
}

#[test]
fn the_example_has_the_optimum_that_enumeration_gives() {
    let path = concat!(env!("CARGO_MANIFEST_DIR"), "/examples/depots.json");
    let example: Value = serde_json::from_str(&std::fs::read_to_string(path).unwrap()).unwrap();
    let number = |value: &Value| value.as_f64().unwrap();
    let cost = |code: usize| {
        let depot = |depot: usize| {
            let own = (0..8).filter(|&job| code / 3usize.pow(job as u32) % 3 == depot);
            let [cost, used, load] =
                ["c", "a", "s"].map(|key| own.clone().map(|job| number(&example[key][depot][job])).sum::<f64>());
            let upkeep = number(&example["g"][depot]["coefficient"]) * load.sqrt();
            (used <= number(&example["b"][depot])).then_some(cost + upkeep)
        };
        (0..3).map(depot).sum::<Option<f64>>()
    };
    let optimum = (0..3usize.pow(8)).filter_map(cost).fold(f64::INFINITY, f64::min);
    assert_optimal(&Sandbox::new().json(&["solve", path]), optimum);
}

#[test]
fn a_gap_file_gives_each_of_its_problems_in_either_sense() {
    let sandbox = Sandbox::new();
    sandbox.write("two.txt", "2\n2 2\n1 5\n7 2\n1 1\n1 1\n1 1\n1 2\n3 4\n2 2\n3\n");
    assert_optimal(&sandbox.json(&["solve", "two.txt", "--problem", "1"]), 3.0);
    assert_optimal(&sandbox.json(&["solve", "two.txt#1", "--maximise"]), 12.0);
    assert_eq!(sandbox.json(&["solve", "two.txt#2"])["status"], "infeasible");
    assert_eq!(sandbox.run(&["solve", "two.txt"]).status.code(), Some(2));
}

#[test]
fn check_names_the_overloaded_agent_and_a_partial_start_is_completed() {
    let sandbox = Sandbox::new();
    sandbox.generate("a.json", SMALL[0]);
    sandbox.write("bad.json", &json!({"assignment": vec![1; 14]}).to_string());
    let output = sandbox.run(&["check", "a.json", "bad.json"]);
    let said = log(&output) + &String::from_utf8_lossy(&output.stdout);
    assert!(output.status.code() == Some(1) && said.contains("agent 1"), "{said}");

    sandbox.json(&["solve", "a.json", "--solution", "best.json"]);
    let mut start: Value = serde_json::from_str(&sandbox.read("best.json")).unwrap();
    (0..7).for_each(|job| start["assignment"][job] = Value::Null);
    sandbox.write("part.json", &start.to_string());
    assert!(!passes_check(&sandbox, "a.json", "part.json"));
    let log = log(&sandbox.run(&["solve", "a.json", "--start", "part.json"]));
    assert!(log.lines().any(|line| line.starts_with("solutions") && line.contains("start")), "{log}");
}
