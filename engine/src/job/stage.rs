//! A problem together with the way back from it to the submitted model.

mod presolves;

use std::sync::{Arc, OnceLock};

use pleach_lp::Linear;
use pleach_lp::highs;
use pleach_presolve::{Postsolve, Presolved};
pub use presolves::Presolves;

use super::reduction::Reduction;
use crate::state::{Board, Mip, SideConstraints};

enum Postsolver {
    Own(Postsolve),
    Highs(Arc<highs::Postsolver>),
}

/// The submitted model, an epoch's presolved model, or a heuristic's sub-problem.
pub struct Stage {
    pub mip: Arc<Mip>,
    pub board: Arc<Board>,
    pub epoch: Option<u32>,
    /// Whether a restart from it would be presolved.
    pub may_restart: bool,
    parent: Option<Arc<Stage>>,
    /// Without one, the columns are the parent's.
    postsolver: Option<Postsolver>,
    suits_highs: OnceLock<bool>,
}

impl Stage {
    pub fn of_problem(problem: Mip) -> Self {
        Self::new(Arc::new(problem), None, None)
    }

    fn new(mip: Arc<Mip>, parent: Option<&Arc<Self>>, postsolver: Option<Postsolver>) -> Self {
        let (board, suits_highs) = Default::default();
        Self { mip, board, epoch: None, may_restart: false, parent: parent.cloned(), postsolver, suits_highs }
    }

    fn child(self: &Arc<Self>, linear: Linear, side: SideConstraints, postsolver: Option<Postsolver>) -> Self {
        Self::new(Arc::new(Mip::new(linear, side, self.mip.objective_step)), Some(self), postsolver)
    }

    /// HiGHS's reductions and cuts assume that the rows are the whole model.
    pub fn suits_highs(&self) -> bool {
        let (side, linear) = (&self.mip.side, &self.mip.linear);
        *self
            .suits_highs
            .get_or_init(|| side.is_empty() && linear.integer.contains(&true) && highs::is_well_scaled(linear))
    }

    pub fn is_presolved(&self) -> bool {
        self.postsolver.is_some() || self.parent.as_ref().is_some_and(|parent| parent.is_presolved())
    }

    pub fn unchanged(self: &Arc<Self>) -> Self {
        Self::new(Arc::clone(&self.mip), Some(self), None)
    }

    /// `linear` has this stage's columns, with tighter bounds or more rows.
    pub fn restricted(self: &Arc<Self>, linear: Linear) -> Self {
        self.child(linear, self.mip.side.clone(), None)
    }

    /// What presolve made of such a model.
    pub fn presolved(self: &Arc<Self>, Presolved { linear, side, postsolve, .. }: Presolved) -> Self {
        self.child(linear, side, Some(Postsolver::Own(postsolve)))
    }

    pub(super) fn reduced(self: &Arc<Self>, reduction: Reduction) -> Option<Self> {
        match reduction {
            Reduction::Unchanged => None,
            Reduction::Reduced(presolved) => Some(self.presolved(*presolved)),
            Reduction::Infeasible => {
                let mut empty = self.mip.linear.clone();
                empty.add_row([], 1.0, 0.0);
                Some(self.restricted(empty))
            }
        }
    }

    pub(super) fn reduced_by_highs(self: &Arc<Self>, (linear, postsolver): (Linear, Arc<highs::Postsolver>)) -> Self {
        self.child(linear, SideConstraints::default(), Some(Postsolver::Highs(postsolver)))
    }

    /// The point in this stage, then in each one before it.
    pub fn lineage(&self, values: &[f64]) -> Option<Vec<(&Stage, Vec<f64>)>> {
        let mut points = Vec::new();
        let (mut stage, mut point) = (self, values.to_vec());
        while let Some(parent) = &stage.parent {
            if stage.postsolver.is_some() {
                stage.mip.integers().for_each(|column| point[column] = point[column].round());
            }
            let before = match &stage.postsolver {
                Some(Postsolver::Own(postsolve)) => postsolve.restore(&point),
                Some(Postsolver::Highs(postsolver)) => {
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

    /// The point of this stage that stands for one of the first. A solution stays one, and gets no worse, unless a
    /// restart has ruled it out. `None` after HiGHS's presolve, which has no such map.
    pub fn forward(&self, original: &[f64]) -> Option<Vec<f64>> {
        let Some(parent) = &self.parent else { return Some(original.to_vec()) };
        match &self.postsolver {
            Some(Postsolver::Own(postsolve)) => Some(postsolve.forward(&parent.forward(original)?)),
            Some(Postsolver::Highs(_)) => None,
            None => parent.forward(original),
        }
    }

    /// Brings a better solution of the `original` stage to this one's board, as near as its bounds allow.
    pub fn follow_guide(&self, original: &Stage) {
        let own = self.board.guide().map_or(f64::INFINITY, |(objective, _)| objective);
        let Some((objective, guide)) = original.board.guide().filter(|&(objective, _)| objective < own) else { return };
        let (Some(mut point), Linear { lower, upper, .. }) = (self.forward(&guide), &self.mip.linear) else { return };
        point.iter_mut().enumerate().for_each(|(column, value)| *value = value.max(lower[column]).min(upper[column]));
        self.board.offer_guide(objective, &point);
    }
}
