//! What bounds a node.

pub mod linear;
