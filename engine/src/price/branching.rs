//! What a node could branch on, and how promising each choice looks.

use foldhash::HashMap;

use super::context::Context;
use super::{Decision, Restrictions, Use};
use crate::state::PseudoCosts;

/// A share nearer than this to zero or one is not worth a branching.
const LEAST_SHARE: f64 = 1e-4;

#[derive(Clone, Copy, Debug)]
pub struct Candidate {
    pub decision: Decision,
    /// How far the decision holds in the fractional solution.
    pub share: f64,
    pub score: f64,
}

/// The product rule, for the rises of the bound in the two children.
pub fn score([down, up]: [f64; 2]) -> f64 {
    let floor = 1e-9 + 0.01 * (down + up);
    down.max(floor) * up.max(floor)
}

fn fractional(context: &Context, restrictions: &Restrictions) -> Vec<(Decision, f64)> {
    let (shares, jobs) = (&context.shares, context.shape.jobs);
    let is_fractional = |&(_, share): &(Decision, f64)| (LEAST_SHARE..1.0 - LEAST_SHARE).contains(&share);
    if context.shape.has_identical_agents() {
        let (leaders, mut totals) = (restrictions.leaders(), HashMap::<Decision, f64>::default());
        for (set, value) in shares.columns.iter().filter(|(_, value)| *value < 1.0 - LEAST_SHARE) {
            let heads: Vec<u32> =
                set.jobs.iter().copied().filter(|&job| leaders[job as usize] == job as usize).collect();
            for (place, &first) in heads.iter().enumerate() {
                heads[place + 1..]
                    .iter()
                    .for_each(|&second| *totals.entry(Decision::Together(first, second)).or_default() += value);
            }
        }
        let mut pairs: Vec<_> = totals.into_iter().filter(is_fractional).collect();
        pairs.sort_unstable_by_key(|&(decision, _)| decision);
        return pairs;
    }
    // Whether an agent opens matters more than any one job.
    let agents = 0..shares.open.len();
    let optional = agents.clone().filter(|&agent| restrictions.use_of(agent) == Use::Optional);
    let openings = optional.map(|agent| (Decision::Open { agent: agent as u32 }, f64::from(shares.open[agent])));
    let openings: Vec<_> = openings.filter(|(_, share)| (0.03..0.97).contains(share)).collect();
    if !openings.is_empty() {
        return openings;
    }
    let pairs = agents.flat_map(|agent| {
        restrictions.allowed_jobs(agent).map(move |job| {
            (Decision::Assigned { job: job as u32, agent: agent as u32 }, f64::from(shares.pairs[agent * jobs + job]))
        })
    });
    pairs.filter(is_fractional).collect()
}

/// Something that is still undecided, for a node whose shares give no lead.
fn any_undecided(context: &Context, restrictions: &Restrictions) -> Option<Decision> {
    if !context.shape.has_identical_agents() {
        let job = restrictions.free_jobs().next()?;
        let agent = context.shares.favourites(restrictions)[job].0;
        return Some(Decision::Assigned { job: job as u32, agent });
    }
    let leaders = restrictions.leaders();
    let ordered = |(a, b): (usize, usize)| (leaders[a].min(leaders[b]), leaders[a].max(leaders[b]));
    let apart: foldhash::HashSet<_> = restrictions.apart().map(ordered).collect();
    let heads = restrictions.free_jobs().filter(|&job| leaders[job] == job);
    let mut pairs = heads.clone().flat_map(|a| heads.clone().filter(move |&b| a < b).map(move |b| (a, b)));
    pairs.find(|pair| !apart.contains(pair)).map(|(a, b)| Decision::Together(a as u32, b as u32))
}

/// The `most` best candidates, best first. There is none only when the restrictions leave one solution at most.
pub fn candidates(
    context: &Context,
    restrictions: &Restrictions,
    pseudo_costs: &PseudoCosts,
    multipliers: &[f64],
    most: usize,
) -> Vec<Candidate> {
    let rank = |(decision, share): (Decision, f64)| {
        let score = match decision {
            // Ascent on a grid prunes most children outright, which teaches pseudo-costs little.
            Decision::Assigned { job, .. } if context.grid.is_some() && context.shares.columns.is_empty() => {
                share * (1.0 - share) * multipliers[job as usize].abs()
            }
            _ => score(pseudo_costs.gains(decision.column(&context.shape), share)),
        };
        Candidate { decision, share, score }
    };
    let mut candidates: Vec<_> = fractional(context, restrictions).into_iter().map(rank).collect();
    if candidates.len() > most {
        candidates.select_nth_unstable_by(most, |a, b| b.score.total_cmp(&a.score));
        candidates.truncate(most);
    }
    candidates.sort_unstable_by(|a, b| b.score.total_cmp(&a.score));
    if candidates.is_empty() {
        candidates.extend(any_undecided(context, restrictions).map(|decision| Candidate {
            decision,
            share: 0.5,
            score: 0.0,
        }));
    }
    candidates
}
