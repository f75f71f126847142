//! Any demand under any concave costs, by branch-and-bound on the orders.
//!
//! Let the free orders have shares θ of their total load, and the orders taken have the demand D. By Jensen's
//! inequality a set A of free orders raises the excess E by at least `Σ_A θ_j (E(D + d_j / θ_j) − E(D))`.

use std::sync::atomic::Ordering;

use pleach_clock::tick;

use super::Market;
use crate::families::location::production::Planner;

/// After this many nodes the answer is only a bound, and the tree's own branching must do the rest.
const MOST_NODES: u32 = 5000;

/// Its orders are places in the market.
#[derive(Clone)]
struct Node {
    taken: Vec<usize>,
    free: Vec<usize>,
    demand: Vec<f64>,
    margins: f64,
    bound: f64,
}

impl Node {
    fn take(&mut self, market: &Market, place: usize) {
        self.taken.push(place);
        self.margins += market.margins[place];
        market.prepared.problem.add_demand(market.orders[place] as usize, &mut self.demand);
    }

    /// The most that each free order can add to the value of a set, given the excess of those taken.
    fn gains(&self, market: &Market, excess: f64, planner: &mut Planner) -> Vec<f64> {
        let total: f64 = self.free.iter().map(|&place| market.load_of(market.orders[place])).sum();
        let mut corner = self.demand.clone();
        let gain = |&place: &usize| {
            let order = market.orders[place];
            let share = market.load_of(order) / total;
            corner.copy_from_slice(&self.demand);
            market
                .prepared
                .problem
                .amounts(order as usize)
                .for_each(|(period, amount)| corner[period] += amount / share);
            market.margins[place] - share * (market.excess(&corner, planner) - excess)
        };
        self.free.iter().map(gain).collect()
    }
}

pub fn select(market: Market, planner: &mut Planner, chosen: &mut Vec<u32>) -> f64 {
    let (free, demand) = (Vec::from_iter(0..market.orders.len()), market.base.to_vec());
    let mut stack = vec![Node { taken: Vec::new(), free, demand, margins: 0.0, bound: market.margins.iter().sum() }];
    let (mut best, mut best_set, mut left_out) = (f64::NEG_INFINITY, Vec::new(), f64::NEG_INFINITY);
    let mut nodes = 0;
    while let Some(mut node) = stack.pop() {
        let is_spent = nodes >= MOST_NODES || market.stop.load(Ordering::Relaxed);
        if nodes > 0 && (is_spent || market.rules_out(node.bound, best)) {
            left_out = left_out.max(node.bound);
            continue;
        }
        nodes += 1;
        tick(300 + node.free.len() * (20 + 2 * node.demand.len()));
        let excess = market.excess(&node.demand, planner);
        let gains = node.gains(&market, excess, planner);
        let bound = node.margins - excess + gains.iter().map(|gain| gain.max(0.0)).sum::<f64>();
        let mut hopeful = node.clone();
        node.free
            .iter()
            .zip(&gains)
            .filter(|(_, gain)| **gain > 0.0)
            .for_each(|(&place, _)| hopeful.take(&market, place));
        let hoped = hopeful.margins - market.excess(&hopeful.demand, planner);
        for (value, set) in [(node.margins - excess, &node.taken), (hoped, &hopeful.taken)] {
            if value > best {
                (best, best_set) = (value, set.clone());
            }
        }
        node.bound = node.bound.min(bound);
        if market.rules_out(node.bound, best) {
            left_out = left_out.max(node.bound);
            continue;
        }
        let mut undecided = Vec::new();
        for (place, gain) in std::mem::take(&mut node.free).into_iter().zip(&gains) {
            if !market.rules_out(bound - gain.abs(), best) {
                undecided.push((place, *gain));
                continue;
            }
            left_out = left_out.max(bound - gain.abs());
            if *gain > 0.0 {
                node.take(&market, place);
            }
        }
        undecided.sort_unstable_by(|a, b| a.1.total_cmp(&b.1));
        // Where some orders were decided, the others' gains have fallen, and are worth working out again.
        let branch = if undecided.len() == gains.len() { undecided.pop() } else { None };
        node.free = undecided.into_iter().map(|(place, _)| place).collect();
        if let Some((place, gain)) = branch {
            stack.push(Node { bound: node.bound.min(bound - gain.max(0.0)), ..node.clone() });
            node.take(&market, place);
        }
        stack.extend((!gains.is_empty()).then_some(node));
    }
    chosen.extend(best_set.into_iter().map(|place| market.orders[place]));
    best.max(left_out)
}
