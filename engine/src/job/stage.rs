//! A problem together with the way back from it to the submitted model.

mod presolves;

use std::sync::Arc;

pub use presolves::Presolves;

use super::{Board, Signals};
use crate::highs::{self, Postsolver};
use crate::problem::{Linear, Problem, SideConstraints};

/// The submitted model, an epoch's presolved model, or a heuristic's sub-problem.
pub struct Stage {
    pub problem: Arc<Problem>,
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
    pub fn of_problem(problem: Problem) -> Self {
        Self {
            problem: Arc::new(problem),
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
        let Problem { side, linear, .. } = &*self.problem;
        side.is_empty() && linear.integer.contains(&true) && highs::is_well_scaled(linear)
    }

    pub fn is_presolved(&self) -> bool {
        self.postsolver.is_some() || self.parent.as_ref().is_some_and(|parent| parent.is_presolved())
    }

    fn child(self: &Arc<Self>, problem: Arc<Problem>, postsolver: Option<Arc<Postsolver>>) -> Self {
        Self {
            problem,
            board: Arc::default(),
            epoch: None,
            may_restart: false,
            parent: Some(Arc::clone(self)),
            postsolver,
            presolves: Arc::clone(&self.presolves),
        }
    }

    pub fn unchanged(self: &Arc<Self>) -> Self {
        self.child(Arc::clone(&self.problem), None)
    }

    /// `linear` has this stage's columns, with tighter bounds or more rows.
    pub fn restricted(self: &Arc<Self>, linear: Linear) -> Self {
        self.child(Arc::new(Problem::new(linear, self.problem.side.clone(), self.problem.grid)), None)
    }

    /// Like [`Self::restricted`], then presolved. `None` if presolve gives no model.
    pub fn presolved(self: &Arc<Self>, linear: Linear, is_for_epoch: bool, signals: &Signals) -> Option<Self> {
        self.presolves.run(linear, is_for_epoch, signals).map(|presolved| self.reduced_to(presolved))
    }

    pub(super) fn reduced_to(self: &Arc<Self>, (reduced, postsolver): (Linear, Arc<Postsolver>)) -> Self {
        self.child(Arc::new(Problem::new(reduced, SideConstraints::default(), self.problem.grid)), Some(postsolver))
    }

    /// The point in this stage, then in each one before it.
    pub fn lineage(&self, values: &[f64]) -> Option<Vec<(&Stage, Vec<f64>)>> {
        let mut points = Vec::new();
        let (mut stage, mut point) = (self, values.to_vec());
        while let Some(parent) = &stage.parent {
            let before = match &stage.postsolver {
                Some(postsolver) => {
                    stage.problem.integers().for_each(|column| point[column] = point[column].round());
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
