//! What pricers that solve knapsacks share.

use pleach_engine::price::{Effort, Request};

use crate::algorithms::knapsack::Limits;

const QUICK_NODES: u64 = 3;

/// A search that runs out of nodes still gives a bound, so they only cap the time of one call.
pub fn knapsack_limits<'a>(request: &Request<'a>, exact_nodes: u64) -> Limits<'a> {
    match request.effort {
        Effort::Quick => Limits { tolerance: 0.0, nodes: QUICK_NODES, stop: request.stop },
        Effort::Within(tolerance) => Limits { tolerance, nodes: exact_nodes, stop: request.stop },
    }
}
