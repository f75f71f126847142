//! The Rust library: models built in code, clusters, and programs with extensions.

mod common;

use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicUsize, Ordering};

use common::{MarketSplit, Sandbox, assert_optimal, assert_refused, log};
use pleach::extension::{Cuts, add_linear_family, add_separator};
use pleach::{Cluster, Error, Model, Options, Status};
use rand::rngs::StdRng;
use rand::{Rng, SeedableRng};
use serde_json::{Value, json};

/// The most nodes of a ring of which no two are neighbours. Its LP has every node at a half.
fn ring(name: &str, nodes: usize) -> Model {
    let mut model = Model::maximise();
    (0..nodes).for_each(|node| _ = model.add_integer(&format!("{name}{node}"), 1.0, 0.0..=1.0).unwrap());
    for node in 0..nodes {
        model.add_row(&format!("edge{node}"), [(node, 1.0), ((node + 1) % nodes, 1.0)], ..=1.0).unwrap();
    }
    model
}

fn one_thread(settings: &[&str]) -> Options {
    let mut options = Options::default();
    (options.threads, options.settings) = (Some(1), settings.iter().map(|&setting| setting.to_owned()).collect());
    options
}

#[test]
fn a_built_model_adds_up_its_terms_and_refuses_what_it_cannot_use() {
    let mut model = Model::minimise();
    let (x, y) = (model.add_integer("x", 1.0, ..).unwrap(), model.add_continuous("y", 3.0, 0.25..).unwrap());
    model.add_row("need", [(y, 1.0), (x, 1.5), (x, 0.5)], 4.5..).unwrap();
    let refusals = [
        (model.add_integer("x", 1.0, ..).map(drop), "column \"x\": the name is taken"),
        (model.add_continuous("z", f64::NAN, ..).map(drop), "NaN"),
        (model.add_continuous("z", 1.0, 0.0..1.0).map(drop), "cannot be strict"),
        (model.add_continuous("z", 1.0, f64::INFINITY..).map(drop), "no value can meet"),
        (model.add_row("need", [(x, 1.0)], ..=1.0), "row \"need\": the name is taken"),
        (model.add_row("other", [(2, 1.0)], ..=1.0), "no column 2"),
        (model.add_row("other", [(x, 1e20)], ..=1.0), "not below"),
    ];
    for (refusal, cause) in refusals {
        assert!(matches!(&refusal, Err(Error::Input(text)) if text.contains(cause)), "{refusal:?}");
    }
    assert_eq!(Vec::from_iter(model.rows().map(|row| row.terms)), [[(x, 2.0), (y, 1.0)]]);
    let outcome = pleach::solve(&model, &one_thread(&[])).unwrap();
    assert_eq!((outcome.status, outcome.values[x]), (Status::Optimal, 2.0));
    assert!((outcome.objective.unwrap() - 3.5).abs() < 1e-9 && (outcome.values[y] - 0.5).abs() < 1e-9, "{outcome:?}");
}

#[test]
fn a_cluster_takes_models_and_cancels_jobs() {
    let sandbox = Sandbox::new();
    let cluster = Cluster::new(sandbox.path("access.toml"));
    assert!(matches!(cluster.wait(1), Err(Error::Input(_))));
    let _processes = (sandbox.coordinator(), sandbox.worker());
    let job = cluster.submit("ring", &ring("node", 9), &Options::default()).unwrap();
    let outcome = cluster.wait(job).unwrap();
    assert_eq!((outcome.status, outcome.values.iter().sum()), (Status::Optimal, 4.0));
    assert_eq!(sandbox.json(&["jobs"])[0]["name"], "ring");

    sandbox.write("endless.lp", &MarketSplit::new(7, 60).to_lp());
    let job =
        cluster.submit("endless", &Model::read(sandbox.path("endless.lp")).unwrap(), &Options::default()).unwrap();
    cluster.cancel(job).unwrap();
    assert_eq!(cluster.wait(job).unwrap().status, Status::Cancelled);
}

#[test]
fn an_added_separator_cuts_and_one_that_names_no_column_fails_its_job() {
    static CALLS: AtomicUsize = AtomicUsize::new(0);
    add_separator("odd ring", |model| {
        let nodes = model.columns().count();
        let last = match model.column_names().next()? {
            "cut0" => nodes - 1,
            "wrong0" => nodes,
            _ => return None,
        };
        Some(move |values: &[f64], cuts: &mut Cuts| {
            assert_eq!(values.len(), nodes);
            CALLS.fetch_add(1, Ordering::Relaxed);
            cuts.add((0..=last).map(|node| (node, 1.0)), (nodes / 2) as f64);
        })
    });
    // Distinct costs with no common step, so that nothing but the cut closes the root.
    let weighted = |name: &str| {
        let mut model = Model::maximise();
        for node in 0..21 {
            model.add_integer(&format!("{name}{node}"), 100.0 + (node as f64).sqrt() / 10.0, 0.0..=1.0).unwrap();
        }
        ring(name, 21)
            .rows()
            .enumerate()
            .for_each(|(at, row)| model.add_row(&at.to_string(), row.terms, ..=1.0).unwrap());
        model
    };
    let options = one_thread(&["general-cuts=off", "presolve=off", "heuristics=off"]);
    let plain = pleach::solve(&weighted("plain"), &options).unwrap();
    assert_eq!(CALLS.load(Ordering::Relaxed), 0);
    let cut = pleach::solve(&weighted("cut"), &options).unwrap();
    assert!(CALLS.load(Ordering::Relaxed) > 0 && cut.nodes <= 1, "{cut:?}");
    assert_eq!((cut.status, &cut.values), (Status::Optimal, &plain.values));
    assert!(matches!(pleach::solve(&weighted("wrong"), &options), Err(Error::Failure(_))));
}

#[test]
fn a_family_needs_a_plain_name_of_its_own() {
    let add = |name| add_linear_family(name, |_| Ok::<_, Error>(Model::minimise()));
    assert!(add("rings-2").is_ok());
    for name in ["rings-2", "gap", "Rings", "a\"b", ""] {
        assert!(matches!(add(name), Err(Error::Input(_))), "{name}");
    }
}

fn example(name: &str) -> PathBuf {
    let program = Path::new(env!("CARGO_BIN_EXE_pleach")).with_file_name("examples").join(name);
    assert!(program.exists(), "first build the examples, as `cargo test` without --test does");
    program
}

/// By trying every job on every machine, in every order.
fn best_schedule(weights: &[u32], minutes: &[Vec<u32>], closing: u32) -> Option<u32> {
    let (jobs, mut least) = (weights.len(), vec![None; 1 << weights.len()]);
    least[0] = Some(0);
    for lengths in minutes {
        let mut alone = vec![Some(0); least.len()];
        for set in 1..least.len() {
            let members = (0..jobs).filter(|job| set >> job & 1 == 1);
            let end: u32 = members.clone().map(|job| lengths[job]).sum();
            let endings = members.filter_map(|last| Some(alone[set ^ 1 << last]? + weights[last] * end));
            alone[set] = endings.min().filter(|_| end <= closing);
        }
        let parts = |set: usize| (0..=set).filter(move |part| part & set == *part);
        let best = |set| parts(set).filter_map(|part| Some(alone[part]? + least[set ^ part]?)).min();
        least = (0..least.len()).map(best).collect();
    }
    least[least.len() - 1]
}

fn shop(seed: u64) -> (Value, Option<u32>) {
    let mut random = StdRng::seed_from_u64(seed);
    let closing = random.random_range(35..70);
    let mut list = |most: u32| Vec::from_iter((0..10).map(|_| random.random_range(5..most)));
    let (weights, minutes) = (list(20), [list(25), list(25), list(25)]);
    let instance = json!({"problem": "machines", "weights": weights, "minutes": minutes, "closing": closing});
    (instance, best_schedule(&weights, &minutes, closing))
}

#[test]
fn the_priced_example_agrees_with_enumeration() {
    let (sandbox, mut infeasible) = (Sandbox::running(example("machines")), 0);
    for seed in 0..24 {
        let (instance, optimum) = shop(seed);
        sandbox.write("shop.json", &instance.to_string());
        let bounding = ["bounding=master", "bounding=ascent"][seed as usize % 2];
        let result = sandbox.json(&["solve", "shop.json", "--threads", "1", "--set", bounding]);
        match optimum {
            Some(optimum) => assert_optimal(&result, optimum.into()),
            None => assert_eq!(result["status"], "infeasible"),
        }
        infeasible += usize::from(optimum.is_none());
    }
    assert!((1..12).contains(&infeasible), "{infeasible}");
    sandbox.write("bad.json", r#"{"problem": "machines", "weights": [1], "minutes": [[1, 2]], "closing": 5}"#);
    assert_refused(&sandbox.run(&["solve", "bad.json"]), 2, "bad.json: minutes[0] must have");
    sandbox.write("bad.json", r#"{"problem": "machines", "weights": [], "minutes": [], "closing": 5}"#);
    assert_refused(&sandbox.run(&["solve", "bad.json"]), 2, "there must be from 1 to");
}

#[test]
fn the_priced_example_serves_as_coordinator_and_worker() {
    let sandbox = Sandbox::running(example("machines"));
    let (instance, optimum) = (0..).map(shop).find_map(|(instance, optimum)| Some((instance, optimum?))).unwrap();
    sandbox.write("shop.json", &instance.to_string());
    let _processes = (sandbox.coordinator(), sandbox.worker(), sandbox.worker());
    assert_optimal(&sandbox.json(&["submit", "shop.json", "--solution", "plan.json"]), optimum.into());
    sandbox.json(&["result", "1", "--solution", "plan.sol"]);
    for plan in ["plan.json", "plan.sol"] {
        let verdict = sandbox.run(&["check", "shop.json", plan]);
        assert_eq!(verdict.stdout, format!("feasible: objective {optimum}\n").as_bytes(), "{}", log(&verdict));
    }
    sandbox.write("crowded.json", &json!({"assignment": vec![0; 10]}).to_string());
    assert_eq!(sandbox.run(&["check", "shop.json", "crowded.json"]).status.code(), Some(1));
    let stock = Sandbox::new().run(&["solve", sandbox.path("shop.json").to_str().unwrap()]);
    assert_refused(&stock, 2, "unknown family \"machines\"");
}

#[test]
fn the_linear_example_uses_its_separator_on_a_cluster() {
    let sandbox = Sandbox::running(example("stable_set"));
    // Triangles that are joined in a row, of which each gives its heaviest node.
    let edges =
        (0..8).flat_map(|at| [[0, 1], [1, 2], [0, 2], [1, 3]].map(|edge| edge.map(|node| (3 * at + node) % 24)));
    let weights = Vec::from_iter((0..24).map(|node| [10, 10, 11][node % 3]));
    let graph = json!({"problem": "stable-set", "weights": weights, "edges": Vec::from_iter(edges), "a \"note\"": 1});
    sandbox.write("graph.json", &graph.to_string());
    let _processes = (sandbox.coordinator(), sandbox.worker());
    let output =
        sandbox.run(&["submit", "graph.json", "--set", "general-cuts=off", "--solution", "set.json", "--json"]);
    assert_optimal(&common::json(&output), 88.0);
    assert!(log(&output).lines().any(|line| line.starts_with("cuts") && line.contains("triangle")), "{}", log(&output));
    assert_eq!(sandbox.run(&["check", "graph.json", "set.json"]).stdout, b"feasible: objective 88\n");
    assert!(sandbox.run(&["export", "graph.json", "-o", "graph.lp"]).status.success());
    assert_optimal(&Sandbox::new().json(&["solve", sandbox.path("graph.lp").to_str().unwrap()]), 88.0);
}

/// The library checks no settings itself, so these answers are the coordinator's.
#[test]
fn the_coordinator_knows_every_familys_settings_and_refuses_others() {
    let mut model = pleach::Model::maximise();
    model.add_integer("x", 1.0, 0.0..=3.0).unwrap();
    let solve = |setting| pleach::solve(&model, &one_thread(&[setting]));
    for setting in ["ls-cuts=off", "intervals=off"] {
        assert_eq!(solve(setting).unwrap().objective, Some(3.0));
    }
    for (setting, cause) in [("colour=red", "unknown setting"), ("intervals=some", "takes on or off")] {
        let refusal = solve(setting);
        assert!(matches!(&refusal, Err(Error::Input(text)) if text.contains(cause)), "{refusal:?}");
    }
}
