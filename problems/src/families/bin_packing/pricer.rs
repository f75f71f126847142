//! Bins as identical agents, priced by a knapsack in which some items must go together and some apart.

use std::sync::Arc;

use pleach_clock::tick;
use pleach_engine::common_step;
use pleach_engine::price::{
    Blocks, Column, ColumnSink, Offer, Partition, Priced, Pricer, Pricing, Request, Restrictions, Shape, Start,
};

use super::BinPacking;
use crate::algorithms::knapsack::{Limits, Linear, Piece, lenient, tolerant};
use crate::families::common::pricing::knapsack_limits;

/// Of one knapsack, and of the search over which items of a conflict to leave out.
const KNAPSACK_NODES: u64 = 200_000;
const CONFLICT_NODES: u64 = 5000;

impl BinPacking {
    /// The bins of first fit by falling size. An item that fits nowhere gets a bin to itself.
    pub(super) fn first_fit(&self) -> Vec<Vec<u32>> {
        let mut order = Vec::from_iter(0..self.sizes.len() as u32);
        order.sort_by(|&a, &b| self.sizes[b as usize].total_cmp(&self.sizes[a as usize]));
        // A tree over the bins, in which each node has the most room of those under it.
        let leaves = order.len().next_power_of_two();
        let (mut rooms, mut bins) = (vec![tolerant(self.capacity); 2 * leaves], Vec::<Vec<u32>>::new());
        for item in order {
            let (size, mut at) = (self.sizes[item as usize], 1);
            while at < leaves {
                at = 2 * at + usize::from(rooms[2 * at] < size);
            }
            at = at.min(leaves + bins.len());
            bins.resize(bins.len().max(at - leaves + 1), Vec::new());
            bins[at - leaves].push(item);
            rooms[at] -= size;
            while at > 1 {
                at /= 2;
                rooms[at] = rooms[2 * at].max(rooms[2 * at + 1]);
            }
        }
        bins.iter_mut().for_each(|bin| bin.sort_unstable());
        bins
    }
}

impl Partition for BinPacking {
    fn shape(&self) -> Shape {
        let most = self.first_fit().len();
        Shape {
            items: self.sizes.len(),
            blocks: Blocks::Identical { most, least_cost: 1.0 },
            step: Some(1.0),
            ceiling: most as f64,
            pricing: Pricing::Cheap,
        }
    }

    fn cost(&self, _: usize, jobs: &[u32]) -> f64 {
        let held: f64 = jobs.iter().map(|&item| self.sizes[item as usize]).sum();
        if held <= lenient(tolerant(self.capacity)) { 1.0 } else { f64::INFINITY }
    }

    fn pricer(self: Arc<Self>) -> Box<dyn Pricer> {
        let (room, step) = (tolerant(self.capacity), common_step(self.sizes.iter().copied()));
        Box::new(BinPricer {
            sizes: self.sizes.iter().map(|&size| step.map_or(size, |step| (size / step).round())).collect(),
            capacity: step.map_or(room, |step| (room / step).floor()),
            is_whole: step.is_some(),
            ..BinPricer::default()
        })
    }

    fn start(&self, offer: Offer) -> Start {
        let (bins, mut owners) = (self.first_fit(), vec![0; self.sizes.len()]);
        bins.iter().zip(0..).for_each(|(items, bin)| items.iter().for_each(|&item| owners[item as usize] = bin));
        offer(&owners, "first fit");
        Start {
            multipliers: self.sizes.iter().map(|size| (size / self.capacity).min(1.0)).collect(),
            columns: bins.into_iter().map(|jobs| Column::of_items(0, jobs)).collect(),
            ..Start::default()
        }
    }
}

#[derive(Default)]
struct BinPricer {
    sizes: Vec<f64>,
    capacity: f64,
    is_whole: bool,
    /// Under each group's least item, its free items; and pairs of those leaders that must stay apart.
    groups: Vec<Vec<u32>>,
    conflicts: Vec<(u32, u32)>,
    linear: Linear,
}

impl BinPricer {
    /// Solves without the conflicts, and branches on leaving out either group of one that the answer breaks.
    /// Returns a bound and the best set of groups.
    fn pack(&mut self, pieces: &[Piece], limits: Limits) -> (f64, Vec<u32>) {
        let (mut best, mut bound, mut nodes) = ((0.0, Vec::new()), 0.0f64, 0);
        let mut stack = vec![Vec::new()];
        while let Some(left_out) = stack.pop() {
            tick(150 + (4 + left_out.len()) * pieces.len() + 5 * self.conflicts.len());
            let mut offered: Vec<Piece> =
                pieces.iter().copied().filter(|piece| !left_out.contains(&piece.id)).collect();
            let mut chosen = Vec::new();
            let value = self.linear.solve(&mut offered, self.capacity, self.is_whole, limits, &mut chosen);
            chosen.sort_unstable();
            nodes += 1;
            let is_chosen = |group: &u32| chosen.binary_search(group).is_ok();
            match self.conflicts.iter().find(|(first, second)| is_chosen(first) && is_chosen(second)) {
                None if value > best.0 => (best, bound) = ((value, chosen), bound.max(value)),
                Some(&(first, second))
                    if value > best.0 && !(Limits { nodes: CONFLICT_NODES, ..limits }).are_reached(nodes) =>
                {
                    stack.extend([first, second].map(|group| [&left_out[..], &[group]].concat()));
                }
                _ => bound = bound.max(value),
            }
        }
        (bound, best.1)
    }
}

impl Pricer for BinPricer {
    fn restrict(&mut self, restrictions: &Restrictions) {
        tick(40 * self.sizes.len());
        let leaders = restrictions.leaders();
        self.groups = vec![Vec::new(); leaders.len()];
        restrictions.free_items().for_each(|item| self.groups[leaders[item]].push(item as u32));
        self.conflicts =
            restrictions.apart().map(|(first, second)| (leaders[first] as u32, leaders[second] as u32)).collect();
    }

    /// Each further set is the best one of the items that the earlier sets left.
    fn price(&mut self, _: usize, request: Request, sets: &mut ColumnSink) -> Priced {
        let piece = |(group, id): (&Vec<u32>, u32)| {
            let sum = |list: &[f64]| group.iter().map(|&item| list[item as usize]).sum();
            Piece { profit: sum(request.prices), weight: sum(&self.sizes), load: 0, id }
        };
        tick(8 * self.groups.len());
        let pieces = self.groups.iter().zip(0..).map(piece);
        let mut pieces: Vec<Piece> =
            pieces.filter(|piece| piece.profit > 0.0 && piece.weight <= self.capacity).collect();
        let mut best = 0.0f64;
        for round in 0..request.wanted.max(1) {
            let (bound, chosen) = self.pack(&pieces, knapsack_limits(&request, KNAPSACK_NODES));
            best = best.max(bound);
            if chosen.is_empty() || round > 0 && bound <= request.cost_weight {
                break;
            }
            sets.push(chosen.iter().flat_map(|&group| self.groups[group as usize].iter().copied()));
            pieces.retain(|piece| chosen.binary_search(&piece.id).is_err());
        }
        Priced::AtMost(best - request.cost_weight)
    }
}
