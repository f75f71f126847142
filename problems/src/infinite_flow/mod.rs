//! Minimum-cost flow over an infinite horizon (Sharkey 2008, chapter 10).
//!
//! `stages` is the method, for any `Network`. The family is the networks that repeat a discounted block for ever.

mod check;
mod generator;
mod network;
mod periodic;
mod reader;
mod search;
mod simplex;
mod solution;
mod stages;
#[cfg(test)]
mod tests;

pub use network::{Flaw, Layer, Network, Rest};
pub use stages::{Ending, Outcome, solve};

use crate::{Family, Generator};

pub const FAMILY: Family = Family {
    name: "infinite-flow",
    read_json: |document, _| Ok(std::sync::Arc::new(reader::read(document)?)),
    text_format: None,
    generator: Generator::of::<generator::Options>(),
};
