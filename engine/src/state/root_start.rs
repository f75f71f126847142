//! The solved root LP, as other threads take it over.

use std::sync::Arc;

use pleach_lp::Basis;
use pleach_model::knowledge::Cut;
use pleach_model::node::BoundChange;

/// How far an epoch's root has come.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub enum RootState {
    #[default]
    Unsolved,
    /// Its first LP is solved.
    Solved,
    /// Its cuts are done too.
    Finished,
}

/// One factorisation of the basis gives a thread the root's solution and reduced costs.
#[derive(Clone, Debug, Default)]
pub struct RootStart {
    pub state: RootState,
    /// Its rows are the model's, then the cuts.
    pub basis: Basis,
    pub cuts: Vec<Arc<Cut>>,
    /// Bounds that every solution better than the incumbent meets.
    pub changes: Vec<BoundChange>,
}

impl RootStart {
    /// Whether it names only what a model of this size has.
    pub(crate) fn fits(&self, num_cols: usize, num_rows: usize) -> bool {
        let Basis { basic_columns, columns_at_upper, tight_rows } = &self.basis;
        let in_cuts = self.cuts.iter().filter_map(|cut| cut.columns.last());
        let bounded = self.changes.iter().map(|change| &change.column);
        let mut columns = basic_columns.iter().chain(columns_at_upper).chain(in_cuts).chain(bounded);
        columns.all(|&column| (column as usize) < num_cols)
            && tight_rows.iter().all(|&(row, _)| (row as usize) < num_rows + self.cuts.len())
    }
}
