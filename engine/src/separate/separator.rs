//! The contract of a separator.

use std::cell::RefCell;
use std::sync::Arc;

use pleach_lp::{Candidate, Lp, Region};
use rand::rngs::SmallRng;

use super::draft::{Draft, LEAST_EFFICACY, efficacy};
use super::held::{HeldCut, Proposal};
use super::point::Point;
use super::probing::Implications;
use crate::state::{Mip, Profile, Signals};

/// A solved node, to be read.
pub struct NodeView<'a> {
    /// The point to cut off, in the original variables.
    pub values: &'a [f64],
    /// The bounds at this node.
    pub lower: &'a [f64],
    pub upper: &'a [f64],
    /// Whether the cuts are for the whole tree, and so worth more effort.
    pub is_root: bool,
    pub signals: &'a Signals,
    /// Absent where the point is not a vertex of an LP over those variables.
    pub(crate) lp: Option<LpView<'a>>,
}

/// What the general separators need besides the point.
pub struct LpView<'a> {
    pub mip: &'a Mip,
    pub profile: &'a Profile,
    pub region: &'a Region,
    pub point: &'a Point,
    pub candidates: &'a [Candidate],
    pub implications: &'a Implications,
    /// For rows of its tableau, which take scratch space to work out.
    pub solver: RefCell<&'a mut dyn Lp>,
}

impl<'a> NodeView<'a> {
    pub fn of_point(
        values: &'a [f64],
        lower: &'a [f64],
        upper: &'a [f64],
        is_root: bool,
        signals: &'a Signals,
    ) -> Self {
        Self { values, lower, upper, is_root, signals, lp: None }
    }
}

/// Takes a separator's cuts.
#[derive(Default)]
pub struct CutSink {
    /// Empty between cuts.
    pub(super) draft: Draft,
    pub(crate) proposals: Vec<Proposal>,
}

impl CutSink {
    /// Proposes `Σ coefficient × column ≤ upper`, where a column may repeat. False if it is unsafe or hardly broken.
    pub fn add(&mut self, node: &NodeView, kind: &'static str, terms: &[(usize, f64)], upper: f64) -> bool {
        terms.iter().for_each(|&(column, coefficient)| self.draft.add(column, coefficient));
        self.draft.upper = upper;
        match &node.lp {
            Some(lp) => self.finish(lp, kind),
            None => self.take_as_it_is(node, kind),
        }
    }

    /// Like [`Self::add`], for a cut that holds only within this node's bounds.
    pub fn add_local(&mut self, node: &NodeView, kind: &'static str, terms: &[(usize, f64)], upper: f64) -> bool {
        self.draft.is_local = true;
        self.add(node, kind, terms, upper)
    }

    /// Proposes the draft, cleaned against the LP's global bounds.
    pub(super) fn finish(&mut self, lp: &LpView, kind: &'static str) -> bool {
        self.draft.finish(lp.region, lp.point, kind).map(|proposal| self.proposals.push(proposal)).is_some()
    }

    fn take_as_it_is(&mut self, node: &NodeView, kind: &'static str) -> bool {
        let (cut, is_local) = self.draft.take();
        let efficacy = efficacy(&cut, node.values);
        let held = || HeldCut::new(Arc::new(cut), is_local, Some(kind));
        self.proposals.extend((efficacy >= LEAST_EFFICACY).then(|| Proposal { held: held(), efficacy }));
        efficacy >= LEAST_EFFICACY
    }
}

/// Finds inequalities that a point breaks. Each thread has its own.
///
/// A cut must hold for every solution better than the incumbent: anywhere, or within the node's bounds if it is added
/// as local. So a cut can only tighten the relaxation, and is no way to add a constraint. The search chooses among the
/// cuts, and may use none.
pub trait Separator {
    /// Adds cuts to the sink, and ticks the work clock for its search.
    fn separate(&mut self, node: &NodeView, random: &mut SmallRng, cuts: &mut CutSink);
}
