//! The cuts and solutions of HiGHS's root node. Its tree is never used.

use std::cell::Cell;

use pleach_model::knowledge::Cut;

use super::workspace::Workspace;
use pleach_lp::highs::{Highs, MipEvent, is_well_scaled, prescaled};
use pleach_lp::tolerance;

/// Runs HiGHS's root until its cuts are ready or `give_up` says so, and offers its solutions on the way.
/// The cuts may assume HiGHS's incumbent, so they are dropped unless the job has a checked one as good.
pub fn highs_root_cuts(workspace: &mut Workspace, seconds: f64, give_up: &dyn Fn() -> bool) -> Vec<Cut> {
    if !workspace.stage.suits_highs() {
        return Vec::new();
    }
    let mut highs = Highs::new();
    highs.set("time_limit", seconds);
    highs.set("presolve", "off");
    highs.set("mip_allow_restart", false);
    highs.set("mip_detect_symmetry", false);
    highs.set("mip_max_nodes", 1);
    highs.set("mip_rel_gap", 0.0);
    highs.set("mip_abs_gap", 0.0);
    let (scaled, units) = prescaled(&workspace.mip.linear);
    if !is_well_scaled(&scaled) || !highs.pass(&scaled) {
        return Vec::new();
    }
    drop(scaled);
    let (mut cuts, mut is_backed, has_cuts) = (Vec::new(), true, Cell::new(false));
    let (job, num_cols) = (std::sync::Arc::clone(&workspace.job), workspace.values.len());
    let should_stop = || give_up() || has_cuts.get() && job.incumbent.objective().is_finite();
    highs.run_listening(&should_stop, &mut |event| match event {
        MipEvent::Solution(values) if values.len() == num_cols => {
            workspace.values = values.iter().zip(&units).map(|(value, unit)| value * unit).collect();
            let objective = workspace.mip.objective(&workspace.values);
            workspace.offer_values("HiGHS's root");
            is_backed = job.incumbent.objective() <= objective + tolerance::LEAST_GAP * objective.abs().max(1.0);
        }
        MipEvent::Solution(_) => is_backed = false,
        MipEvent::Cut { columns, values, lower, upper } => {
            has_cuts.set(true);
            let unscaled = |(&column, value): (&i32, &f64)| (column as u32, value / units[column as usize]);
            let mut entries: Vec<_> = columns.iter().zip(values).map(unscaled).collect();
            entries.retain(|entry| entry.1 != 0.0);
            entries.sort_unstable_by_key(|entry| entry.0);
            let scale = 1.0 / pleach_lp::power_of_two(entries.iter().fold(0.0, |most, entry| entry.1.abs().max(most)));
            for (scale, limit) in
                [(scale, upper), (-scale, lower)].into_iter().filter(|side| side.1.is_finite() && !entries.is_empty())
            {
                let (columns, values) = entries.iter().map(|&(column, value)| (column, scale * value)).unzip();
                cuts.push(Cut { columns, values, upper: scale * limit, is_conflict: false });
            }
        }
    });
    if is_backed { cuts } else { Vec::new() }
}
