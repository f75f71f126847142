//! A job's result, in words and as JSON.

use std::collections::BTreeMap;

use pleach_proto::v1::{JobResult, JobSummary};
use serde_json::{Value, json};

use super::{number, percent, plain, say};

pub fn result_json(summary: &JobSummary) -> Value {
    let mut result = json!({
        "status": summary.status().word(),
        "objective": summary.objective,
        "bound": summary.bound,
        "gap": summary.gap,
        "root_bound": summary.root_bound,
        "nodes": summary.nodes,
        "work": summary.work,
        "seconds": (summary.seconds * 1e3).round() / 1e3,
    });
    if !summary.reason.is_empty() {
        result["reason"] = json!(summary.reason);
    }
    result
}

fn status(summary: &JobSummary) -> String {
    let word = summary.status().word();
    if summary.reason.is_empty() { word.to_owned() } else { format!("{word} ({})", plain(&summary.reason)) }
}

pub fn result_line(summary: &JobSummary) -> String {
    match (summary.objective, summary.bound) {
        (None, None) => status(summary),
        (objective, bound) => format!(
            "{}: objective {}, bound {}, gap {}",
            status(summary),
            number(objective),
            number(bound),
            percent(summary.gap)
        ),
    }
}

/// The entries, largest first.
fn ranked<T: Copy + PartialOrd>(entries: &BTreeMap<String, T>, show: impl Fn(T) -> Option<String>) -> String {
    let mut entries: Vec<_> = entries.iter().collect();
    entries.sort_by(|a, b| b.1.partial_cmp(a.1).unwrap_or(std::cmp::Ordering::Equal));
    entries
        .into_iter()
        .filter_map(|(name, &amount)| Some(format!("{name} {}", show(amount)?)))
        .collect::<Vec<_>>()
        .join(", ")
}

pub fn closing_summary(result: &JobResult) {
    let (summary, tally) = (result.summary.clone().unwrap_or_default(), result.tally.clone().unwrap_or_default());
    let count = |count: u64| Some(count.to_string());
    let total: f64 = tally.seconds.values().sum();
    let share = |seconds: f64| (seconds > 0.005 * total).then(|| format!("{:.0}%", 100.0 * seconds / total));
    let unless_zero = |count: u64| if count == 0 { String::new() } else { count.to_string() };
    let known = |value: Option<f64>| value.map(|value| number(Some(value))).unwrap_or_default();
    let columns = [
        (tally.columns_priced, "priced"),
        (result.columns_pooled, "in the pool"),
        (tally.columns_from_pool, "taken from the pool"),
    ];
    let columns: Vec<_> =
        columns.iter().filter(|(count, _)| *count > 0).map(|(count, what)| format!("{count} {what}")).collect();
    let lines = [
        ("status", status(&summary)),
        ("objective", known(summary.objective)),
        ("bound", known(summary.bound)),
        ("gap", summary.gap.map(|gap| percent(Some(gap))).unwrap_or_default()),
        ("root bound", known(summary.root_bound)),
        ("nodes", summary.nodes.to_string()),
        ("pivots", unless_zero(tally.pivots)),
        ("work", if summary.work == 0 { String::new() } else { format!("{:.2e}", summary.work as f64) }),
        ("restarts", unless_zero(result.restarts.into())),
        ("cuts", ranked(&tally.cuts_found, count)),
        ("from pool", unless_zero(tally.cuts_from_pool)),
        ("columns", columns.join(", ")),
        ("solutions", ranked(&result.solutions_by_source, count)),
        ("time", format!("{:.2} s", summary.seconds)),
        ("spent on", ranked(&tally.seconds, share)),
    ];
    say("");
    lines.iter().filter(|(_, text)| !text.is_empty()).for_each(|(label, text)| say(&format!("{label:<11} {text}")));
}
