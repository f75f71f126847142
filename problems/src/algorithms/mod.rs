//! Algorithms that stand alone: they know neither the engine nor any family.

pub mod convex_simplex;
pub mod infinite_flow;
pub mod knapsack;
pub mod load_cost;
pub mod nested;
