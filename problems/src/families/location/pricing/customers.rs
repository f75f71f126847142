//! Any demand under any concave costs, by branch-and-bound on the orders.
//!
//! Let the free orders have shares θ of their total load, and the orders taken have the demand D. By Jensen's
//! inequality a set A of free orders raises the excess E by at least `Σ_A θ_j (E(D + d_j / θ_j) − E(D))`.

use std::sync::atomic::Ordering;

use pleach_clock::tick;

use super::Subproblem;
use crate::families::location::production::Planner;

/// After this many nodes the answer is only a bound, and the tree's own branching must do the rest.
const MOST_NODES: u32 = 5000;

/// Its orders are places in the subproblem.
#[derive(Clone)]
struct Node {
    taken: Vec<usize>,
    free: Vec<usize>,
    demand: Vec<f64>,
    margins: f64,
    bound: f64,
}

impl Node {
    fn take(&mut self, subproblem: &Subproblem, place: usize) {
        self.taken.push(place);
        self.margins += subproblem.margins[place];
        subproblem.prepared.problem.add_demand(subproblem.orders[place] as usize, &mut self.demand);
    }

    /// The most that each free order can add to the value of a set, given the excess of those taken.
    fn gains(&self, subproblem: &Subproblem, excess: f64, planner: &mut Planner) -> Vec<f64> {
        let total: f64 = self.free.iter().map(|&place| subproblem.load_of(subproblem.orders[place])).sum();
        let mut corner = self.demand.clone();
        let gain = |&place: &usize| {
            let order = subproblem.orders[place];
            let share = subproblem.load_of(order) / total;
            corner.copy_from_slice(&self.demand);
            subproblem
                .prepared
                .problem
                .amounts(order as usize)
                .for_each(|(period, amount)| corner[period] += amount / share);
            subproblem.margins[place] - share * (subproblem.excess(&corner, planner) - excess)
        };
        self.free.iter().map(gain).collect()
    }
}

pub fn select(subproblem: Subproblem, planner: &mut Planner, chosen: &mut Vec<u32>) -> f64 {
    let (free, demand) = (Vec::from_iter(0..subproblem.orders.len()), subproblem.base.to_vec());
    let mut stack =
        vec![Node { taken: Vec::new(), free, demand, margins: 0.0, bound: subproblem.margins.iter().sum() }];
    let (mut best, mut best_set, mut left_out) = (f64::NEG_INFINITY, Vec::new(), f64::NEG_INFINITY);
    let mut nodes = 0;
    while let Some(mut node) = stack.pop() {
        let is_spent = nodes >= MOST_NODES || subproblem.stop.load(Ordering::Relaxed);
        if nodes > 0 && (is_spent || subproblem.rules_out(node.bound, best)) {
            left_out = left_out.max(node.bound);
            continue;
        }
        nodes += 1;
        tick(300 + node.free.len() * (20 + 2 * node.demand.len()));
        let excess = subproblem.excess(&node.demand, planner);
        let gains = node.gains(&subproblem, excess, planner);
        let bound = node.margins - excess + gains.iter().map(|gain| gain.max(0.0)).sum::<f64>();
        let mut hopeful = node.clone();
        node.free
            .iter()
            .zip(&gains)
            .filter(|(_, gain)| **gain > 0.0)
            .for_each(|(&place, _)| hopeful.take(&subproblem, place));
        let hoped = hopeful.margins - subproblem.excess(&hopeful.demand, planner);
        for (value, set) in [(node.margins - excess, &node.taken), (hoped, &hopeful.taken)] {
            if value > best {
                (best, best_set) = (value, set.clone());
            }
        }
        node.bound = node.bound.min(bound);
        if subproblem.rules_out(node.bound, best) {
            left_out = left_out.max(node.bound);
            continue;
        }
        let mut undecided = Vec::new();
        for (place, gain) in std::mem::take(&mut node.free).into_iter().zip(&gains) {
            if !subproblem.rules_out(bound - gain.abs(), best) {
                undecided.push((place, *gain));
                continue;
            }
            left_out = left_out.max(bound - gain.abs());
            if *gain > 0.0 {
                node.take(&subproblem, place);
            }
        }
        undecided.sort_unstable_by(|a, b| a.1.total_cmp(&b.1));
        // Where some orders were decided, the others' gains have fallen, and are worth working out again.
        let branch = if undecided.len() == gains.len() { undecided.pop() } else { None };
        node.free = undecided.into_iter().map(|(place, _)| place).collect();
        if let Some((place, gain)) = branch {
            stack.push(Node { bound: node.bound.min(bound - gain.max(0.0)), ..node.clone() });
            node.take(&subproblem, place);
        }
        stack.extend((!gains.is_empty()).then_some(node));
    }
    chosen.extend(best_set.into_iter().map(|place| subproblem.orders[place]));
    best.max(left_out)
}
