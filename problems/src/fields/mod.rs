//! The fields of instance and solution files, in JSON or as bare numbers, and their limits.

mod json;
mod numbers;

use serde_json::{Value, json};

pub use json::{Field, Object};
pub use numbers::Numbers;

/// Below this size, sums of whole numbers stay exact.
const LARGEST_NUMBER: f64 = 1e15;
/// The most of any one thing, such as agents, and the most entries in a table.
pub const LARGEST_COUNT: usize = 1_000_000;
pub const MOST_ENTRIES: usize = 50_000_000;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Sign {
    Any,
    NotNegative,
}

impl Sign {
    /// What is wrong with a number, as the end of a sentence about it.
    fn why_invalid(self, value: f64) -> Option<String> {
        if value.abs() < LARGEST_NUMBER {
            (self == Self::NotNegative && value < 0.0).then(|| format!("is {value}, and must not be negative"))
        } else {
            Some(format!("is {value:e}, and must be below {LARGEST_NUMBER:e} in size"))
        }
    }
}

fn whole_within(value: f64, least: usize, most: usize) -> Result<usize, String> {
    let is_whole = value.fract() == 0.0 && (least as f64..=most as f64).contains(&value);
    is_whole
        .then_some(value as usize)
        .ok_or_else(|| format!("is {value}, and must be a whole number from {least} to {most}"))
}

pub fn limit_table(rows: usize, columns: usize) -> Result<(), String> {
    if rows.saturating_mul(columns) > MOST_ENTRIES {
        return Err(format!("a table of {rows} by {columns} passes the limit of {MOST_ENTRIES} entries"));
    }
    Ok(())
}

/// What the command line asks beyond the file. A reader clears the options that it honours, and the rest are refused.
#[derive(Clone, Copy, Debug, Default)]
pub struct ReadOptions {
    pub maximise: bool,
    /// Which of the file's problems, from 1.
    pub problem: Option<usize>,
}

/// A number for JSON, without a decimal point if it is whole.
pub fn plain(value: f64) -> Value {
    if value.fract() == 0.0 && value.abs() < LARGEST_NUMBER { json!(value as i64) } else { json!(value) }
}

pub fn plain_list(values: &[f64]) -> Value {
    values.iter().copied().map(plain).collect()
}

/// One number if all are the same, and otherwise the list.
pub fn plain_series(list: &[f64]) -> Value {
    if list.iter().all(|&each| each == list[0]) { plain(list[0]) } else { plain_list(list) }
}
