//! Synthetic workers for the real coordinator: its core on a simulated clock, network and disk, or the whole
//! program over gRPC.
//!
//! Internal to Pleach: only the `pleach` crate is a stable interface.

pub mod faults;
mod invariants;
pub mod load;
mod lost_work;
mod problem;
pub mod scale;
mod worker;
mod world;
