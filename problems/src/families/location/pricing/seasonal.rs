//! Seasonal demand, under any concave costs: the excess depends on the site's load alone.

use pleach_clock::tick;

use super::Subproblem;
use crate::families::location::cost::Line;
use crate::families::location::prefix::{Bid, best_prefix};
use crate::families::location::production::Planner;

pub fn select(subproblem: Subproblem, planner: &mut Planner, chosen: &mut Vec<u32>) -> f64 {
    let (prepared, supply, base) = (subproblem.prepared, subproblem.supply(), subproblem.base.iter().sum::<f64>());
    let bid = |(&order, &gain): (&u32, &f64)| Bid { order, gain, load: subproblem.load_of(order) };
    let mut bids: Vec<Bid> = subproblem.orders.iter().zip(subproblem.margins).map(bid).collect();
    tick(50 + 4 * bids.len());
    let site = &prepared.problem.sites[subproblem.site];
    let mut excess = |added: f64| supply.excess_of_load(site, &prepared.profile, base + added, planner);
    let alone = -excess(0.0);
    let best = match &supply.tariffs {
        Some(tariffs) => best_tariff(&mut bids, tariffs, base, alone),
        None => best_prefix(&mut bids, excess),
    };
    let (value, count) = best.filter(|&(value, _)| value > alone).unwrap_or((alone, 0));
    chosen.extend(bids[..count].iter().map(|bid| bid.order));
    value
}

/// Under one tariff each order stands alone, so nothing needs sorting. Keeps the bids of the best set, if its
/// value exceeds `least`.
fn best_tariff(bids: &mut Vec<Bid>, tariffs: &[Line], base: f64, least: f64) -> Option<(f64, usize)> {
    let (mut best, mut best_rate, mut most_gain) = (least, None, f64::INFINITY);
    // The rates rise in this order, so the gains fall.
    for tariff in tariffs.iter().rev() {
        if most_gain - tariff.at(base) > best {
            tick(bids.len());
            most_gain = bids.iter().map(|bid| (bid.gain - tariff.rate * bid.load).max(0.0)).sum();
            if most_gain - tariff.at(base) > best {
                (best, best_rate) = (most_gain - tariff.at(base), Some(tariff.rate));
            }
        }
    }
    let rate = best_rate?;
    bids.retain(|bid| bid.gain > rate * bid.load);
    Some((best, bids.len()))
}
