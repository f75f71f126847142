//! Models with awkward numbers, on which a solver's tolerances give wrong answers.

mod common;

use common::{Sandbox, assert_optimal, log};

const FOLDER: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/cases/numerics");

#[test]
fn every_case_is_right_with_every_back_end() {
    let sandbox = Sandbox::new();
    for case in std::fs::read_to_string(format!("{FOLDER}/EXPECTED.tsv")).unwrap().lines().skip(1) {
        let [name, status, value, _] = case.split('\t').collect::<Vec<_>>()[..] else { panic!("{case}") };
        let file = format!("{FOLDER}/{name}");
        for (threads, setting) in [("1", "presolve=on"), ("2", "presolve=off"), ("2", "lp=sparse"), ("1", "lp=highs")] {
            // Its tree is long without the dense tableau.
            if name == "small-units.lp" && setting.starts_with("lp") {
                continue;
            }
            let result =
                sandbox.json(&["solve", &file, "--threads", threads, "--set", setting, "--solution", "best.sol"]);
            assert_eq!(result["status"], status, "{name} with {setting}");
            if let Ok(optimum) = value.parse() {
                assert_optimal(&result, optimum);
                assert!(sandbox.run(&["check", &file, "best.sol"]).status.success(), "{name} with {setting}");
            }
        }
    }
}

#[test]
fn values_are_those_of_a_clean_vertex() {
    let sandbox = Sandbox::new();
    for name in ["noisy-values.lp", "shaved-1e9.lp", "overlap-two-jobs.lp"] {
        sandbox.json(&["solve", &format!("{FOLDER}/{name}"), "--solution", "best.sol"]);
        let solution = sandbox.read("best.sol");
        let is_whole = |line: &str| line.split(' ').nth(1).unwrap().parse::<i64>().is_ok();
        assert!(solution.lines().count() > 2 && solution.lines().all(is_whole), "{solution}");
    }
}

#[test]
fn the_log_says_when_the_numbers_rule_out_the_presolve_of_highs() {
    let sandbox = Sandbox::new();
    for (bound, setting, is_said) in
        [("1e12", "presolve=highs", true), ("1e12", "presolve=on", false), ("9", "presolve=highs", false)]
    {
        sandbox.write("m.lp", &format!("max\n x + y\nst\n 2 x + 3 y <= 7\nbounds\n y <= {bound}\ngen\n x y\nend\n"));
        let log = log(&sandbox.run(&["solve", "m.lp", "--set", setting]));
        assert_eq!(log.contains("not presolved"), is_said, "{log}");
    }
}

#[test]
fn an_optimum_that_floats_cannot_hold_is_not_claimed() {
    let sandbox = Sandbox::new();
    sandbox.write("odd.lp", "max\n x\nst\n x - 2 y = 1\nbounds\n y <= 9223372036854775808\ngen\n x y\nend\n");
    let output = sandbox.run(&["solve", "odd.lp"]);
    assert!(log(&output).contains("limit (the optimum needs whole numbers too large"), "{}", log(&output));
}

#[test]
fn a_large_capacity_gives_whole_items_no_extra_room() {
    let sandbox = Sandbox::new();
    sandbox
        .write("bins.json", r#"{"problem": "bin-packing", "capacity": 1e12, "sizes": [500000000001, 500000000000]}"#);
    assert_optimal(&sandbox.json(&["solve", "bins.json"]), 2.0);
    sandbox
        .write("bins.json", r#"{"problem": "bin-packing", "capacity": 1, "sizes": [0.3333334, 0.3333334, 0.3333334]}"#);
    assert_optimal(&sandbox.json(&["solve", "bins.json"]), 1.0);
}
