//! Prices by scanning the list, so that the master LP holds only the few columns that matter.

use std::sync::Arc;

use foldhash::HashMap;
use pleach_clock::tick;
use pleach_engine::common_step;
use pleach_engine::price::{
    Blocks, Column, ColumnSink, Offer, Partition, Priced, Pricer, Pricing, Request, Restrictions, Shape, Start,
};
use pleach_model::check::{Checker, Outline, Solution, Violations};

use super::SetPartitioning;

/// The ascent that picks the first columns takes this many steps at most, and reads this many entries.
const ASCENT_STEPS: usize = 400;
const ASCENT_ENTRIES: usize = 10_000_000;
const FIRST_COLUMNS_PER_ROW: usize = 3;

pub struct List {
    instance: Arc<SetPartitioning>,
    /// The cheapest column for each set of rows, by those rows and in order.
    cheapest: HashMap<Box<[u32]>, u32>,
    distinct: Vec<u32>,
}

impl List {
    pub fn new(instance: Arc<SetPartitioning>) -> Self {
        let mut cheapest = HashMap::<Box<[u32]>, u32>::default();
        for (index, &cost) in instance.costs.iter().enumerate() {
            let known = cheapest.entry(instance.column(index).into()).or_insert(index as u32);
            if cost < instance.costs[*known as usize] {
                *known = index as u32;
            }
        }
        let mut distinct: Vec<u32> = cheapest.values().copied().collect();
        distinct.sort_unstable();
        Self { instance, cheapest, distinct }
    }

    fn rows_of(&self, column: u32) -> &[u32] {
        self.instance.column(column as usize)
    }

    fn work_of_scan(&self, columns: usize) -> usize {
        columns * (4 + self.instance.covered.len() / self.instance.costs.len().max(1))
    }

    #[inline]
    fn profit(&self, column: u32, multipliers: &[f64], cost_weight: f64) -> f64 {
        let cost = cost_weight * self.instance.costs[column as usize];
        self.rows_of(column).iter().fold(-cost, |profit, &row| profit + multipliers[row as usize])
    }

    /// For each row that a column covers, the extreme by `pick` of what its columns cost for each of their rows.
    fn shares(&self, pick: fn(f64, f64) -> f64) -> impl Iterator<Item = f64> {
        let mut shares = vec![None; self.instance.rows];
        for &column in &self.distinct {
            let share = self.instance.costs[column as usize] / self.rows_of(column).len() as f64;
            for &row in self.rows_of(column) {
                shares[row as usize] = Some(shares[row as usize].map_or(share, |known| pick(known, share)));
            }
        }
        shares.into_iter().map(|share| share.unwrap_or(0.0))
    }

    /// Multipliers near the LP's duals, by subgradient steps with an averaged direction.
    fn ascend(&self) -> Vec<f64> {
        let mut best = (f64::NEG_INFINITY, self.shares(f64::min).collect::<Vec<_>>());
        let (mut trial, mut direction) = (best.1.clone(), vec![0.0; self.instance.rows]);
        let (mut target_gain, mut failures) = (0.1 * trial.iter().map(|share| share.abs()).sum::<f64>(), 0);
        for step in 0..ASCENT_STEPS.min(ASCENT_ENTRIES / self.instance.covered.len()) {
            tick(self.work_of_scan(self.distinct.len()));
            let (mut value, weight) = (trial.iter().sum::<f64>(), if step == 0 { 1.0 } else { 0.1 });
            direction.iter_mut().for_each(|slope| *slope += weight * (1.0 - *slope));
            for &column in &self.distinct {
                let profit = self.profit(column, &trial, 1.0);
                if profit > 0.0 {
                    value -= profit;
                    self.rows_of(column).iter().for_each(|&row| direction[row as usize] -= weight);
                }
            }
            failures = if value > best.0 { 0 } else { failures + 1 };
            if value > best.0 {
                (best, target_gain) = ((value, trial.clone()), 1.1 * target_gain);
            } else if failures % 4 == 0 {
                target_gain *= 0.7;
            }
            let length = target_gain / direction.iter().fold(1e-9, |norm, slope| norm + slope * slope);
            trial = best.1.iter().zip(&direction).map(|(centre, slope)| centre + length * slope).collect();
        }
        best.1
    }
}

impl Checker for List {
    fn check(&self, values: &[f64]) -> Result<Solution, Violations> {
        self.instance.check(values)
    }

    fn outline(&self) -> Outline {
        self.instance.outline()
    }
}

impl Partition for List {
    fn shape(&self) -> Shape {
        let (rows, costs) = (self.instance.rows, self.instance.costs.iter().copied());
        Shape {
            items: rows,
            blocks: Blocks::Identical { most: rows, least_cost: costs.clone().fold(f64::INFINITY, f64::min) },
            step: common_step(costs),
            ceiling: self.shares(f64::max).sum(),
            pricing: Pricing::Listed,
        }
    }

    fn cost(&self, _: usize, jobs: &[u32]) -> f64 {
        self.cheapest.get(jobs).map_or(f64::INFINITY, |&column| self.instance.costs[column as usize])
    }

    fn pricer(self: Arc<Self>) -> Box<dyn Pricer> {
        Box::new(Scanner { list: self, allowed: Vec::new(), ranked: Vec::new() })
    }

    fn start(&self, _: Offer) -> Start {
        let multipliers = self.ascend();
        let mut ranked: Vec<_> =
            self.distinct.iter().map(|&column| (self.profit(column, &multipliers, 1.0), column)).collect();
        ranked.sort_unstable_by(|a, b| b.0.total_cmp(&a.0));
        let (mut covers, mut columns) = (vec![0; multipliers.len()], Vec::new());
        for (place, rows) in ranked.into_iter().map(|(_, column)| self.rows_of(column)).enumerate() {
            if place < 2 * covers.len() || rows.iter().any(|&row| covers[row as usize] < FIRST_COLUMNS_PER_ROW) {
                rows.iter().for_each(|&row| covers[row as usize] += 1);
                columns.push(Column::of_items(0, rows.to_vec()));
            }
        }
        Start { multipliers, columns, ..Start::default() }
    }

    fn label(&self, jobs: &[u32], _: u32) -> u32 {
        self.cheapest.get(jobs).copied().unwrap_or(u32::MAX)
    }
}

struct Scanner {
    list: Arc<List>,
    allowed: Vec<u32>,
    ranked: Vec<(f64, u32)>,
}

impl Pricer for Scanner {
    fn restrict(&mut self, restrictions: &Restrictions) {
        let (list, involved) = (&self.list, restrictions.paired_items());
        let is_allowed = |rows: &[u32]| {
            rows.iter().all(|&row| restrictions.owner(row as usize).is_none())
                && (rows.iter().all(|&row| !involved[row as usize]) || restrictions.keeps_pairs(rows))
        };
        tick(2 * list.work_of_scan(list.distinct.len()));
        self.allowed.clear();
        self.allowed.extend(list.distinct.iter().filter(|&&column| is_allowed(list.rows_of(column))));
    }

    fn price(&mut self, _: usize, request: Request, sets: &mut ColumnSink) -> Priced {
        let profits =
            self.allowed.iter().map(|&column| (self.list.profit(column, request.prices, request.cost_weight), column));
        let mut best = f64::NEG_INFINITY;
        self.ranked.clear();
        self.ranked.extend(profits.inspect(|&(profit, _)| best = best.max(profit)).filter(|&(profit, _)| profit > 0.0));
        tick(self.list.work_of_scan(self.allowed.len()) + 10 * self.ranked.len());
        let by_profit = |a: &(f64, u32), b: &(f64, u32)| b.0.total_cmp(&a.0);
        if self.ranked.len() > request.wanted {
            self.ranked.select_nth_unstable_by(request.wanted, by_profit);
            self.ranked.truncate(request.wanted);
        }
        self.ranked.sort_unstable_by(by_profit);
        self.ranked.iter().for_each(|&(_, column)| sets.push(self.list.rows_of(column).iter().copied()));
        if self.allowed.is_empty() { Priced::NoColumn } else { Priced::AtMost(best) }
    }
}
