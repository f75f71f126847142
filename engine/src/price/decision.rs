//! What a branching decides, and how that travels in a node's path.

use pleach_model::node::{BoundChange, Side};

use super::{Layout, Shape};

/// Something that a branching makes true in one child and false in the other.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Decision {
    Assigned {
        item: u32,
        block: u32,
    },
    Open {
        block: u32,
    },
    /// Two items share a column (Ryan and Foster 1981).
    Together(u32, u32),
    /// For an integer variable of a distinct block, by its place in [`Linking::variables`](super::Linking).
    AtLeast {
        variable: u32,
        value: i64,
    },
}

impl Decision {
    /// A path has an index for each item, then for each block, for the objective, and for each further variable.
    pub(crate) fn num_indices(layout: &Layout) -> usize {
        Self::objective_index(&layout.shape) + 1 + layout.linking.variables.len()
    }

    pub(crate) fn objective_index(shape: &Shape) -> usize {
        shape.items + shape.num_blocks()
    }

    pub(crate) fn index(self, shape: &Shape) -> usize {
        match self {
            Self::Assigned { item, .. } | Self::Together(item, _) => item as usize,
            Self::Open { block } => shape.items + block as usize,
            Self::AtLeast { variable, .. } => Self::objective_index(shape) + 1 + variable as usize,
        }
    }

    /// The side says whether the decision holds. The value is the block, the other item or the bound.
    pub(crate) fn encode(self, holds: bool, shape: &Shape) -> BoundChange {
        let value = match self {
            Self::Assigned { block: partner, .. } | Self::Together(_, partner) => f64::from(partner),
            Self::Open { .. } => 0.0,
            Self::AtLeast { value, .. } => (value - i64::from(!holds)) as f64,
        };
        BoundChange { column: self.index(shape) as u32, side: if holds { Side::Lower } else { Side::Upper }, value }
    }

    /// `None` for a decision that this problem does not have.
    pub(crate) fn decode(change: BoundChange, layout: &Layout) -> Option<(Self, bool)> {
        let (shape, holds) = (&layout.shape, change.side == Side::Lower);
        let partner = |count: usize| (0.0..count as f64).contains(&change.value).then_some(change.value as u32);
        let decision = match (change.column as usize).checked_sub(shape.items) {
            None if shape.has_identical_blocks() => Self::Together(change.column, partner(shape.items)?),
            None => Self::Assigned { item: change.column, block: partner(shape.num_blocks())? },
            Some(block) if block < shape.num_blocks() => Self::Open { block: block as u32 },
            Some(beyond) => {
                let place = beyond.checked_sub(shape.num_blocks() + 1).filter(|_| !shape.has_identical_blocks())?;
                layout.linking.variables.get(place).filter(|variable| variable.is_integer)?;
                Self::AtLeast { variable: place as u32, value: (change.value as i64).checked_add(i64::from(!holds))? }
            }
        };
        Some((decision, holds))
    }
}
