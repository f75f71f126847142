//! Random instances with the ranges of Sharkey (2008, section 6.4). Every one is feasible.

use rand::Rng;
use rand_chacha::ChaCha8Rng;
use serde_json::{Value, json};

use super::curve_to_json;
use crate::algorithms::load_cost::{Curve, Segment};
use crate::family::{GeneratorOptions, count_option, draw_table};

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
enum Kind {
    Sqrt,
    Quadratic,
    PiecewiseLinear,
}

/// Generalized assignment in which each agent also pays g of its load
#[derive(clap::Args)]
pub struct Options {
    /// How many agents
    #[arg(long, value_name = "M", default_value_t = 5, value_parser = count_option())]
    agents: usize,
    /// How many jobs
    #[arg(long, value_name = "N", default_value_t = 30, value_parser = count_option())]
    jobs: usize,
    /// The kind of g
    #[arg(long, value_enum, default_value = "sqrt")]
    g: Kind,
    /// Give a piecewise-linear g a fixed charge and one more step
    #[arg(long)]
    jumps: bool,
    /// Each capacity as a multiple of an agent's mean use
    #[arg(long, value_name = "FACTOR", default_value_t = 1.0)]
    capacity: f64,
}

impl Options {
    /// A cost of a few units for each unit of the `typical` load, on loads up to `top`.
    fn curve(&self, random: &mut ChaCha8Rng, typical: u32, top: u32) -> Curve {
        let rate: u32 = random.random_range(2..=6);
        match self.g {
            Kind::Sqrt => Curve::Sqrt((f64::from(rate) * f64::from(typical).sqrt()).round()),
            Kind::Quadratic => Curve::Quadratic((1e6 * f64::from(rate) / f64::from(typical)).round() / 1e6),
            Kind::PiecewiseLinear => {
                // Economies of scale up to the typical load, then ever dearer outsourcing.
                let stretches = [
                    (typical / 2, 2 * rate, true),
                    (typical, rate / 2, false),
                    (3 * typical / 2, 2 * rate, true),
                    (top, 4 * rate, false),
                ];
                let mut segments = vec![Segment { from: 0.0, to: 0.0, intercept: 0.0, slope: 0.0 }];
                for (end, slope, may_jump) in stretches {
                    let (last, to, slope) = (segments[segments.len() - 1], f64::from(end.min(top)), f64::from(slope));
                    let jump =
                        if may_jump && self.jumps { f64::from(random.random_range(1..=2 * typical)) } else { 0.0 };
                    let intercept = last.at(last.to) + jump - slope * last.to;
                    segments.extend((to > last.to).then_some(Segment { from: last.to, to, intercept, slope }));
                }
                Curve::PiecewiseLinear(segments)
            }
        }
    }
}

impl GeneratorOptions for Options {
    fn draw(&self, random: &mut ChaCha8Rng) -> Result<Value, String> {
        let &Self { agents, jobs, .. } = self;
        if self.jumps && self.g != Kind::PiecewiseLinear {
            return Err("--jumps needs --g piecewise-linear".into());
        }
        if !(self.capacity > 0.0 && self.capacity <= 1e6) {
            return Err("--capacity must be positive and at most 1e6".into());
        }
        let costs = draw_table(random, agents, jobs, 1..=50)?;
        let (uses, loads) = (draw_table(random, agents, jobs, 1..=10)?, draw_table(random, agents, jobs, 1..=10)?);
        // The capacities admit this balanced assignment.
        let mut used = vec![0; agents];
        for job in 0..jobs {
            let options = used.iter_mut().zip(uses.iter().map(|row| row[job]));
            options.min_by_key(|(total, own)| **total + 3 * own).into_iter().for_each(|(total, own)| *total += own);
        }
        let mean = 5.5 * jobs as f64 / agents as f64;
        let capacities: Vec<u64> =
            used.iter().map(|&used| ((self.capacity * mean).round() as u64).max(used.into())).collect();
        let curves =
            loads.iter().map(|row| curve_to_json(&self.curve(random, (mean.round() as u32).max(2), row.iter().sum())));
        let curves: Value = curves.collect();
        Ok(json!({"agents": agents, "jobs": jobs, "c": costs, "a": uses, "b": capacities, "s": loads, "g": curves}))
    }
}
