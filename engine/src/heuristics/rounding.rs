//! Rounds the LP solution column by column with propagation, then solves for the continuous columns.

use std::sync::Arc;

use pleach_clock::Work;
use rand::Rng;

use super::heuristic::{Heuristic, HeuristicProbe};
use super::steps::round_towards;

pub struct Rounding;

impl Heuristic for Rounding {
    fn name(&self) -> &'static str {
        "rounding"
    }

    fn run(&mut self, probe: &mut dyn HeuristicProbe, _: Work) -> bool {
        probe.read_values();
        let (mip, mut target) = (Arc::clone(probe.mip()), Vec::new());
        for column in mip.integers() {
            if !probe.domain().is_fixed(column) {
                let threshold = match mip.locks[column] {
                    [_, 0] => 1.0 - 1e-6,
                    [0, _] => 1e-6,
                    _ => probe.random().random_range(0.2..0.8),
                };
                target.push((column, (probe.values()[column] + threshold).floor()));
            }
        }
        round_towards(probe, target, self.name());
        true
    }
}
