//! Models and solutions as other tools write them, the warnings that they cause, and the files that Pleach writes.

mod common;

use std::fs;
use std::os::unix::fs::{PermissionsExt, symlink};
use std::process::Output;

use common::{EXAMPLE, MarketSplit, Sandbox, assert_optimal, assert_refused, json, log};

/// Its optimum is 9.5, at `x[a,1]` = 3, y = -1.5 and z = 0.
const MODEL: &str =
    "max\n 3 x[a,1] + y - z + 2\nst\n cap: 2 x[a,1] + z <= 7\nbounds\n -4 <= y <= -1.5\ngeneral\n x[a,1] z\nend\n";

fn case(name: &str) -> String {
    format!("{}/tests/cases/{name}", env!("CARGO_MANIFEST_DIR"))
}

fn printed(output: &Output) -> String {
    String::from_utf8_lossy(&output.stdout).into_owned()
}

#[test]
fn a_guess_is_told_once_in_the_log_and_in_the_result() {
    let sandbox = Sandbox::new();
    for (name, optimum, warning) in [
        ("other/pulp-sense.mps", 0.0, "line 1: only a comment says to maximise"),
        ("other/upper-then-free.lp", -3.0, "line 9: column \"y\" is declared free"),
        ("other/semi-without-threshold.mps", 91.0, "line 47: semi-continuous column \"s\""),
        ("other/unused-bounded-column.mps", 31.0, "line 39: column \"unused\""),
        ("marker-without-bounds.mps", -1.0, "integer columns without any bound"),
    ] {
        let output = sandbox.run(&["solve", &case(name), "--json"]);
        let result = json(&output);
        assert_optimal(&result, optimum);
        assert!(result["warnings"][0].as_str().unwrap().starts_with(warning), "{result}");
        assert_eq!(log(&output).matches(&format!("warning: {warning}")).count(), 1, "{}", log(&output));
        assert!(log(&sandbox.run(&["export", &case(name), "-o", "copy.lp"])).contains(warning));
        let outcome = pleach::solve(&pleach::Model::read(case(name)).unwrap(), &Default::default()).unwrap();
        assert_eq!(result["warnings"], serde_json::json!(outcome.warnings));
    }
    assert!(sandbox.json(&["solve", EXAMPLE]).get("warnings").is_none());
}

#[test]
fn maximise_overrides_the_sense_of_any_model_file() {
    let sandbox = Sandbox::new();
    let result = sandbox.json(&["solve", &case("other/pulp-sense.mps"), "--maximise"]);
    assert_optimal(&result, 21.0);
    assert!(result.get("warnings").is_none());
    sandbox.write("min.lp", &MODEL.replace("max", "min"));
    assert_optimal(&sandbox.json(&["solve", "min.lp", "--maximise"]), 9.5);
    let header = "g3 1 1 0\n1 0 1 0 0\n0 0\n0 0\n0 0 0\n0 0 0 1\n0 0 0 0 0\n0 1\n0 0\n0 0 0 0 0\n";
    sandbox.write("min.nl", &format!("{header}O0 0\nn1\nb\n0 0 4\nk0\nG0 1\n0 2\n"));
    assert_optimal(&sandbox.json(&["solve", "min.nl", "--maximise"]), 9.0);
}

#[test]
fn what_is_not_supported_is_refused_by_name() {
    let sandbox = Sandbox::new();
    for (name, cause) in [
        ("general/cplex-iff.lp", "line 10: two-way indicators"),
        ("general/cplex-pwl.lp", "line 25: piecewise-linear"),
        ("general/cplex-pwl.mps", "line 47: PWLNAM: piecewise-linear"),
        ("general/gurobi-max.lp", "line 24: general constraints"),
        ("general/gurobi-max.mps", "line 48: GENCONS: general constraints"),
        ("general/gurobi-pwl.lp", "line 24: piecewise-linear"),
        ("general/gurobi-pwl.mps", "line 48: PWLOBJ: piecewise-linear"),
        ("cutting-demands.json", "line 1: demands is not supported"),
    ] {
        assert_refused(&sandbox.run(&["solve", &case(&format!("other/{name}"))]), 2, cause);
    }
}

#[test]
fn ignored_keys_are_named_at_any_depth() {
    let sandbox = Sandbox::new();
    sandbox.write(
        "gap.json",
        r#"{"problem": "nonlinear-gap", "agents": 1, "jobs": 1, "c": [[1]], "a": [[1]], "b": [1], "s": [[2]],
            "g": [{"kind": "quadratic", "coefficient": 1, "power": 3}], "colour": "red", "description": "small"}"#,
    );
    let expected = ["the key \"colour\" is ignored", "the key \"g[0].power\" is ignored"];
    assert_eq!(sandbox.json(&["solve", "gap.json"])["warnings"], serde_json::json!(expected));
    let submitted = pleach_model::Submitted::Family { name: "nonlinear-gap".into(), json: sandbox.read("gap.json") };
    assert_eq!(pleach_problems::Registry::default().open(submitted).unwrap().checker().warnings(), expected);
}

#[test]
fn the_solutions_that_other_solvers_wrote_are_read() {
    let sandbox = Sandbox::new();
    let gurobi = fs::read_to_string(case("gurobi-dash.lp")).unwrap().replace("flow[2024-01-01,a]", "c");
    sandbox.write("gurobi.lp", &gurobi);
    let cplex = fs::read_to_string(case("cplex-cut.lp")).unwrap();
    sandbox.write("cplex.lp", &cplex);
    for (model, solution, objective) in [
        ("gurobi.lp", "gurobi.sol", 90),
        ("gurobi.lp", "gurobi.json", 90),
        ("cplex.lp", "highs.sol", 90),
        ("cplex.lp", "cplex.sol", 90),
        (&case("other/semi-without-threshold.mps"), "scip.sol", 91),
        (&case("other/semi-without-threshold.mps"), "xpress.slx", 91),
    ] {
        let output = sandbox.run(&["check", model, &case(&format!("other/starts/{solution}"))]);
        assert_eq!(printed(&output), format!("feasible: objective {objective}\n"), "{solution}: {}", log(&output));
    }
    for (model, start) in [("gurobi.lp", "gurobi.mst"), ("cplex.lp", "cplex.mst")] {
        let output = sandbox.run(&["solve", model, "--start", &case(&format!("other/starts/{start}")), "--json"]);
        assert_optimal(&json(&output), 90.0);
        assert!(!log(&output).contains("ignored"), "{}", log(&output));
        assert_eq!(log(&output).contains("the first is used"), start == "cplex.mst");
    }
}

#[test]
fn one_solution_is_the_same_in_every_layout() {
    let sandbox = Sandbox::new();
    sandbox.write("model.lp", MODEL);
    for text in [
        "Optimal - objective value 9.50000000\n      0 x[a,1]   3   3\n**    1 y  -1.5   1\n",
        "Optimal - objective value 9.5\n 0 cap 6 0\n 0 x[a,1] 3 3\n 1 y -1.5 1\n 2 z 0 -1\n",
        "Feasible solution - objective 0.0\n0 x[a,1] 3.0 3.0\n1 y -1.5 1.0\n",
        "solution status: optimal solution found\nobjective value: 9.5\nx[a,1] 3 \t(obj:3)\ny -1.5 \t(obj:1)\n",
        "Model status\nOptimal\n\n# Primal solution values\nFeasible\n# Columns -2 sparse\nx[a,1] 3 0\ny -1.5 1\n",
        "Columns\n Index Status Lower Upper Primal Dual Type Name\n 0 0 inf 3 Integer x[a,1]\n 1 UB -4 -1.5 -1.5 1 y\nRows\n",
        r#"{"SolutionInfo": {"ObjVal": "9.5"}, "Vars": [{"VarName": "x[a,1]", "X": "3"}, {"VarName": "y", "X": "-1.5"}]}"#,
        "x(a,1) 3\ny -1.5\n_offset 1\n",
        "column,value\nx[a,1],3\ny,-1.5\n",
        "\u{feff}sep=;\r\nPlan for May;;\r\n;;\r\nVALUE;Note;Column\r\n3;\"a;b\";x[a,1]\r\n-1,5;;y\r\n;;z\r\n",
        "\"\"\t\"Variable\"\t\"X\"\n0\t\"x[a,1]\"\t3.0\n1\t\"y\"\t\u{2212}1.5\n",
        "Spalte;Wert\nx[a,1];3,00\ny;-1,50\n",
        "\"x[a,1]\",3\ny,\"-1,5\"\n",
        "x[a,1]\t3\ny\t-1,5\n",
    ] {
        sandbox.write("solution", text);
        let output = sandbox.run(&["check", "model.lp", "solution"]);
        assert_eq!((&*printed(&output), &*log(&output)), ("feasible: objective 9.5\n", ""), "{text}");
    }
}

#[test]
fn a_solution_that_is_empty_or_doubtful_is_refused() {
    let sandbox = Sandbox::new();
    sandbox.write("model.lp", MODEL);
    let nested = format!("<?xml version=\"1.0\"?>{}", "<a>".repeat(100_000));
    for (text, cause) in [
        ("", "is empty"),
        ("\n# Objective value = 0\n", "is empty"),
        ("column;value\n", "is empty"),
        ("{\"columns\": {}}", "is empty"),
        ("Model status\nInfeasible\n\n# Primal solution values\nNone\n", "no solution"),
        ("solution status: infeasible\nno solution available\n", "no solution"),
        ("Model status\nOptimal\n# Columns 3\ny -2\n", "line 4: there are fewer columns"),
        ("NAME\n C y -2\n", "cut short"),
        ("column,value\n\nz,\"1,234\"\n", "line 3: the comma in \"1,234\""),
        ("column,value\ny,-1,5\n", "line 2: the model has no column \"y,-1\""),
        ("w;1\ny;-2\n", "line 1: the model has no column \"w\""),
        ("y;-4;-2\n", "line 1: this row has several numbers"),
        ("<CPLEXSolution>\n<variable name=\"w\" value=\"1\"/></CPLEXSolution>", "line 2: the model has no column"),
        (&nested, "not laid out"),
    ] {
        sandbox.write("solution", text);
        assert_refused(&sandbox.run(&["check", "model.lp", "solution"]), 2, cause);
    }
}

#[test]
fn exports_keep_their_optimum_in_every_compression() {
    let sandbox = Sandbox::new();
    for (name, optimum) in [("other/export-offset.lp", 9.0), ("other/export-brackets.lp", 1.5)] {
        for copy in ["copy.lp.bz2", "copy.mps.xz"] {
            assert!(sandbox.run(&["export", &case(name), "-o", copy]).status.success());
            assert_optimal(&sandbox.json(&["solve", copy, "--solution", "copy.sol"]), optimum);
            assert!(sandbox.run(&["check", &case(name), "copy.sol"]).status.success());
        }
    }
}

#[test]
fn bzip2_and_xz_may_expand_no_more_than_gzip() {
    let sandbox = Sandbox::new();
    for name in ["lines.lp.bz2", "lines.lp.xz"] {
        pleach_model::format::create(&sandbox.path(name), |out| out.write_all(&vec![b'\n'; 8 << 20])).unwrap();
        fs::write(sandbox.path(name), fs::read(sandbox.path(name)).unwrap().repeat(2000)).unwrap();
        assert_refused(&sandbox.run(&["solve", name]), 2, "200 times");
    }
}

#[test]
fn a_write_that_fails_leaves_the_earlier_file() {
    let sandbox = Sandbox::new();
    sandbox.write("model.lp", &MarketSplit::new(2, 10).to_lp());
    for command in [["solve", "model.lp", "--solution", "out.lp"], ["export", "model.lp", "-o", "out.lp"]] {
        sandbox.write("out.lp", "earlier");
        let output = sandbox.spawn_after("trap '' XFSZ; ulimit -f 0", &command).finish();
        assert!(output.status.code() == Some(1) && log(&output).contains("cannot write out.lp"), "{}", log(&output));
        assert_eq!((&*sandbox.read("out.lp"), fs::read_dir(sandbox.path("")).unwrap().count()), ("earlier", 2));
    }
}

#[test]
fn links_permissions_and_pipes_are_kept() {
    let sandbox = Sandbox::new();
    sandbox.write("real.sol", "earlier");
    fs::set_permissions(sandbox.path("real.sol"), fs::Permissions::from_mode(0o640)).unwrap();
    for (link, target) in [("link.sol", "real.sol"), ("dangling.sol", "new.sol")] {
        symlink(target, sandbox.path(link)).unwrap();
        sandbox.json(&["solve", EXAMPLE, "--solution", link]);
        assert!(sandbox.path(link).is_symlink() && sandbox.read(target).starts_with("=obj= 487."));
    }
    assert_eq!(fs::metadata(sandbox.path("real.sol")).unwrap().permissions().mode() & 0o777, 0o640);
    let command = ["solve", EXAMPLE, "--solution", "/dev/stdout"];
    assert!(printed(&sandbox.run(&command)).starts_with("=obj= 487."));
    sandbox.spawn_after("exec > all.txt; echo earlier", &command).finish();
    let all = sandbox.read("all.txt");
    assert!(all.starts_with("earlier\n=obj= 487.") && all.contains("optimal"), "{all}");
}

#[test]
fn a_name_that_promises_another_format_gets_a_warning_first() {
    let sandbox = Sandbox::new();
    let plan = concat!(env!("CARGO_MANIFEST_DIR"), "/examples/brewery.json");
    for (model, name, warns) in
        [(EXAMPLE, "a.svg", true), (EXAMPLE, "a.XLSX", true), (EXAMPLE, "a.sol.gz", false), (plan, "a.svg", false)]
    {
        let output = sandbox.run(&["solve", model, "--solution", name]);
        assert_eq!(log(&output).starts_with(&format!("warning: {name} will hold text")), warns, "{}", log(&output));
    }
}
