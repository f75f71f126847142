//! Searches near the incumbent, with most of its items kept where they are.

use pleach_clock::tick;
use rand::Rng;
use rand::rngs::SmallRng;

use super::{Heuristic, Probe};
use crate::price::{Column, Point};

/// The steps of ascent from the root's multipliers, and the most nodes in one search.
const FIRST_STEPS: u32 = 100;
const MASTER_NODES: u32 = 10;
const ASCENT_NODES: u32 = 200;

/// How many items each of the two kinds of neighbourhood frees. It grows while searches finish.
pub struct Neighbourhood {
    sizes: [f64; 2],
    runs: usize,
}

impl Default for Neighbourhood {
    fn default() -> Self {
        Self { sizes: [40.0; 2], runs: 0 }
    }
}

/// The items in the order of freeing: block by block, or those on which the root and the incumbent differ first.
fn ranked_items(root: &Point, owners: &[u32], by_block: bool, random: &mut SmallRng) -> Vec<usize> {
    let items = owners.len();
    tick(items * (60 + root.open.len()));
    let luck: Vec<f32> = root.open.iter().map(|_| random.random()).collect();
    let mut rank = |item: usize| {
        let block = owners[item] as usize;
        let agreement = root.shares[block * items + item];
        let noise = random.random::<f32>();
        if by_block { luck[block] + 0.2 * (agreement + noise) } else { agreement + noise }
    };
    let mut ranked: Vec<_> = (0..items).map(|item| (rank(item), item)).collect();
    ranked.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
    ranked.into_iter().map(|(_, item)| item).collect()
}

impl Heuristic for Neighbourhood {
    fn name(&self) -> &'static str {
        "neighbourhood"
    }

    fn run(&mut self, probe: &mut dyn Probe, random: &mut SmallRng) -> bool {
        let shape = probe.layout().shape;
        let applies = !shape.has_identical_blocks() && shape.items > 0;
        let Some(columns) = applies.then(|| probe.incumbent()).flatten() else { return false };
        let owners = Column::owners(&shape, &columns);
        self.runs += 1;
        let (by_block, size) = (self.runs % 2 == 1, &mut self.sizes[self.runs % 2]);
        *size = size.clamp(2.0, (0.9 * owners.len() as f64).max(2.0));
        let kept = ranked_items(probe.root().0, &owners, by_block, random).into_iter().skip(*size as usize);
        let restrictions = probe.subproblem().restrictions;
        if !kept.into_iter().all(|item| restrictions.assign(owners[item] as usize, item)) {
            return false;
        }
        probe.start_afresh(FIRST_STEPS);
        *size *= if probe.explore(if probe.has_master() { MASTER_NODES } else { ASCENT_NODES }) { 1.06 } else { 0.9 };
        true
    }
}
