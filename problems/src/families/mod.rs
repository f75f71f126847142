//! The problem families. A new one is a folder with a [`Family`] in it, and a line in [`FAMILIES`].
//!
//! Five folders are not in that list. `common` and `assignment` are what several families share, `plain` solves a linear
//! model, `structure` recognises lot-sizing in one, and `extension` adapts the families that users add.

pub mod assignment;
mod bin_packing;
mod capacitated_location;
pub mod common;
pub mod extension;
mod gap;
mod infinite_flow;
mod location;
mod lot_sizing;
pub mod nonlinear_gap;
pub mod plain;
mod set_partitioning;
mod start_time;
mod structure;

use crate::Family;

pub static FAMILIES: &[Family] = &[
    gap::FAMILY,
    nonlinear_gap::FAMILY,
    capacitated_location::FAMILY,
    bin_packing::FAMILY,
    set_partitioning::FAMILY,
    lot_sizing::FAMILY,
    start_time::FAMILY,
    location::WITH_PRODUCTION,
    location::PLAIN,
    infinite_flow::FAMILY,
];
