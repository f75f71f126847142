//! Rational arithmetic, the last resort for what floating point cannot prove. Everything here runs on a budget.

mod backend;
mod branching;
mod lattice;
mod program;
mod simplex;
#[cfg(test)]
mod tests;

use std::sync::atomic::{AtomicBool, Ordering};

pub(crate) use backend::{Allowance, ExactLp};
pub use branching::{Optimum, solve_mixed};
pub use lattice::has_unsolvable_equations;
use program::{Leniency, Program, rounded_down};
use simplex::{Outcome, Tableau};

/// In the units of [`crate::backend::Effort::work`].
pub struct Budget<'a> {
    pub spent: u64,
    most: u64,
    stop: &'a AtomicBool,
}

/// The budget ran out, or a stop was asked for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Unfinished;

impl<'a> Budget<'a> {
    pub fn new(most: u64, stop: &'a AtomicBool) -> Self {
        Self { spent: 0, most, stop }
    }

    fn spend(&mut self, work: usize) -> Result<(), Unfinished> {
        self.spent += work as u64;
        pleach_clock::tick(work);
        if self.spent > self.most || self.stop.load(Ordering::Relaxed) { Err(Unfinished) } else { Ok(()) }
    }
}
