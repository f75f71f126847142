//! What several families share.

pub(crate) mod compact;
pub mod markup;
pub(crate) mod owners;
pub(crate) mod pricing;
