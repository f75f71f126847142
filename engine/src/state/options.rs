//! How a job is to be solved.

use super::settings::Settings;

#[derive(Clone, Debug, Default)]
pub struct Options {
    pub gap: f64,
    pub seed: u64,
    pub settings: Settings,
    /// Columns and values to start from.
    pub start: Vec<(u32, f64)>,
    /// An optimum that no step may cut off. It turns HiGHS's presolve off, which has no forward map.
    pub known_optimum: Option<Vec<f64>>,
}
