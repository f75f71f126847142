//! Random instances, in which the first columns make a solution.

use rand::Rng;
use rand::seq::{SliceRandom, index};
use rand_chacha::ChaCha8Rng;
use serde_json::{Value, json};

use crate::family::{GeneratorOptions, count_option};
use crate::fields::limit_table;

/// Set partitioning with listed columns
#[derive(clap::Args)]
pub struct Options {
    /// How many rows
    #[arg(long, value_name = "M", default_value_t = 30, value_parser = count_option())]
    rows: usize,
    /// How many columns, if that is enough to cover the rows
    #[arg(long, value_name = "N", default_value_t = 500, value_parser = count_option())]
    columns: usize,
    /// The most rows in one column
    #[arg(long, value_name = "K", default_value_t = 6, value_parser = count_option())]
    longest: usize,
}

impl GeneratorOptions for Options {
    fn draw(&self, random: &mut ChaCha8Rng) -> Result<Value, String> {
        let longest = self.longest.min(self.rows);
        limit_table(self.columns, longest)?;
        let (mut uncovered, mut columns) = (Vec::from_iter(0..self.rows), Vec::new());
        uncovered.shuffle(random);
        while !uncovered.is_empty() || columns.len() < self.columns {
            let length = random.random_range(1..=longest as u32) as usize;
            let mut column = uncovered.split_off(uncovered.len().saturating_sub(length));
            if column.is_empty() {
                column = index::sample(random, self.rows, length).into_vec();
            }
            column.sort_unstable();
            columns.push(column);
        }
        let costs: Vec<u32> =
            columns.iter().map(|rows| 100 + rows.len() as u32 * random.random_range(50..=150)).collect();
        Ok(json!({"rows": self.rows, "costs": costs, "columns": columns}))
    }
}
