//! The linear model, its files, its solutions and their independent checker.
//!
//! Internal to Pleach: only the `pleach` crate is a stable interface.

pub mod check;
pub mod format;
pub mod knowledge;
mod model;
mod names;
pub mod node;
pub mod side;
mod sparse;
mod submitted;

pub use model::{Column, Indicator, Model, Row, Sense, Sos, SosKind};
pub use names::{Names, Quoted};
pub use sparse::Sparse;
pub use submitted::Submitted;
