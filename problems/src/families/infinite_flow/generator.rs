//! Random plants and markets with a yearly rhythm.

use rand::Rng;
use rand_chacha::ChaCha8Rng;
use serde_json::{Value, json};

use crate::algorithms::infinite_flow::network::LARGEST_LAYER;
use crate::family::{GeneratorOptions, count_option};

/// Minimum-cost flow over an infinite horizon: plants supply markets, which can store
#[derive(clap::Args)]
pub struct Options {
    /// How many plants
    #[arg(long, value_name = "M", default_value_t = 2, value_parser = count_option())]
    plants: usize,
    /// How many markets
    #[arg(long, value_name = "N", default_value_t = 3, value_parser = count_option())]
    markets: usize,
    /// How many layers the block has
    #[arg(long, value_name = "T", default_value_t = 4, value_parser = count_option())]
    periods: usize,
    /// What a cost is multiplied by for each layer that it comes later
    #[arg(long, value_name = "FACTOR", default_value_t = 0.95)]
    discount: f64,
}

impl GeneratorOptions for Options {
    fn draw(&self, random: &mut ChaCha8Rng) -> Result<Value, String> {
        let &Self { plants, markets, periods, discount } = self;
        if !(discount > 0.0 && discount < 1.0) {
            return Err("--discount must be above 0 and below 1".into());
        }
        if (plants * markets + plants + 2 * markets).saturating_mul(periods) > LARGEST_LAYER {
            return Err(format!("the nodes and arcs would pass the limit of {LARGEST_LAYER}"));
        }
        let layer = |_| {
            let demands: Vec<i64> = (0..markets).map(|_| random.random_range(-20..=-5)).collect();
            let share = 1 - demands.iter().sum::<i64>() / plants as i64;
            let outputs: Vec<i64> = (0..plants).map(|_| random.random_range(share..=2 * share)).collect();
            let prices: Vec<u32> = (0..plants).map(|_| random.random_range(5..=25)).collect();
            let mut arcs = Vec::new();
            for head in plants..plants + markets {
                let route = |tail: usize| json!({"tail": tail, "head": head, "cost": prices[tail] + random.random_range(1..=9), "capacity": 40});
                arcs.extend((0..plants).map(route));
                arcs.push(
                    json!({"tail": head, "head": head, "step": 1, "cost": random.random_range(1..=3), "capacity": 30}),
                );
            }
            json!({"supplies": ([outputs, demands].concat()), "arcs": arcs})
        };
        Ok(json!({"discount": discount, "block": (0..periods).map(layer).collect::<Value>()}))
    }
}
