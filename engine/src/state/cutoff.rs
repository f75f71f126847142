//! What a solution must beat.

use super::objective_step::ObjectiveStep;
use pleach_lp::tolerance;

#[derive(Clone, Copy, Debug)]
pub struct Cutoff {
    pub incumbent: f64,
    /// Above this bound, a node holds nothing better than the incumbent.
    pub exact: f64,
    /// Above this bound, it holds nothing better by more than the gap.
    pub prune: f64,
}

impl Cutoff {
    pub fn new(grid: Option<ObjectiveStep>, incumbent: f64, gap: f64) -> Self {
        let threshold = |gap: f64| {
            let target = incumbent - gap.max(tolerance::LEAST_GAP) * incumbent.abs().max(1.0);
            grid.map_or(target, |grid| {
                let below = grid.origin + grid.step * (((target - grid.origin) / grid.step).ceil() - 1.0);
                target.min(below + 2.0 * grid.margin(below))
            })
        };
        let threshold = |gap| if incumbent.is_finite() { threshold(gap) } else { f64::INFINITY };
        Self { incumbent, exact: threshold(0.0), prune: threshold(gap) }
    }
}
