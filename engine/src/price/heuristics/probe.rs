//! All that a heuristic can do: restrict a copy of the root, bound it, search it briefly, and offer solutions.

use std::sync::Arc;

use pleach_clock::Work;
use pleach_model::Model;

use crate::price::{Column, Decomposition, Layout, LinkingRows, Point, Restrictions};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Probed {
    /// The point is that of the sub-problem, which fixing may have tightened.
    Open,
    /// It holds nothing better than the incumbent.
    Closed,
    /// The heuristic has had its turn, and should return.
    Interrupted,
}

/// The sub-problem at which a probe stands, and the point of the last one solved.
pub struct Subproblem<'a> {
    pub restrictions: &'a mut Restrictions,
    pub point: &'a Point,
}

pub trait Probe {
    fn problem(&self) -> &dyn Decomposition;

    fn layout(&self) -> &Layout;

    fn rows(&self) -> &LinkingRows;

    /// The root's point and multipliers.
    fn root(&self) -> (&Point, &[f64]);

    /// The columns that this thread knows, with their costs. There are none where nodes are bounded by ascent.
    fn columns(&self) -> Vec<(Arc<Column>, f64)>;

    fn has_master(&self) -> bool;

    /// The columns of the best solution known.
    fn incumbent(&self) -> Option<Vec<Column>>;

    /// The work of this thread's search so far.
    fn work(&self) -> Work;

    fn subproblem(&mut self) -> Subproblem<'_>;

    /// Remembers the sub-problem for [`Self::restore`], in place of any earlier one.
    fn save(&mut self);

    /// False if none was saved.
    fn restore(&mut self) -> bool;

    /// Bounds the sub-problem, with this many steps if by ascent, and fixes what the bound allows.
    fn solve(&mut self, steps: u32) -> Probed;

    /// Says that the sub-problem is far from the last one: the master starts afresh, and ascent takes this many steps.
    fn start_afresh(&mut self, steps: u32);

    /// Searches the sub-problem depth-first. Returns whether that finished within `most_nodes`.
    fn explore(&mut self, most_nodes: u32) -> bool;

    /// The best solution below the incumbent that a short branch-and-cut finds.
    fn solve_mip(&self, model: Model, most_nodes: u64, most_work: Work) -> Option<Vec<f64>>;

    /// Offers the solution that these columns make with these whole weights.
    fn offer(&mut self, columns: &[(&Column, f64)]);
}
