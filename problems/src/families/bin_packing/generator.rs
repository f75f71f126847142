//! Random instances with sizes drawn uniformly.

use rand_chacha::ChaCha8Rng;
use serde_json::{Value, json};

use crate::family::{GeneratorOptions, count_option, draw_table};

/// Bin packing
#[derive(clap::Args)]
pub struct Options {
    /// How many items
    #[arg(long, value_name = "N", default_value_t = 120, value_parser = count_option())]
    items: usize,
    /// What a bin holds
    #[arg(long, value_name = "SIZE", default_value_t = 150)]
    capacity: u32,
    /// The least size of an item
    #[arg(long, value_name = "SIZE", default_value_t = 20)]
    smallest: u32,
    /// The greatest size of an item
    #[arg(long, value_name = "SIZE", default_value_t = 100)]
    largest: u32,
}

impl GeneratorOptions for Options {
    fn draw(&self, random: &mut ChaCha8Rng) -> Result<Value, String> {
        if ![self.smallest, self.largest, self.capacity].is_sorted() {
            return Err("--smallest, --largest and --capacity must not fall in that order".into());
        }
        let sizes = draw_table(random, 1, self.items, self.smallest..=self.largest)?.concat();
        Ok(json!({"items": self.items, "capacity": self.capacity, "sizes": sizes}))
    }
}
