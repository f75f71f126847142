//! Finds the columns of an expression's names, a batch at a time.
//!
//! An LP file names a column at every term. Once the names outgrow the processor's cache, one look-up waits for memory
//! several times in a row. Taking each step for the whole batch lets those waits overlap.

use std::hash::BuildHasher;
use std::hint::black_box;
use std::ops::BitXor;

use foldhash::fast::RandomState;

use crate::format::builder::Builder;

const BATCH: usize = 64;
const FIRST_SLOTS: usize = 1024;

/// A column, and the part of its name's hash that both places it and tells it from most others. Zero is for no column.
#[derive(Clone, Copy, Default)]
struct Slot {
    hash: u32,
    column: u32,
}

struct Pending {
    name: std::ops::Range<usize>,
    factor: f64,
    slot: Slot,
}

pub struct Lookup {
    /// Open addressing, at most half full.
    slots: Vec<Slot>,
    used: usize,
    hasher: RandomState,
    text: String,
    pending: Vec<Pending>,
}

impl Default for Lookup {
    fn default() -> Self {
        let (slots, hasher) = (vec![Slot::default(); FIRST_SLOTS], RandomState::default());
        Self { slots, used: 0, hasher, text: String::new(), pending: Vec::new() }
    }
}

impl Lookup {
    /// Queues a term, and says whether the batch is full.
    pub fn push(&mut self, name: &str, factor: f64) -> bool {
        let (start, hash) = (self.text.len(), (self.hasher.hash_one(name) as u32).max(1));
        self.text.push_str(name);
        self.pending.push(Pending { name: start..self.text.len(), factor, slot: Slot { hash, column: 0 } });
        self.pending.len() == BATCH
    }

    /// The slot with this hash, or else the empty one where it belongs.
    fn place_of(&self, hash: u32) -> usize {
        let mask = self.slots.len() - 1;
        let mut place = hash as usize & mask;
        while self.slots[place].hash != hash && self.slots[place].hash != 0 {
            place = (place + 1) & mask;
        }
        place
    }

    /// Of two names with the same hash only the first is kept, and the builder finds the other.
    fn insert(&mut self, slot: Slot) {
        let place = self.place_of(slot.hash);
        if self.slots[place].hash == 0 {
            self.slots[place] = slot;
            self.used += 1;
        }
        if 2 * self.used > self.slots.len() {
            let larger = vec![Slot::default(); 2 * self.slots.len()];
            self.used = 0;
            let old = std::mem::replace(&mut self.slots, larger);
            old.into_iter().filter(|slot| slot.hash != 0).for_each(|slot| self.insert(slot));
        }
    }

    /// Appends the queued terms in their order, and adds the columns that are new.
    pub fn resolve(&mut self, builder: &mut Builder, terms: &mut Vec<(usize, f64)>) {
        let (mut pending, mask) = (std::mem::take(&mut self.pending), self.slots.len() - 1);
        // These two folds only bring what the next step reads into the cache, in loops short enough to overlap.
        black_box(pending.iter().map(|term| self.slots[term.slot.hash as usize & mask].hash).fold(0, BitXor::bitxor));
        pending.iter_mut().for_each(|term| term.slot.column = self.slots[self.place_of(term.slot.hash)].column);
        let (names, first) = (&builder.model.column_names, terms.len());
        let known = pending.iter().map(|term| term.slot.column as usize).filter(|&column| column < names.len());
        black_box(known.filter_map(|column| names.get(column).bytes().next()).fold(0, BitXor::bitxor));
        terms.extend(pending.iter().map(|Pending { name, factor, slot }| {
            let column = slot.column as usize;
            let is_right = column < names.len() && names.get(column) == &self.text[name.clone()];
            (if is_right { column } else { usize::MAX }, *factor)
        }));
        for (term, (column, _)) in pending.drain(..).zip(&mut terms[first..]).filter(|(_, term)| term.0 == usize::MAX) {
            *column = builder.column(&self.text[term.name]);
            self.insert(Slot { column: *column as u32, ..term.slot });
        }
        self.text.clear();
        self.pending = pending;
    }
}
