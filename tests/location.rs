//! Location with production, and infinite-horizon flow, through the command line.

mod common;

use common::{Sandbox, assert_optimal, assert_refused, json, log};
use serde_json::{Value, json};

const STUDY: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/examples/road-salt.json");
const FLOW: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/examples/granary.json");

#[test]
fn the_log_names_each_pricing_case() {
    let sandbox = Sandbox::new();
    for (options, case) in [
        (&["--costs", "linear"][..], "linear costs"),
        (&["--demand", "seasonal", "--costs", "sqrt"], "seasonal demand"),
        (&["--demand", "prices", "--costs", "sqrt"], "customer-specific prices"),
        (&["--dynamic"], "one demand period per customer"),
        (&["--periods", "30"], "general demand, by a search over setups"),
        (&["--costs", "sqrt"], "general demand, by a search over customers"),
    ] {
        sandbox.generate("a.json", &[&["uflpp"], options].concat());
        let output = sandbox.run(&["solve", "a.json", "--json"]);
        assert!(
            json(&output)["status"] == "optimal" && log(&output).contains(&format!("pricing: {case}")),
            "{}",
            log(&output)
        );
    }
}

#[test]
fn the_study_has_an_instant_answer_and_an_optimum_on_a_cluster() {
    let sandbox = Sandbox::new();
    let output = sandbox.run(&["solve", STUDY, "--set", "search=off", "--json", "--solution", "quick.json"]);
    let quick = json(&output);
    assert_eq!(json!([quick["status"], quick["nodes"], quick["bound"]]), json!(["limit", 0, null]));
    assert!(
        log(&output).contains("first solutions: greedy")
            && sandbox.run(&["check", STUDY, "quick.json"]).status.success()
    );

    let _running = [sandbox.coordinator(), sandbox.worker(), sandbox.worker()];
    let optimum = sandbox.json(&["submit", STUDY, "--solution", "best.json"])["objective"].as_f64().unwrap();
    assert_optimal(&sandbox.json(&["submit", STUDY, "--set", "bounding=master"]), optimum);
    let best: Value = serde_json::from_str(&sandbox.read("best.json")).unwrap();
    let costs = best["facilities"].as_array().unwrap().iter().map(|site| site["objective"].as_f64().unwrap());
    assert!((costs.sum::<f64>() - optimum).abs() < 1e-3 && Some(optimum) <= quick["objective"].as_f64());
    assert!(best["facilities"][0]["name"].is_string() && best["facilities"][0]["production"].is_array());
}

#[test]
fn an_infinite_flow_stops_at_its_gap_here_and_on_a_cluster() {
    let (sandbox, optimum) = (Sandbox::new(), 20.0 / 3.0);
    let _running = [sandbox.coordinator(), sandbox.worker(), sandbox.worker()];
    for (command, gap, solution) in [("solve", 0.01, "flow.json"), ("submit", 1e-6, "flow.sol")] {
        let output = sandbox.run(&[command, FLOW, "--gap", &gap.to_string(), "--json", "--solution", solution]);
        let [lower, upper] = ["bound", "objective"].map(|key| json(&output)[key].as_f64().unwrap());
        assert!(json(&output)["status"] == "optimal" && lower <= optimum && optimum <= upper + 1e-12);
        assert!((0.01 * gap..=gap).contains(&((upper - lower) / upper)), "{lower} to {upper}");
        assert!(log(&output).contains("flows of layer 0: 3 on \"harvest\", 2 on \"store\""), "{}", log(&output));
        assert!(sandbox.run(&["check", FLOW, solution]).status.success());
    }
    assert_eq!(sandbox.json(&["submit", FLOW, "--node-limit", "5"])["status"], "limit");
    assert_optimal(&sandbox.json(&["continue", "2"]), optimum);
    assert!(log(&sandbox.run(&["solve", FLOW, "--start", "flow.json"])).contains("the start is ignored"));
    assert_refused(&sandbox.run(&["export", FLOW, "-o", "flow.lp"]), 2, "no finite model");
}

#[test]
fn an_infinite_flow_says_when_it_is_infeasible_or_has_no_upper_bound() {
    let sandbox = Sandbox::new();
    let solve = |first_demand: i32| {
        let onward = json!({"tail": 0, "head": 1, "step": 1, "cost": 1, "capacity": 5});
        let layer = |demand: i32| json!({"supplies": [2, -demand], "arcs": [onward]});
        let network =
            json!({"problem": "infinite-flow", "discount": 0.5, "opening": [layer(first_demand)], "block": [layer(2)]});
        sandbox.write("a.json", &network.to_string());
        sandbox.run(&["solve", "a.json", "--json"])
    };
    let result = json(&solve(0));
    assert!(
        result["status"] == "limit" && result["reason"].as_str().unwrap().starts_with("no upper bound"),
        "{result}"
    );
    assert!(result["objective"].is_null() && (result["bound"].as_f64().unwrap() - 4.0).abs() < 1e-6, "{result}");
    let output = solve(1);
    assert!(json(&output)["status"] == "infeasible" && log(&output).contains("up to layer 0"), "{}", log(&output));
}
