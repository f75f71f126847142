//! The instances that the tests share.

mod files;
mod greedy;
mod pricing;
mod solves;

use std::sync::Arc;

use pleach_model::check::Checker;
use rand::Rng;
use rand::rngs::SmallRng;
use serde_json::{Value, json};

use super::{Location, reader};
use crate::fields::Object;

/// The counts follow from the tables, and a missing cost is zero.
fn from_json(mut fields: Value) -> Arc<Location> {
    let length = |list: &Value| list.as_array().unwrap().len();
    let (facilities, customers, periods) =
        (length(&fields["opening"]), length(&fields["demand"]), length(&fields["demand"][0]));
    (fields["facilities"], fields["customers"], fields["periods"]) =
        (json!(facilities), json!(customers), json!(periods));
    for (key, width) in [("connection", customers), ("unit", periods), ("holding", periods)] {
        fields.as_object_mut().unwrap().entry(key).or_insert(json!(vec![vec![0; width]; facilities]));
    }
    Arc::new(reader::with_production(&Object::parse(&fields.to_string()).unwrap()).unwrap())
}

fn by_enumeration(problem: &Location) -> f64 {
    let lists = crate::tests::whole_solves::all_lists(problem.orders.len(), problem.sites.len());
    lists.map(|values| problem.check(&values).unwrap().objective()).fold(f64::INFINITY, f64::min)
}

fn table(random: &mut SmallRng, rows: usize, columns: usize, low: i32, high: i32) -> Vec<Vec<i32>> {
    (0..rows).map(|_| (0..columns).map(|_| random.random_range(low..=high).max(0)).collect()).collect()
}

/// Of any pattern, with some periods and customers empty.
fn random_demand(random: &mut SmallRng, customers: usize, periods: usize) -> Vec<Vec<i32>> {
    let (pattern, profile) = (random.random_range(0..4), table(random, 2, periods, 0, 3));
    let mut demand = table(random, customers, periods, -2, 6);
    for row in &mut demand {
        let (level, busy) = (random.random_range(0..5), random.random_range(0..periods));
        for (period, amount) in row.iter_mut().enumerate() {
            *amount = [
                *amount,
                level * profile[0][period],
                *amount * i32::from(period == busy),
                profile[0][period] + level * profile[1][period],
            ][pattern];
        }
    }
    demand[0][0] += i32::from(demand.iter().flatten().all(|&amount| amount == 0));
    demand
}

fn random_curve(random: &mut SmallRng, is_piecewise: bool) -> Value {
    let [size, at] = [4, 9].map(|most| random.random_range(1..=most));
    match random.random_range(0..if is_piecewise { 2 } else { 4 }) {
        0 => Value::Null,
        1 => {
            json!({"kind": "piecewise-linear", "fixed": at % 3, "breaks": [at, 2 * at], "slopes": [size + 1, size / 2, 0]})
        }
        2 => json!({"kind": "sqrt", "coefficient": 2 * size}),
        _ => json!({"kind": "power", "coefficient": size, "exponent": f64::from(at + 1) / 10.0}),
    }
}

/// Of any kind of cost.
fn random_fields(random: &mut SmallRng, facilities: usize, customers: usize, periods: usize) -> Value {
    let kind = random.random_range(0..7);
    let mut fields = json!({
        "opening": table(random, 1, facilities, -5, 40)[0],
        "connection": table(random, facilities, customers, 0, 6),
        "demand": random_demand(random, customers, periods),
        "setup": table(random, facilities, periods, -3, if kind == 0 { 0 } else { 25 }),
        "unit": table(random, facilities, periods, 0, 5),
        "holding": table(random, facilities, periods, 0, 3),
    });
    for key in ["production_curve", "holding_curve"].into_iter().take([0, 0, 0, 1, 2, 1, 2][kind]) {
        let row = |_| (0..periods).map(|_| random_curve(random, kind < 5)).collect::<Value>();
        fields[key] = (0..facilities).map(row).collect();
    }
    fields
}
