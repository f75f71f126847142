//! The settings for lot-sizing structure, in that family and in plain models.

use pleach_engine::settings::{Fields, Group};

#[derive(Clone, Copy, Debug)]
pub struct Settings {
    /// Whether to look for the structure at all.
    pub structure: bool,
    /// The (l,S) inequalities.
    pub ls_cuts: bool,
    /// Cover inequalities on a shared capacity.
    pub lot_covers: bool,
    /// Reverse cover inequalities on a shared capacity.
    pub reverse_covers: bool,
    /// Cuts of nested fixed-charge sets.
    pub nested_cuts: bool,
}

impl Default for Settings {
    fn default() -> Self {
        Self { structure: true, ls_cuts: true, lot_covers: true, reverse_covers: true, nested_cuts: true }
    }
}

impl Group for Settings {
    fn fields(&mut self) -> Fields<'_> {
        vec![
            ("structure", &mut self.structure),
            ("ls-cuts", &mut self.ls_cuts),
            ("lot-covers", &mut self.lot_covers),
            ("reverse-covers", &mut self.reverse_covers),
            ("nested-cuts", &mut self.nested_cuts),
        ]
    }
}
