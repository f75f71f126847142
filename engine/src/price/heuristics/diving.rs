//! Dives: settle what the fractional solution is surest of, bound again, and repeat.

use rand::Rng;

use super::{Heuristic, Root};
use crate::price::ascent::Pace;
use crate::price::context::{Bounded, Context};
use crate::price::solver::{Solver, State};
use crate::price::{JobSet, Restrictions};

/// The share of the free jobs that one level of a dive settles, and the steps of ascent after that.
const SETTLED_SHARE: f64 = 0.15;
const STEPS: u32 = 60;
/// Added to the shares in every dive but the first, so that they differ.
const NOISE: f64 = 0.3;
/// With this few jobs free, a dive by ascent ends in a search of limited size.
const LAST_JOBS: usize = 40;
const MASTER_NODES: u32 = 5;
const ASCENT_NODES: u32 = 100;

#[derive(Default)]
pub struct Dive {
    runs: u32,
}

/// Takes every column at one, and the largest of the others.
fn take_columns(context: &mut Context, restrictions: &mut Restrictions, noise: f64) -> bool {
    let columns = context
        .shares
        .columns
        .iter()
        .filter(|(set, _)| set.jobs.iter().any(|&job| restrictions.owner(job as usize).is_none()));
    let (whole, rest): (Vec<_>, Vec<_>) = columns.partition(|(_, value)| *value > 1.0 - 1e-6);
    let ranked = rest.into_iter().map(|(set, value)| (set, value + noise * context.random.random::<f64>()));
    let largest = ranked.max_by(|a, b| a.1.total_cmp(&b.1)).map(|(set, _)| set);
    let sets: Vec<&JobSet> = whole.into_iter().map(|(set, _)| set).chain(largest).map(|set| &**set).collect();
    !sets.is_empty() && sets.into_iter().all(|set| !restrictions.admits(set) || restrictions.take(set))
}

/// Gives some of the free jobs to the agents that have most of them.
fn assign_surest(context: &mut Context, restrictions: &mut Restrictions, noise: f64) -> bool {
    let favourites = context.shares.favourites(restrictions);
    let sureness = |job: usize| (f64::from(favourites[job].1) + noise * context.random.random::<f64>(), job);
    let mut ranked: Vec<_> = restrictions.free_jobs().map(sureness).collect();
    ranked.sort_unstable_by(|a, b| b.0.total_cmp(&a.0));
    ranked.truncate((ranked.len() as f64 * SETTLED_SHARE).ceil() as usize);
    ranked.into_iter().all(|(_, job)| restrictions.assign(favourites[job].0 as usize, job))
}

/// Lets the family mend and polish the rounded shares.
fn round(context: &mut Context, restrictions: &Restrictions) {
    if !context.shape.has_identical_agents() {
        let mut owners: Vec<u32> =
            context.shares.favourites(restrictions).into_iter().map(|(agent, _)| agent).collect();
        if context.job.partition.improve(&mut owners) {
            context.offer(&owners, "rounding");
        }
    }
}

impl Heuristic for Dive {
    fn name(&self) -> &'static str {
        "dive"
    }

    fn run(&mut self, solver: &mut Solver, root: &Root) -> bool {
        let noise = if self.runs == 0 { 0.0 } else { NOISE };
        self.runs += 1;
        let mut state = root.state.clone();
        let mut last_open: Option<State> = None;
        loop {
            state.pace = Pace::cautious(STEPS);
            match solver.bound(&mut state) {
                Bounded::Open(_) if solver.fix(&mut state).is_some() => {}
                Bounded::Paused(_) => return true,
                _ => break,
            }
            let State { restrictions, .. } = &mut state;
            let is_small = restrictions.free_count() <= LAST_JOBS && solver.master.is_none();
            if last_open.is_none() || is_small {
                round(&mut solver.context, restrictions);
            }
            last_open = Some(state.clone());
            let settle = if solver.master.is_some() { take_columns } else { assign_surest };
            if is_small || !settle(&mut solver.context, &mut state.restrictions, noise) {
                break;
            }
            if state.restrictions.free_count() == 0 {
                solver.solve(state);
                break;
            }
        }
        if let Some(state) = last_open {
            solver.explore(state, if solver.master.is_some() { MASTER_NODES } else { ASCENT_NODES });
        }
        true
    }
}
