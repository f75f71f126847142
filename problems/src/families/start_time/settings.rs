//! This family's own settings.

use pleach_engine::settings::{Fields, Group};

#[derive(Clone, Copy, Debug)]
pub struct Settings {
    /// Whether to tighten the model beyond the published formulation.
    pub strengthen: bool,
    /// Whether to branch on the interval in which an activity starts, or on single binaries.
    pub intervals: bool,
}

impl Default for Settings {
    fn default() -> Self {
        Self { strengthen: true, intervals: true }
    }
}

impl Group for Settings {
    fn fields(&mut self) -> Fields<'_> {
        vec![("strengthen", &mut self.strengthen), ("intervals", &mut self.intervals)]
    }
}
