//! The basic variables by slot, with a kept record of which are infeasible.

use std::ops::Range;

use super::factor::NONE;
use super::journal::{History, Journal};
use crate::backend::Candidate;
use crate::tolerance::is_fractional;
use crate::variable::Variable;
use crate::vector::set_bits;

/// The merits are searched in blocks, each with an upper bound, so that a feasible block costs one test.
const BLOCK: usize = 32;
const POSTPONEMENT: f32 = 1e-8;

#[derive(Clone, Copy, Default)]
pub struct Basic {
    pub value: f64,
    /// The bounds, widened by the tolerance.
    pub lower: f64,
    pub upper: f64,
    /// The squared norm of its row of the inverse, for dual steepest edge (Forrest and Goldfarb 1992).
    pub weight: f64,
}

impl Basic {
    #[inline(always)]
    pub fn new(variable: Variable, weight: f64) -> Self {
        let tolerance = f64::from(variable.tolerance);
        Self { value: variable.value, lower: variable.lower - tolerance, upper: variable.upper + tolerance, weight }
    }

    /// The squared violation over the weight, and zero only if it is feasible.
    #[inline(always)]
    fn merit(&self) -> f32 {
        let (below, above) = (self.lower - self.value, self.value - self.upper);
        let violation = if below > above { below } else { above };
        let merit = (violation * violation / self.weight) as f32 + 1e-25;
        f32::from_bits(merit.to_bits() & u32::from(violation > 0.0).wrapping_neg())
    }
}

#[derive(Default)]
pub struct Basics {
    /// `NONE` in a retired slot.
    ids: Journal<u32>,
    records: Journal<Basic>,
    merits: Journal<f32>,
    ceilings: Journal<f32>,
    /// A bit for each slot that held an integer column at a fractional value when that was last asked.
    fractional: Vec<u64>,
}

impl Basics {
    pub fn histories(&mut self) -> [&mut dyn History; 4] {
        [&mut self.ids, &mut self.records, &mut self.merits, &mut self.ceilings]
    }

    #[inline(always)]
    pub fn ids(&self) -> &[u32] {
        &self.ids
    }

    #[inline(always)]
    pub fn get(&self, slot: usize) -> Basic {
        self.records[slot]
    }

    #[inline(always)]
    pub fn change(&mut self, slot: usize, change: impl FnOnce(&mut Basic)) {
        let record = &mut self.records[slot];
        change(record);
        let merit = record.merit();
        self.merits[slot] = merit;
        let ceiling = &mut self.ceilings[slot / BLOCK];
        *ceiling = if merit > *ceiling { merit } else { *ceiling };
    }

    #[inline]
    fn grow(&mut self, slots: usize) {
        self.ids.grow(slots);
        self.records.grow(slots);
        self.merits.grow(slots.next_multiple_of(BLOCK));
        self.ceilings.grow(slots.div_ceil(BLOCK));
    }

    /// Replaces all that the first `old_len` slots hold. Their values are yet to be set.
    pub fn replace(&mut self, old_len: usize, ids: &[u32], records: &[Basic]) {
        self.grow(ids.len());
        self.ids.rewrite(ids.len()).copy_from_slice(ids);
        self.records.rewrite(ids.len()).copy_from_slice(records);
        self.merits.rewrite(old_len).fill(0.0);
    }

    pub fn set_values(&mut self, len: usize, value: impl Fn(usize) -> f64) {
        let slots = self.records.rewrite(len).iter_mut().zip(self.merits.rewrite(len)).zip(self.ids.iter());
        for (slot, ((record, merit), &id)) in slots.enumerate() {
            record.value = value(slot);
            *merit = if id == NONE { 0.0 } else { record.merit() };
        }
        self.ceilings.rewrite(len.div_ceil(BLOCK)).fill(f32::INFINITY);
    }

    #[inline]
    pub fn open(&mut self, slot: usize, id: usize, record: Basic) {
        self.grow(slot + 1);
        self.ids[slot] = id as u32;
        self.change(slot, |old| *old = record);
    }

    #[inline]
    pub fn retire(&mut self, slot: usize) {
        (self.ids[slot], self.merits[slot]) = (NONE, 0.0);
    }

    /// Lists the integer columns with fractional values among the first `len` slots. Returns the work.
    pub fn list_fractional(&mut self, len: usize, integer: &[bool], candidates: &mut Vec<Candidate>) -> usize {
        let Self { ids, records, fractional, .. } = self;
        fractional.resize(ids.len().div_ceil(64), 0);
        let mut review = |ids: &[u32], records: &[Basic], slots: Range<usize>| {
            for slot in slots {
                let is_candidate = integer.get(ids[slot] as usize) == Some(&true) && is_fractional(records[slot].value);
                fractional[slot / 64] =
                    fractional[slot / 64] & !(1 << (slot % 64)) | u64::from(is_candidate) << (slot % 64);
            }
        };
        let work = ids.take_changes(|ids, slots| review(ids, records, slots))
            + records.take_changes(|records, slots| review(ids, records, slots));
        let slots = fractional.iter().enumerate().flat_map(|(at, &word)| set_bits(word).map(move |bit| 64 * at + bit));
        candidates.clear();
        candidates.extend(
            slots
                .take_while(|&slot| slot < len)
                .map(|slot| Candidate { column: ids[slot] as usize, value: records[slot].value }),
        );
        2 * work + fractional.len()
    }

    /// Puts a slot behind the others until it next changes.
    pub fn postpone(&mut self, slot: usize) {
        self.merits[slot] = (self.merits[slot].min(f32::MAX) * POSTPONEMENT).max(f32::MIN_POSITIVE);
    }

    pub fn is_postponed(&self, slot: usize) -> bool {
        self.merits[slot] < self.records[slot].merit()
    }

    /// The infeasible slot with the greatest merit among the first `len`, and the work of finding it.
    pub fn most_infeasible(&mut self, len: usize) -> (Option<usize>, usize) {
        let (mut best, mut most, mut work) = (None, 0.0, 20 + len / (2 * BLOCK));
        let blocks = self.merits.as_chunks::<BLOCK>().0;
        for (block, merits) in blocks[..len.div_ceil(BLOCK)].iter().enumerate() {
            if self.ceilings[block] > most {
                let larger = |a: f32, b: f32| if b > a { b } else { a };
                let lanes = merits
                    .as_chunks::<4>()
                    .0
                    .iter()
                    .fold([0.0; 4], |most, merits| std::array::from_fn(|lane| larger(most[lane], merits[lane])));
                let ceiling = larger(larger(lanes[0], lanes[1]), larger(lanes[2], lanes[3]));
                self.ceilings[block] = ceiling;
                if ceiling > most {
                    (best, most) = (Some(block), ceiling);
                }
                work += 10;
            }
        }
        (best.and_then(|block| Some(block * BLOCK + blocks[block].iter().position(|&merit| merit == most)?)), work)
    }
}
