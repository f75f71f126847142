//! The primal heuristics of branch-and-price. A new one is a file here, and a line in [`all`].

mod diving;
mod neighbourhood;
mod probe;
mod restricted_master;

use rand::rngs::SmallRng;

pub use probe::{Probe, Probed, Subproblem};

/// Looks for solutions, and offers them to the probe, which checks them. Nothing that it rules out counts as proved.
/// It measures its effort by the work clock alone.
pub trait Heuristic {
    /// For the log and the closing summary.
    fn name(&self) -> &'static str;

    /// The probe comes standing at the root. False if it cannot run now.
    fn run(&mut self, probe: &mut dyn Probe, random: &mut SmallRng) -> bool;
}

pub fn all() -> Vec<Box<dyn Heuristic>> {
    vec![
        Box::new(diving::Dive::default()),
        Box::new(neighbourhood::Neighbourhood::default()),
        Box::new(restricted_master::RestrictedMaster::default()),
    ]
}
