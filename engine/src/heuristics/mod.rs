//! Primal heuristics, each on a budget that follows its success.

mod attempt;
mod completion;
mod diving;
mod fix_propagate;
mod guided;
mod heuristic;
mod neighbourhood;
mod pump;
mod rounding;
mod schedule;
pub mod steps;
#[cfg(test)]
mod tests;
mod walk;
mod without_lp;

use pleach_clock::MILLISECOND;

use crate::state::Heuristics;
use diving::{Dive, Rule};
use guided::GuidedFixing;
pub use heuristic::{Heuristic, HeuristicProbe, Timing};
use neighbourhood::Neighbourhood;
use pump::Pump;
use rounding::Rounding;
pub use schedule::Schedule;
pub use without_lp::WithoutLp;

/// At nodes, the portfolio starts with other members than it did before the root.
const NODE_STREAM: u32 = 5;

/// The heuristics of a search within `depth` sub-problems, in the order of their turns: the general ones that are
/// `wanted`, around the job's `own`.
pub fn list(wanted: Heuristics, depth: u32, own: Vec<Box<dyn Heuristic>>) -> Vec<(Box<dyn Heuristic>, Timing)> {
    let (all, near_lp, any) =
        (wanted == Heuristics::All, wanted == Heuristics::NearLp && depth == 0, wanted != Heuristics::None);
    let entry = |is_wanted: bool, heuristic: Box<dyn Heuristic>, share: f64, earliest: u64| {
        is_wanted.then_some((heuristic, Timing::AtNodes { share, earliest: earliest * MILLISECOND }))
    };
    let first = [
        entry(near_lp, Box::new(Neighbourhood::Rens), 0.02, 0),
        entry(near_lp, Box::new(Neighbourhood::Rins), 0.05, 0),
    ];
    let last = [
        entry(any, Box::new(Rounding), 0.01, 0),
        entry(all && depth == 0, Box::new(GuidedFixing), 0.005, 50),
        entry(any, Box::new(Dive(Rule::PseudoCost)), 0.012, 0),
        entry(any && depth == 0, Box::new(WithoutLp::new(NODE_STREAM)), 0.01, 50),
        entry(all && depth == 0, Box::<Pump>::default(), 0.05, 100),
        entry(any, Box::new(Dive(Rule::Guided)), 0.012, 0),
        entry(any && !near_lp, Box::new(Dive(Rule::Fractional)), 0.012, 0),
        entry(any && !near_lp, Box::new(Dive(Rule::VectorLength)), 0.012, 0),
        entry(any && !near_lp, Box::new(Dive(Rule::Locks)), 0.012, 0),
        entry(all && depth < 2, Box::new(Neighbourhood::Rens), 0.03, 50),
        entry(all && depth < 2, Box::new(Neighbourhood::Rins), 0.03, 50),
        entry(all && depth < 2, Box::new(Neighbourhood::Mutation), 0.03, 50),
    ];
    let own =
        own.into_iter().map(|heuristic| (heuristic.timing(), heuristic)).map(|(timing, heuristic)| (heuristic, timing));
    first.into_iter().flatten().chain(own).chain(last.into_iter().flatten()).collect()
}
