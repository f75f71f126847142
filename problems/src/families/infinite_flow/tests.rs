//! The worked examples, and the stages against HiGHS on the truncated network.

use std::sync::{Arc, Mutex};

use pleach_engine::{Epoch, Event, Options, Pause};
use pleach_model::check::{Checker, Solution};
use pleach_model::node::Node;
use proptest::prelude::*;
use rand::rngs::SmallRng;
use rand::{Rng, SeedableRng};
use serde_json::{Value, json};

use super::periodic::Periodic;
use super::reader;
use crate::algorithms::infinite_flow::stages::Stages;
use crate::algorithms::infinite_flow::{Ending, Layer, Network, Rest, solve};
use crate::families::common::compact::Compact;
use crate::fields::Object;
use crate::tests::assert_close;
use crate::tests::files::plainly;
use crate::tests::linear::solve_relaxation;
use crate::{FamilySettings, Instance};

const PRODUCTION: &str = r#"{"problem": "infinite-flow", "discount": 0.5, "block": [
{"supplies": [4, -1], "arcs": [{"tail": 0, "head": 1, "cost": 1, "capacity": 4},
  {"tail": 1, "head": 1, "step": 1, "cost": 1, "capacity": 4}]},
{"supplies": [4, -2], "arcs": [{"tail": 0, "head": 1, "cost": 8, "capacity": 4},
  {"tail": 1, "head": 1, "step": 1, "cost": 1, "capacity": 4, "name": "store"}]}]}"#;

fn parse(text: &str) -> Arc<Periodic> {
    Arc::new(reader::read(&Object::parse(text).unwrap()).unwrap())
}

/// How the job ends, its bound, and its best solution.
fn run(network: &Arc<Periodic>, gap: f64) -> (Pause, f64, Option<Solution>) {
    let best = Arc::new(Mutex::new(None));
    let shared = Arc::clone(&best);
    let keep = move |event| {
        if let Event::Solution { solution, .. } = event {
            *shared.lock().unwrap() = Some(solution);
        }
    };
    let job =
        Arc::clone(network).job(Options { gap, ..Options::default() }, &FamilySettings::default(), Box::new(keep));
    let mut search = job.search(&Epoch::first(), Arc::default(), 0).unwrap();
    search.add(vec![Node::root()]);
    let pause = search.run(u64::MAX);
    (pause, search.bound().min(search.take_progress().gap_floor), best.lock().unwrap().take())
}

#[test]
fn the_production_example_has_its_stages_and_its_optimum() {
    let (network, mut stages) = (parse(PRODUCTION), Stages::default());
    for (index, known) in [1.0, 5.0, 21.0 / 4.0, 25.0 / 4.0, 101.0 / 16.0, 105.0 / 16.0].into_iter().enumerate() {
        stages.append(&network.layer(index, 0)).unwrap();
        stages.simplex.optimise(&|| false);
        assert_eq!(stages.simplex.cost_and_bound().0, known);
    }
    for gap in [0.3, 1e-3, 1e-9] {
        let (pause, lower, best) = run(&network, gap);
        let (best, optimum) = (best.unwrap(), 20.0 / 3.0);
        assert!(pause == Pause::Exhausted && lower <= optimum && optimum - lower <= gap * optimum, "{lower}");
        assert!((best.objective() - optimum).abs() < 1e-14 && (gap < 0.3 || (lower - 5.0).abs() < 1e-12));
    }
}

/// The thesis's example, whose node v is in layer (v + 2) / 3, cut after `last` layers with a sink for infinity.
struct Ladder {
    last: usize,
}

impl Network for Ladder {
    fn layer(&mut self, index: usize) -> Layer {
        let nodes = |index: usize| {
            [vec![1], vec![2, 3], Vec::from_iter(3 * index.max(1) - 2..=3 * index)][index.min(2)].clone()
        };
        if index > self.last {
            return Layer::new(if index == self.last + 1 { vec![-1] } else { Vec::new() });
        }
        let (own, half) = (nodes(index), |power: usize| 0.5f64.powi(power as i32));
        let mut layer = Layer::new(vec![i64::from(index == 0); own.len()]);
        for (tail, &v) in own.iter().enumerate() {
            let mut arcs = if v == 1 { vec![(2, 1.0), (3, 1.0)] } else { vec![(v + 2, half(v / 2))] };
            match v % 6 {
                2 => arcs.push((v + 4, if v == 2 { 0.0 } else { -half(v / 2 - 1) })),
                5 => arcs.push((v + 4, -half(v.div_ceil(2) - 2))),
                _ => {}
            }
            for (head, cost) in arcs {
                let place = |nodes: &[usize]| nodes.iter().position(|&node| node == head);
                layer = match (place(&own), place(&nodes(index + 1))) {
                    (Some(head), _) => layer.with_arc(tail, head, cost, 2),
                    (_, Some(head)) if index < self.last => layer.with_onward_arc(tail, head, cost, 2),
                    _ if head == v + 2 => layer.with_onward_arc(tail, 0, 2.0 * half(v / 2), 2),
                    _ => layer,
                };
            }
        }
        layer
    }

    fn rest(&mut self, index: usize) -> Rest {
        if index > self.last + 1 { Rest::new(0.0, Some(0.0)) } else { Rest::new(-10.0, None) }
    }
}

#[test]
fn the_thesiss_example_has_the_optimum_one() {
    for last in [24, 25] {
        let outcome = solve(&mut Ladder { last }, 0.0, 100).unwrap();
        assert_eq!((outcome.ending, outcome.flows[0].iter().sum()), (Ending::WithinGap, 1));
        assert!((outcome.lower - 1.0).abs() < 1e-9 && (outcome.upper.unwrap() - 1.0).abs() < 1e-9, "{outcome:?}");
    }
    let outcome = solve(&mut Ladder { last: 24 }, 0.0, 5).unwrap();
    assert_eq!((outcome.ending, outcome.upper, outcome.flows.len()), (Ending::Limit, None, 5));
}

#[test]
fn a_flawed_layer_is_named() {
    struct Repeated(Layer);
    impl Network for Repeated {
        fn layer(&mut self, _: usize) -> Layer {
            self.0.clone()
        }

        fn rest(&mut self, _: usize) -> Rest {
            Rest::new(0.0, None)
        }
    }
    let flaw = |layer| solve(&mut Repeated(layer), 1e-6, 9).unwrap_err().to_string();
    assert_eq!(
        flaw(Layer::new([1]).with_onward_arc(0, 1, 1.0, 1)),
        "layer 0: arc 0 names a node that the next layer does not have"
    );
    assert!(flaw(Layer::new([1]).with_arc(0, 1, 1.0, 1)).contains("that the layer does not have"));
    assert!(flaw(Layer::new([1]).with_arc(0, 0, f64::NAN, 1)).contains("cost"));
    assert!(flaw(Layer::new([1]).with_arc(0, 0, 1.0, -1)).contains("capacity"));
    assert!(flaw(Layer::new([i64::MIN])).contains("supply"));
}

#[test]
fn a_block_that_lives_on_stock_has_no_upper_bound_and_one_that_drains_it_is_infeasible() {
    let network = |demand: i64| {
        let store =
            |tail: usize, head: usize| json!({"tail": tail, "head": head, "step": 1, "cost": 1, "capacity": 9999});
        let sale = json!({"tail": 1, "head": 2, "cost": 1, "capacity": 5});
        let opening = json!({"supplies": [9999], "arcs": [store(0, 1)]});
        let block = json!({"supplies": [2, 0, -demand], "arcs": [store(0, 1), store(1, 1), sale]});
        parse(&json!({"discount": 0.5, "opening": [opening], "block": [block]}).to_string())
    };
    let (pause, lower, best) = run(&network(2), 1e-6);
    assert!(
        matches!(&pause, Pause::Limit(reason) if reason.starts_with("no upper bound")) && best.is_none(),
        "{pause:?}"
    );
    assert_close(lower, 6.0);
    assert_eq!(run(&network(3), 1e-6), (Pause::Exhausted, f64::INFINITY, None));
}

#[test]
fn a_fault_names_its_line_and_its_field() {
    for (old, new, message) in [
        ("0.5", "1", "1: discount is 1, and must be above 0 and below 1"),
        ("0.5", "0", "1: discount is 0, and must be above 0"),
        ("\"step\": 1", "\"step\": -1", "3: block[0].arcs[1].step is -1, and no arc may go back a layer"),
        ("\"step\": 1", "\"step\": 2", "3: block[0].arcs[1].step is 2, and must be 0 or 1"),
        ("[4, -2]", "[4, -2.5]", "4: block[1].supplies[1] is -2.5, and must be whole"),
        ("[4, -2]", "[4]", "3: block[0].arcs[1].head is 1, and must be a whole number from 0 to 0"),
        ("[4, -2]", "[]", "3: block[0].arcs[1].head is in a layer that has no nodes"),
        ("8, \"capacity\": 4", "8, \"capacity\": -4", "4: block[1].arcs[0].capacity is -4"),
        ("\"name\"", "\"next\"", "5: block[1].arcs[1].next is not a known key"),
    ] {
        let error = plainly(PRODUCTION.replace(old, new), "auto").unwrap_err();
        assert!(error.starts_with(&format!("f, line {message}")), "{error}");
    }
}

#[test]
fn the_checker_follows_a_flow_into_its_repeats() {
    let (network, flow) = (parse(PRODUCTION), [1.0, 3.0, 2.0, 0.0, 0.0, 3.0, 2.0]);
    assert_close(network.check(&flow).unwrap().objective(), 20.0 / 3.0);
    let changed = |place: usize, value: f64| {
        let mut flow = flow;
        flow[place] = value;
        network.check(&flow).unwrap_err().to_string()
    };
    assert_eq!(changed(6, 1.0), "node 1 of layer 1 sends a net -1, above its supply of -2");
    assert_eq!(changed(2, 1.0), "node 1 of layer 3 sends a net -1, above its supply of -2");
    assert!(changed(4, -1.0).contains("and") && changed(0, 2.0).contains("whole layers"));
}

fn random_network(random: &mut SmallRng) -> Arc<Periodic> {
    let (opening, period) = (random.random_range(0..3), random.random_range(1..=3));
    let sizes: Vec<usize> = (0..opening + period).map(|_| random.random_range(1..=4)).collect();
    let layer = |index: usize| {
        let nodes = [sizes[index], *sizes.get(index + 1).unwrap_or(&sizes[opening])];
        let supplies: Vec<i64> = (0..nodes[0]).map(|_| random.random_range(-2..=4)).collect();
        let arc = |_| {
            let step = random.random_range(0..2);
            let [tail, head, cost, capacity] =
                [nodes[0], nodes[step], 12, 6].map(|end| random.random_range(0..end) as i64);
            json!({"tail": tail, "head": head, "step": step, "cost": cost - 2, "capacity": capacity})
        };
        json!({"supplies": supplies, "arcs": (0..4 * nodes[0]).map(arc).collect::<Value>()})
    };
    let layers: Vec<Value> = (0..sizes.len()).map(layer).collect();
    parse(&json!({"discount": 0.6, "opening": layers[..opening], "block": layers[opening..]}).to_string())
}

/// The optimum of the first layers, by HiGHS.
fn truncated_optimum(network: &Periodic, count: usize) -> f64 {
    let (mut model, layers) = (Compact::default(), Vec::from_iter((0..count).map(|index| network.layer(index, 0))));
    let mut rows: Vec<Vec<Vec<(usize, f64)>>> =
        layers.iter().map(|layer| vec![Vec::new(); layer.supplies.len()]).collect();
    for (index, layer) in layers.iter().enumerate() {
        for arc in layer.arcs.iter().filter(|arc| !arc.is_onward || index + 1 < count) {
            let flow = model.continuous("flow", arc.cost, 0.0, arc.capacity as f64);
            if arc.is_onward || arc.tail != arc.head {
                rows[index][arc.tail].push((flow, 1.0));
                rows[index + usize::from(arc.is_onward)][arc.head].push((flow, -1.0));
            }
        }
    }
    let supplies = layers.iter().flat_map(|layer| &layer.supplies);
    rows.into_iter()
        .flatten()
        .zip(supplies)
        .for_each(|(terms, &supply)| model.at_most("balance", terms, supply as f64));
    solve_relaxation(&model.0).objective()
}

proptest! {
    #![proptest_config(crate::tests::seeded())]

    #[test]
    fn each_stage_agrees_with_the_truncated_lp(seed: u64) {
        let (network, mut stages) = (random_network(&mut SmallRng::seed_from_u64(seed)), Stages::default());
        while stages.layers() < 6 && stages.simplex.is_feasible() {
            stages.append(&network.layer(stages.layers(), 0)).unwrap();
            stages.simplex.optimise(&|| false);
            let (cost, bound) = if stages.simplex.is_feasible() { stages.simplex.cost_and_bound() } else { (f64::INFINITY, f64::INFINITY) };
            assert_close(cost, truncated_optimum(&network, stages.layers()));
            assert_close(bound, cost);
        }
    }

    #[test]
    fn the_bounds_hold_and_the_flow_reads_back(seed: u64, gap in prop::sample::select(vec![0.5, 1e-2, 1e-6])) {
        let network = random_network(&mut SmallRng::seed_from_u64(seed));
        let ((pause, lower, best), optimum) = (run(&network, gap), truncated_optimum(&network, 90));
        let slack = 1e-5 * optimum.abs().max(1.0);
        prop_assert!(lower <= optimum + slack, "{lower} is above {optimum}");
        let Some(best) = best else {
            prop_assert!(matches!(pause, Pause::Limit(_)) || optimum == f64::INFINITY);
            return Ok(());
        };
        prop_assert!(best.objective() >= optimum - slack && best.objective() - lower <= gap * best.objective().abs().max(1.0));
        let [mut from_json, mut from_columns] = [0; 2].map(|_| vec![None; network.outline().num_values]);
        network.solution_from_json(&Object::parse(&network.solution_to_json(best.values()).to_string()).unwrap(), &mut from_json).unwrap();
        for (name, value) in network.solution_to_columns(best.values()) {
            network.solution_from_column(&name, value, &mut from_columns).unwrap();
        }
        for values in [from_json, from_columns] {
            prop_assert!(values.into_iter().map(|value| value.unwrap_or(0.0)).eq(best.values().iter().copied()));
        }
    }
}
