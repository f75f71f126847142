//! Everything that calls HiGHS.

#[allow(unsafe_code)]
mod ffi;
mod presolve;

pub use ffi::{BasisStatus, Highs, MipEvent, Outcome, exit_at_once};
pub use presolve::{Postsolver, presolve};

use crate::problem::Linear;

/// Whether HiGHS's reductions and cuts can be relied on. Its tolerances swallow coefficients outside this range.
pub fn is_well_scaled(linear: &Linear) -> bool {
    linear.matrix.parts().2.iter().all(|value| (1e-8..=1e7).contains(&value.abs()))
}
