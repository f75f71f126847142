//! A job's warnings, as they are stored and shown.

use pleach_proto::text::{printable, shortened};

const MOST_WARNINGS: usize = 100;
const LONGEST_WARNING: usize = 1000;

/// Each warning once, in order, as one line of limited length. A last one says if there were too many.
pub fn merge(warnings: impl IntoIterator<Item = String>) -> Vec<String> {
    let mut merged = Vec::new();
    for warning in warnings {
        let warning = shortened(printable(&shortened(warning, LONGEST_WARNING)), LONGEST_WARNING);
        if warning.is_empty() || merged.contains(&warning) {
            continue;
        } else if merged.len() == MOST_WARNINGS {
            merged.push(format!("there are more warnings than these {MOST_WARNINGS}"));
            break;
        }
        merged.push(warning);
    }
    merged
}
