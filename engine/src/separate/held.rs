//! A cut with what a thread knows of it.

use std::sync::Arc;

use pleach_model::knowledge::Cut;

/// A cut as a thread holds it.
#[derive(Clone, Debug)]
pub struct HeldCut {
    pub cut: Arc<Cut>,
    pub id: u64,
    /// It holds only within the bounds of the node where it was made.
    pub is_local: bool,
    /// The separator that made it; `None` if it came from the global pool or has gone there.
    pub kind: Option<&'static str>,
    /// In how many proofs it has had a part since it was last reviewed.
    pub uses: u32,
}

impl HeldCut {
    pub fn new(cut: Arc<Cut>, is_local: bool, kind: Option<&'static str>) -> Self {
        Self { id: cut.id(), cut, is_local, kind, uses: 0 }
    }
}

/// A cut, and its distance from the point that it cuts off.
pub struct Proposal {
    pub held: HeldCut,
    pub efficacy: f64,
}
