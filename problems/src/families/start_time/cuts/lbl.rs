//! Cuts (15), and a stronger form of them for a plant.
//!
//! Rank the starts that allow period t by their rates, let Δₖ be the step from the k-th rate to the next, and let Yₖ be
//! the sum of the first k binaries. The excess in t is then Σ Δₖ x (1 − Yₖ), and x (1 − Yₖ) is at least 0 and x − M Yₖ.
//! The better of the two for each k gives (15). A plant's level is also the sum of its arcs', so the same term is at
//! least Σ (xⱼ − Mⱼ Yₖ) over any set of its arcs.

use super::{LEAST_VIOLATION, Sink};
use crate::families::start_time::layout::{Terms, sum};
use crate::families::start_time::planner::{Planner, ZERO_LEVEL};

/// Appends the lower bound on the excess in a period that is largest at the point. `arcs` are those that may stand in
/// for the activity's own level.
fn bound_excess(planner: &Planner, index: usize, t: usize, arcs: &[usize], point: &[f64], terms: &mut Terms) {
    let (instance, switches) = (&planner.instance, planner.layout.blocks[index].switches);
    let (activity, ranking) = (&instance.activities[index], &planner.rankings[index]);
    let ranking = if activity.has_table() { &ranking[t * instance.periods..][..instance.periods] } else { ranking };
    let mut starts = ranking.iter().map(|&start| start as usize).filter(|&start| start <= t).peekable();
    // Each level's column, its capacity, and its coefficient so far.
    let level = |index: usize| (instance.level(index, t), instance.activities[index].capacity[t], 0.0);
    let mut own = level(index);
    let mut flows: Vec<_> = arcs.iter().map(|&arc| level(arc)).filter(|flow| point[flow.0] > ZERO_LEVEL).collect();
    let (first_switch, mut share, mut refund) = (terms.len(), 0.0, 0.0);
    while let (Some(start), Some(&next)) = (starts.next(), starts.peek()) {
        share += point[switches + start];
        let uncovered = |&(column, capacity, _): &(usize, f64, f64)| point[column] - capacity * share;
        let (whole, by_arcs) = (uncovered(&own), flows.iter().map(|flow| uncovered(flow).max(0.0)).sum::<f64>());
        if whole.max(by_arcs) <= ZERO_LEVEL {
            break;
        }
        // A binary's coefficient is the refund of its own step and of all later ones.
        terms.push((switches + start, refund));
        let step = activity.rate(next, t) - activity.rate(start, t);
        let chosen = if whole + ZERO_LEVEL >= by_arcs { std::slice::from_mut(&mut own) } else { &mut flows };
        for flow in chosen.iter_mut().filter(|flow| uncovered(flow) > 0.0) {
            flow.2 += step;
            refund += step * flow.1;
        }
    }
    terms[first_switch..].iter_mut().for_each(|term| term.1 -= refund);
    terms.extend(flows.into_iter().chain([own]).filter(|flow| flow.2 > 0.0).map(|(column, _, rate)| (column, rate)));
}

pub fn separate(planner: &Planner, index: usize, point: &[f64], sink: &mut impl Sink) {
    let (block, mut terms) = (&planner.layout.blocks[index], Terms::new());
    (0..planner.instance.periods).for_each(|t| bound_excess(planner, index, t, &[], point, &mut terms));
    block.subtract_excess(&mut terms);
    if sum(&terms, point) > LEAST_VIOLATION * block.unit {
        sink.take("cost bound", &terms, 0.0, false);
    }
}

/// A cut for each period, which needs far fewer rounds than one for their sum.
pub fn separate_by_period(planner: &Planner, index: usize, parts: usize, point: &[f64], sink: &mut impl Sink) {
    let (instance, unit, mut terms) = (&planner.instance, planner.layout.blocks[index].unit, Terms::new());
    let activity = &instance.activities[index];
    let arcs = if activity.demand.is_none() { &instance.outlets[activity.supply][..] } else { &[] };
    for t in (0..instance.periods).filter(|&t| point[instance.level(index, t)] > ZERO_LEVEL) {
        terms.clear();
        bound_excess(planner, index, t, arcs, point, &mut terms);
        terms.push((parts + t, -unit));
        if sum(&terms, point) > LEAST_VIOLATION * unit {
            sink.take("plant cost", &terms, 0.0, false);
        }
    }
}
