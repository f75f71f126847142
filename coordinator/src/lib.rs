//! The coordinator: a state machine in `core`, what outlasts it in `store`, and the gRPC shell in `service`.
//!
//! Internal to Pleach: only the `pleach` crate is a stable interface.

mod access;
pub mod core;
mod server;
mod service;
pub mod store;

pub use access::{OwnCertificate, Role, random_token, rotate};
pub use server::{Listening, ServerError, Socket, serve_in_memory};
pub use service::{Coordinator, MOST_JOBS, Opener, Setup};
