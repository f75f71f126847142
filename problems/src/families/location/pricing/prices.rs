//! Customer-specific prices, under any concave costs. The excess depends only on the number of orders and the sum of
//! their prices, so some best set is that of the points (price, margin) above a line (Sharkey 2008, section 9.2).
//!
//! As the line's slope rises, the order of the points by their height above it changes by swaps of neighbours, and
//! each swap makes one new prefix.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::sync::atomic::Ordering;

use pleach_clock::tick;

use super::Subproblem;
use crate::families::location::production::Planner;

/// An integer that is ordered as the number is.
fn ordered(number: f64) -> i64 {
    let bits = number.to_bits() as i64;
    if bits < 0 { bits ^ i64::MAX } else { bits }
}

pub fn select(subproblem: Subproblem, prices: &[f64], planner: &mut Planner, chosen: &mut Vec<u32>) -> f64 {
    let (problem, margins, count) = (&subproblem.prepared.problem, subproblem.margins, subproblem.orders.len());
    let price = |point: usize| prices[subproblem.orders[point] as usize];
    let mut points = Vec::from_iter(0..count);
    points.sort_unstable_by(|&a, &b| price(b).total_cmp(&price(a)).then(margins[b].total_cmp(&margins[a])));

    // The margins and the demand of each prefix, and the least excess that its orders can have.
    let mut prefixes = vec![(0.0, subproblem.base.to_vec()); count + 1];
    let alone = subproblem.excess(subproblem.base, planner);
    let mut excesses = vec![alone; count + 1];
    let (mut best, mut best_points, mut bound) = (-alone, Vec::new(), -alone);
    let mut renew = |points: &[usize], place: usize| {
        tick(90 + 2 * subproblem.base.len());
        let (shorter, longer) = prefixes.split_at_mut(place + 1);
        let ((gain, demand), point) = (&mut longer[0], points[place]);
        *gain = shorter[place].0 + margins[point];
        demand.copy_from_slice(&shorter[place].1);
        problem.add_demand(subproblem.orders[point] as usize, demand);
        let is_hopeless = subproblem.rules_out(*gain - excesses[place], best);
        excesses[place + 1] = if is_hopeless { excesses[place] } else { subproblem.excess(demand, planner) };
        let value = *gain - excesses[place + 1];
        bound = bound.max(value);
        if !is_hopeless && value > best {
            (best, best_points) = (value, points[..=place].to_vec());
        }
    };
    let swap_at = |points: &[usize], place: usize| {
        let (upper, lower) = (*points.get(place)?, *points.get(place + 1)?);
        let slope = (margins[upper] - margins[lower]) / (price(upper) - price(lower));
        (price(upper) > price(lower)).then(|| Reverse((ordered(slope), place, upper, lower)))
    };
    (0..count).for_each(|place| renew(&points, place));
    let mut swaps: BinaryHeap<_> = (0..count).filter_map(|place| swap_at(&points, place)).collect();
    while let Some(Reverse((_, place, upper, lower))) = swaps.pop() {
        if subproblem.stop.load(Ordering::Relaxed) {
            return margins.iter().sum();
        }
        if points[place..place + 2] == [upper, lower] {
            points.swap(place, place + 1);
            renew(&points, place);
            swaps.extend(place.checked_sub(1).into_iter().chain([place + 1]).filter_map(|next| swap_at(&points, next)));
        }
    }
    chosen.extend(best_points.into_iter().map(|point| subproblem.orders[point]));
    bound
}
