//! `solve`, `check` and `export`, run as users run them.

mod common;

use common::{EXAMPLE, EXAMPLE_OPTIMUM, MarketSplit, Sandbox, assert_optimal, json, log};
use rustix::process::Signal;
use serde_json::Value;

#[test]
fn the_example_has_the_optimum_that_enumeration_gives() {
    let mut best = 0.0f64;
    for (rye, spelt, seeded) in
        (0..=120).flat_map(|rye| (0..=70).flat_map(move |spelt| (0..=90).map(move |seeded| (rye, spelt, seeded))))
    {
        let total = |amounts: [i32; 4], each: [i32; 4], setups: [i32; 4]| {
            (0..4).map(|at| amounts[at] * each[at] + setups[at] * amounts[at].min(1)).sum::<i32>()
        };
        let oven = |wheat| 4800 - total([rye, wheat, spelt, seeded], [19, 12, 23, 17], [250, 150, 350, 300]);
        let flour = |wheat| 14000 - total([rye, wheat, spelt, seeded], [60, 50, 55, 45], [0; 4]);
        for wheat in [0, ((oven(0) - 150) / 12).min(flour(0) / 50).clamp(0, 200)] {
            if oven(wheat) >= 0 && flour(wheat) >= 0 {
                best = best.max(
                    f64::from(total([rye, wheat, spelt, seeded], [22, 17, 31, 26], [-450, -300, -800, -550])) / 10.0,
                );
            }
        }
    }
    assert_eq!(best, EXAMPLE_OPTIMUM);
    assert_optimal(&Sandbox::new().json(&["solve", EXAMPLE]), best);
}

#[test]
fn every_awkward_case_gives_its_expected_result_also_after_export() {
    let (sandbox, folder) = (Sandbox::new(), concat!(env!("CARGO_MANIFEST_DIR"), "/tests/cases"));
    for case in std::fs::read_to_string(format!("{folder}/EXPECTED.tsv")).unwrap().lines().skip(1) {
        let [name, status, value, _] = case.split('\t').collect::<Vec<_>>()[..] else { panic!("{case}") };
        let file = format!("{folder}/{name}");
        if status == "refused" {
            let output = sandbox.run(&["solve", &file]);
            assert!(
                output.status.code() == Some(2) && log(&output).contains(&format!("{name}, line ")),
                "{}",
                log(&output)
            );
            continue;
        }
        ["copy.mps.gz", "copy.lp.zst"]
            .into_iter()
            .for_each(|copy| assert!(sandbox.run(&["export", &file, "-o", copy]).status.success()));
        for (file, setting) in [
            (&*file, "presolve=on"),
            (&file, "presolve=off"),
            ("copy.mps.gz", "lp=highs"),
            ("copy.lp.zst", "lp=sparse"),
        ] {
            let result = sandbox.json(&["solve", file, "--set", setting]);
            assert_eq!(result["status"], status, "{name} with {setting}");
            match value.parse() {
                Ok(optimum) => assert_optimal(&result, optimum),
                Err(_) => assert_eq!([&result["objective"], &result["bound"]], [&Value::Null; 2]),
            }
        }
    }
}

#[test]
fn a_written_solution_passes_check_and_a_spoilt_one_does_not() {
    let sandbox = Sandbox::new();
    for name in ["plan.sol", "plan.json"] {
        sandbox.json(&["solve", EXAMPLE, "--solution", name]);
        assert_eq!(sandbox.run(&["check", EXAMPLE, name]).stdout, b"feasible: objective 487.3\n");
    }
    sandbox.write("spoilt.sol", "rye 10\n");
    let output = sandbox.run(&["check", EXAMPLE, "spoilt.sol"]);
    assert_eq!(output.status.code(), Some(1));
    assert!(String::from_utf8_lossy(&output.stdout).contains("row \"rye_demand\" is 10"));
}

#[test]
fn a_pure_lp_gives_duals_and_reduced_costs_in_its_own_sense() {
    let sandbox = Sandbox::new();
    sandbox.write("model.lp", "max\n3 x + 2 y + z\nst\nboth: x + y + z <= 4\nalone: x <= 3\nend\n");
    assert_optimal(&sandbox.json(&["solve", "model.lp", "--solution", "out.json"]), 11.0);
    let solution: Value = serde_json::from_str(&sandbox.read("out.json")).unwrap();
    assert_eq!(solution["duals"], serde_json::json!({"both": 2.0, "alone": 1.0}));
    assert_eq!(solution["reduced_costs"], serde_json::json!({"x": 0.0, "y": 0.0, "z": -1.0}));
}

#[test]
fn a_partial_start_is_completed_and_a_bad_one_is_reported() {
    let sandbox = Sandbox::new();
    for (start, expected) in
        [("rye 10\n", "start"), ("rye 500\n", "start is ignored"), ("barley 1\n", "start.sol, line 1")]
    {
        sandbox.write("start.sol", start);
        let output = sandbox.run(&["solve", EXAMPLE, "--start", "start.sol", "--threads", "1", "--json"]);
        assert_optimal(&json(&output), EXAMPLE_OPTIMUM);
        assert!(
            log(&output).lines().any(|line| line.contains(expected) && (expected != "start" || line.starts_with('*'))),
            "{}",
            log(&output)
        );
    }
}

#[test]
fn limits_keep_the_best_solution_and_a_bound() {
    let sandbox = Sandbox::new();
    sandbox.write("hard.lp", &MarketSplit::new(6, 50).to_lp());
    let result = sandbox.json(&["solve", "hard.lp", "--node-limit", "5000", "--solution", "best.sol"]);
    assert_eq!((&result["status"], &result["nodes"], &result["bound"]), (&"limit".into(), &5000.into(), &0.0.into()));
    assert!(sandbox.run(&["check", "hard.lp", "best.sol"]).status.success());
    assert_eq!(sandbox.json(&["solve", "hard.lp", "--time-limit", "0.3"])["status"], "limit");
    assert_eq!(sandbox.json(&["solve", "hard.lp", "--gap", "1"])["status"], "optimal");
}

#[test]
fn a_time_limit_holds_while_the_file_is_still_being_read() {
    let mut solve = Sandbox::new().spawn(&["solve", "/dev/stdin", "--time-limit", "0.3", "--json"]);
    let _never_closed = solve.0.as_mut().unwrap().stdin.take();
    assert_eq!(json(&solve.finish())["status"], "limit");
}

#[test]
fn ctrl_c_writes_the_best_solution() {
    let sandbox = Sandbox::new();
    sandbox.write("hard.lp", &MarketSplit::new(6, 50).to_lp());
    let mut solve = sandbox.spawn(&["solve", "hard.lp", "--solution", "best.sol", "--json"]);
    solve.await_log("*");
    solve.signal(Signal::INT);
    assert_eq!(json(&solve.finish())["status"], "cancelled");
    assert!(sandbox.run(&["check", "hard.lp", "best.sol"]).status.success());
}

#[test]
fn the_debug_solution_names_the_step_that_cuts_it_off() {
    let sandbox = Sandbox::new();
    sandbox.json(&["solve", EXAMPLE, "--solution", "optimum.sol"]);
    assert_optimal(&sandbox.json(&["solve", EXAMPLE, "--debug-solution", "optimum.sol"]), EXAMPLE_OPTIMUM);
    sandbox.write("too-good.sol", "spelt 500\nmake_spelt 1\n");
    let output = sandbox.run(&["solve", EXAMPLE, "--debug-solution", "too-good.sol"]);
    assert_eq!(output.status.code(), Some(1));
    assert!(log(&output).contains("cut off by propagation"), "{}", log(&output));
}

#[test]
fn bad_usage_exits_with_2_and_says_why() {
    let sandbox = Sandbox::new();
    let faults = [
        (["--gap", "-1"], "the gap must be"),
        (["--time-limit", "nan"], "the time limit must be"),
        (["--set", "colour=red"], "unknown setting"),
        (["--set", "lp=fast"], "auto, dense"),
        (["--threads", "0"], "--threads"),
        (["--format", "mps"], "line 1"),
        (["--solution", "missing/out.sol"], "cannot write"),
    ];
    for (options, cause) in faults {
        let output = sandbox.run(&[&["solve", EXAMPLE][..], &options].concat());
        assert!(
            output.status.code() == Some(2) && output.stdout.is_empty() && log(&output).contains(cause),
            "{}",
            log(&output)
        );
    }
}
