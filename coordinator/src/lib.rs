//! The coordinator: a state machine in `core`, and the gRPC shell around it in `service`.
//!
//! Internal to Pleach: only the `pleach` crate is a stable interface.

mod core;
mod identity;
mod server;
mod service;

pub use identity::random_token;
pub use server::{Listening, ServerError, serve_in_memory};
pub use service::Opener;
