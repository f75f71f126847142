//! Rows in the integer columns that an LP has shown to follow from the model's, kept so that they propagate.

use std::sync::Arc;

use pleach_lp::{Domain, Linear};

use crate::propagate::{LEAST_SHRINKAGE, RowPropagator};
use crate::state::{Mip, SideConstraints};

/// `Σ entries ≤ limit`
#[derive(Default)]
pub struct Proof {
    pub entries: Vec<(usize, f64)>,
    pub limit: f64,
}

/// A problem of their own, with the model's columns.
pub struct Proofs {
    pub mip: Arc<Mip>,
    pub rows: RowPropagator,
}

impl Proofs {
    /// The `earlier` ones and one more. They keep their numbers.
    pub fn extended(earlier: Option<Self>, Proof { entries, limit }: Proof, mip: &Mip, domain: &Domain) -> Self {
        let mut linear = earlier.map(|earlier| earlier.mip.linear.clone()).unwrap_or_else(|| {
            let mut base = domain.clone();
            base.undo(0);
            let (lower, upper, integer) = (base.lower.to_vec(), base.upper.to_vec(), mip.linear.integer.clone());
            Linear { cost: vec![0.0; mip.num_cols()], lower, upper, integer, ..Linear::default() }
        });
        let size = entries.iter().map(|entry| entry.1.abs()).fold(f64::MIN_POSITIVE, f64::max);
        linear.add_row(entries.iter().map(|&(column, value)| (column, value / size)), f64::NEG_INFINITY, limit / size);
        let mip = Arc::new(Mip::new(linear, SideConstraints::default(), None));
        Self { rows: RowPropagator::new(&mip, &mip.linear.lower, &mip.linear.upper, LEAST_SHRINKAGE), mip }
    }

    /// The propagator's number for the last one.
    pub fn last(&self) -> u32 {
        2 * (self.mip.num_rows() as u32 - 1)
    }
}
