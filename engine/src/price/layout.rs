//! The blocks of a decomposition, their variables, and the rows that link them.

use std::ops::Range;

use pleach_model::Sparse;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Blocks {
    /// Each takes exactly one column, unless it may stay closed.
    Distinct(usize),
    /// Copies of block 0 take a column each, and some optimum needs at most `most` of them. No column costs less than
    /// `least_cost`.
    Identical { most: usize, least_cost: f64 },
}

/// What a round of exact pricing costs, beside a solve of the master LP.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Pricing {
    /// Far less, so nodes are bounded by ascent where the master has only its items.
    Cheap,
    Dear,
    /// It is one pass over a list, so the duals need no smoothing.
    Listed,
}

#[derive(Clone, Copy, Debug)]
pub struct Shape {
    /// Every block has a binary variable for each item, and exactly one block sets it.
    pub items: usize,
    pub blocks: Blocks,
    /// Every solution costs a whole multiple of this.
    pub step: Option<f64>,
    /// No solution costs more.
    pub ceiling: f64,
    pub pricing: Pricing,
}

impl Shape {
    /// How many pricing problems there are.
    #[inline]
    pub fn num_blocks(&self) -> usize {
        if let Blocks::Distinct(count) = self.blocks { count } else { 1 }
    }

    #[inline]
    pub fn has_identical_blocks(&self) -> bool {
        matches!(self.blocks, Blocks::Identical { .. })
    }

    /// How many blocks have a convexity row.
    pub(crate) fn num_distinct_blocks(&self) -> usize {
        if let Blocks::Distinct(count) = self.blocks { count } else { 0 }
    }
}

/// A block's variable that is no item. Its bounds are finite. They hold zero if the block may stay closed.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Variable {
    pub block: usize,
    pub lower: f64,
    pub upper: f64,
    pub is_integer: bool,
}

/// What a master has besides its items.
///
/// Rows, cuts and points number the *original variables* so: `block × items + item` for the items, and then those of
/// `variables`. Among identical blocks, an original variable is the sum over the copies.
#[derive(Clone, Debug, Default)]
pub struct Linking {
    /// In the order of their blocks.
    pub variables: Vec<Variable>,
    /// One line for each row, and its lower and upper limit.
    pub matrix: Sparse,
    pub limits: Vec<(f64, f64)>,
}

/// The places of a block's variables in a list that is in the order of the blocks.
pub(super) fn places_of(variables: &[Variable], block: usize) -> Range<usize> {
    variables.partition_point(|each| each.block < block)..variables.partition_point(|each| each.block <= block)
}

pub struct Layout {
    pub shape: Shape,
    pub linking: Linking,
}

impl Layout {
    /// # Panics
    /// If the linking breaks its contract, which would make bounds wrong.
    pub fn new(shape: Shape, linking: Linking) -> Self {
        let layout = Self { shape, linking };
        let Linking { variables, matrix, limits } = &layout.linking;
        let is_sound = |each: &Variable| each.block < shape.num_blocks() && (each.upper - each.lower).is_finite();
        assert!(variables.iter().all(is_sound), "a variable has no block, or an infinite bound");
        assert!(variables.is_sorted_by_key(|each| each.block), "the variables are not in the order of their blocks");
        let are_known = matrix.parts().1.iter().all(|&variable| (variable as usize) < layout.num_originals());
        assert!(are_known && matrix.lines() == limits.len(), "a linking row has no limits, or an unknown variable");
        layout
    }

    /// Whether a solution is no more than a block for each item.
    pub fn has_only_items(&self) -> bool {
        self.linking.variables.is_empty()
    }

    /// The first original variable that is no item.
    pub fn first_further(&self) -> usize {
        self.shape.num_blocks() * self.shape.items
    }

    pub fn num_originals(&self) -> usize {
        self.first_further() + self.linking.variables.len()
    }

    /// The places of a block's further variables in [`Linking::variables`].
    pub fn further(&self, block: usize) -> Range<usize> {
        places_of(&self.linking.variables, block)
    }

    /// Maps a block's own numbering of its variables to that of the original variables.
    pub fn originals(&self, block: usize) -> impl Fn(usize) -> usize + use<> {
        let (items, first) = (self.shape.items, self.first_further() + self.further(block).start);
        move |variable| if variable < items { block * items + variable } else { first + variable - items }
    }

    /// The bounds of an original variable that every solution keeps.
    pub fn bounds(&self, original: usize) -> (f64, f64) {
        let Some(place) = original.checked_sub(self.first_further()) else { return (0.0, 1.0) };
        let Variable { lower, upper, .. } = self.linking.variables[place];
        match self.shape.blocks {
            Blocks::Distinct(_) => (lower, upper),
            Blocks::Identical { most, .. } => (lower.min(0.0) * most as f64, upper.max(0.0) * most as f64),
        }
    }
}
