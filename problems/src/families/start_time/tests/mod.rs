//! The instances that the tests share.

mod cuts;
mod files;
mod solves;

use std::sync::Arc;

use pleach_model::Model;
use rand::rngs::SmallRng;
use rand::{Rng, SeedableRng};
use serde_json::{Value, json};

use super::planner::Planner;
use super::{StartTime, generator, reader};
use crate::fields::Object;
use crate::tests::with_settings;

fn from_json(fields: &Value) -> Arc<StartTime> {
    Arc::new(reader::read(&Object::parse(&fields.to_string()).unwrap()).unwrap())
}

fn generated([supplies, demands, periods]: [usize; 3], fixed_costs: bool) -> Arc<StartTime> {
    from_json(&generator::Options { supplies, demands, periods, fixed_costs }.draw(1).unwrap())
}

fn planner_with(instance: Arc<StartTime>, words: &str) -> (Planner, Model) {
    let (options, settings) = with_settings(words);
    Planner::new(instance, &options.settings, &settings)
}

/// As in the paper, with nothing of Pleach's own.
fn plain_planner(instance: &Arc<StartTime>, formulation: &str) -> (Planner, Model) {
    planner_with(Arc::clone(instance), &format!("formulation={formulation} strengthen=off"))
}

#[derive(Clone, Copy, Default)]
struct Variants {
    tables: bool,
    capacities: bool,
    ramps: bool,
}

impl Variants {
    fn from_bits(bits: u8) -> Self {
        Self { tables: bits & 1 > 0, capacities: bits & 2 > 0, ramps: bits & 12 == 12 }
    }
}

/// Costs come in any order, some are zero, and some arcs are missing.
fn random_fields(seed: u64, variants: Variants) -> Value {
    let random = &mut SmallRng::seed_from_u64(seed);
    let [supplies, demands, periods] = [3, 2, 4].map(|most| random.random_range(1..=most));
    let list = |random: &mut SmallRng, low: i32, high: i32| -> Vec<i32> {
        (0..periods).map(|_| random.random_range(low..=high).max(0)).collect()
    };
    let mut activities = Vec::new();
    for (supply, node) in (0..supplies).flat_map(|supply| (0..=demands).map(move |node| (supply, node))) {
        let (demand, most) = if node < demands { (Some(node), 12) } else { (None, 22) };
        let mut activity = json!({
            "supply": supply,
            "demand": demand,
            "capacity": if variants.capacities { json!(list(random, 2, most)) } else { json!(random.random_range(4..=most)) },
            "fixed_cost": list(random, -10, 25),
            "variable_cost": list(random, -1, 9),
        });
        if variants.tables && random.random() {
            activity["variable_cost"] = (0..periods).map(|_| json!(list(random, -1, 9))).collect();
        }
        if variants.ramps && random.random() {
            activity[if random.random() { "ramp_up" } else { "ramp_down" }] = json!(random.random_range(0..=7));
        }
        activities.extend((demand.is_none() || random.random_ratio(9, 10)).then_some(activity));
    }
    json!({
        "supplies": supplies,
        "demands": demands,
        "periods": periods,
        "discount": if variants.tables && random.random() { 0.9 } else { 1.0 },
        "demand": (0..demands).map(|_| list(random, -1, 8)).collect::<Vec<_>>(),
        "activities": activities,
    })
}
