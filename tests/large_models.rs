//! What large models need: presolve as a step of its own, a root that is solved once, a log that says so, and memory.

mod common;

use std::fmt::Write;

use common::{EXAMPLE, EXAMPLE_OPTIMUM, MarketSplit, Sandbox, assert_optimal, assert_refused, json, log, lot_sizing};
use rand::rngs::StdRng;
use rand::{Rng, SeedableRng};

/// Each kind of side constraint decides the optimum, and there are a singleton row and a doubleton equation to remove.
const SIDES: &str = "max
 3 a + 2 b + 2 c + 4 z - s + t + 7
st
 share: a + b + c + t <= 12
 link: t - 2 u = 1
 cap: u <= 1
 need: s + b >= 1
 on: z = 1 -> a + t <= 4
bounds
 a <= 6
 b <= 0.5
 c <= 5
 3 <= s <= 8
bin
 z
semi
 s
sos
 pair: S1:: a:1 c:2
end
";
/// With z off: a = 6, b = 0.5, t = 3 and s = 3.
const SIDES_OPTIMUM: f64 = 26.0;

/// A random covering, in which each row has `length` columns.
fn covering(rows: usize, columns: usize, length: usize, is_integer: bool) -> String {
    let mut random = StdRng::seed_from_u64(1);
    let mut text = String::from("min\n");
    (0..columns).for_each(|column| writeln!(text, "+ {} x{column}", random.random_range(1..100)).unwrap());
    text += "st\n";
    for _ in 0..rows {
        let chosen = rand::seq::index::sample(&mut random, columns, length);
        chosen.into_iter().for_each(|column| write!(text, "+ {} x{column} ", random.random_range(1..5)).unwrap());
        text += ">= 3\n";
    }
    if is_integer {
        text += "gen\n";
        (0..columns).for_each(|column| writeln!(text, "x{column}").unwrap());
    }
    text + "end\n"
}

#[test]
fn a_written_presolved_model_is_smaller_and_has_the_same_optimum() {
    let sandbox = Sandbox::new();
    sandbox.write("sides.lp", SIDES);
    assert_optimal(&sandbox.json(&["solve", "sides.lp", "--set", "presolve=off"]), SIDES_OPTIMUM);
    for (model, optimum, columns) in [("sides.lp", SIDES_OPTIMUM, 8), (EXAMPLE, EXAMPLE_OPTIMUM, u64::MAX)] {
        for reduced in ["reduced.lp", "reduced.mps.gz"] {
            let size = sandbox.json(&["presolve", model, "-o", reduced]);
            assert!(size["columns"].as_u64().unwrap() < columns && size["seconds"].as_f64().unwrap() >= 0.0, "{size}");
            let output = sandbox.run(&["solve", reduced, "--set", "presolve=off", "--json"]);
            assert_optimal(&json(&output), optimum);
            let told = format!("{} rows, {} columns, {} nonzeros", size["rows"], size["columns"], size["nonzeros"]);
            assert!(log(&output).contains(&told), "{told}: {}", log(&output));
        }
    }
    assert_refused(&sandbox.run(&["presolve", EXAMPLE, "-o", "reduced.txt"]), 2, "must end in .mps or .lp");
}

#[test]
fn presolve_writes_a_model_also_when_it_decides_the_answer() {
    let sandbox = Sandbox::new();
    let cases = [("x + y >= 3", "infeasible", "infeasible"), ("x + y >= 2", "reduced", "optimal")];
    for (row, verdict, status) in cases {
        sandbox.write("m.lp", &format!("min\n x + 2 y\nst\n {row}\nbin\n x y\nend\n"));
        for reduced in ["reduced.lp", "reduced.mps"] {
            assert_eq!(sandbox.json(&["presolve", "m.lp", "-o", reduced])["status"], verdict);
            let result = sandbox.json(&["solve", reduced]);
            assert!(result["status"] == status && result["objective"] == sandbox.json(&["solve", "m.lp"])["objective"]);
        }
    }
}

#[test]
fn a_debug_solution_and_a_start_pass_through_presolve_with_side_constraints() {
    let sandbox = Sandbox::new();
    sandbox.write("sides.lp", SIDES);
    sandbox.json(&["solve", "sides.lp", "--set", "presolve=off", "--solution", "best.sol"]);
    for option in ["--debug-solution", "--start"] {
        let output = sandbox.run(&["solve", "sides.lp", option, "best.sol", "--json"]);
        assert_optimal(&json(&output), SIDES_OPTIMUM);
        assert!(log(&output).contains("presolved: "), "{}", log(&output));
    }
}

#[test]
fn the_log_follows_the_steps_before_the_tree() {
    let sandbox = Sandbox::new();
    sandbox.write("cover.lp", &covering(1200, 300, 9, true));
    let log = log(&sandbox.run(&["solve", "cover.lp", "--threads", "1", "--node-limit", "1"]));
    let steps = ["reading cover.lp", "presolve round 1: ", "presolved: ", "\n*", "root LP solved: ", "cut round 1: "];
    let places = steps.map(|step| log.find(step).unwrap_or_else(|| panic!("no {step:?} in {log}")));
    assert!(places.is_sorted(), "{log}");
}

#[test]
fn a_worker_that_joins_a_stored_job_neither_presolves_nor_solves_the_root() {
    let sandbox = Sandbox::new();
    sandbox.write("cover.lp", &covering(400, 600, 12, true));
    let run = |arguments: &[&str]| {
        let (_coordinator, _worker) = (sandbox.coordinator(), sandbox.worker());
        let output = sandbox.run(&[arguments, &["--json"]].concat());
        (json(&output), log(&sandbox.run(&["watch", "1"])))
    };
    let (first, before) = run(&["submit", "cover.lp", "--node-limit", "2", "--set", "heuristics=off"]);
    let (second, after) = run(&["continue", "1", "--node-limit", "3"]);
    assert!(first["nodes"] == 2 && second["nodes"] == 3, "{first} {second}");
    for step in ["presolve round 1: ", "root LP solved", "cut round 1: "] {
        assert!(before.contains(step) && before.matches(step).count() == after.matches(step).count(), "{after}");
    }
    let work = [&first, &second].map(|result| result["work"].as_f64().unwrap());
    assert!(work[1] - work[0] < 0.3 * work[0], "{work:?}");
}

#[test]
fn two_workers_presolve_once_between_them_and_each_presolve_gives_the_optimum() {
    let (sandbox, model) = (Sandbox::new(), MarketSplit::new(3, 22));
    sandbox.write("split.lp", &model.to_lp());
    sandbox.write("lots.lp", &lot_sizing(4, 8));
    let _cluster = [sandbox.coordinator(), sandbox.worker(), sandbox.worker()];
    let output = sandbox.run(&["submit", "split.lp", "--json"]);
    assert_optimal(&json(&output), model.optimum());
    let log = log(&output);
    assert_eq!(log.matches("presolve round 1: ").count(), 1 + log.matches("restarting").count(), "{log}");
    let solve = |presolve| sandbox.json(&["submit", "lots.lp", "--set", "structure=off", "--set", presolve]);
    let optimum = solve("presolve=off")["objective"].as_f64().unwrap();
    ["presolve=on", "presolve=highs"].into_iter().for_each(|presolve| assert_optimal(&solve(presolve), optimum));
}

#[test]
fn a_pure_lp_begins_at_its_start_and_has_the_same_optimum_when_raced() {
    let sandbox = Sandbox::new();
    sandbox.write("cover.lp", &covering(1500, 1500, 8, false));
    let solve = |options: &[&str]| {
        let output = sandbox.run(&[&["solve", "cover.lp", "--json"], options].concat());
        let log = log(&output);
        let line = log.lines().find(|line| line.starts_with("root LP solved")).unwrap_or_else(|| panic!("{log}"));
        (json(&output), line.split_whitespace().find_map(|word| word.parse::<u64>().ok()).unwrap())
    };
    let (cold, cold_iterations) = solve(&["--threads", "1", "--solution", "best.sol"]);
    let (warm, warm_iterations) = solve(&["--threads", "1", "--start", "best.sol"]);
    assert!(10 * warm_iterations < cold_iterations, "{warm_iterations} of {cold_iterations}");
    for result in [warm, solve(&["--threads", "2"]).0] {
        assert_optimal(&result, cold["objective"].as_f64().unwrap());
    }
}

#[test]
fn a_start_that_shaves_a_row_is_not_the_optimum_of_a_pure_lp() {
    let sandbox = Sandbox::new();
    sandbox.write("m.lp", "max\n x - y - 1000000\nst\n x + y <= 1000000\nend\n");
    sandbox.write("shaved.sol", "x 1000000.9\ny 0\n");
    assert_optimal(&sandbox.json(&["solve", "m.lp", "--start", "shaved.sol"]), 0.0);
}

#[test]
fn an_equation_gains_no_tolerance_by_losing_its_last_continuous_column() {
    let sandbox = Sandbox::new();
    for row in ["0.001 y - 0.0010005 x = 0", "0.001 y - 0.0010005 x - 0.0010007 z = 0"] {
        sandbox.write("m.lp", &format!("max\n x + z\nst\n {row}\n z - x <= 0\nbounds\n y <= 1\nbin\n x z\nend\n"));
        sandbox.json(&["presolve", "m.lp", "-o", "reduced.lp"]);
        // The checker accepts x = 1, so a heuristic may rightly come upon it.
        for model in ["m.lp", "reduced.lp"] {
            assert_optimal(&sandbox.json(&["solve", model, "--set", "heuristics=off"]), 0.0);
        }
    }
}

/// Enough to start and to read a small model, and far too little for a large one.
const LITTLE_MEMORY: &str = "ulimit -d 150000";

#[test]
fn a_worker_that_runs_out_of_memory_says_so_and_so_does_its_job() {
    let sandbox = Sandbox::new();
    sandbox.write("cover.lp", &covering(40_000, 20_000, 30, true));
    let _coordinator = sandbox.coordinator_with(&["--crash-limit", "1"]);
    for (job, presolve) in [("1", "presolve=on"), ("2", "presolve=highs")] {
        let worker = sandbox.spawn_after(LITTLE_MEMORY, &["worker", "--threads", "1"]);
        assert_refused(&sandbox.run(&["submit", "cover.lp", "--set", presolve]), 1, "it ran out of memory");
        assert!(log(&sandbox.run(&["watch", job])).contains(&format!("worker {job} ran out of memory")));
        assert_refused(&worker.finish(), 1, "out of memory");
    }
    let solve = sandbox.spawn_after(LITTLE_MEMORY, &["solve", "cover.lp", "--threads", "1"]);
    assert_refused(&solve.finish(), 1, "out of memory");
}
