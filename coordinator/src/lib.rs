//! The coordinator: a state machine in `core`, what outlasts it in `store`, the gRPC shell in `service`, and the
//! status page and metrics in `monitor`.
//!
//! Internal to Pleach: only the `pleach` crate is a stable interface.

mod access;
pub mod core;
mod monitor;
mod server;
mod service;
pub mod store;

pub use access::{OwnCertificate, Role, random_token, rotate};
pub use monitor::{Monitor, Overview};
pub use server::{Listening, ServerError, Socket, serve_in_memory};
pub use service::{Coordinator, MOST_JOBS, Opener, Setup, TreeCheck, UPLOAD_TIMEOUT};
