//! Random instances on a grid, whose distances keep the connections metric.

use rand::Rng;
use rand_chacha::ChaCha8Rng;
use serde_json::{Value, json};

use super::limit_size;
use crate::family::{GeneratorOptions, count_option, draw_table};

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
enum Demand {
    General,
    Seasonal,
    SinglePeriod,
    /// Falling with a price that each customer has
    Prices,
}

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
enum Costs {
    /// A setup and a unit cost
    LotSizing,
    /// No setups
    Linear,
    /// Setups, and a unit cost that falls twice with the amount
    Discounts,
    /// In place of the setups, a multiple of the amount's square root
    Sqrt,
}

/// Facility location with production planning
#[derive(clap::Args)]
pub struct WithProduction {
    /// How many facilities
    #[arg(long, value_name = "M", default_value_t = 5, value_parser = count_option())]
    facilities: usize,
    /// How many customers
    #[arg(long, value_name = "N", default_value_t = 20, value_parser = count_option())]
    customers: usize,
    /// How many periods
    #[arg(long, value_name = "T", default_value_t = 6, value_parser = count_option())]
    periods: usize,
    /// The pattern of demand
    #[arg(long, value_enum, default_value = "general")]
    demand: Demand,
    /// The costs of production
    #[arg(long, value_enum, default_value = "lot-sizing")]
    costs: Costs,
    /// Let a customer change its facility from period to period
    #[arg(long)]
    dynamic: bool,
}

/// Uncapacitated facility location
#[derive(clap::Args)]
pub struct Plain {
    /// How many facilities
    #[arg(long, value_name = "M", default_value_t = 20, value_parser = count_option())]
    facilities: usize,
    /// How many customers
    #[arg(long, value_name = "N", default_value_t = 100, value_parser = count_option())]
    customers: usize,
}

fn distances(random: &mut ChaCha8Rng, facilities: usize, customers: usize, side: u32) -> Result<Vec<Vec<u32>>, String> {
    let (sites, homes) = (draw_table(random, facilities, 2, 0..=side)?, draw_table(random, customers, 2, 0..=side)?);
    let distance = |a: &[u32], b: &[u32]| a[0].abs_diff(b[0]) + a[1].abs_diff(b[1]);
    Ok(sites.iter().map(|site| homes.iter().map(|home| distance(site, home)).collect()).collect())
}

impl WithProduction {
    fn draw_demand(&self, random: &mut ChaCha8Rng) -> Result<Vec<Vec<u32>>, String> {
        let mut demand = draw_table(random, self.customers, self.periods, 0..=10)?;
        let (season, slopes) =
            (draw_table(random, 1, self.periods, 1..=4)?, draw_table(random, 1, self.periods, 0..=2)?);
        for row in &mut demand {
            let (level, busy, amount) =
                (random.random_range(1..=5), random.random_range(0..self.periods), random.random_range(1..=10));
            for (period, entry) in row.iter_mut().enumerate() {
                *entry = match self.demand {
                    Demand::Seasonal => level * season[0][period],
                    Demand::Prices => season[0][period] + slopes[0][period] * (10 - amount),
                    _ if period == busy => amount,
                    Demand::SinglePeriod => 0,
                    Demand::General => *entry,
                };
            }
        }
        Ok(demand)
    }
}

impl GeneratorOptions for WithProduction {
    fn draw(&self, random: &mut ChaCha8Rng) -> Result<Value, String> {
        let &Self { facilities, customers, periods, .. } = self;
        limit_size(facilities, customers * if self.dynamic { periods } else { 1 }, periods)?;
        let (connections, demand) = (distances(random, facilities, customers, 20)?, self.draw_demand(random)?);
        let total: u32 = demand.iter().flatten().sum();
        let per_period = (total / periods as u32).max(1);
        let mut fields = json!({
            "facilities": facilities,
            "customers": customers,
            "periods": periods,
            "assignment": if self.dynamic { "dynamic" } else { "static" },
            "opening": draw_table(random, 1, facilities, total / 4..=total)?[0],
            "connection": connections,
            "demand": demand,
            "unit": draw_table(random, facilities, periods, 1..=5)?,
            "holding": draw_table(random, facilities, periods, 1..=3)?,
        });
        if matches!(self.costs, Costs::LotSizing | Costs::Discounts) {
            fields["setup"] = json!(draw_table(random, facilities, periods, per_period / 4..=per_period)?);
        }
        let curve = |_| {
            let (size, lot) = (random.random_range(1..=3), per_period / 4 + 1);
            match self.costs {
                Costs::Sqrt => json!({"kind": "sqrt", "coefficient": size * per_period.isqrt()}),
                _ => json!({"kind": "piecewise-linear", "breaks": [lot, 3 * lot], "slopes": [2 * size, size, 0]}),
            }
        };
        if matches!(self.costs, Costs::Discounts | Costs::Sqrt) {
            fields["production_curve"] = (0..facilities).map(curve).collect();
        }
        Ok(fields)
    }
}

impl GeneratorOptions for Plain {
    fn draw(&self, random: &mut ChaCha8Rng) -> Result<Value, String> {
        let &Self { facilities, customers } = self;
        limit_size(facilities, customers, 1)?;
        let typical = 10 * customers as u32;
        Ok(json!({
            "facilities": facilities,
            "customers": customers,
            "opening": draw_table(random, 1, facilities, typical..=2 * typical)?[0],
            "cost": distances(random, facilities, customers, 1000)?,
        }))
    }
}
