//! The binary knapsack for whole loads, by a depth-first search under a table over the load alone.
//!
//! The table charges a rate for weight in place of the capacity, so it is far smaller than one over both.

use pleach_clock::tick;
use pulp::Arch;

use super::Piece;

/// How far the rate follows the relative excess of weight, in units of profit over weight.
const RATE_STEP: f64 = 0.2;
const STEP_WORK: usize = 12;

/// The items before `place` are decided.
#[derive(Clone, Copy)]
struct Branch {
    place: usize,
    load: usize,
    room: f64,
    profit: f64,
    bound: f64,
    has_last: bool,
}

#[derive(Default)]
pub struct Guided {
    arch: Arch,
    /// For each place and the load before it, the most that the later items add at the rate, less the load's cost.
    completions: Vec<f64>,
    stack: Vec<Branch>,
    taken: Vec<bool>,
    best: Vec<bool>,
}

impl Guided {
    fn fill(&mut self, pieces: &[Piece], costs: &[f64], rate: f64) {
        let (num_loads, completions) = (costs.len(), &mut self.completions);
        tick(pieces.len() * (15 + num_loads / 6));
        completions.resize(completions.len().max((pieces.len() + 1) * num_loads), 0.0);
        completions[pieces.len() * num_loads..].iter_mut().zip(costs).for_each(|(cell, cost)| *cell = -cost);
        self.arch.dispatch(
            #[inline(always)]
            || {
                for (place, piece) in pieces.iter().enumerate().rev() {
                    let (row, later) = completions[place * num_loads..][..2 * num_loads].split_at_mut(num_loads);
                    let (load, gain) = (num_loads.min(piece.load as usize), piece.profit - rate * piece.weight);
                    for ((cell, &kept), &moved) in row.iter_mut().zip(&*later).zip(&later[load..]) {
                        *cell = if moved + gain > kept { moved + gain } else { kept };
                    }
                    row[num_loads - load..].copy_from_slice(&later[num_loads - load..]);
                }
            },
        );
    }

    /// The rate for next time: higher if the table's own choice is too heavy, and else lower.
    fn next_rate(&self, pieces: &[Piece], room: f64, num_loads: usize, rate: f64) -> f64 {
        let (mut load, mut weight, mut profits, mut weights) = (0, 0.0, 0.0, 1.0);
        for (place, piece) in pieces.iter().enumerate() {
            if self.completions[place * num_loads + load] > self.completions[(place + 1) * num_loads + load] {
                (load, weight) = (load + piece.load as usize, weight + piece.weight);
            }
            (profits, weights) = (profits + piece.profit.abs(), weights + piece.weight);
        }
        (rate + RATE_STEP * profits / weights * ((weight - room) / (room + 1.0)).min(1.0)).max(0.0)
    }

    /// Adds the ids of the best set and returns its profit, which is minus infinity without one. `None` if that
    /// takes more than `steps`. `costs` has one entry for each load from zero, and any `rate` from zero is valid.
    pub fn solve(
        &mut self,
        pieces: &[Piece],
        (room, costs): (f64, &[f64]),
        rate: &mut f64,
        mut steps: usize,
        chosen: &mut Vec<u32>,
    ) -> Option<f64> {
        let (num_loads, price) = (costs.len(), *rate);
        self.fill(pieces, costs, price);
        *rate = self.next_rate(pieces, room, num_loads, price);
        let Self { completions, stack, taken, best: best_set, .. } = self;
        taken.resize(pieces.len() + 1, false);
        stack.clear();
        stack.push(Branch { place: 0, load: 0, room, profit: 0.0, bound: f64::INFINITY, has_last: false });
        let allowed = steps;
        let mut best = f64::NEG_INFINITY;
        while let Some(mut at) = stack.pop() {
            while at.bound > best {
                taken[at.place] = at.has_last;
                let Some(piece) = pieces.get(at.place) else {
                    if at.profit - costs[at.load] > best {
                        best = at.profit - costs[at.load];
                        best_set.clone_from(taken);
                    }
                    break;
                };
                if steps == 0 {
                    tick(STEP_WORK * allowed);
                    return None;
                }
                steps -= 1;
                let (place, later) = (at.place + 1, &completions[(at.place + 1) * num_loads..][..num_loads]);
                let (load, room, profit) =
                    (at.load + piece.load as usize, at.room - piece.weight, at.profit + piece.profit);
                let without =
                    Branch { place, bound: at.profit + price * at.room + later[at.load], has_last: false, ..at };
                let Some(rest) = later.get(load).filter(|_| room >= 0.0) else {
                    at = without;
                    continue;
                };
                let with = Branch { place, load, room, profit, bound: profit + price * room + rest, has_last: true };
                let (first, second) = if with.bound > without.bound { (with, without) } else { (without, with) };
                stack.extend((second.bound > best).then_some(second));
                at = first;
            }
        }
        tick(STEP_WORK * (allowed - steps));
        if best.is_finite() {
            chosen.extend(pieces.iter().zip(&best_set[1..]).filter(|(_, is_in)| **is_in).map(|(piece, _)| piece.id));
        }
        Some(best)
    }
}
