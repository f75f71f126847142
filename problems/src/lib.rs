//! The problem families, one folder each, and the algorithms that they share.
//!
//! A new family is a folder with a [`Family`] in it, and a line in [`FAMILIES`].
//! Internal to Pleach: only the `pleach` crate is a stable interface.

pub mod assignment;
mod bin_packing;
mod capacitated_location;
mod compact;
pub mod convex_simplex;
pub mod extension;
mod family;
mod gap;
pub mod infinite_flow;
pub mod input;
pub mod knapsack;
pub mod load_cost;
mod location;
mod lot_sizing;
pub mod markup;
pub mod nested;
mod nonlinear_gap;
mod owners;
mod registry;
mod set_partitioning;
mod start_time;
mod structure;
#[cfg(test)]
mod tests;

pub use family::{Announce, Family, Generator, Instance, PlanFormat, Subject, TextFormat};
pub use registry::{FAMILIES, Registry};
