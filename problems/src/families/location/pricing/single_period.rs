//! One demand period for each order, under lot-sizing costs: a shortest path over the production periods.

use pleach_clock::tick;

use super::Subproblem;
use crate::families::location::supply::LotSizing;

#[derive(Default)]
pub struct SinglePeriod {
    /// For each period, its orders with their margins and loads.
    by_period: Vec<Vec<(u32, f64, f64)>>,
    /// For the periods before each: their best value, and the period and unit cost of the last run, unless idle.
    best: Vec<(f64, Option<(usize, f64)>)>,
}

impl SinglePeriod {
    /// `F(t) = max(F(t − 1), max over s ≤ t of F(s − 1) − setup_s + Σ_{k=s}^{t} gain(s, k))`, where `gain(s, k)` is
    /// what the orders of period k are worth if made in s. The first choice is barred where the site has demand.
    pub fn select(&mut self, subproblem: Subproblem, costs: &LotSizing, chosen: &mut Vec<u32>) -> f64 {
        let (Self { by_period, best }, floors, periods) = (self, &subproblem.supply().floors, subproblem.base.len());
        by_period.resize(periods, Vec::new());
        by_period.iter_mut().for_each(Vec::clear);
        for (&index, &margin) in subproblem.orders.iter().zip(subproblem.margins) {
            let order = &subproblem.prepared.problem.orders[index as usize];
            by_period[order.periods.start].push((index, margin, order.total));
        }
        tick(30 + 6 * subproblem.orders.len());
        best.clear();
        best.resize(periods + 1, (f64::NEG_INFINITY, None));
        best[0].0 = 0.0;
        for source in 0..periods {
            let before = best[source].0;
            if subproblem.base[source] == 0.0 && before >= best[source + 1].0 {
                best[source + 1] = (before, None);
            }
            for line in &costs.production[source] {
                tick((periods - source) * (4 + subproblem.orders.len() / periods));
                let (mut value, mut rate) = (before - line.fixed, line.rate);
                for period in source..periods {
                    let excess = rate - floors[period];
                    let gains = by_period[period].iter().map(|(_, margin, load)| (margin - load * excess).max(0.0));
                    value += gains.sum::<f64>() - subproblem.base[period] * excess;
                    if value > best[period + 1].0 {
                        best[period + 1] = (value, Some((source, line.rate)));
                    }
                    rate += costs.holding[period];
                }
            }
        }
        let mut end = periods;
        while end > 0 {
            let Some((source, mut rate)) = best[end].1 else {
                end -= 1;
                continue;
            };
            for period in source..end {
                let worthwhile =
                    by_period[period].iter().filter(|(_, margin, load)| *margin > load * (rate - floors[period]));
                chosen.extend(worthwhile.map(|(order, ..)| order));
                rate += costs.holding[period];
            }
            end = source;
        }
        best[periods].0
    }
}
