//! Random instances in the manner of Luedtke and Nemhauser (2009). All draws and divisions are of whole numbers, so a
//! seed gives the same instance everywhere.

use clap::{Args, FromArgMatches};
use serde_json::{Value, json};

use super::limit_size;
use crate::Generator;
use crate::family::count_option;

pub const GENERATOR: Generator = Generator {
    add_options: Options::augment_args,
    run: |matches, seed| Options::from_arg_matches(matches).map_err(|error| error.to_string())?.draw(seed),
};

/// Planning with start-time dependent costs
#[derive(Args)]
pub struct Options {
    /// How many supply nodes
    #[arg(long, value_name = "M", default_value_t = 10, value_parser = count_option())]
    pub supplies: usize,
    /// How many demand nodes
    #[arg(long, value_name = "N", default_value_t = 5, value_parser = count_option())]
    pub demands: usize,
    /// How many periods
    #[arg(long, value_name = "T", default_value_t = 10, value_parser = count_option())]
    pub periods: usize,
    /// Charge for starting an activity
    #[arg(long)]
    pub fixed_costs: bool,
}

/// Steele, Lea and Flood (2014).
struct SplitMix(u64);

impl SplitMix {
    fn between(&mut self, low: u64, high: u64) -> u64 {
        self.0 = self.0.wrapping_add(0x9e37_79b9_7f4a_7c15);
        let mixed = [(30, 0xbf58_476d_1ce4_e5b9), (27, 0x94d0_49bb_1331_11eb), (31, 1)]
            .into_iter()
            .fold(self.0, |bits, (shift, factor)| (bits ^ (bits >> shift)).wrapping_mul(factor));
        low + mixed % (high - low + 1)
    }
}

impl Options {
    fn growing_demand(&self, random: &mut SplitMix) -> Vec<u64> {
        let (base, growth, last) = (random.between(20, 60), random.between(50, 150), self.periods as u64 - 1);
        let trend = |period: u64| base + base * growth * period / (100 * last.max(1));
        (0..=last).map(|period| trend(period) * random.between(90, 110) / 100).collect()
    }

    fn activity(
        &self,
        random: &mut SplitMix,
        supply: usize,
        demand: Option<usize>,
        capacity: u64,
        cents: u64,
    ) -> Value {
        let ranges = if demand.is_some() { [(1, 3), (1, 3)] } else { [(2, 6), (5, 15)] };
        let [decline, share] = ranges.map(|(low, high)| random.between(low, high));
        let fixed = if self.fixed_costs { cents * capacity * self.periods as u64 * share / 10_000 } else { 0 };
        let falling = std::iter::successors(Some(cents), |cents| Some(cents * (100 - decline) / 100));
        json!({
            "name": demand.map_or_else(|| format!("p{supply}"), |demand| format!("a{supply}_{demand}")),
            "supply": supply,
            "demand": demand,
            "capacity": capacity,
            "fixed_cost": vec![fixed; self.periods],
            "variable_cost": falling.take(self.periods).map(|cents| cents as f64 / 100.0).collect::<Value>(),
        })
    }

    pub fn draw(&self, seed: u64) -> Result<Value, String> {
        let &Self { supplies, demands, periods, fixed_costs } = self;
        limit_size(supplies.saturating_mul(demands + 1), periods)?;
        let random = &mut SplitMix(seed);
        let [sources, sinks] = [supplies, demands]
            .map(|count| (0..count).map(|_| [0, 1].map(|_| random.between(0, 1000))).collect::<Vec<_>>());
        let demand: Vec<_> = (0..demands).map(|_| self.growing_demand(random)).collect();
        let peak = (0..periods).map(|period| demand.iter().map(|row| row[period]).sum()).fold(0, u64::max);
        let weights: Vec<_> = (0..supplies).map(|_| random.between(50, 150)).collect();
        let total_weight: u64 = weights.iter().sum();
        let capacity = |supply: usize| 1 + 2 * peak * weights[supply] / total_weight;
        let mut activities = Vec::new();
        for supply in 0..supplies {
            let cents = random.between(500, 1500);
            activities.push(self.activity(random, supply, None, capacity(supply), cents));
        }
        for (supply, from) in sources.iter().enumerate() {
            for (node, to) in sinks.iter().enumerate() {
                let distance = (from[0].abs_diff(to[0]).pow(2) + from[1].abs_diff(to[1]).pow(2)).isqrt();
                let most = demand[node].iter().copied().fold(0, u64::max).min(capacity(supply));
                activities.push(self.activity(random, supply, Some(node), most, 100 + distance));
            }
        }
        Ok(json!({
            "name": format!("stp_{supplies}_{demands}_{periods}_{seed}{}", if fixed_costs { "_fc" } else { "" }),
            "seed": seed,
            "fixed_costs": fixed_costs,
            "supplies": supplies,
            "demands": demands,
            "periods": periods,
            "demand": demand,
            "activities": activities,
        }))
    }
}
