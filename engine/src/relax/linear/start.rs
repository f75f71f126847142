//! The user's starting point, which may be partial or wrong.

use std::sync::Arc;

use pleach_clock::{SECOND, Work};
use pleach_model::Quoted;

use super::workspace::Workspace;
use crate::heuristics::HeuristicProbe;
use crate::job::Job;
use crate::state::Signals;

const COMPLETION_WORK: Work = 30 * SECOND;

/// Offers the start with zeros for its missing columns, then searches for a better way to complete it.
pub fn try_start(job: &Arc<Job>, signals: &Arc<Signals>) {
    let (start, model) = (&job.options.start, &job.model);
    if start.is_empty() {
        return;
    }
    let mut workspace =
        Workspace::new(Arc::clone(job), Arc::clone(job.original()), Arc::clone(signals), job.options.seed, None);
    start.iter().for_each(|&(column, value)| workspace.values[column as usize] = value);
    let checked = job.judge(&workspace.values);
    if let Ok(solution) = &checked {
        workspace.offer_values("start");
        // The user's own point counts even where the search would not have chosen it.
        if job.incumbent.objective().is_infinite() {
            job.incumbent.offer(solution.clone(), None, "start");
        }
    }
    let ignore = |cause: String| job.note(format!("the start is ignored: {cause}"));
    if start.len() == model.columns.len() {
        return checked.map_or_else(|violations| ignore(violations.to_string()), drop);
    }
    let mut domain = workspace.region.domain.clone();
    for &(column, value) in start {
        let column = column as usize;
        let whole = if model.columns[column].integer { value.round() } else { value };
        let nearest = whole.max(domain.lower[column]).min(domain.upper[column]);
        if (nearest - value).abs() > 1e-6 * value.abs().max(1.0) {
            return ignore(format!("column {} cannot be {value}", Quoted(model.column_names.get(column))));
        }
        (domain.lower[column], domain.upper[column]) = (nearest, nearest);
    }
    workspace.search(&domain, "start", if checked.is_ok() { SECOND / 10 } else { COMPLETION_WORK });
    if job.incumbent.objective().is_infinite() {
        ignore("no way to complete it was found".into());
    }
}
