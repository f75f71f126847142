//! The continuous nonlinear knapsack, by the sweep of Sharkey (2008, section 6.1).
//!
//! For multipliers (λ, γ), item k has the excess `profit − λ·weight − γ·load`, which is zero along a line. Some
//! optimum packs the items with a positive excess at a crossing of two lines, and part of those tied there. The sweep
//! walks each line. It sorts only the stretches on which the weights can meet the capacity.

use pleach_clock::tick;

use super::{Capacity, Item, Packing};
use crate::algorithms::load_cost::LoadCost;

/// Differences below this, relative to the terms they come from, are round-off.
const TIE: f64 = 1e-11;
/// A stretch with no more crossings is sorted, and not split further.
const SHORT_STRETCH: usize = 12;

fn add(sum: &mut Item, item: &Item, sign: f64) {
    sum.profit += sign * item.profit;
    sum.load += sign * item.load;
    sum.weight += sign * item.weight;
}

/// Chooses without a branch, which the order of the items would make unpredictable.
#[inline]
fn pick(values: &[f64; 2], is_second: bool) -> f64 {
    values[usize::from(is_second)]
}

/// `a − b`, or zero if that is round-off.
fn difference(a: f64, b: f64) -> f64 {
    if (a - b).abs() <= TIE * (a.abs() + b.abs()) { 0.0 } else { a - b }
}

#[derive(Clone, Copy)]
struct Crossing {
    time: f64,
    /// What passing it adds to the weight.
    change: f64,
    item: u32,
    /// Whether the item is packed before it, and not after.
    leaves: bool,
}

/// The points `(λ + t·load, γ − t·weight)` at which one item's excess is zero.
#[derive(Clone, Copy)]
struct Line {
    item: Item,
    lambda: f64,
    gamma: f64,
}

impl Line {
    fn of(item: Item) -> Self {
        match item.load.abs() > item.weight.abs() {
            true => Self { item, lambda: 0.0, gamma: item.profit / item.load },
            false => Self { item, lambda: item.profit / item.weight, gamma: 0.0 },
        }
    }

    /// On this line, the other item's excess is `p − t·q`.
    #[inline]
    fn excess(&self, other: &Item) -> (f64, f64) {
        let p = difference(other.profit, self.lambda * other.weight + self.gamma * other.load);
        (p, difference(self.item.load * other.weight, self.item.weight * other.load))
    }
}

/// The shares of the tied items that have this weight, and the greatest `sign × load`. The weight must be possible.
fn extreme(items: &[Item], tied: &[u32], mut weight: f64, sign: f64) -> Vec<f64> {
    let item = |place: usize| &items[tied[place] as usize];
    let is_in = |item: &Item| item.weight < 0.0 || item.weight == 0.0 && sign * item.load > 0.0;
    let mut shares: Vec<f64> = (0..tied.len()).map(|place| f64::from(u8::from(is_in(item(place))))).collect();
    let mut order: Vec<usize> = (0..tied.len()).filter(|&place| item(place).weight != 0.0).collect();
    weight -= order.iter().map(|&place| item(place).weight.min(0.0)).sum::<f64>();
    let rate = |place: usize| sign * item(place).load / item(place).weight;
    order.sort_unstable_by(|&a, &b| rate(b).total_cmp(&rate(a)));
    for place in order {
        let moved = (weight / item(place).weight.abs()).clamp(0.0, 1.0);
        weight -= moved * item(place).weight.abs();
        shares[place] += moved * item(place).weight.signum();
    }
    shares
}

struct Best {
    value: f64,
    load: f64,
    line: Line,
    /// Of the first crossing of its group.
    time: f64,
    tied: Vec<u32>,
    shares: Vec<f64>,
}

struct Sweep<'a> {
    items: &'a [Item],
    total: f64,
    cost: &'a dyn LoadCost,
    /// Allowances for round-off, and the size of a typical time.
    weight_slack: f64,
    load_slack: f64,
    time_scale: f64,
    line: Line,
    /// The items that share the line, and the least and greatest weight that they can add.
    on_line: Vec<u32>,
    spread: (f64, f64),
    /// The sums of the items with a positive excess.
    packed: Item,
    best: Option<Best>,
}

impl Sweep<'_> {
    fn walk(&mut self, line: Line, crossings: &mut Vec<Crossing>) {
        (self.line, self.packed, self.spread) = (line, Item::default(), (-self.weight_slack, self.weight_slack));
        tick(14 * self.items.len());
        self.on_line.clear();
        crossings.clear();
        let mut packed = Item::default();
        for (index, item) in self.items.iter().enumerate() {
            let (p, q) = line.excess(item);
            if q != 0.0 {
                crossings.push(Crossing {
                    time: p / q,
                    change: -1f64.copysign(q) * item.weight,
                    item: index as u32,
                    leaves: q > 0.0,
                });
            } else if p == 0.0 {
                self.on_line.push(index as u32);
                self.spread = (self.spread.0 + item.weight.min(0.0), self.spread.1 + item.weight.max(0.0));
            }
            add(&mut packed, item, pick(&[0.0, 1.0], (q > 0.0) | (q == 0.0) & (p > 0.0)));
        }
        self.packed = packed;
        if crossings.is_empty() { self.evaluate(&[]) } else { self.pass(crossings) }
    }

    fn can_meet_total(&self, crossings: &[Crossing]) -> bool {
        let widen = |(low, high): (f64, f64), at: &Crossing| (low + at.change.min(0.0), high + at.change.max(0.0));
        let (low, high) = crossings.iter().fold(self.spread, widen);
        (low..=high).contains(&(self.total - self.packed.weight))
    }

    fn skip(&mut self, crossings: &[Crossing]) {
        let mut packed = self.packed;
        crossings.iter().for_each(|at| add(&mut packed, &self.items[at.item as usize], pick(&[1.0, -1.0], at.leaves)));
        self.packed = packed;
    }

    /// Moves past a stretch of crossings, which come in any order.
    fn pass(&mut self, crossings: &mut [Crossing]) {
        if !self.can_meet_total(crossings) {
            return self.skip(crossings);
        }
        let (count, scale) = (crossings.len(), self.time_scale);
        let are_tied = |a: f64, b: f64| b - a <= TIE * (a.abs() + scale);
        if count > SHORT_STRETCH {
            let mut sample = [1, 3, 5, 7].map(|eighth| crossings[count * eighth / 8].time);
            sample.sort_unstable_by(f64::total_cmp);
            // Between two crossings, at a ratio at which no data would put a group of ties.
            let split = sample[1] + std::f64::consts::FRAC_1_PI * (sample[2] - sample[1]);
            if !are_tied(sample[1], split) {
                let mut early = 0;
                for place in 0..count {
                    crossings.swap(early, place);
                    early += usize::from(crossings[early].time < split);
                }
                if early > 0 && early < count {
                    self.pass(&mut crossings[..early]);
                    return self.pass(&mut crossings[early..]);
                }
            }
        }
        crossings.sort_unstable_by(|a, b| a.time.total_cmp(&b.time));
        for group in crossings.chunk_by(|a, b| are_tied(a.time, b.time)) {
            self.evaluate(group);
            self.skip(group);
        }
    }

    fn evaluate(&mut self, group: &[Crossing]) {
        if !self.can_meet_total(group) {
            return;
        }
        tick(250);
        let (items, mut whole) = (self.items, self.packed);
        group.iter().filter(|at| at.leaves).for_each(|at| add(&mut whole, &items[at.item as usize], -1.0));
        let tied: Vec<u32> = self.on_line.iter().copied().chain(group.iter().map(|at| at.item)).collect();
        let [(least, low), (most, high)] = [-1.0, 1.0].map(|sign| {
            let (shares, mut sum) = (extreme(items, &tied, self.total - whole.weight, sign), whole);
            tied.iter().zip(&shares).for_each(|(&index, &share)| add(&mut sum, &items[index as usize], share));
            (shares, sum)
        });
        let width = high.load - low.load;
        let rate = if width > self.load_slack { (high.profit - low.profit) / width } else { 0.0 };
        let (gain, load) = self.cost.best(rate, low.load - self.load_slack, high.load.max(low.load) + self.load_slack);
        let value = low.profit - rate * low.load + gain;
        if value > self.best.as_ref().map_or(f64::NEG_INFINITY, |best| best.value) {
            let blend = if width > 0.0 { ((load - low.load) / width).clamp(0.0, 1.0) } else { 0.0 };
            let shares = least.iter().zip(most).map(|(least, most)| least + blend * (most - least)).collect();
            let time = group.first().map_or(0.0, |at| at.time);
            self.best = Some(Best { value, load, line: self.line, time, tied, shares });
        }
    }
}

/// Maximises `Σ profit·x − cost(Σ load·x)` over `0 ≤ x ≤ 1` within the capacity, in O(n² log n) time at worst.
/// `None` if nothing meets the capacity at an allowed load.
pub fn continuous(items: &[Item], capacity: Capacity, cost: &dyn LoadCost) -> Option<Packing> {
    let (total, slack) = capacity.as_equation(items.iter().map(|item| item.weight.min(0.0)).sum());
    let all = [items, &[Item { weight: slack, ..Item::default() }]].concat();
    let size = |part: fn(&Item) -> f64| all.iter().map(|item| part(item).abs()).sum::<f64>().max(1e-100);
    let (profits, loads, weights) = (size(|item| item.profit), size(|item| item.load), size(|item| item.weight));
    // The axes cross whatever is parallel, so data of any rank have a crossing.
    let axes = [Item { load: 1.0, ..Item::default() }, Item { weight: 1.0, ..Item::default() }].map(Line::of);
    let mut sweep = Sweep {
        items: &all,
        total,
        cost,
        weight_slack: 1e-13 * weights,
        load_slack: 1e-13 * loads,
        time_scale: 0.0,
        line: axes[0],
        on_line: Vec::new(),
        spread: (0.0, 0.0),
        packed: Item::default(),
        best: None,
    };
    let mut is_done: Vec<bool> = all.iter().map(|item| item.load == 0.0 && item.weight == 0.0).collect();
    let mut crossings = Vec::with_capacity(all.len());
    for index in 0..all.len() + axes.len() {
        if is_done.get(index) != Some(&true) {
            let line = all.get(index).map_or_else(|| axes[index - all.len()], |&item| Line::of(item));
            sweep.time_scale = profits / (line.item.load.abs() * weights + line.item.weight.abs() * loads);
            sweep.walk(line, &mut crossings);
            sweep.on_line.iter().for_each(|&index| is_done[index as usize] = true);
        }
    }

    let best = sweep.best?;
    let share = |item: &Item| {
        let (p, q) = best.line.excess(item);
        f64::from(u8::from(if q == 0.0 { p > 0.0 } else { (p / q < best.time) == (q < 0.0) }))
    };
    let mut shares: Vec<f64> = all.iter().map(share).collect();
    best.tied.iter().zip(best.shares).for_each(|(&index, share)| shares[index as usize] = share);
    shares.truncate(items.len());
    Some(Packing { value: best.value, load: best.load, shares })
}
