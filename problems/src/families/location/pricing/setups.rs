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

use super::Market;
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
    /// The places in the market of the orders that have no demand before the first run.
    places: Vec<usize>,
    /// How many lanes those orders fill, and their demand period by period.
    width: usize,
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
    pub fn select(&mut self, market: Market, costs: &LotSizing, chosen: &mut Vec<u32>) -> (f64, bool) {
        let (problem, periods) = (&market.prepared.problem, market.base.len());
        let first_needed = market.base.iter().position(|&amount| amount > 0.0);
        self.best = if first_needed.is_some() { f64::NEG_INFINITY } else { 0.0 };
        (self.best_first, self.left_out, self.nodes) = (periods, f64::NEG_INFINITY, 0);
        self.places.clear();
        self.places.extend(0..market.orders.len());
        let starts = |place: usize| problem.orders[market.orders[place] as usize].periods.start;
        for first in 0..first_needed.map_or(periods, |period| period + 1) {
            self.places.retain(|&place| starts(place) >= first);
            let most: f64 = self.places.iter().map(|&place| market.margins[place]).sum();
            if self.best.is_finite() && self.leaves_out(&market, most) {
                break;
            }
            self.split(&market, first);
            self.find_longest_paths(&market, costs, first);
            self.try_longest_path(&market, costs, first);
            self.balances[..self.width].fill([0.0; LANES]);
            self.extend(&market, costs, Partial { first, start: first, depth: 0, gains: 0.0, paid: 0.0 });
        }
        let pays =
            |&place: &usize| market.margins[place] > problem.at_rates(market.orders[place] as usize, &self.best_rates);
        if self.best_first < periods {
            let served = (0..market.orders.len()).filter(|&place| starts(place) >= self.best_first);
            chosen.extend(served.filter(pays).map(|place| market.orders[place]));
            self.references[market.site][self.best_first..].copy_from_slice(&self.best_rates[self.best_first..]);
        }
        (self.best.max(self.left_out), self.nodes < MOST_NODES)
    }

    fn leaves_out(&mut self, market: &Market, bound: f64) -> bool {
        let is_out =
            market.rules_out(bound, self.best) || self.nodes >= MOST_NODES || market.stop.load(Ordering::Relaxed);
        if is_out {
            self.left_out = self.left_out.max(bound);
        }
        is_out
    }

    fn split(&mut self, market: &Market, first: usize) {
        let (periods, width) = (market.base.len(), self.places.len().div_ceil(LANES));
        tick(50 + 3 * periods * self.places.len());
        self.width = width;
        self.balances.resize((periods - first + 1) * width, [0.0; LANES]);
        for (list, length) in [(&mut self.demand, periods * width), (&mut self.surpluses, width)] {
            list.clear();
            list.resize(length, [0.0; LANES]);
        }
        let (demand, reference) = (self.demand.as_flattened_mut(), &self.references[market.site]);
        for (column, &place) in self.places.iter().enumerate() {
            let (order, mut surplus) = (market.orders[place], market.margins[place]);
            for (period, amount) in market.prepared.problem.amounts(order as usize) {
                demand[period * width * LANES + column] = amount;
                surplus -= amount * reference[period];
            }
            self.surpluses.as_flattened_mut()[column] = surplus / market.load_of(order);
        }
    }

    /// Serves a period at an excess for each unit, and returns the sum of the positive balances at that depth.
    fn serve(&mut self, site: usize, depth: usize, period: usize, excess: f64) -> f64 {
        let (width, shift) = (self.width, self.references[site][period] - excess);
        self.rates[period] = excess;
        let (balances, demand) =
            (&mut self.balances[depth * width..][..width], &self.demand[period * width..][..width]);
        tick(18 + 4 * width);
        advance(self.arch, balances, demand, &self.surpluses, shift)
    }

    fn find_longest_paths(&mut self, market: &Market, costs: &LotSizing, first: usize) {
        let (periods, floors) = (market.base.len(), &market.supply().floors);
        self.runs.clear();
        self.first_runs.resize(periods, 0);
        self.onward.clear();
        self.onward.resize(periods + 1, (f64::NEG_INFINITY, 0, 0));
        self.onward[periods].0 = 0.0;
        for start in (first..periods).rev() {
            self.first_runs[start] = self.runs.len();
            for (choice, line) in costs.production[start].iter().enumerate() {
                self.balances[..self.width].fill([0.0; LANES]);
                let (mut paid, mut rate) = (line.fixed, line.rate);
                for (last, floor) in floors.iter().enumerate().skip(start) {
                    paid += market.base[last] * (rate - floor);
                    let value = self.serve(market.site, 0, last, rate - floor) - paid;
                    self.runs.push(value);
                    if value + self.onward[last + 1].0 > self.onward[start].0 {
                        self.onward[start] = (value + self.onward[last + 1].0, choice, last);
                    }
                    rate += costs.holding[last];
                }
            }
        }
    }

    fn try_longest_path(&mut self, market: &Market, costs: &LotSizing, first: usize) {
        let (mut start, mut gains, mut paid) = (first, 0.0, 0.0);
        self.balances[..self.width].fill([0.0; LANES]);
        while start < market.base.len() {
            let (_, choice, last) = self.onward[start];
            let mut rate = costs.production[start][choice].rate;
            paid += costs.production[start][choice].fixed;
            for period in start..=last {
                let excess = rate - market.supply().floors[period];
                gains = self.serve(market.site, 0, period, excess);
                paid += market.base[period] * excess;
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
    fn extend(&mut self, market: &Market, costs: &LotSizing, plan: Partial) {
        let (Partial { start, depth, .. }, periods, width) = (plan, market.base.len(), self.width);
        if start == periods {
            return self.offer(plan.first, plan.gains - plan.paid);
        }
        if self.leaves_out(market, plan.gains - plan.paid + self.onward[start].0) {
            return;
        }
        self.nodes += 1;
        for (choice, line) in costs.production[start].iter().enumerate() {
            tick(10 + width + 4 * (periods - start));
            let runs = self.first_runs[start] + choice * (periods - start);
            let mut next = Partial { depth: depth + 1, paid: plan.paid + line.fixed, ..plan };
            let mut rate = line.rate;
            self.balances.copy_within(depth * width..(depth + 1) * width, (depth + 1) * width);
            for last in start..periods {
                let bound = plan.gains - plan.paid + self.runs[runs + last - start] + self.onward[last + 1].0;
                if self.leaves_out(market, bound) {
                    continue;
                }
                for period in next.start..=last {
                    let excess = rate - market.supply().floors[period];
                    next.gains = self.serve(market.site, depth + 1, period, excess);
                    next.paid += market.base[period] * excess;
                    rate += costs.holding[period];
                }
                next.start = last + 1;
                self.extend(market, costs, next);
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
