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

#[derive(Default)]
pub struct Factor {
    /// The slots of the factorisation itself. The first `num_slacks` hold slacks, and L begins at `first_lower`.
    base: usize,
    num_slacks: usize,
    first_lower: usize,
    slots: Vec<u32>,
    /// `NONE` for a slot that an update opened.
    rows: Vec<u32>,
    /// One over each pivot, and zero in a retired slot.
    inverses: Vec<f64>,
    lower: Sparse,
    lower_by_row: Sparse,
    /// It has no lines for the first `num_slacks`, and L none before `first_lower`.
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

/// The ticks for a line with this many entries.
#[inline(always)]
fn line_work<const DENSE: bool>(entries: usize) -> usize {
    if DENSE { 5 + entries * 3 / 4 } else { 9 + entries }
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
        40 * self.num_slots() + 24 * (self.lower.nonzeros() + self.upper.nonzeros()) + 28 * updates
    }

    /// Solves for the slots after `base`, each of which takes its line's product with the slots before it. With few
    /// nonzeros it is cheaper to follow their links. Returns the work.
    #[inline(always)]
    fn solve_border<const DENSE: bool>(
        &self,
        vector: &mut Sweep<DENSE>,
        border: &Linked,
        count: usize,
        scale: impl Fn(usize) -> f64,
    ) -> usize {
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

    #[inline(never)]
    fn solve_as<const DENSE: bool>(
        &self,
        scattered: &mut Scattered,
        mut count: usize,
        spike: Option<&mut Packed>,
    ) -> (usize, usize) {
        let (mut vector, len, inverses) = (scattered.sweep::<DENSE>(), self.num_slots(), self.inverses.as_slice());
        let mut work = 40 + if DENSE { 2 * len } else { len / 128 };
        vector.ascend(self.first_lower..self.base, |vector, slot, value| {
            let line = self.lower.slices(slot - self.first_lower);
            vector.add_line(-value, line);
            (count, work) = (count + 1, work + line_work::<DENSE>(line.0.len()));
        });
        let mut extra = self.solve_border(&mut vector, &self.etas, count, |_| 1.0);
        if let Some(spike) = spike {
            spike.fill(len, |spike| {
                vector.scan(len, false, |slot, value| {
                    spike.push_if((value.abs() > TINY) & (inverses[slot] != 0.0), slot, *value);
                });
            });
            work += if DENSE { len } else { 3 * spike.count() };
        }
        for (range, lines, work) in
            [(self.base..len, self.spikes.lines(), &mut extra), (self.num_slacks..self.base, &self.upper, &mut work)]
        {
            let (first, mut sum) = (range.start, 0);
            vector.descend(range, |vector, slot, value| {
                let value = value * inverses[slot];
                vector.values[slot] = value;
                if value != 0.0 {
                    let line = lines.slices(slot - first);
                    vector.add_line(-value, line);
                    sum += line_work::<DENSE>(line.0.len());
                }
            });
            *work += sum;
        }
        for &(slot, _) in self.retired.iter().filter(|retired| (retired.0 as usize) < self.num_slacks) {
            vector.values[slot as usize] = 0.0;
        }
        scattered.gather::<DENSE>(len);
        (work + 2 * scattered.count(), extra + self.updates())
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

    #[inline(never)]
    fn solve_transposed_as<const DENSE: bool>(
        &self,
        scattered: &mut Scattered,
        eta: Option<&mut Packed>,
    ) -> (usize, usize) {
        let (mut vector, len, inverses) = (scattered.sweep::<DENSE>(), self.num_slots(), self.inverses.as_slice());
        let (mut count, mut work) = (0, 40 + if DENSE { 2 * len } else { len / 128 });
        vector.ascend(0..self.base, |vector, slot, value| {
            let value = value * inverses[slot];
            vector.values[slot] = value;
            if value != 0.0 {
                let line = self.upper_by_row.slices(slot);
                vector.add_line(-value, line);
                (count, work) = (count + 1, work + line_work::<DENSE>(line.0.len()));
            }
        });
        let mut extra = self.solve_border(&mut vector, &self.spikes, count, |slot| inverses[slot]);
        if let Some(eta) = eta {
            eta.fill(len, |eta| vector.scan(len, false, |slot, value| eta.push_if(value.abs() > TINY, slot, *value)));
            work += if DENSE { len } else { 3 * eta.count() };
        }
        vector.descend(self.base..len, |vector, slot, value| {
            let line = self.etas.lines().slices(slot - self.base);
            vector.add_line(-value, line);
            vector.values[slot] = if self.rows[slot] == NONE { 0.0 } else { value };
            extra += line_work::<DENSE>(line.0.len());
        });
        vector.descend(self.first_lower..self.base, |vector, slot, value| {
            let line = self.lower_by_row.slices(slot - self.first_lower);
            vector.add_line(-value, line);
            work += line_work::<DENSE>(line.0.len());
        });
        scattered.gather::<DENSE>(len);
        (work + 2 * scattered.count(), extra)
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
