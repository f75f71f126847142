//! Random instances on a square, with costs by distance.

use rand::Rng;
use rand_chacha::ChaCha8Rng;
use serde_json::{Value, json};

use crate::family::{GeneratorOptions, count_option, draw_table};
use crate::fields::limit_table;

/// Single-source capacitated facility location
#[derive(clap::Args)]
pub struct Options {
    /// How many facilities
    #[arg(long, value_name = "M", default_value_t = 10, value_parser = count_option())]
    facilities: usize,
    /// How many customers
    #[arg(long, value_name = "N", default_value_t = 50, value_parser = count_option())]
    customers: usize,
    /// About how many times the total demand all facilities can serve
    #[arg(long, value_name = "FACTOR", default_value_t = 2.0)]
    capacity: f64,
}

impl GeneratorOptions for Options {
    fn draw(&self, random: &mut ChaCha8Rng) -> Result<Value, String> {
        let &Self { facilities, customers, capacity } = self;
        limit_table(facilities, customers)?;
        if !(capacity > 0.0 && capacity <= 1e6) {
            return Err("--capacity must be positive and at most 1e6".into());
        }
        let (sites, homes) = (draw_table(random, facilities, 2, 0..=200)?, draw_table(random, customers, 2, 0..=200)?);
        let distance = |a: &[u32], b: &[u32]| (a[0].abs_diff(b[0]).pow(2) + a[1].abs_diff(b[1]).pow(2)).isqrt();
        let costs: Vec<Vec<u32>> =
            sites.iter().map(|site| homes.iter().map(|home| distance(site, home)).collect()).collect();
        let demands: Vec<u32> = (0..customers).map(|_| random.random_range(10..=50)).collect();
        let mean = capacity * f64::from(demands.iter().sum::<u32>()) / facilities as f64;
        let capacities: Vec<u64> =
            (0..facilities).map(|_| (mean * random.random_range(0.7..1.3)).max(50.0) as u64).collect();
        let openings: Vec<u32> = (0..facilities).map(|_| random.random_range(300..=700)).collect();
        Ok(json!({
            "facilities": facilities,
            "customers": customers,
            "capacity": capacities,
            "opening": openings,
            "demand": demands,
            "cost": costs,
        }))
    }
}
