//! Minimum-cost flow in any infinite layered network, by a staged network simplex (Sharkey 2008, chapter 10).

pub(crate) mod network;
mod simplex;
pub(crate) mod stages;

pub use network::{Flaw, Layer, Network, Rest};
pub use stages::{Ending, Outcome, solve};
