//! Everything that calls HiGHS.

mod backend;
#[allow(unsafe_code)]
mod ffi;
mod presolve;
mod trust;

pub(crate) use backend::HighsLp;
pub use backend::interior_point_basis;
pub use ffi::{BasisStatus, Highs, MipEvent, Outcome, exit_at_once};
pub use presolve::{Postsolver, presolve};
pub use trust::{is_presolvable, is_well_scaled, prescaled, scales};
