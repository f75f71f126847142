//! The `pleach.v1` protocol, its translation to and from plain data, and the way to reach a coordinator.
//!
//! Internal to Pleach: the stable interface is the `.proto` files.

pub mod access;
pub mod client;
mod job;
pub mod liveness;
pub mod model;
mod pinning;
mod search;
pub mod text;

#[allow(clippy::all, reason = "generated code")]
pub mod v1 {
    tonic::include_proto!("pleach.v1");
}

pub use job::{DEFAULT_GAP, relative_gap};
pub use pinning::crypto_provider;
pub use search::{decode_columns, decode_cuts, decode_pseudo_costs, encode_pseudo_costs};

/// Raised when workers and coordinators of different releases can no longer work together.
pub const PROTOCOL: u32 = 2;
/// This program's version.
pub const RELEASE: &str = env!("CARGO_PKG_VERSION");
/// The `.proto` files as a `FileDescriptorSet`, for gRPC reflection.
pub const DESCRIPTORS: &[u8] = include_bytes!(concat!(env!("OUT_DIR"), "/descriptors.bin"));
/// For decoding where the model's number of columns is not at hand.
pub const ANY_NUM_COLS: usize = usize::MAX;
/// The largest message, which must hold a solution and its guide.
pub const LARGEST_MESSAGE: usize = 512 << 20;
/// A larger presolved model is not sent, nor any once a job's earlier ones pass this. Each worker then makes its own.
pub const LARGEST_PRESOLVED: usize = 200 << 20;

/// How many leases a worker may run at once, beside its threads that have none and cannot be stopped. One stays open
/// until those outnumber its slots, so that one presolve does not keep an urgent job from a small worker.
pub fn open_slots(slots: u32, unattended: u32) -> u32 {
    slots.checked_sub(unattended).map_or(0, |left| left.max(1))
}

/// Why a message was refused.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[error("{0}")]
pub struct Malformed(pub String);

fn require(condition: bool, cause: &str) -> Result<(), Malformed> {
    if condition { Ok(()) } else { Err(Malformed(cause.to_owned())) }
}
