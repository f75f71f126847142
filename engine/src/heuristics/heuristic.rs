//! The contract of a primal heuristic.

use std::sync::Arc;

use pleach_clock::Work;
use pleach_lp::Domain;
use rand::rngs::SmallRng;

use crate::state::{Offer, Probe};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Timing {
    /// Once, on the submitted model, before any LP is solved.
    BeforeLp,
    /// At solved nodes, with this share of the search's work before successes and failures count, and not before the
    /// search has done `earliest`.
    AtNodes { share: f64, earliest: Work },
}

/// What a heuristic may do besides probing.
pub trait HeuristicProbe: Probe {
    fn random(&mut self) -> &mut SmallRng;

    /// The best solution known in this problem's columns.
    fn guide(&self) -> Option<Arc<[f64]>>;

    /// The bounds that hold in the whole tree.
    fn global_domain(&self) -> Domain;

    /// Offers a point, or as many of its first columns as the job's instance reads. Only its integer columns need be
    /// right: the others are solved for if it fails its check.
    fn offer(&mut self, point: &[f64], source: &'static str) -> Offer;

    /// Searches the problem within `domain` as a sub-MIP, for about `budget`.
    fn search(&mut self, domain: &Domain, source: &'static str, budget: Work);
}

/// Looks for solutions. Each thread has its own.
///
/// Nothing that it rules out counts as proved, and all that it offers is checked, so it can cost time but never a right
/// answer. It ticks the work clock for what it does outside the probe, and reads no other clock.
pub trait Heuristic {
    fn name(&self) -> &'static str;

    /// For a job's own heuristic. The general ones have theirs in the list.
    fn timing(&self) -> Timing {
        Timing::AtNodes { share: 0.02, earliest: 0 }
    }

    /// The least factor on its share while there is no incumbent.
    fn urgency(&self) -> f64 {
        2.0
    }

    /// Whether it has what it needs, such as a guide.
    fn applies(&self, _probe: &dyn HeuristicProbe) -> bool {
        true
    }

    /// Called on a level of its own, which the caller takes back. It should end within about `budget`. False if it
    /// found that there was nothing to try, which does not count as a failure.
    fn run(&mut self, probe: &mut dyn HeuristicProbe, budget: Work) -> bool;
}
