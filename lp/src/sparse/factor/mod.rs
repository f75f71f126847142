//! The factors of a basis, B = L·R⁻¹·U, with the update of Forrest and Tomlin (1972).
//!
//! Rows and basic variables are both known here by *slots*, which count the pivots. An update retires the leaving
//! variable's slot and opens a new last one, with a row of R and a column of U. Nothing is deleted: what a solve
//! leaves in a retired slot is multiplied by zero. So updates only append, and are taken back by truncation.

mod dense;
mod markowitz;
mod singletons;
#[cfg(test)]
mod tests;

use std::ops::Range;

use pleach_model::Sparse;

use super::linked::Linked;
use super::scattered::{Packed, Scattered, Sweep, TINY};
pub use singletons::Factoriser;

pub const NONE: u32 = u32::MAX;
const MOST_UPDATES: usize = 2000;
/// With a greater share of nonzeros in the results, solves visit every slot and keep no bits.
const DENSE_SHARE: f32 = 0.3;

/// The share of nonzeros in recent results of one kind of solve.
#[derive(Clone, Copy, Default)]
pub struct Density(f32);

impl Density {
    pub const FULL: Self = Self(1.0);

    fn is_high(self) -> bool {
        self.0 > DENSE_SHARE
    }

    fn record(&mut self, count: usize, len: usize) {
        self.0 += 0.2 * (count as f32 / len.max(1) as f32 - self.0);
    }
}

/// L by columns or by rows. Most of its lines are empty, and a solve passes over those.
#[derive(Default)]
struct Lower {
    /// The slot of the first line.
    first: usize,
    lines: Sparse,
    /// A bit for each slot whose line has entries, from the word of `first` on.
    used: Vec<u64>,
}

impl Lower {
    fn new(first: usize, lines: Sparse) -> Self {
        let mut used = vec![0; (first % 64 + lines.lines()).div_ceil(64)];
        for (bit, ends) in (first % 64..).zip(lines.parts().0.windows(2)) {
            used[bit / 64] |= u64::from(ends[0] < ends[1]) << (bit % 64);
        }
        Self { first, lines, used }
    }

    /// Returns the lines used and the work.
    #[inline(never)]
    fn solve<const DENSE: bool, const UPWARDS: bool>(&self, vector: &mut Scattered) -> (usize, usize) {
        let (first, (starts, places, entries), mut count, mut visited) = (self.first, self.lines.parts(), 0, 0);
        vector.sweep::<DENSE>().walk::<UPWARDS>(first / 64, &self.used, |vector, slot, value| {
            let line = starts[slot - first] as usize..starts[slot - first + 1] as usize;
            (count, visited) = (count + 1, visited + line.len());
            vector.add_line(-value, (&places[line.clone()], &entries[line]));
        });
        (count, self.used.len() / 2 + lines_work::<DENSE>(count, visited))
    }
}

#[inline(always)]
fn lines_work<const DENSE: bool>(lines: usize, entries: usize) -> usize {
    if DENSE { 8 * lines + entries * 3 / 4 } else { 13 * lines + entries * 5 / 4 }
}

#[derive(Default)]
pub struct Factor {
    /// The slots of the factorisation itself. The first `num_slacks` hold slacks.
    base: usize,
    num_slacks: usize,
    slots: Vec<u32>,
    /// `NONE` for a slot that an update opened.
    rows: Vec<u32>,
    /// One over each pivot, and zero in a retired slot.
    inverses: Vec<f64>,
    lower: Lower,
    lower_by_row: Lower,
    /// It has no lines for the first `num_slacks`.
    upper: Sparse,
    upper_by_row: Sparse,
    /// For each slot after `base`: its row of R, its column of U, and the slot that it retired with its inverse.
    etas: Linked,
    spikes: Linked,
    retired: Vec<(u32, f64)>,
    /// What it costs to factorise again, and what the updates have added to the solves so far.
    pub price: usize,
    pub surcharge: usize,
}

/// Solves a triangle whose first line is that of the first slot in `range`. Without `inverses` its diagonal is ones.
/// Returns the lines used and the work. It is a function of its own so that its loops stay in registers.
#[inline(never)]
fn solve_triangle<const DENSE: bool, const UPWARDS: bool>(
    vector: &mut Scattered,
    range: Range<usize>,
    lines: &Sparse,
    inverses: Option<&[f64]>,
) -> (usize, usize) {
    let (starts, places, entries) = lines.parts();
    let (first, entries, mut count, mut visited) = (range.start, &entries[..places.len()], 0, 0);
    let visit = |vector: &mut Sweep<DENSE>, slot: usize, mut value: f64| {
        if let Some(inverses) = inverses {
            value *= inverses[slot];
            vector.values[slot] = value;
            if value == 0.0 {
                return;
            }
        }
        let line = starts[slot - first] as usize..starts[slot - first + 1] as usize;
        (count, visited) = (count + 1, visited + line.len());
        vector.add_line(-value, (&places[line.clone()], &entries[line]));
    };
    if UPWARDS {
        vector.sweep().ascend(range, visit)
    } else {
        vector.sweep().descend(range, visit)
    }
    (count, lines_work::<DENSE>(count, visited))
}

impl Factor {
    #[inline(always)]
    pub fn num_slots(&self) -> usize {
        self.inverses.len()
    }

    /// Slots before this hold only slacks.
    pub fn num_slacks(&self) -> usize {
        self.num_slacks
    }

    #[inline(always)]
    pub fn slot_of(&self, row: usize) -> usize {
        self.slots[row] as usize
    }

    #[inline(always)]
    pub fn row_of(&self, slot: usize) -> usize {
        self.rows[slot] as usize
    }

    pub fn updates(&self) -> usize {
        self.retired.len()
    }

    /// Whether the updates have cost `share` of a new factorisation. At one, the mean cost of a pivot is least.
    #[inline]
    pub fn is_worn(&self, share: f64) -> bool {
        self.surcharge as f64 > share * self.price as f64 || self.updates() as f64 > share * MOST_UPDATES as f64
    }

    pub fn bytes(&self) -> usize {
        let updates = self.etas.lines().nonzeros() + self.spikes.lines().nonzeros();
        40 * self.num_slots() + 24 * (self.lower.lines.nonzeros() + self.upper.nonzeros()) + 28 * updates
    }

    /// Solves for the slots after `base`, each of which takes its line's product with the slots before it. With few
    /// nonzeros it is cheaper to follow their links. Returns the work.
    #[inline(never)]
    fn solve_border<const DENSE: bool>(
        &self,
        vector: &mut Scattered,
        border: &Linked,
        count: usize,
        scale: impl Fn(usize) -> f64,
    ) -> usize {
        let mut vector = vector.sweep::<DENSE>();
        let mut work = 3 * self.updates() + border.lines().nonzeros() * 2 / 3;
        if DENSE || 3 * count + self.base / 128 > work || 10 * count > self.base {
            for slot in self.base..self.num_slots() {
                let value = (vector.values[slot] - vector.dot(border.lines().slices(slot - self.base))) * scale(slot);
                vector.values[slot] = 0.0;
                if value.abs() > TINY {
                    vector.add(slot, value);
                }
            }
        } else {
            work = 0;
            vector.ascend(0..self.num_slots(), |vector, slot, mut value| {
                if slot >= self.base {
                    value *= scale(slot);
                    vector.values[slot] = value;
                }
                work += 6;
                for (line, entry) in border.across(slot) {
                    vector.add(self.base + line, -value * entry);
                    work += 3;
                }
            });
        }
        work
    }

    /// Solves B·x = `vector`, and keeps in `spike` what an update needs if that is the entering column.
    /// `count` is about how many nonzeros it has. Returns the work.
    pub fn solve(
        &mut self,
        vector: &mut Scattered,
        count: usize,
        density: &mut Density,
        spike: Option<&mut Packed>,
    ) -> usize {
        let (work, extra) = match density.is_high() {
            true => self.solve_as::<true>(vector, count, spike),
            false => self.solve_as::<false>(vector, count, spike),
        };
        density.record(vector.count(), self.base);
        self.surcharge += extra;
        work + extra
    }

    /// Returns the work, apart from what the updates added, and that.
    fn solve_as<const DENSE: bool>(
        &self,
        vector: &mut Scattered,
        count: usize,
        spike: Option<&mut Packed>,
    ) -> (usize, usize) {
        let (len, inverses) = (self.num_slots(), self.inverses.as_slice());
        let (added, mut work) = self.lower.solve::<DENSE, true>(vector);
        let mut extra = self.solve_border::<DENSE>(vector, &self.etas, count + 2 * added, |_| 1.0);
        if let Some(spike) = spike {
            work += vector.pack::<DENSE>(len, spike, |slot| inverses[slot] != 0.0);
        }
        extra += solve_triangle::<DENSE, false>(vector, self.base..len, self.spikes.lines(), Some(inverses)).1;
        work += solve_triangle::<DENSE, false>(vector, self.num_slacks..self.base, &self.upper, Some(inverses)).1;
        // The slacks' slots are not visited, so the retired ones among them still hold something.
        let values = vector.sweep::<DENSE>().values;
        for &(slot, _) in self.retired.iter().filter(|retired| retired.0 != NONE) {
            values[slot as usize] = 0.0;
        }
        (work + vector.gather::<DENSE>(len), extra + self.updates())
    }

    /// Solves Bᵀ·y = `vector`, and keeps in `eta` what an update needs if that is the leaving slot's unit vector.
    /// Returns the work.
    pub fn solve_transposed(
        &mut self,
        vector: &mut Scattered,
        density: &mut Density,
        eta: Option<&mut Packed>,
    ) -> usize {
        let (work, extra) = match density.is_high() {
            true => self.solve_transposed_as::<true>(vector, eta),
            false => self.solve_transposed_as::<false>(vector, eta),
        };
        density.record(vector.count(), self.base);
        self.surcharge += extra;
        work + extra
    }

    fn solve_transposed_as<const DENSE: bool>(
        &self,
        vector: &mut Scattered,
        eta: Option<&mut Packed>,
    ) -> (usize, usize) {
        let (len, inverses) = (self.num_slots(), self.inverses.as_slice());
        let (count, mut work) = solve_triangle::<DENSE, true>(vector, 0..self.base, &self.upper_by_row, Some(inverses));
        let mut extra = self.solve_border::<DENSE>(vector, &self.spikes, count, |slot| inverses[slot]);
        if let Some(eta) = eta {
            work += vector.pack::<DENSE>(len, eta, |_| true);
        }
        extra += solve_triangle::<DENSE, false>(vector, self.base..len, self.etas.lines(), None).1;
        // The result is by rows, and a slot that an update opened has none.
        let border = vector.sweep::<DENSE>().values[self.base..len].iter_mut().zip(&self.rows[self.base..]);
        border.for_each(|(value, &row)| *value = if row == NONE { 0.0 } else { *value });
        work += self.lower_by_row.solve::<DENSE, false>(vector).1;
        (work + vector.gather::<DENSE>(len), extra + self.updates() / 2)
    }

    /// Replaces the column in `slot`, and returns the new column's slot. `pivot` is that column's solve at `slot`.
    pub fn update(&mut self, slot: usize, pivot: f64, spike: &Packed, eta: &Packed) -> usize {
        let inverse = std::mem::take(&mut self.inverses[slot]);
        let factor = -1.0 / inverse;
        let others = eta.iter().filter(|entry| entry.0 != slot).map(|(other, value)| (other, factor * value));
        self.etas.push(others.chain([(slot, -1.0)]));
        self.spikes.push(spike.iter().filter(|entry| entry.0 != slot));
        self.retired.push((slot as u32, inverse));
        self.inverses.push(inverse / pivot);
        self.rows.push(NONE);
        self.num_slots() - 1
    }

    /// Adds a row whose slack is basic, and returns its slot. `eta` is from the transposed solve of the row's
    /// entries in the basic columns.
    pub fn add_row(&mut self, eta: &Packed) -> usize {
        self.etas.push(eta.iter());
        self.spikes.push([]);
        self.retired.push((NONE, 0.0));
        self.rows.push(self.slots.len() as u32);
        self.slots.push(self.num_slots() as u32);
        self.inverses.push(1.0);
        self.num_slots() - 1
    }

    /// Takes back all but the first `updates` updates and added rows.
    pub fn truncate(&mut self, updates: usize) {
        for (slot, inverse) in self.retired.drain(updates..) {
            match slot {
                NONE => _ = self.slots.pop(),
                _ => self.inverses[slot as usize] = inverse,
            }
        }
        self.inverses.truncate(self.base + updates);
        self.rows.truncate(self.base + updates);
        self.etas.truncate(updates);
        self.spikes.truncate(updates);
    }
}
