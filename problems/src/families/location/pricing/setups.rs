//! Any demand under lot-sizing costs, by a search over the plans: once the production periods are fixed, each order
//! stands alone.
//!
//! A plan is a sequence of runs, each making the demand of some consecutive periods in the first of them. Split each
//! order's margin over its periods, and let every run take just the parts that pay: the best sequence is then a
//! longest path, whose values bound what the search has yet to decide. The split is the one under which the site's
//! last best plan is valued exactly, so few other plans outlast the bound.

use std::sync::atomic::Ordering;

use pleach_clock::tick;
use pulp::Arch;

use super::Subproblem;
use crate::families::location::supply::LotSizing;

const LANES: usize = 8;
type Lanes = [f64; LANES];

/// After this many nodes the answer is only a bound, and the tree's own branching must do the rest.
const MOST_NODES: u32 = 2000;

/// Adds `demand × (surplus + shift)` to each order's balance, and returns the sum of the positive balances.
fn advance(arch: Arch, balances: &mut [Lanes], demand: &[Lanes], surpluses: &[Lanes], shift: f64) -> f64 {
    arch.dispatch(
        #[inline(always)]
        || {
            let mut sums = [0.0; LANES];
            for ((balance, demand), surplus) in balances.iter_mut().zip(demand).zip(surpluses) {
                for lane in 0..LANES {
                    balance[lane] += demand[lane] * (surplus[lane] + shift);
                    sums[lane] += if balance[lane] > 0.0 { balance[lane] } else { 0.0 };
                }
            }
            ((sums[0] + sums[4]) + (sums[2] + sums[6])) + ((sums[1] + sums[5]) + (sums[3] + sums[7]))
        },
    )
}

#[derive(Default)]
pub struct SetupSearch {
    arch: Arch,
    /// For each site and period, the excess of a unit under the site's last best plan.
    references: Vec<Vec<f64>>,
    /// The places in the subproblem of the orders that have no demand before the first run.
    places: Vec<usize>,
    /// How many lanes those orders fill, and their demand period by period.
    num_vectors: usize,
    demand: Vec<Lanes>,
    /// What each order gains on a unit under the reference.
    surpluses: Vec<Lanes>,
    /// The split value of each run: for each period, line and last period. And where each period's runs start.
    runs: Vec<f64>,
    first_runs: Vec<usize>,
    /// For each period, the longest path from a run that starts there: its value, line and last period.
    onward: Vec<(f64, usize, usize)>,
    /// A row for each depth of the search.
    balances: Vec<Lanes>,
    /// The excess of a unit in each period, under the plan being built and under the best.
    rates: Vec<f64>,
    best_rates: Vec<f64>,
    best_first: usize,
    best: f64,
    /// The greatest bound of what the search has left out.
    left_out: f64,
    nodes: u32,
}

impl SetupSearch {
    pub fn new(sites: usize, periods: usize) -> Self {
        let rates = vec![0.0; periods];
        Self { references: vec![rates.clone(); sites], best_rates: rates.clone(), rates, ..Self::default() }
    }

    /// Returns a bound on the value, and whether the search was finished.
    pub fn select(&mut self, subproblem: Subproblem, costs: &LotSizing, chosen: &mut Vec<u32>) -> (f64, bool) {
        let (problem, periods) = (&subproblem.prepared.problem, subproblem.base.len());
        let first_needed = subproblem.base.iter().position(|&amount| amount > 0.0);
        self.best = if first_needed.is_some() { f64::NEG_INFINITY } else { 0.0 };
        (self.best_first, self.left_out, self.nodes) = (periods, f64::NEG_INFINITY, 0);
        self.places.clear();
        self.places.extend(0..subproblem.orders.len());
        let starts = |place: usize| problem.orders[subproblem.orders[place] as usize].periods.start;
        for first in 0..first_needed.map_or(periods, |period| period + 1) {
            self.places.retain(|&place| starts(place) >= first);
            let most: f64 = self.places.iter().map(|&place| subproblem.margins[place]).sum();
            if self.best.is_finite() && self.leaves_out(&subproblem, most) {
                break;
            }
            self.split(&subproblem, first);
            self.find_longest_paths(&subproblem, costs, first);
            self.try_longest_path(&subproblem, costs, first);
            self.balances[..self.num_vectors].fill([0.0; LANES]);
            self.extend(&subproblem, costs, Partial { first, start: first, depth: 0, gains: 0.0, paid: 0.0 });
        }
        let pays = |&place: &usize| {
            subproblem.margins[place] > problem.at_rates(subproblem.orders[place] as usize, &self.best_rates)
        };
        if self.best_first < periods {
            let served = (0..subproblem.orders.len()).filter(|&place| starts(place) >= self.best_first);
            chosen.extend(served.filter(pays).map(|place| subproblem.orders[place]));
            self.references[subproblem.site][self.best_first..].copy_from_slice(&self.best_rates[self.best_first..]);
        }
        (self.best.max(self.left_out), self.nodes < MOST_NODES)
    }

    fn leaves_out(&mut self, subproblem: &Subproblem, bound: f64) -> bool {
        let is_out = subproblem.rules_out(bound, self.best)
            || self.nodes >= MOST_NODES
            || subproblem.stop.load(Ordering::Relaxed);
        if is_out {
            self.left_out = self.left_out.max(bound);
        }
        is_out
    }

    fn split(&mut self, subproblem: &Subproblem, first: usize) {
        let (periods, num_vectors) = (subproblem.base.len(), self.places.len().div_ceil(LANES));
        tick(50 + 3 * periods * self.places.len());
        self.num_vectors = num_vectors;
        self.balances.resize((periods - first + 1) * num_vectors, [0.0; LANES]);
        for (list, length) in [(&mut self.demand, periods * num_vectors), (&mut self.surpluses, num_vectors)] {
            list.clear();
            list.resize(length, [0.0; LANES]);
        }
        let (demand, reference) = (self.demand.as_flattened_mut(), &self.references[subproblem.site]);
        for (column, &place) in self.places.iter().enumerate() {
            let (order, mut surplus) = (subproblem.orders[place], subproblem.margins[place]);
            for (period, amount) in subproblem.prepared.problem.amounts(order as usize) {
                demand[period * num_vectors * LANES + column] = amount;
                surplus -= amount * reference[period];
            }
            self.surpluses.as_flattened_mut()[column] = surplus / subproblem.load_of(order);
        }
    }

    /// Serves a period at an excess for each unit, and returns the sum of the positive balances at that depth.
    fn serve(&mut self, site: usize, depth: usize, period: usize, excess: f64) -> f64 {
        let (num_vectors, shift) = (self.num_vectors, self.references[site][period] - excess);
        self.rates[period] = excess;
        let (balances, demand) = (
            &mut self.balances[depth * num_vectors..][..num_vectors],
            &self.demand[period * num_vectors..][..num_vectors],
        );
        tick(18 + 4 * num_vectors);
        advance(self.arch, balances, demand, &self.surpluses, shift)
    }

    fn find_longest_paths(&mut self, subproblem: &Subproblem, costs: &LotSizing, first: usize) {
        let (periods, floors) = (subproblem.base.len(), &subproblem.supply().floors);
        self.runs.clear();
        self.first_runs.resize(periods, 0);
        self.onward.clear();
        self.onward.resize(periods + 1, (f64::NEG_INFINITY, 0, 0));
        self.onward[periods].0 = 0.0;
        for start in (first..periods).rev() {
            self.first_runs[start] = self.runs.len();
            for (choice, line) in costs.production[start].iter().enumerate() {
                self.balances[..self.num_vectors].fill([0.0; LANES]);
                let (mut paid, mut rate) = (line.fixed, line.rate);
                for (last, floor) in floors.iter().enumerate().skip(start) {
                    paid += subproblem.base[last] * (rate - floor);
                    let value = self.serve(subproblem.site, 0, last, rate - floor) - paid;
                    self.runs.push(value);
                    if value + self.onward[last + 1].0 > self.onward[start].0 {
                        self.onward[start] = (value + self.onward[last + 1].0, choice, last);
                    }
                    rate += costs.holding[last];
                }
            }
        }
    }

    fn try_longest_path(&mut self, subproblem: &Subproblem, costs: &LotSizing, first: usize) {
        let (mut start, mut gains, mut paid) = (first, 0.0, 0.0);
        self.balances[..self.num_vectors].fill([0.0; LANES]);
        while start < subproblem.base.len() {
            let (_, choice, last) = self.onward[start];
            let mut rate = costs.production[start][choice].rate;
            paid += costs.production[start][choice].fixed;
            for period in start..=last {
                let excess = rate - subproblem.supply().floors[period];
                gains = self.serve(subproblem.site, 0, period, excess);
                paid += subproblem.base[period] * excess;
                rate += costs.holding[period];
            }
            start = last + 1;
        }
        self.offer(first, gains - paid);
    }

    fn offer(&mut self, first: usize, value: f64) {
        if value > self.best {
            (self.best, self.best_first) = (value, first);
            self.best_rates.copy_from_slice(&self.rates);
        }
    }

    /// Tries every run that can follow the partial plan.
    fn extend(&mut self, subproblem: &Subproblem, costs: &LotSizing, plan: Partial) {
        let (Partial { start, depth, .. }, periods, num_vectors) = (plan, subproblem.base.len(), self.num_vectors);
        if start == periods {
            return self.offer(plan.first, plan.gains - plan.paid);
        }
        if self.leaves_out(subproblem, plan.gains - plan.paid + self.onward[start].0) {
            return;
        }
        self.nodes += 1;
        for (choice, line) in costs.production[start].iter().enumerate() {
            tick(10 + num_vectors + 4 * (periods - start));
            let runs = self.first_runs[start] + choice * (periods - start);
            let mut next = Partial { depth: depth + 1, paid: plan.paid + line.fixed, ..plan };
            let mut rate = line.rate;
            self.balances.copy_within(depth * num_vectors..(depth + 1) * num_vectors, (depth + 1) * num_vectors);
            for last in start..periods {
                let bound = plan.gains - plan.paid + self.runs[runs + last - start] + self.onward[last + 1].0;
                if self.leaves_out(subproblem, bound) {
                    continue;
                }
                for period in next.start..=last {
                    let excess = rate - subproblem.supply().floors[period];
                    next.gains = self.serve(subproblem.site, depth + 1, period, excess);
                    next.paid += subproblem.base[period] * excess;
                    rate += costs.holding[period];
                }
                next.start = last + 1;
                self.extend(subproblem, costs, next);
            }
        }
    }
}

/// Runs that cover the periods from `first` up to `start`.
#[derive(Clone, Copy)]
struct Partial {
    first: usize,
    start: usize,
    /// How many runs there are, which is also the row of its balances.
    depth: usize,
    /// The sum of the positive balances, and the setups with the excess of the site's own demand.
    gains: f64,
    paid: f64,
}
