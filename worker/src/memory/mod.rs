//! The process's memory: giving it back, and saying so when it runs out.

#[allow(unsafe_code)]
mod allocator;
mod limit;

pub(crate) use allocator::give_back;
pub use allocator::{Allocator, EXHAUSTED, exhaustion, guard};
pub(crate) use limit::Limit;
