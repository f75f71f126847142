//! Cuts (12): the levels of a set of periods are paid for by some starts' z, or allowed by the others' y.

use super::{LEAST_VIOLATION, Sink};
use crate::families::start_time::layout::Terms;
use crate::families::start_time::planner::Planner;

/// Exact, by a recursion over the periods and the number of the set's members that come after each.
pub fn separate(planner: &Planner, index: usize, point: &[f64], sink: &mut impl Sink) {
    let (instance, block) = (&planner.instance, &planner.layout.blocks[index]);
    let (periods, peak, levels) = (instance.periods, instance.activities[index].peak(), instance.levels(index, point));
    // The smaller of the two terms that start `s` may have, when `members` of the set are not before it.
    let term = |s: usize, members: usize| {
        let (paid, allowed) = ((block.charges + s, 1.0), (block.switches + s, peak * members as f64));
        if point[paid.0] < allowed.1 * point[allowed.0] { paid } else { allowed }
    };
    let value = |(column, coefficient): (usize, f64)| coefficient * point[column];
    let (mut best, mut joins) = (vec![0.0; periods + 1], vec![false; periods * periods]);
    for (s, level) in levels.iter().enumerate() {
        for after in 0..periods - s {
            let without = best[after] - value(term(s, after));
            let with = best[after + 1] + level - value(term(s, after + 1));
            (best[after], joins[s * periods + after]) = (with.max(without), with > without);
        }
    }
    if best[0] > LEAST_VIOLATION {
        let (mut terms, mut members) = (Terms::new(), 0);
        for s in (0..periods).rev() {
            if joins[s * periods + members] {
                members += 1;
                terms.push((instance.level(index, s), 1.0));
            }
            let (column, coefficient) = term(s, members);
            terms.push((column, -coefficient));
        }
        sink.take("LS", &terms, 0.0, false);
    }
}
