//! Searches near the incumbent, with most of its jobs kept where they are.

use rand::Rng;

use super::{Heuristic, Root};
use crate::price::ascent::Pace;
use crate::price::context::Context;
use crate::price::solver::{Solver, State};

/// The steps of ascent from the root's multipliers, and the most nodes in one search.
const FIRST_STEPS: u32 = 100;
const MASTER_NODES: u32 = 10;
const ASCENT_NODES: u32 = 200;

/// How many jobs each of the two kinds of neighbourhood frees. It grows while searches finish.
pub struct Neighbourhood {
    sizes: [f64; 2],
    runs: usize,
}

impl Default for Neighbourhood {
    fn default() -> Self {
        Self { sizes: [40.0; 2], runs: 0 }
    }
}

/// The jobs in the order of freeing: agent by agent, or those on which the root and the incumbent differ first.
fn ranked_jobs(context: &mut Context, root: &Root, owners: &[u32], by_agent: bool) -> Vec<usize> {
    let (jobs, random) = (owners.len(), &mut context.random);
    let luck: Vec<f32> = (0..context.shape.blocks()).map(|_| random.random()).collect();
    let mut rank = |job: usize| {
        let agent = owners[job] as usize;
        let agreement = root.shares.pairs[agent * jobs + job];
        let noise = random.random::<f32>();
        if by_agent { luck[agent] + 0.2 * (agreement + noise) } else { agreement + noise }
    };
    let mut ranked: Vec<_> = (0..jobs).map(|job| (rank(job), job)).collect();
    ranked.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
    ranked.into_iter().map(|(_, job)| job).collect()
}

impl Heuristic for Neighbourhood {
    fn name(&self) -> &'static str {
        "neighbourhood"
    }

    fn run(&mut self, solver: &mut Solver, root: &Root) -> bool {
        let context = &mut solver.context;
        let Some(owners) = context.guide().filter(|_| !context.shape.has_identical_agents()) else { return false };
        self.runs += 1;
        let (by_agent, size) = (self.runs % 2 == 1, &mut self.sizes[self.runs % 2]);
        *size = size.clamp(2.0, (0.9 * owners.len() as f64).max(2.0));
        let mut restrictions = context.unrestricted();
        let kept = ranked_jobs(context, root, &owners, by_agent).into_iter().skip(*size as usize);
        if !kept.into_iter().all(|job| restrictions.assign(owners[job] as usize, job)) {
            return false;
        }
        let pace = Pace::cautious(FIRST_STEPS);
        let state = State { bound: root.state.bound, ..State::new(restrictions, root.state.multipliers.clone(), pace) };
        let nodes = if solver.master.is_some() { MASTER_NODES } else { ASCENT_NODES };
        *size *= if solver.explore(state, nodes) { 1.06 } else { 0.9 };
        true
    }
}
