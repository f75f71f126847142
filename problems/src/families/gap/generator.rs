//! Random instances in the three hard classes of the literature.

use rand::Rng;
use rand_chacha::ChaCha8Rng;
use serde_json::{Value, json};

use crate::family::{GeneratorOptions, count_option, draw_table};

#[derive(Clone, Copy, clap::ValueEnum)]
enum Class {
    /// Costs and uses are independent
    C,
    /// A job costs less where it uses more
    D,
    /// Most uses are small, and costs go by their inverse
    E,
}

/// Generalized assignment, with capacities at 80% of the mean use; a small instance may be infeasible
#[derive(clap::Args)]
pub struct Options {
    /// How many agents
    #[arg(long, value_name = "M", default_value_t = 5, value_parser = count_option())]
    agents: usize,
    /// How many jobs
    #[arg(long, value_name = "N", default_value_t = 30, value_parser = count_option())]
    jobs: usize,
    /// How costs and uses are related
    #[arg(long, value_enum, default_value = "c", ignore_case = true)]
    class: Class,
}

impl GeneratorOptions for Options {
    fn draw(&self, random: &mut ChaCha8Rng) -> Result<Value, String> {
        let range = match self.class {
            Class::C => 5..=25,
            Class::D => 1..=100,
            Class::E => 1..=1,
        };
        let mut uses = draw_table(random, self.agents, self.jobs, range)?;
        let mut cost = |used: &mut u32| match self.class {
            Class::C => random.random_range(10..=50),
            Class::D => 101 - *used + random.random_range(0..=20),
            Class::E => {
                *used += (0..99).take_while(|_| random.random_ratio(9, 10)).count() as u32;
                1000 / *used - random.random_range(0..10)
            }
        };
        let costs: Vec<Vec<u32>> = uses.iter_mut().map(|row| row.iter_mut().map(&mut cost).collect()).collect();
        let capacity = |row: &Vec<u32>| {
            (4 * row.iter().map(|&used| u64::from(used)).sum::<u64>()).div_ceil(5 * self.agents as u64)
        };
        let capacities: Vec<u64> = uses.iter().map(capacity).collect();
        Ok(json!({"agents": self.agents, "jobs": self.jobs, "c": costs, "a": uses, "b": capacities}))
    }
}
