//! What a job has done so far, over all its trees.

use std::collections::BTreeMap;
use std::time::Duration;

use pleach_model::knowledge::Tally;

#[derive(Default)]
pub struct Totals {
    /// The time that counts towards its limit, which passes only while it is running.
    pub elapsed: Duration,
    pub nodes: u64,
    pub root_bound: Option<f64>,
    pub tally: Tally,
    pub solutions_by_source: BTreeMap<String, u64>,
}
