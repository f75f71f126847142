//! A problem together with the way back from it to the submitted model.

mod presolves;

use std::sync::Arc;

pub use presolves::Presolves;

use crate::state::{Board, Signals};
use crate::state::{Mip, SideConstraints};
use pleach_lp::Linear;
use pleach_lp::highs::{self, Postsolver};

/// The submitted model, an epoch's presolved model, or a heuristic's sub-problem.
pub struct Stage {
    pub mip: Arc<Mip>,
    pub board: Arc<Board>,
    pub epoch: Option<u32>,
    /// Whether a restart from it would be presolved.
    pub may_restart: bool,
    parent: Option<Arc<Stage>>,
    /// Without one, the columns are the parent's.
    postsolver: Option<Arc<Postsolver>>,
    /// Through which its sub-problems are presolved.
    pub(super) presolves: Arc<Presolves>,
}

impl Stage {
    pub fn of_problem(problem: Mip) -> Self {
        Self {
            mip: Arc::new(problem),
            board: Arc::default(),
            epoch: None,
            may_restart: false,
            parent: None,
            postsolver: None,
            presolves: Arc::default(),
        }
    }

    /// HiGHS's reductions and cuts assume that the rows are the whole model.
    pub fn suits_highs(&self) -> bool {
        let (side, linear) = (&self.mip.side, &self.mip.linear);
        side.is_empty() && linear.integer.contains(&true) && highs::is_well_scaled(linear)
    }

    pub fn is_presolved(&self) -> bool {
        self.postsolver.is_some() || self.parent.as_ref().is_some_and(|parent| parent.is_presolved())
    }

    fn child(self: &Arc<Self>, mip: Arc<Mip>, postsolver: Option<Arc<Postsolver>>) -> Self {
        Self {
            mip,
            board: Arc::default(),
            epoch: None,
            may_restart: false,
            parent: Some(Arc::clone(self)),
            postsolver,
            presolves: Arc::clone(&self.presolves),
        }
    }

    pub fn unchanged(self: &Arc<Self>) -> Self {
        self.child(Arc::clone(&self.mip), None)
    }

    /// `linear` has this stage's columns, with tighter bounds or more rows.
    pub fn restricted(self: &Arc<Self>, linear: Linear) -> Self {
        self.child(Arc::new(Mip::new(linear, self.mip.side.clone(), self.mip.objective_step)), None)
    }

    /// Like [`Self::restricted`], then presolved. `None` if presolve gives no model.
    pub fn presolved(self: &Arc<Self>, linear: Linear, is_for_epoch: bool, signals: &Signals) -> Option<Self> {
        self.presolves.run(linear, is_for_epoch, signals).map(|presolved| self.reduced_to(presolved))
    }

    pub(super) fn reduced_to(self: &Arc<Self>, (reduced, postsolver): (Linear, Arc<Postsolver>)) -> Self {
        self.child(Arc::new(Mip::new(reduced, SideConstraints::default(), self.mip.objective_step)), Some(postsolver))
    }

    /// The point in this stage, then in each one before it.
    pub fn lineage(&self, values: &[f64]) -> Option<Vec<(&Stage, Vec<f64>)>> {
        let mut points = Vec::new();
        let (mut stage, mut point) = (self, values.to_vec());
        while let Some(parent) = &stage.parent {
            let before = match &stage.postsolver {
                Some(postsolver) => {
                    stage.mip.integers().for_each(|column| point[column] = point[column].round());
                    pleach_clock::tick(30_000 + 20 * parent.mip.linear.matrix.nonzeros());
                    postsolver.restore(point.clone())?
                }
                None => point.clone(),
            };
            points.push((stage, std::mem::replace(&mut point, before)));
            stage = parent;
        }
        points.push((stage, point));
        Some(points)
    }
}
