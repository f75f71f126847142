//! What bounds a node.

pub mod linear;
pub mod priced;
