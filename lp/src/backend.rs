//! What every simplex back end does.

use std::sync::atomic::AtomicBool;

use crate::region::Region;

/// What a back end claims. Nothing is pruned on a claim until a [`Certificate`] bears it out.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Status {
    Optimal,
    /// The objective has passed the cut-off.
    Cutoff,
    Infeasible,
    /// The objective falls without end from the feasible point that `write_values` gives.
    Unbounded,
    PivotLimit,
    Stopped,
    Failed,
}

#[derive(Clone, Copy)]
pub struct Limits<'a> {
    pub cutoff: f64,
    pub pivots: u32,
    pub stop: &'a AtomicBool,
}

/// A basis, in a form whose size does not grow with the slack rows. It need not be square or regular.
#[derive(Clone, Debug, Default)]
pub struct Basis {
    pub basic_columns: Vec<u32>,
    pub columns_at_upper: Vec<u32>,
    /// The nonbasic rows, each with whether it is at its upper limit.
    pub tight_rows: Vec<(u32, bool)>,
}

/// An integer column and its fractional value.
#[derive(Clone, Copy, Debug)]
pub struct Candidate {
    pub column: usize,
    pub value: f64,
}

/// Weights on rows. A positive one refers to its row's lower limit, a negative one to the upper.
pub type Multipliers = Vec<(usize, f64)>;

/// Is told the pivots so far and the objective during a long solve, and returns whether to go on.
pub type Watcher = Box<dyn FnMut(u64, f64) -> bool>;
/// The work between two calls of a watcher.
pub const WATCH_INTERVAL: u64 = 20 * pleach_clock::MILLISECOND;

/// A warm-started simplex solver. Between calls the region may only shrink, by tighter bounds and added rows,
/// except that `pop` goes with a return to the region of the matching `push`.
pub trait Lp {
    /// Starts afresh from `basis`, keeping the states saved by `push`.
    fn load(&mut self, region: &Region, basis: &Basis);

    fn solve(&mut self, region: &Region, limits: Limits) -> Status;

    /// The objective reached, with the problem's offset.
    fn objective(&self) -> f64;

    fn write_values(&self, region: &Region, values: &mut [f64]);

    fn fractional(&mut self, region: &Region, candidates: &mut Vec<Candidate>);

    /// The duals, or after `Infeasible` a Farkas ray.
    fn multipliers(&self, region: &Region, multipliers: &mut Multipliers);

    /// The combination of rows that isolates a basic column. False if there is none.
    fn tableau_row(&mut self, region: &Region, column: usize, multipliers: &mut Multipliers) -> bool;

    fn basis(&self, region: &Region) -> Basis;

    fn push(&mut self, region: &Region);

    fn pop(&mut self);

    /// Forgets the state of the last `push`, keeping the present one.
    fn commit(&mut self);

    fn effort(&self) -> Effort;
}

/// What a back end has spent so far.
#[derive(Clone, Copy, Debug, Default)]
pub struct Effort {
    pub pivots: u64,
    /// In ticks of the work clock.
    pub work: u64,
}

impl Effort {
    /// Counts work here and on the thread's clock.
    #[inline(always)]
    pub(crate) fn spend(&mut self, work: u64) {
        self.work += work;
        pleach_clock::tick(work as usize);
    }
}
