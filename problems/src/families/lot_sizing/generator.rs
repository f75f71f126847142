//! Random instances in the manner of Trigeiro, Thomas and McClain (1989).

use rand::Rng;
use rand_chacha::ChaCha8Rng;
use serde_json::{Value, json};

use super::limit_size;
use crate::family::{GeneratorOptions, count_option};

/// In this many first periods, a quarter of the demands are zero, which leaves room to build up stock.
const EARLY_PERIODS: usize = 4;

/// Capacitated lot-sizing with setup times
#[derive(clap::Args)]
pub struct Options {
    /// How many items
    #[arg(long, value_name = "P", default_value_t = 6, value_parser = count_option())]
    items: usize,
    /// How many periods
    #[arg(long, value_name = "T", default_value_t = 15, value_parser = count_option())]
    periods: usize,
    /// What making each mean demand in its own period would use of the capacity, in percent; above 100 there may be no plan
    #[arg(long, value_name = "PERCENT", default_value_t = 100, value_parser = clap::value_parser!(u32).range(1..=1000))]
    load: u32,
    /// Let the capacity, the costs and the setup times vary by period, and give the items initial stock
    #[arg(long)]
    varying: bool,
}

impl Options {
    /// `mean`, or for each period a number up to a fifth away from it.
    fn series(&self, random: &mut ChaCha8Rng, mean: u64) -> Value {
        if self.varying {
            (0..self.periods).map(|_| mean * random.random_range(80..=120u64) / 100).collect()
        } else {
            json!(mean)
        }
    }
}

impl GeneratorOptions for Options {
    fn draw(&self, random: &mut ChaCha8Rng) -> Result<Value, String> {
        limit_size(self.items, self.periods)?;
        let (mut items, mut lot_for_lot) = (Vec::new(), 0);
        for index in 0..self.items {
            let demand = |period| match period < EARLY_PERIODS && (random.random_ratio(1, 4) || period + index == 0) {
                true => 0,
                false => random.random_range(75..=125u32),
            };
            let demand: Vec<u32> = (0..self.periods).map(demand).collect();
            let [setup_time, setup_cost, holding_cost] = [10, 200, 1].map(|step| step * random.random_range(1..=5u64));
            lot_for_lot += 100 + setup_time;
            items.push(json!({
                "name": format!("item {index}"),
                "demand": demand,
                "setup_time": self.series(random, setup_time),
                "setup_cost": self.series(random, setup_cost),
                "holding_cost": holding_cost,
                "initial_stock": if self.varying { random.random_range(50..=200u32) } else { 0 },
            }));
        }
        let capacity = self.series(random, lot_for_lot * 100 / u64::from(self.load));
        Ok(json!({"periods": self.periods, "capacity": capacity, "items": items}))
    }
}
