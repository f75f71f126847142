//! Dives: settle what the fractional solution is surest of, bound again, and repeat.

use rand::Rng;
use rand::rngs::SmallRng;

use super::{Heuristic, Probe, Probed, Subproblem};
use crate::price::Column;

/// The share of the free items that one level of a dive settles, and the steps of ascent after that.
const SETTLED_SHARE: f64 = 0.15;
const STEPS: u32 = 60;
/// Added to the shares in every dive but the first, so that they differ.
const NOISE: f64 = 0.3;
/// With this few items free, a dive by ascent ends in a search of limited size.
const LAST_ITEMS: usize = 40;
const MASTER_NODES: u32 = 5;
const ASCENT_NODES: u32 = 100;

#[derive(Default)]
pub struct Dive {
    runs: u32,
}

/// Takes every column at one, and the largest of the others.
fn take_columns(Subproblem { restrictions, point }: Subproblem, random: &mut SmallRng, noise: f64) -> bool {
    let columns = point.columns.iter().filter(|(column, _)| restrictions.would_settle(column));
    let (whole, rest): (Vec<_>, Vec<_>) = columns.partition(|(_, weight)| *weight > 1.0 - 1e-6);
    let ranked = rest.into_iter().map(|(column, weight)| (column, weight + noise * random.random::<f64>()));
    let largest = ranked.max_by(|a, b| a.1.total_cmp(&b.1)).map(|(column, _)| column);
    let mut has_taken = false;
    for column in whole.into_iter().map(|(column, _)| column).chain(largest) {
        if restrictions.admits(column) {
            has_taken = true;
            if !restrictions.take(column) {
                return false;
            }
        }
    }
    has_taken
}

/// Gives some of the free items to the blocks that have most of them.
fn assign_surest(Subproblem { restrictions, point }: Subproblem, random: &mut SmallRng, noise: f64) -> bool {
    let favourites = point.favourites(restrictions);
    let sureness = |item: usize| (f64::from(favourites[item].1) + noise * random.random::<f64>(), item);
    let mut ranked: Vec<_> = restrictions.free_items().map(sureness).collect();
    ranked.sort_unstable_by(|a, b| b.0.total_cmp(&a.0));
    ranked.truncate((ranked.len() as f64 * SETTLED_SHARE).ceil() as usize);
    ranked.into_iter().all(|(_, item)| restrictions.assign(favourites[item].0 as usize, item))
}

/// Lets the problem mend and polish the rounded shares.
fn round(probe: &mut dyn Probe) {
    let shape = probe.layout().shape;
    if shape.has_identical_blocks() || !probe.layout().has_only_items() {
        return;
    }
    let Subproblem { restrictions, point } = probe.subproblem();
    let mut owners: Vec<u32> = point.favourites(restrictions).into_iter().map(|(block, _)| block).collect();
    if probe.problem().improve(&mut owners) {
        let columns = Column::of_owners(&shape, &owners);
        probe.offer(&Vec::from_iter(columns.iter().map(|column| (column, 1.0))));
    }
}

impl Heuristic for Dive {
    fn name(&self) -> &'static str {
        "dive"
    }

    fn run(&mut self, probe: &mut dyn Probe, random: &mut SmallRng) -> bool {
        let (noise, has_master) = (if self.runs == 0 { 0.0 } else { NOISE }, probe.has_master());
        self.runs += 1;
        for level in 0.. {
            match probe.solve(STEPS) {
                Probed::Open => probe.save(),
                Probed::Closed => break,
                Probed::Interrupted => return true,
            }
            let is_small = probe.subproblem().restrictions.free_count() <= LAST_ITEMS && !has_master;
            if level == 0 || is_small {
                round(probe);
            }
            let settle = if has_master { take_columns } else { assign_surest };
            if is_small || !settle(probe.subproblem(), random, noise) {
                break;
            }
            if probe.subproblem().restrictions.is_complete() {
                probe.explore(1);
                break;
            }
        }
        if probe.restore() {
            probe.explore(if has_master { MASTER_NODES } else { ASCENT_NODES });
        }
        true
    }
}
