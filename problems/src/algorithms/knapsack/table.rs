//! The binary knapsack for whole weights and loads, by a dynamic programme in vector registers.
//!
//! A layer holds, for each exact load and each limit on the weight, the best profit from the items so far. Profits
//! are scaled to 32-bit integers and rounded up, so every answer is an upper bound, and each item in it adds at most
//! 2⁻²⁸ of the profits' total.

use bytemuck::cast;
use pleach_clock::tick;
use pulp::{Arch, Simd, WithSimd};

use super::{Item, Packing};
use crate::algorithms::load_cost::LoadCost;

/// Rows are padded to the widest register.
const LANES: usize = 16;
/// The scaled profits and costs add up to no more than this in size, so that whatever lies below `IMPOSSIBLE / 2`
/// stems from an impossible cell, and two cells can be added.
const SCALED_TOTAL: f64 = (1 << 28) as f64;
const IMPOSSIBLE: i32 = -(3 << 28);
/// A larger table is slower for each cell, as it leaves the cache.
const CACHED_CELLS: usize = 1 << 18;

#[derive(Clone, Copy, Debug, Default)]
pub struct Piece {
    pub profit: f64,
    /// A whole number wherever a table is used.
    pub weight: f64,
    pub load: u32,
    pub id: u32,
}

#[derive(Clone, Copy)]
struct Layer {
    start: usize,
    rows: usize,
}

/// `next = max(kept, min(moved, gate) + profit)`, where the gate closes the lanes whose weight is out of range.
#[inline(always)]
fn combine<S: Simd>(simd: S, next: &mut [i32], [kept, moved, gate]: [&[i32]; 3], profit: i32) {
    let (length, profit) = (next.len(), cast(simd.splat_i32s(profit)));
    let [kept, moved, gate] = [&kept[..length], &moved[..length], &gate[..length]];
    let sources = S::as_simd_i32s(kept).0.iter().zip(S::as_simd_i32s(moved).0).zip(S::as_simd_i32s(gate).0);
    for (next, ((&kept, &moved), &gate)) in S::as_mut_simd_i32s(next).0.iter_mut().zip(sources) {
        *next = simd.max_i32s(kept, cast(simd.add_u32s(cast(simd.min_i32s(moved, gate)), profit)));
    }
}

/// Raises `best` to the greatest `first + min(second, gate)` in each lane.
#[inline(always)]
fn join<S: Simd>(simd: S, mut best: S::i32s, [first, second, gate]: [&[i32]; 3]) -> S::i32s {
    let sources = S::as_simd_i32s(first).0.iter().zip(S::as_simd_i32s(second).0).zip(S::as_simd_i32s(gate).0);
    for ((&first, &second), &gate) in sources {
        best = simd.max_i32s(best, cast(simd.add_u32s(cast(first), cast(simd.min_i32s(second, gate)))));
    }
    best
}

#[inline(always)]
fn greatest<S: Simd>(lanes: S::i32s) -> i32 {
    bytemuck::cast_slice(&[lanes]).iter().copied().fold(i32::MIN, i32::max)
}

#[derive(Default)]
pub struct Table {
    arch: Arch,
    /// A row of margin, a row that is all impossible, and then the layers.
    cells: Vec<i32>,
    /// Where the first of them lies, on a cache line.
    origin: usize,
    layers: Vec<Layer>,
    /// Closed, open and closed lanes, as many of each as the widest row so far.
    gate: Vec<i32>,
    /// Two layers of the backward pass.
    backward: [Vec<i32>; 2],
    /// Weight, load and scaled profit.
    pieces: Vec<(usize, usize, i32)>,
    /// The scaled cost of each load, negated.
    rewards: Vec<i32>,
    capacity: usize,
    stride: usize,
    unit: f64,
    base: f64,
}

struct Forward<'a>(&'a mut Table);

impl WithSimd for Forward<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let Table { cells, layers, gate, pieces, stride, origin, .. } = self.0;
        let (stride, impossible_row, opens) = (*stride, *origin + *stride, gate.len() / 3);
        for (pair, &(weight, load, profit)) in layers.windows(2).zip(&*pieces) {
            let (done, rest) = cells.split_at_mut(pair[1].start);
            let row_at = |row: usize| if row < pair[0].rows { pair[0].start + row * stride } else { impossible_row };
            for row in 0..pair[1].rows {
                let sources =
                    [&done[row_at(row)..], &done[row_at(row.wrapping_sub(load)) - weight..], &gate[opens - weight..]];
                combine(simd, &mut rest[row * stride..][..stride], sources, profit);
            }
        }
    }
}

struct Backward<'a, F>(&'a mut Table, &'a [Piece], F);

impl<F: FnMut(u32, f64, f64)> WithSimd for Backward<'_, F> {
    type Output = ();

    /// A backward layer holds the best that the later items can add to an exact load and weight.
    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let Self(table, pieces, mut record) = self;
        let (stride, rows) = (table.stride, table.layers[pieces.len()].rows);
        let [mut later, mut earlier] = std::mem::take(&mut table.backward);
        [&mut later, &mut earlier].into_iter().for_each(|layer| layer.resize(layer.len().max((rows + 1) * stride), 0));
        later.chunks_mut(stride).zip(&table.rewards[..rows]).for_each(|(row, &reward)| row.fill(reward));
        let closed = &table.gate[..stride];
        let gate_for =
            |weight: usize| &table.gate[2 * table.gate.len() / 3 - (table.capacity + 1 - weight)..][..stride];
        for (place, &(weight, load, profit)) in table.pieces.iter().enumerate().rev() {
            let (layer, mut with) = (table.layers[place], simd.splat_i32s(2 * IMPOSSIBLE));
            let mut without = with;
            for row in 0..layer.rows {
                let (before, kept) =
                    (&table.cells[layer.start + row * stride..][..stride], &later[row * stride..][..stride]);
                let moved = if row + load < rows { &later[(row + load) * stride + weight..][..stride] } else { closed };
                without = join(simd, without, [before, kept, gate_for(0)]);
                with = join(simd, with, [before, moved, gate_for(weight)]);
                combine(simd, &mut earlier[row * stride..][..stride], [kept, moved, gate_for(weight)], profit);
            }
            let (with, without) =
                (table.unscaled(greatest::<S>(with) + profit), table.unscaled(greatest::<S>(without)));
            record(pieces[place].id, with, without);
            std::mem::swap(&mut later, &mut earlier);
        }
        table.backward = [later, earlier];
    }
}

impl Table {
    /// The most cells in a table, which is 64 MiB.
    pub const MOST_CELLS: f64 = (1 << 24) as f64;

    pub fn cells(items: usize, capacity: f64, loads: f64) -> f64 {
        (items + 3) as f64 * (capacity + LANES as f64) * loads
    }

    #[cfg(test)]
    pub fn on(arch: Arch) -> Self {
        Self { arch, ..Self::default() }
    }

    #[inline(always)]
    fn unscaled(&self, value: i32) -> f64 {
        if value < IMPOSSIBLE / 2 { f64::NEG_INFINITY } else { f64::from(value) * self.unit - self.base }
    }

    /// Fills the table. No piece may be heavier than the capacity. `costs` has one entry for each load that is
    /// to be considered, from zero.
    pub fn fill(&mut self, pieces: &[Piece], capacity: usize, costs: &[f64]) {
        let finite = costs.iter().filter(|cost| cost.is_finite());
        let (least, most) = finite.fold((f64::MAX, f64::MIN), |(least, most), &cost| (least.min(cost), most.max(cost)));
        let total = pieces.iter().fold((most - least).max(0.0), |total, piece| total + piece.profit.abs());
        let scale = SCALED_TOTAL / total.max(1e-200);
        (self.unit, self.base, self.capacity, self.stride) =
            (1.0 / scale, least, capacity, (capacity + 1).next_multiple_of(LANES));
        self.rewards.clear();
        self.rewards.extend(
            costs.iter().map(|cost| if cost.is_finite() { ((least - cost) * scale) as i32 } else { IMPOSSIBLE }),
        );
        self.pieces.clear();
        self.pieces.extend(
            pieces.iter().map(|piece| (piece.weight as usize, piece.load as usize, (piece.profit * scale) as i32 + 1)),
        );

        let stride = self.stride;
        if self.gate.len() < 3 * stride {
            self.gate = [IMPOSSIBLE, i32::MAX, IMPOSSIBLE].map(|lane| vec![lane; 2 * stride]).concat();
        }
        self.layers.clear();
        let mut layer = Layer { start: 2 * stride, rows: 1 };
        for piece in pieces {
            self.layers.push(layer);
            layer = Layer {
                start: layer.start + layer.rows * stride,
                rows: costs.len().min(layer.rows + piece.load as usize),
            };
        }
        self.layers.push(layer);
        if self.cells.len() < layer.start + layer.rows * stride + LANES {
            self.cells = vec![0; (layer.start + layer.rows * stride) * 5 / 4 + LANES];
            self.origin = self.cells.as_ptr().align_offset(4 * LANES) % LANES;
        }
        self.layers.iter_mut().for_each(|layer| layer.start += self.origin);
        self.cells[self.origin + stride..][..stride].fill(IMPOSSIBLE);
        self.cells[self.origin + 2 * stride..][..stride].fill(0);
        tick(self.work());
        self.arch.dispatch(Forward(self));
    }

    /// Of one pass over the layers.
    fn work(&self) -> usize {
        let last = self.layers[self.pieces.len()];
        let cells = last.start + last.rows * self.stride - self.layers[0].start;
        30 + 10 * self.pieces.len() + cells / if cells < CACHED_CELLS { 10 } else { 4 }
    }

    fn best_row(&self, capacity: usize) -> (i32, usize) {
        let last = self.layers[self.pieces.len()];
        let rows =
            (0..last.rows).map(|row| (self.cells[last.start + row * self.stride + capacity] + self.rewards[row], row));
        rows.max().unwrap_or((IMPOSSIBLE, 0))
    }

    /// The best profit within this much of the capacity; minus infinity if no load is allowed.
    pub fn best_within(&self, capacity: usize) -> f64 {
        self.unscaled(self.best_row(capacity).0)
    }

    /// Adds the ids of the best set, if there is one, and returns the bound on its profit.
    pub fn best_set(&self, pieces: &[Piece], chosen: &mut Vec<u32>) -> f64 {
        let ((best, mut row), mut room) = (self.best_row(self.capacity), self.capacity);
        for place in (0..pieces.len()).rev().filter(|_| best >= IMPOSSIBLE / 2) {
            let (before, after, at) = (self.layers[place], self.layers[place + 1], row * self.stride + room);
            if row >= before.rows || self.cells[before.start + at] != self.cells[after.start + at] {
                chosen.push(pieces[place].id);
                (room, row) = (room - self.pieces[place].0, row - self.pieces[place].1);
            }
        }
        self.unscaled(best)
    }

    /// Records each piece's id, and the best profit with it and without it.
    pub fn force(&mut self, pieces: &[Piece], record: impl FnMut(u32, f64, f64)) {
        tick(2 * self.work());
        self.arch.dispatch(Backward(self, pieces, record));
    }
}

/// Like [`by_branching`](super::by_branching), by dynamic programming. It works to 28 bits, so the value may fall
/// short by 4e-9 of the profits' total for each item packed.
///
/// # Errors
/// If a weight or load is negative or not whole, or the table would pass 64 MiB.
pub fn by_table(items: &[Item], capacity: f64, cost: &dyn LoadCost) -> Result<Option<Packing>, String> {
    if items.iter().flat_map(|item| [item.weight, item.load]).any(|value| value < 0.0 || value.fract() != 0.0) {
        return Err("a table needs weights and loads that are whole and not negative".into());
    }
    if capacity < 0.0 {
        return Ok(None);
    }
    let capacity = capacity.min(items.iter().map(|item| item.weight).sum()).floor();
    let loads = (super::most_within(items.iter().map(|item| (item.load, item.weight)), capacity) + 1e-6).floor() + 1.0;
    if Table::cells(items.len(), capacity, loads) > Table::MOST_CELLS {
        return Err("the table would pass the limit of 64 MiB".into());
    }
    let fitting = items.iter().zip(0..).filter(|(item, _)| item.weight <= capacity);
    let pieces: Vec<_> =
        fitting.map(|(&Item { profit, load, weight }, id)| Piece { profit, weight, load: load as u32, id }).collect();
    let (mut table, mut chosen) = (Table::default(), Vec::new());
    table.fill(&pieces, capacity as usize, &(0..loads as u32).map(|load| cost.value(load.into())).collect::<Vec<_>>());
    let has_set = table.best_set(&pieces, &mut chosen).is_finite();
    Ok(has_set.then(|| Packing::of_whole(items, chosen.into_iter().map(|id| id as usize), cost)))
}
