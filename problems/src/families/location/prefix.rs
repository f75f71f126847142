//! The best set under a concave cost of its load, which is a prefix in the order of gain per unit.

use pleach_clock::tick;

#[derive(Clone, Copy, Debug)]
pub struct Bid {
    pub order: u32,
    pub gain: f64,
    /// Positive.
    pub load: f64,
}

pub fn sort_by_unit_gain(bids: &mut [Bid]) {
    tick(5 * bids.len() * (bids.len() + 1).ilog2() as usize);
    bids.sort_unstable_by(|a, b| (b.gain / b.load).total_cmp(&(a.gain / a.load)));
}

/// Sorts the bids, and returns the greatest `Σ gain − cost(Σ load)` of a nonempty prefix, with its length. Unless the
/// empty set is better, no set is. Between two loads the cost lies above its chord, which spares most evaluations.
pub fn best_prefix(bids: &mut [Bid], mut cost: impl FnMut(f64) -> f64) -> Option<(f64, usize)> {
    let last = bids.len().checked_sub(1)?;
    sort_by_unit_gain(bids);
    let running = |sums: &mut (f64, f64), bid: &Bid| {
        *sums = (sums.0 + bid.gain, sums.1 + bid.load);
        Some(*sums)
    };
    let sums: Vec<(f64, f64)> = bids.iter().scan((0.0, 0.0), running).collect();
    let mut evaluate = |place: usize, best: &mut (f64, usize)| {
        let cost = cost(sums[place].1);
        if sums[place].0 - cost > best.0 {
            *best = (sums[place].0 - cost, place + 1);
        }
        (place, cost)
    };
    let mut best = (f64::NEG_INFINITY, 1);
    let mut spans = vec![(evaluate(0, &mut best), evaluate(last, &mut best))];
    while let Some((low, high)) = spans.pop() {
        tick(30 + 3 * (high.0 - low.0));
        let slope = (high.1 - low.1) / (sums[high.0].1 - sums[low.0].1).max(f64::MIN_POSITIVE);
        let bound = |place: usize| (sums[place].0 - low.1 - slope * (sums[place].1 - sums[low.0].1), place);
        let likeliest = (low.0 + 1..high.0).map(bound).max_by(|a, b| a.0.total_cmp(&b.0));
        if let Some((_, place)) = likeliest.filter(|&(bound, _)| bound > best.0) {
            let middle = evaluate(place, &mut best);
            spans.extend([(low, middle), (middle, high)]);
        }
    }
    Some(best)
}
