//! The binary knapsack without a cost of the load: by a table over the items in doubt, or else depth-first.

use pleach_clock::tick;

use super::{Limits, Piece, Table};

/// A table with fewer cells is quicker than finding out which items are in doubt.
const SMALL_TABLE: f64 = 16_000.0;
const FIRST_CORE: usize = 24;

#[derive(Default)]
pub struct Linear {
    pub table: Table,
    /// What flipping each piece costs the continuous bound, and whether the continuous solution has it.
    ranked: Vec<(f64, bool, Piece)>,
    core: Vec<Piece>,
}

fn weight_of(pieces: &[Piece]) -> f64 {
    pieces.iter().map(|piece| piece.weight).sum()
}

fn by_falling_rate(a: &Piece, b: &Piece) -> std::cmp::Ordering {
    (a.weight / a.profit).total_cmp(&(b.weight / b.profit))
}

impl Linear {
    /// Moves the pieces that the continuous solution packs whole to the front. Returns their number, the profit per
    /// weight of the next one, and the continuous bound.
    pub fn relax(pieces: &mut [Piece], capacity: f64) -> (usize, f64, f64) {
        tick(35 * pieces.len());
        let (mut packed, mut end, mut room) = (0, pieces.len(), capacity);
        while packed < end {
            let middle = packed.midpoint(end);
            pieces[packed..end].select_nth_unstable_by(middle - packed, by_falling_rate);
            let weight = weight_of(&pieces[packed..=middle]);
            if weight <= room { (packed, room) = (middle + 1, room - weight) } else { end = middle }
        }
        let rate = pieces.get(packed).map_or(0.0, |piece| piece.profit / piece.weight);
        (packed, rate, pieces[..packed].iter().fold(rate * room, |bound, piece| bound + piece.profit))
    }

    /// Adds the ids of the best set found, and returns an upper bound. Every piece must have a positive profit and
    /// fit on its own. They may be reordered.
    #[inline]
    pub fn solve(
        &mut self,
        pieces: &mut [Piece],
        capacity: f64,
        is_whole: bool,
        limits: Limits,
        chosen: &mut Vec<u32>,
    ) -> f64 {
        if weight_of(pieces) <= capacity {
            chosen.extend(pieces.iter().map(|piece| piece.id));
            pieces.iter().map(|piece| piece.profit).sum()
        } else if is_whole && Table::cells(pieces.len(), capacity, 1.0) < SMALL_TABLE {
            self.table.fill(pieces, capacity as usize, &[0.0]);
            self.table.best_set(pieces, chosen)
        } else {
            let by_core = if is_whole { self.by_core(pieces, capacity, limits.tolerance, chosen) } else { None };
            by_core.unwrap_or_else(|| depth_first(pieces, capacity, limits, chosen))
        }
    }

    /// Solves over the pieces nearest the continuous solution's edge, and again over all that could still change
    /// the result (Dembo and Hammer 1980). `None` if the table would be too large.
    fn by_core(&mut self, pieces: &mut [Piece], capacity: f64, tolerance: f64, chosen: &mut Vec<u32>) -> Option<f64> {
        let (packed, rate, upper) = Self::relax(pieces, capacity);
        let rank =
            |(place, &piece): (usize, &Piece)| ((piece.profit - rate * piece.weight).abs(), place < packed, piece);
        self.ranked.clear();
        self.ranked.extend(pieces.iter().enumerate().map(rank));
        let (mut size, start) = (FIRST_CORE, chosen.len());
        loop {
            tick(12 * pieces.len());
            let (count, mut least_outside) = (size.min(pieces.len()), f64::INFINITY);
            if size < pieces.len() {
                least_outside = self.ranked.select_nth_unstable_by(size, |a, b| a.0.total_cmp(&b.0)).1.0;
            }
            let (core, outside) = self.ranked.split_at(count);
            let fixed = outside.iter().filter(|entry| entry.1).map(|entry| entry.2);
            let (profit, room) =
                fixed.clone().fold((0.0, capacity), |(sum, room), piece| (sum + piece.profit, room - piece.weight));
            chosen.truncate(start);
            if Table::cells(count, room, 1.0) > Table::MOST_CELLS {
                return None;
            }
            self.core.clear();
            self.core.extend(core.iter().map(|entry| entry.2).filter(|piece| piece.weight <= room));
            self.table.fill(&self.core, room as usize, &[0.0]);
            let value = profit + self.table.best_set(&self.core, chosen);
            if upper - least_outside <= value + tolerance {
                chosen.extend(fixed.map(|piece| piece.id));
                return Some(value.max(upper - least_outside));
            }
            let in_doubt = outside.iter().filter(|entry| upper - entry.0 > value + tolerance).count();
            size += in_doubt.min(2 * size);
        }
    }
}

/// After Horowitz and Sahni (1974), with the continuous bound from running sums.
fn depth_first(pieces: &mut [Piece], capacity: f64, limits: Limits, chosen: &mut Vec<u32>) -> f64 {
    pieces.sort_unstable_by(by_falling_rate);
    let mut sums = vec![(0.0, 0.0)];
    for piece in &*pieces {
        let (weight, profit) = sums[sums.len() - 1];
        sums.push((weight + piece.weight, profit + piece.profit));
    }
    let round_off = 1e-13 * sums[pieces.len()].1;
    let bound_from = |next: usize, room: f64| {
        let end = next + sums[next..].partition_point(|sum| sum.0 - sums[next].0 <= room) - 1;
        let rate = pieces.get(end).map_or(0.0, |piece| piece.profit / piece.weight);
        sums[end].1 - sums[next].1 + rate * (room - (sums[end].0 - sums[next].0))
    };
    // Each piece on the path, with the room and the profit before it.
    let (mut path, mut best_path) = (Vec::<(usize, f64, f64)>::new(), Vec::new());
    let (mut best, mut set_aside, mut nodes) = (0.0, 0.0f64, 0);
    let (mut next, mut room, mut profit) = (0, capacity, 0.0);
    loop {
        let bound = profit + bound_from(next, room);
        nodes += 1;
        if bound <= best + limits.tolerance + round_off || nodes > pieces.len() as u64 && limits.are_reached(nodes) {
            set_aside = set_aside.max(bound);
            let Some((last, room_before, profit_before)) = path.pop() else { break };
            (next, room, profit) = (last + 1, room_before, profit_before);
            continue;
        }
        while let Some(piece) = pieces.get(next).filter(|piece| piece.weight <= room) {
            path.push((next, room, profit));
            (next, room, profit) = (next + 1, room - piece.weight, profit + piece.profit);
        }
        if profit > best {
            best = profit;
            best_path.clone_from(&path);
        }
        next += pieces[next..].iter().take_while(|piece| piece.weight > room).count();
    }
    tick(40 * pieces.len() + 25 * nodes as usize);
    chosen.extend(best_path.iter().map(|&(place, ..)| pieces[place].id));
    best.max(set_aside) + round_off
}
