//! Whole solves against the reference values, enumeration and each other.

use std::sync::Arc;

use pleach_engine::Options;
use pleach_model::check::Checker;
use proptest::prelude::*;
use rand::rngs::SmallRng;
use rand::{Rng, SeedableRng};
use serde_json::json;

use super::{Variants, from_json, generated, plain_planner, random_fields};
use crate::Instance;
use crate::families::common::compact::Compact;
use crate::families::start_time::StartTime;
use crate::families::start_time::formulation::ALL;
use crate::families::start_time::network::Network;
use crate::tests::linear::{Solved, solve, solve_plainly, solve_relaxation};
use crate::tests::{assert_close, with_settings};

fn solved(instance: &Arc<StartTime>, words: &str, options: Options) -> Solved {
    let (Options { settings, .. }, own) = with_settings(words);
    solve(|announce| Arc::clone(instance).job(Options { settings, ..options }, &own, announce))
}

#[test]
fn the_reference_table_holds() {
    for (size, fixed_costs, bounds, optimum) in [
        ([3, 2, 4], false, [0.0, 4503.87, 4723.84, 4723.88, 4735.91], 4852.61),
        ([3, 2, 4], true, [429.55, 4503.87, 5160.15, 5160.20, 5160.40], 5342.83),
        ([10, 5, 10], false, [0.0, 29949.85, 33628.53, 33630.02, 33849.42], 34433.01),
        ([10, 5, 10], true, [3706.10, 29949.85, 39097.18, 39101.68, 39200.02], 40473.81),
    ] {
        let instance = generated(size, fixed_costs);
        for (name, known) in ["wl", "cm", "lbl", "ls", "ef"].into_iter().zip(bounds) {
            for model in instance.formulate(name).into_iter().chain([plain_planner(&instance, name).1]) {
                let bound = solve_relaxation(&model).objective();
                assert!((bound - known).abs() < 0.006, "{name} of {size:?}: {bound}, not {known}");
            }
        }
        assert_close(solved(&instance, "", Options::default()).objective(), optimum);
    }
}

#[test]
fn the_unit_of_the_levels_does_not_matter() {
    for factor in [1e-4, 1e7] {
        let mut instance = StartTime::clone(&generated([3, 2, 4], true));
        instance.demand.iter_mut().flatten().for_each(|demand| *demand *= factor);
        for activity in &mut instance.activities {
            activity.capacity.iter_mut().for_each(|capacity| *capacity *= factor);
            activity.variable_cost.iter_mut().for_each(|rate| *rate /= factor);
        }
        let instance = Arc::new(instance);
        for formulation in ALL {
            assert_close(
                solved(&instance, &format!("formulation={}", formulation.name()), Options::default()).objective(),
                5342.83,
            );
        }
    }
}

#[test]
fn a_start_may_give_only_the_starts() {
    let instance = generated([3, 2, 4], true);
    let best = solved(&instance, "", Options::default()).best.unwrap();
    for first in [0, instance.timing(0)] {
        let start = (first..instance.num_values()).map(|place| (place as u32, best.values()[place])).collect();
        assert_eq!(solved(&instance, "heuristics=off", Options { start, ..Options::default() }).sources[0], "start");
    }
}

#[test]
fn a_shortage_names_its_nodes_and_its_period() {
    let arc =
        |supply: usize, demand: usize| json!({"supply": supply, "demand": demand, "capacity": 8, "variable_cost": 1});
    let plant = |supply: usize| json!({"supply": supply, "capacity": 10, "variable_cost": 1});
    let activities = [plant(0), plant(1), arc(0, 0), arc(1, 1), arc(1, 2)];
    for (demand, message) in [
        (
            [[8, 9], [1, 1], [1, 1]],
            "period 1 (counting from 0), demand node 0 needs 9, and the capacities can bring at most 8",
        ),
        (
            [[1, 1], [6, 1], [7, 1]],
            "period 0 (counting from 0), demand nodes 1, 2 together need 13, and the capacities can bring at most 10",
        ),
    ] {
        let instance =
            from_json(&json!({"supplies": 2, "demands": 3, "periods": 2, "demand": demand, "activities": activities}));
        let Solved { best, notes, .. } = solved(&instance, "", Options::default());
        assert!(best.is_none() && notes[0].ends_with(message), "{notes:?}");
    }
}

/// Each activity's price and limit in the first period, and a price of 100 for unmet demand. By HiGHS.
fn cheapest_flow(instance: &StartTime, offers: &[(f64, f64)]) -> f64 {
    let mut model = Compact::default();
    offers.iter().for_each(|&(price, limit)| _ = model.continuous("flow", price, 0.0, limit));
    for (&plant, outlets) in instance.plants.iter().zip(&instance.outlets) {
        model.equal("balance", outlets.iter().map(|&arc| (arc, 1.0)).chain([(plant, -1.0)]), 0.0);
    }
    for (node, demand) in instance.demand.iter().enumerate() {
        let arcs = (0..offers.len()).filter(|&arc| instance.activities[arc].demand == Some(node));
        let unmet = model.continuous("unmet", 100.0, 0.0, f64::INFINITY);
        model.equal("demand", arcs.chain([unmet]).map(|column| (column, 1.0)), demand[0]);
    }
    solve_relaxation(&model.0).objective()
}

/// Tries every start of every activity. There must be no ramping limits.
fn by_enumeration(instance: &StartTime) -> f64 {
    let (choices, mut least) = (instance.periods + 1, f64::INFINITY);
    let mut network = Network::new(instance, 0..instance.periods, 1e4);
    for code in 0..choices.pow(instance.activities.len() as u32) {
        let start = |index: usize| code / choices.pow(index as u32) % choices;
        for (index, activity) in instance.activities.iter().enumerate() {
            (0..start(index)).for_each(|t| network.set(t, index, 0.0, 0.0));
            (start(index)..instance.periods)
                .for_each(|t| network.set(t, index, activity.rate(start(index), t), activity.capacity[t]));
        }
        network.settle(&|| false);
        network.keep();
        let levels =
            (0..instance.timing(0)).map(|place| network.flow(place % instance.periods, place / instance.periods));
        let lives = (0..instance.activities.len()).map(|index| (instance.periods - start(index)) as f64);
        least =
            instance.check(&levels.chain(lives).collect::<Vec<_>>()).map_or(least, |plan| plan.objective().min(least));
    }
    least
}

proptest! {
    #![proptest_config(ProptestConfig { cases: crate::tests::seeded().cases / 2, ..crate::tests::seeded() })]

    #[test]
    fn all_formulations_agree_on_the_optimum(seed: u64, bits in 0u8..16, switches in 0usize..32) {
        let instance = from_json(&random_fields(seed, Variants::from_bits(bits)));
        let optimum = solve_plainly(instance.compact().unwrap()).objective();
        if instance.activities.len() <= 6 && !instance.activities.iter().any(|activity| activity.is_ramped()) {
            assert_close(by_enumeration(&instance), optimum);
        }
        let best = solved(&instance, "", Options::default()).best;
        assert_close(best.as_ref().map_or(f64::INFINITY, |best| best.objective()), optimum);
        let changes = ["strengthen=off", "intervals=off", "cutting=root", "heuristics=off", "root-cuts=off"];
        let chosen: Vec<_> = (0..changes.len()).filter(|bit| switches >> bit & 1 > 0).map(|bit| changes[bit]).collect();
        for name in ALL.map(|formulation| formulation.name()).into_iter().filter(|name| instance.admits(name).is_ok()) {
            let known_optimum = best.as_ref().map(|best| best.values().to_vec());
            let words = format!("formulation={name} {}", chosen.join(" "));
            assert_close(solved(&instance, &words, Options { known_optimum, ..Options::default() }).objective(), optimum);
            if let Ok(model) = instance.formulate(name) {
                assert_close(solve_plainly(model).objective(), optimum);
            }
        }
    }

    #[test]
    fn the_network_keeps_the_cheapest_flow(seed: u64) {
        let (instance, random) = (generated([4, 3, 1], false), &mut SmallRng::seed_from_u64(seed));
        let (mut network, mut offers) = (Network::new(&instance, 0..1, 100.0), vec![(0.0, 0.0); instance.activities.len()]);
        for round in 0..6 {
            let before = offers.clone();
            for _ in 0..if round == 0 { 30 } else { 3 } {
                let (index, offer) = (random.random_range(0..offers.len()), [9, 50].map(|most| f64::from(random.random_range(0..most))));
                offers[index] = offer.into();
                network.set(0, index, offer[0], offer[1]);
            }
            network.settle(&|| false);
            if round > 0 && random.random() {
                network.undo();
                offers = before;
            }
            network.keep();
            let paid: f64 = offers.iter().enumerate().map(|(index, offer)| offer.0 * network.flow(0, index)).sum();
            assert_close(paid + 100.0 * network.unmet(), cheapest_flow(&instance, &offers));
        }
    }
}
