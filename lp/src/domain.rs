//! Column bounds at a node, with a trail that takes changes back.

use pleach_model::node::{BoundChange, Side};

use crate::vector::Vector;

/// What the author of a change wants to remember of it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Tag(pub u32, pub u32);

#[derive(Clone, Copy, Debug)]
pub struct Entry {
    pub change: BoundChange,
    pub previous: f64,
    pub tag: Tag,
}

#[derive(Clone, Debug)]
pub struct Domain {
    pub lower: Vector,
    pub upper: Vector,
    trail: Vec<Entry>,
    /// For each entry, how many changes had been made before it, those taken back included.
    stamps: Vec<u64>,
    changes: u64,
    num_free: usize,
}

impl Domain {
    pub fn new(lower: &[f64], upper: &[f64]) -> Self {
        let num_free = lower.iter().zip(upper).filter(|(lower, upper)| lower != upper).count();
        Self { lower: lower.into(), upper: upper.into(), trail: Vec::new(), stamps: Vec::new(), changes: 0, num_free }
    }

    /// How many columns are not fixed.
    #[inline]
    pub fn num_free(&self) -> usize {
        self.num_free
    }

    #[inline]
    pub fn trail(&self) -> &[Entry] {
        &self.trail
    }

    /// An entry of the trail that has the same stamp as before is the same, and so are those before it.
    pub(crate) fn stamps(&self) -> &[u64] {
        &self.stamps
    }

    #[inline]
    pub fn is_fixed(&self, column: usize) -> bool {
        self.lower[column] == self.upper[column]
    }

    /// Whether every point of the domain already meets `change`.
    #[inline]
    pub fn implies(&self, change: BoundChange) -> bool {
        match change.side {
            Side::Lower => self.lower[change.column as usize] >= change.value,
            Side::Upper => self.upper[change.column as usize] <= change.value,
        }
    }

    /// Applies `change` if it is tighter. Returns false, changing nothing, if it would leave no value.
    #[inline]
    #[must_use]
    pub fn tighten(&mut self, change: BoundChange, tag: impl Into<Tag>) -> bool {
        let column = change.column as usize;
        let (lower, upper) = (&mut self.lower[column], &mut self.upper[column]);
        let bound = match change.side {
            Side::Lower if change.value > *upper => return false,
            Side::Upper if change.value < *lower => return false,
            Side::Lower if change.value > *lower => lower,
            Side::Upper if change.value < *upper => upper,
            _ => return true,
        };
        self.trail.push(Entry { change, previous: std::mem::replace(bound, change.value), tag: tag.into() });
        self.stamps.push(self.changes);
        self.changes += 1;
        self.num_free -= usize::from(self.is_fixed(column));
        true
    }

    /// Takes back every change after the first `length`.
    #[inline]
    pub fn undo(&mut self, length: usize) {
        self.stamps.truncate(length);
        for Entry { change, previous, .. } in self.trail.drain(length..).rev() {
            self.num_free += usize::from(self.lower[change.column as usize] == self.upper[change.column as usize]);
            let bounds = if change.side == Side::Lower { &mut self.lower } else { &mut self.upper };
            bounds[change.column as usize] = previous;
        }
    }
}
