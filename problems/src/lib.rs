//! The problem families, the algorithms that they share, and the reading of input.
//!
//! Imports point down this list: [`input`], [`families`], the [`Family`] contract, and [`fields`] and [`algorithms`].
//! Internal to Pleach: only the `pleach` crate is a stable interface.

pub mod algorithms;
pub mod families;
mod family;
pub mod fields;
pub mod input;
#[cfg(test)]
mod tests;

pub use families::FAMILIES;
pub use family::{Announce, Family, FamilySettings, Generator, Instance, PlanFormat, TextFormat};
pub use input::{Registry, Subject};
