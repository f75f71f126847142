//! The binary nonlinear knapsack for any data, by branch-and-bound on the continuous one.

use std::sync::atomic::{AtomicBool, Ordering};

use pleach_clock::tick;

use super::{Capacity, Item, Packing, continuous, lenient, most_within, multi, multiple_choice};
use crate::algorithms::load_cost::{LoadCost, Shifted};

#[derive(Clone, Copy)]
pub struct Limits<'a> {
    /// What could beat the best set by no more than this is not searched.
    pub tolerance: f64,
    pub nodes: u64,
    pub stop: &'a AtomicBool,
}

impl Limits<'_> {
    pub fn are_reached(&self, nodes: u64) -> bool {
        nodes >= self.nodes || self.stop.load(Ordering::Relaxed)
    }
}

struct Node {
    chosen: Vec<usize>,
    free: Vec<usize>,
    bound: f64,
}

/// The continuous knapsack, tightened where its solution packs more items than can fit, or more than one of those
/// that take over half the room. The shares are those of the plain one.
fn relax(items: &[Item], room: f64, cost: &dyn LoadCost, enough: f64) -> Option<Packing> {
    let (capacity, plain) = (Capacity::AtMost(room), continuous(items, Capacity::AtMost(room), cost)?);
    if plain.value <= enough {
        return Some(plain);
    }
    let most = (most_within(items.iter().map(|item| (1.0, item.weight)), room) + 1e-9).floor();
    let is_large = |item: &Item| 2.0 * item.weight > room;
    let large_share: f64 =
        items.iter().zip(&plain.shares).filter(|(item, _)| is_large(item)).map(|(_, share)| share).sum();
    let tighter = if large_share > 1.001 {
        let (mut large, small): (Vec<Item>, Vec<Item>) = items.iter().partition(|item| is_large(item));
        large.push(Item::default());
        let groups: Vec<_> = small.into_iter().map(|item| vec![Item::default(), item]).chain([large]).collect();
        multiple_choice(&groups, capacity, cost)?
    } else if plain.shares.iter().sum::<f64>() > most + 0.001 {
        multi(items, capacity, &[(&vec![1.0; items.len()], Capacity::AtMost(most))], cost)?
    } else {
        return Some(plain);
    };
    Some(Packing { value: tighter.value, ..plain })
}

/// Returns an upper bound on the optimum, and the best set found. Weights must not be negative.
pub fn search(items: &[Item], capacity: f64, cost: &dyn LoadCost, limits: Limits) -> (f64, Option<Vec<usize>>) {
    let sum = |set: &[usize], part: fn(&Item) -> f64| set.iter().map(|&index| part(&items[index])).sum::<f64>();
    let never_falls = cost.never_falls() && items.iter().all(|item| item.load >= 0.0);
    let free = (0..items.len()).filter(|&index| items[index].profit > 0.0 || !never_falls && items[index].load != 0.0);
    let mut stack = vec![Node { chosen: Vec::new(), free: free.collect(), bound: f64::INFINITY }];
    let round_off = 1e-11 * items.iter().map(|item| item.profit.max(0.0)).sum::<f64>();
    let (mut best, mut best_set, mut set_aside) = (f64::NEG_INFINITY, None, f64::NEG_INFINITY);
    let mut nodes = 0;
    while let Some(Node { chosen, mut free, bound }) = stack.pop() {
        let mut try_set = |set: Vec<usize>| {
            let value = sum(&set, |item| item.profit) - cost.value(sum(&set, |item| item.load));
            if value > best && sum(&set, |item| item.weight) <= capacity {
                (best, best_set) = (value, Some(set));
            }
            best + limits.tolerance + round_off
        };
        tick(200 + 15 * (chosen.len() + free.len()));
        let enough = try_set(chosen.clone());
        let room = capacity - sum(&chosen, |item| item.weight);
        free.retain(|&index| items[index].weight <= room);
        if free.is_empty() {
            continue;
        }
        if bound <= enough || nodes > 0 && limits.are_reached(nodes) {
            set_aside = set_aside.max(bound);
            continue;
        }
        nodes += 1;
        let (profit, base) = (sum(&chosen, |item| item.profit), sum(&chosen, |item| item.load));
        let left: Vec<Item> = free.iter().map(|&index| items[index]).collect();
        let Some(Packing { value, shares, .. }) =
            relax(&left, room, &Shifted { cost, base, weight: 1.0 }, enough - profit)
        else {
            continue;
        };
        for least in [0.999, 0.001] {
            let rounded = free.iter().zip(&shares).filter(|(_, share)| **share > least).map(|(&index, _)| index);
            try_set(chosen.iter().copied().chain(rounded).collect());
        }
        let doubt = |place: usize| shares[place] * (1.001 - shares[place]);
        let place = (0..free.len()).max_by(|&a, &b| doubt(a).total_cmp(&doubt(b))).unwrap_or(0);
        let (item, bound) = (free.swap_remove(place), bound.min(profit + value));
        let with = Node { chosen: [&chosen[..], &[item]].concat(), free: free.clone(), bound };
        let without = Node { chosen, free, bound };
        stack.extend(if shares[place] > 0.5 { [without, with] } else { [with, without] });
    }
    (best.max(set_aside) + round_off, best_set)
}

/// Maximises `Σ profit − cost(Σ load)` over the sets whose weights add up to `capacity` at most. `None` if there is
/// no such set with an allowed load.
///
/// # Panics
/// If a weight is negative.
pub fn by_branching(items: &[Item], capacity: f64, cost: &dyn LoadCost) -> Option<Packing> {
    assert!(items.iter().all(|item| item.weight >= 0.0), "a weight is negative");
    let limits = Limits { tolerance: 0.0, nodes: u64::MAX, stop: &AtomicBool::new(false) };
    search(items, lenient(capacity), cost, limits).1.map(|chosen| Packing::of_whole(items, chosen, cost))
}
