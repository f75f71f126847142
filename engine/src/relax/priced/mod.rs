//! Bounds nodes by pricing: by column generation in a master that also takes cuts, or by Lagrangian ascent.

mod ascent;
mod audit;
mod branching;
mod context;
mod cutting;
mod fixing;
mod job;
mod lagrangian;
mod master;
mod probe;
mod relaxation;
mod root;
mod scheduler;
mod searchable;
mod solver;
mod start;
mod targets;

pub use job::PricedJob;
