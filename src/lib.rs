//! Pleach solves mixed-integer programs by branch-and-cut, on one machine or many.
//!
//! ```
//! let model = pleach::Model::read("examples/bakery.lp")?;
//! let mut options = pleach::Options::default();
//! options.time_limit = Some(60.0);
//! let outcome = pleach::solve(&model, &options)?;
//! assert_eq!(outcome.status, pleach::Status::Optimal);
//! # Ok::<(), pleach::Error>(())
//! ```

#![warn(missing_docs)]

mod api;
mod cluster;
mod commands;
mod display;
mod error;
mod solution_file;

pub use api::{Model, Options, Outcome, Status, solve};
#[doc(hidden)]
pub use commands::run_command_line;
pub use error::Error;
