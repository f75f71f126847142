//! What presolve did.

use pleach_clock::Work;

/// What is left of the model after a round.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Round {
    /// From one.
    pub number: u32,
    pub rows: usize,
    pub columns: usize,
    pub nonzeros: usize,
}

macro_rules! reductions {
    ($($name:ident),*) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub enum Reduction {
            $($name),*
        }

        impl Reduction {
            pub const ALL: [Self; [$(Self::$name),*].len()] = [$(Self::$name),*];
        }
    };
}

reductions!(
    SideConstraint,
    SingletonRow,
    RedundantRow,
    BoundTightening,
    CoefficientTightening,
    Gcd,
    Parity,
    BinaryShift,
    DualFixing,
    DualSubstitution,
    SingletonColumn,
    Aggregation,
    ParallelRows,
    ParallelColumns,
    DominatedColumn,
    DualBounds,
    ImpliedInteger,
    Sparsification,
    Probing,
    CliqueMerging,
    Component
);

#[derive(Clone, Debug, Default)]
pub struct Statistics {
    pub(crate) applications: [u64; Reduction::ALL.len()],
    pub(crate) work: [Work; Reduction::ALL.len()],
}

impl Statistics {
    /// How many times it changed the model.
    pub fn applications(&self, reduction: Reduction) -> u64 {
        self.applications[reduction as usize]
    }

    /// The work of its passes over the model. It is zero for those that run on each row or column as it changes.
    pub fn work(&self, reduction: Reduction) -> Work {
        self.work[reduction as usize]
    }
}
