//! What a problem brings to branch-and-price, and the plug-ins that work on it.
//!
//! A [`Decomposition`] splits a problem into blocks, and a [`Pricer`] finds each block's [`Column`]s. A [`Partition`]
//! is the simplest case, in which the master only gives every item to one block.

pub(crate) mod branch;
mod column;
mod decision;
mod decomposition;
pub(crate) mod heuristics;
mod layout;
mod partition;
mod point;
mod pricer;
mod restrictions;
mod rows;

pub use column::{Column, ColumnSink};
pub use decision::Decision;
pub use decomposition::{Decomposition, Start};
pub(crate) use layout::Layout;
pub use layout::{Blocks, Linking, Pricing, Shape, Variable};
pub(crate) use partition::Partitioned;
pub use partition::{Offer, Partition};
pub(crate) use point::Point;
pub use pricer::{Effort, Forced, Priced, Pricer, Request};
pub use restrictions::{Restrictions, Use};
pub(crate) use rows::LinkingRows;
