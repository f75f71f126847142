//! Who may call the coordinator, and the files that tell them how.

mod authenticator;
mod identity;
mod tokens;

pub use authenticator::{Authenticator, Caller};
pub use identity::{Identity, OwnCertificate, rotate};
pub use tokens::{Role, random_token};
