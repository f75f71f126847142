//! What the caller needs presolve to leave alone, and how hard it should try.

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Effort {
    /// For a job's model, which is presolved once in an epoch.
    #[default]
    Full,
    /// For sub-MIPs: a few rounds of the cheap reductions.
    Quick,
}

#[derive(Clone, Copy, Debug)]
pub struct Options<'a> {
    /// These survive as columns with the same values. One that is fixed stays, with equal bounds.
    pub kept_columns: &'a [u32],
    /// Empty, or each row's block, with `None` for a master row. No block's row gets a column from outside the block.
    pub row_blocks: &'a [Option<u32>],
    /// If not, more rows may come later, and every feasible point has its own point in the reduced model.
    pub rows_are_whole_model: bool,
    pub effort: Effort,
}

impl Default for Options<'_> {
    fn default() -> Self {
        Self { kept_columns: &[], row_blocks: &[], rows_are_whole_model: true, effort: Effort::Full }
    }
}
