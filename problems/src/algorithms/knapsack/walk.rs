//! The continuous nonlinear knapsack with several capacities or with multiple choice (Sharkey 2008, sections 6.2
//! and 6.3).
//!
//! The feasible candidates of the thesis are the linear pieces of the best profit as a function of the load. A
//! parametric simplex method visits just those, from the least load to the greatest. Each group of variants keeps one
//! basic variant implicit (Dantzig and Van Slyke 1967), so a step is linear in their number.

use pleach_clock::tick;

use super::{Capacity, Item, Packing};
use crate::algorithms::load_cost::LoadCost;

/// The data are scaled to a largest entry of one, and then anything smaller than this is round-off.
const TINY: f64 = 1e-11;

struct Variant {
    group: usize,
    profit: f64,
    load: f64,
    /// One for each capacity.
    weights: Vec<f64>,
}

/// The inverse of a small square matrix, by rows.
fn inverse(mut matrix: Vec<Vec<f64>>) -> Vec<Vec<f64>> {
    let size = matrix.len();
    matrix
        .iter_mut()
        .enumerate()
        .for_each(|(row, line)| line.extend((0..size).map(|at| f64::from(u8::from(at == row)))));
    for step in 0..size {
        let largest = (step..size).max_by(|&a, &b| matrix[a][step].abs().total_cmp(&matrix[b][step].abs()));
        matrix.swap(step, largest.unwrap_or(step));
        let pivot: Vec<f64> = matrix[step].iter().map(|value| value / matrix[step][step]).collect();
        for line in &mut matrix {
            let factor = line[step];
            line.iter_mut().zip(&pivot).for_each(|(value, pivot)| *value -= factor * pivot);
        }
        matrix[step] = pivot;
    }
    matrix.into_iter().map(|mut line| line.split_off(size)).collect()
}

struct Walk {
    variants: Vec<Variant>,
    totals: Vec<f64>,
    /// For each group, its implicit basic variant; and for each capacity, one more basic variant.
    keys: Vec<usize>,
    extras: Vec<usize>,
    inverse: Vec<Vec<f64>>,
    shares: Vec<f64>,
    /// The variants from this index on are artificial.
    real: usize,
}

impl Walk {
    /// The weights that a variant adds in place of its group's key.
    fn net_weights(&self, index: usize) -> impl Iterator<Item = f64> {
        let variant = &self.variants[index];
        variant.weights.iter().zip(&self.variants[self.keys[variant.group]].weights).map(|(own, key)| own - key)
    }

    fn solve(&self, right: &[f64]) -> Vec<f64> {
        self.inverse.iter().map(|line| line.iter().zip(right).map(|(a, b)| a * b).sum()).collect()
    }

    fn unmet(&self) -> Vec<f64> {
        let met = |row: usize| self.keys.iter().map(|&key| self.variants[key].weights[row]).sum::<f64>();
        self.totals.iter().enumerate().map(|(row, total)| total - met(row)).collect()
    }

    fn refresh(&mut self) {
        tick(500 + 6 * self.variants.len());
        let columns: Vec<Vec<f64>> = self.extras.iter().map(|&extra| self.net_weights(extra).collect()).collect();
        self.inverse =
            inverse((0..columns.len()).map(|row| columns.iter().map(|column| column[row]).collect()).collect());
        self.shares = vec![0.0; self.variants.len()];
        self.keys.iter().for_each(|&key| self.shares[key] = 1.0);
        for (&extra, share) in self.extras.iter().zip(self.solve(&self.unmet())) {
            self.shares[extra] = share;
            self.shares[self.keys[self.variants[extra].group]] -= share;
        }
    }

    /// How fast each real variant, on entering, raises the total of `worth`.
    fn rates(&self, worth: impl Fn(usize) -> f64) -> Vec<f64> {
        tick(80 + 8 * self.real);
        let net = |index: usize| worth(index) - worth(self.keys[self.variants[index].group]);
        let dual =
            |row: usize| self.extras.iter().zip(&self.inverse).map(|(&extra, line)| net(extra) * line[row]).sum();
        let duals: Vec<f64> = (0..self.extras.len()).map(dual).collect();
        let noise = TINY * duals.iter().fold(1.0, |sum, dual| sum + dual.abs());
        let rate = |index| net(index) - self.net_weights(index).zip(&duals).map(|(a, b)| a * b).sum::<f64>();
        (0..self.real).map(rate).map(|rate| if rate.abs() > noise { rate } else { 0.0 }).collect()
    }

    /// Brings a variant into the basis, and returns the share that it gets. Ties go to the least index (Bland 1977).
    fn pivot(&mut self, entering: usize, is_feasible: bool) -> f64 {
        let group = self.variants[entering].group;
        let mut falls = vec![(self.keys[group], 1.0)];
        for (&extra, fall) in self.extras.iter().zip(self.solve(&self.net_weights(entering).collect::<Vec<_>>())) {
            let key = self.keys[self.variants[extra].group];
            match falls.iter_mut().find(|(index, _)| *index == key) {
                Some((_, total)) => *total -= fall,
                None if extra < self.real => falls.push((key, -fall)),
                None => {}
            }
            // Once at zero, an artificial variant must not rise either.
            falls.push((extra, if is_feasible && extra >= self.real { fall.abs() } else { fall }));
        }
        falls.sort_unstable_by_key(|&(index, _)| index);
        let steps = falls
            .into_iter()
            .filter(|&(_, fall)| fall > 1e-9)
            .map(|(index, fall)| (index, self.shares[index].max(0.0) / fall));
        let (leaving, step) = steps
            .fold((self.keys[group], f64::INFINITY), |least, next| if next.1 < least.1 - 1e-13 { next } else { least });
        let left = self.variants[leaving].group;
        if let Some(place) = self.extras.iter().position(|&extra| extra == leaving) {
            self.extras[place] = entering;
        } else if let Some(place) = self.extras.iter().position(|&extra| self.variants[extra].group == left) {
            self.keys[left] = std::mem::replace(&mut self.extras[place], entering);
        } else {
            self.keys[left] = entering;
        }
        self.refresh();
        step
    }

    /// Pivots until `rates` has nothing positive.
    fn maximise(&mut self, is_feasible: bool, rates: impl Fn(&Self) -> Vec<f64>) {
        let mut has_moved = true;
        loop {
            let rates = rates(self);
            let mut eligible = (0..self.real).filter(|&index| rates[index] > 0.0);
            let entering =
                if has_moved { eligible.max_by(|&a, &b| rates[a].total_cmp(&rates[b])) } else { eligible.next() };
            let Some(entering) = entering else { return };
            has_moved = self.pivot(entering, is_feasible) > TINY;
        }
    }

    /// `None` if the totals cannot be met.
    fn start(mut variants: Vec<Variant>, mut totals: Vec<f64>) -> Option<Self> {
        for (row, total) in totals.iter_mut().enumerate() {
            let scale = largest(variants.iter().map(|variant| variant.weights[row]));
            variants.iter_mut().for_each(|variant| variant.weights[row] /= scale);
            *total /= scale;
        }
        let real = variants.len();
        let keys =
            (0..real).filter(|&index| index == 0 || variants[index - 1].group != variants[index].group).collect();
        let mut walk =
            Self { variants, totals, keys, extras: Vec::new(), inverse: Vec::new(), shares: Vec::new(), real };
        let (unmet, group) = (walk.unmet(), walk.keys.len());
        let artificial = |weights| Variant { group, profit: 0.0, load: 0.0, weights };
        for (row, amount) in unmet.iter().enumerate() {
            walk.extras.push(walk.variants.len());
            walk.variants
                .push(artificial((0..unmet.len()).map(|at| if at == row { amount.signum() } else { 0.0 }).collect()));
        }
        walk.keys.push(walk.variants.len());
        walk.variants.push(artificial(vec![0.0; unmet.len()]));
        walk.refresh();
        let artificials = real..real + unmet.len();
        walk.maximise(false, |walk| walk.rates(|index| -f64::from(u8::from(artificials.contains(&index)))));
        (walk.shares[artificials].iter().sum::<f64>() < 1e-9).then_some(walk)
    }
}

fn largest(values: impl Iterator<Item = f64>) -> f64 {
    Some(values.fold(0.0, |most: f64, value| most.max(value.abs()))).filter(|&most| most > 0.0).unwrap_or(1.0)
}

/// The groups are numbered from zero, in order. The shares of the packing are those of the variants.
fn solve(mut variants: Vec<Variant>, capacities: &[Capacity], cost: &dyn LoadCost) -> Option<Packing> {
    let (count, mut totals) = (variants.len(), Vec::new());
    for (row, capacity) in capacities.iter().enumerate() {
        let lightest = |group: &[Variant]| group.iter().fold(f64::INFINITY, |least, each| least.min(each.weights[row]));
        let (total, slack) = capacity.as_equation(variants.chunk_by(|a, b| a.group == b.group).map(lightest).sum());
        let group = variants.last().map_or(0, |last| last.group + 1);
        for slack in [0.0, slack] {
            let weights = (0..capacities.len()).map(|at| if at == row { slack } else { 0.0 }).collect();
            variants.push(Variant { group, profit: 0.0, load: 0.0, weights });
        }
        totals.push(total);
    }
    let profit_scale = largest(variants.iter().map(|variant| variant.profit));
    let load_scale = largest(variants.iter().map(|variant| variant.load));
    let rates = |walk: &Walk| {
        (
            walk.rates(|index| walk.variants[index].profit / profit_scale),
            walk.rates(|index| walk.variants[index].load / load_scale),
        )
    };
    let point = |walk: &Walk| {
        let sum = |part: fn(&Variant) -> f64| {
            walk.variants.iter().zip(&walk.shares).map(|(each, share)| part(each) * share).sum::<f64>()
        };
        (sum(|variant| variant.profit), sum(|variant| variant.load), walk.shares[..count].to_vec())
    };

    let mut walk = Walk::start(variants, totals)?;
    walk.maximise(true, |walk| rates(walk).1.into_iter().map(|load| -load).collect());
    walk.maximise(true, |walk| {
        let (profits, loads) = rates(walk);
        profits.into_iter().zip(loads).map(|(profit, load)| if load == 0.0 { profit } else { 0.0 }).collect()
    });
    let (mut best, mut from, slack) = (None::<Packing>, point(&walk), 1e-12 * load_scale);
    loop {
        let (profits, loads) = rates(&walk);
        let slopes =
            (0..walk.real).filter(|&index| loads[index] > 0.0).map(|index| (index, profits[index] / loads[index]));
        let steepest =
            slopes.reduce(|best, next| if next.1 > best.1 + TINY * (1.0 + best.1.abs()) { next } else { best });
        steepest.into_iter().for_each(|(entering, _)| _ = walk.pivot(entering, true));
        let (to, rate) = (point(&walk), steepest.map_or(0.0, |(_, slope)| slope * profit_scale / load_scale));
        let (gain, load) = cost.best(rate, from.1 - slack, to.1.max(from.1) + slack);
        let value = from.0 - rate * from.1 + gain;
        if value > best.as_ref().map_or(f64::NEG_INFINITY, |best| best.value) {
            let blend = if to.1 > from.1 { ((load - from.1) / (to.1 - from.1)).clamp(0.0, 1.0) } else { 0.0 };
            let shares = from.2.iter().zip(&to.2).map(|(from, to)| (from + blend * (to - from)).clamp(0.0, 1.0));
            best = Some(Packing { value, load, shares: shares.collect() });
        }
        if steepest.is_none() {
            return best;
        }
        from = to;
    }
}

/// Like [`continuous`](super::continuous), with more capacities. The items' own weights count against the first. Each
/// of `others` is a weight for every item, and what those must add up to.
///
/// # Panics
/// If a list of weights is shorter than `items`.
pub fn multi(
    items: &[Item],
    capacity: Capacity,
    others: &[(&[f64], Capacity)],
    cost: &dyn LoadCost,
) -> Option<Packing> {
    let variants = items.iter().enumerate().flat_map(|(group, &Item { profit, load, weight })| {
        let weights = std::iter::once(weight).chain(others.iter().map(|(weights, _)| weights[group])).collect();
        [
            Variant { group, profit: 0.0, load: 0.0, weights: vec![0.0; 1 + others.len()] },
            Variant { group, profit, load, weights },
        ]
    });
    let capacities: Vec<_> = std::iter::once(capacity).chain(others.iter().map(|&(_, capacity)| capacity)).collect();
    let packing = solve(variants.collect(), &capacities, cost)?;
    Some(Packing { shares: packing.shares.into_iter().skip(1).step_by(2).collect(), ..packing })
}

/// Like [`continuous`](super::continuous), where the shares within each group add up to one. The shares come group
/// after group.
pub fn multiple_choice(groups: &[Vec<Item>], capacity: Capacity, cost: &dyn LoadCost) -> Option<Packing> {
    let variants = groups.iter().enumerate().flat_map(|(group, items)| {
        items.iter().map(move |&Item { profit, load, weight }| Variant { group, profit, load, weights: vec![weight] })
    });
    if groups.iter().any(Vec::is_empty) { None } else { solve(variants.collect(), &[capacity], cost) }
}
