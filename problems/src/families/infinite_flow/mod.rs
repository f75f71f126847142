//! Minimum-cost flow over an infinite horizon (Sharkey 2008, chapter 10).
//!
//! The family is the networks that repeat a discounted block for ever. The method is in `algorithms::infinite_flow`.

mod check;
mod generator;
mod periodic;
mod reader;
mod search;
mod solution;
#[cfg(test)]
mod tests;

use crate::{Family, Generator};

pub const FAMILY: Family = Family {
    name: "infinite-flow",
    read_json: |document, _| Ok(std::sync::Arc::new(reader::read(document)?)),
    text_format: None,
    settings: None,
    generator: Generator::of::<generator::Options>(),
};
