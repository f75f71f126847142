//! Cuts in the original variables. Each becomes a row of the master, and reaches the pricers through the prices.
//!
//! Separators see the root's bounds, so every cut holds in the whole tree, and stays in the thread's master.

use foldhash::HashSet;
use pleach_clock::tick;
use rand::SeedableRng;
use rand::rngs::SmallRng;

use super::context::{Bounded, Context};
use super::solver::{Solver, State};
use crate::separate::{CutSink, NodeView, Separator};

const ROOT_ROUNDS: u32 = 30;
const NODE_ROUNDS: u32 = 2;
/// Separation ends after this many rounds in a row that raise the bound by less than `LEAST_GAIN` of its size.
const IDLE_ROUNDS: u32 = 3;
const LEAST_GAIN: f64 = 1e-5;
const MOST_PER_ROUND: usize = 50;
/// The master takes this many cuts, and two more for each of its own rows.
const MOST_CUTS: usize = 200;

pub struct Cutter {
    separators: Vec<Box<dyn Separator>>,
    random: SmallRng,
    /// Those of the cuts in the master.
    ids: HashSet<u64>,
}

impl Cutter {
    pub fn new(separators: Vec<Box<dyn Separator>>, seed: u64) -> Self {
        Self { separators, random: SmallRng::seed_from_u64(seed), ids: HashSet::default() }
    }

    pub fn has_separators(&self) -> bool {
        !self.separators.is_empty()
    }

    /// Adds to the rows the deepest cuts that the context's point breaks. Returns whether there were any.
    fn separate(&mut self, context: &mut Context, is_root: bool, num_rows: usize) -> bool {
        let room = (MOST_CUTS + 2 * (num_rows - self.ids.len())).saturating_sub(self.ids.len());
        if room == 0 || context.point.columns.is_empty() {
            return false;
        }
        let layout = &context.job.layout;
        let values = context.point.originals(layout);
        let (lower, upper): (Vec<_>, Vec<_>) = (0..values.len()).map(|variable| layout.bounds(variable)).unzip();
        tick(4 * values.len());
        let node = NodeView::of_point(&values, &lower, &upper, is_root, &context.signals);
        let mut sink = CutSink::default();
        self.separators.iter_mut().for_each(|separator| separator.separate(&node, &mut self.random, &mut sink));
        sink.proposals.sort_by(|a, b| b.efficacy.total_cmp(&a.efficacy));
        let before = self.ids.len();
        let new = sink.proposals.iter().map(|proposal| &proposal.held).filter(|held| self.ids.insert(held.id));
        for held in new.take(room.min(MOST_PER_ROUND)) {
            context.rows.add(held.cut.entries(), (f64::NEG_INFINITY, held.cut.upper));
            held.kind.into_iter().for_each(|kind| context.tally.count_cuts(kind, 1));
        }
        self.ids.len() > before
    }
}

impl Solver {
    /// Prices and cuts in turn, and leaves the node's last point in the context.
    pub fn bound_and_cut(&mut self, state: &mut State, is_root: bool) -> Bounded {
        let mut bounded = self.bound(state);
        let settings = &self.context.job.options.settings;
        let (is_wanted, rounds) =
            if is_root { (settings.root_cuts, ROOT_ROUNDS) } else { (settings.node_cuts, NODE_ROUNDS) };
        if !is_wanted || !self.cutter.has_separators() || self.context.heuristic.is_some() {
            return bounded;
        }
        let mut idle = 0;
        for _ in 0..rounds {
            let (Bounded::Open(before), Some(master)) = (bounded, &self.master) else { break };
            if idle == IDLE_ROUNDS || !self.cutter.separate(&mut self.context, is_root, master.num_rows()) {
                break;
            }
            bounded = self.bound(state);
            idle = if bounded.bound() > before + LEAST_GAIN * before.abs().max(1.0) { 0 } else { idle + 1 };
        }
        bounded
    }
}
