//! OR-Library's format for set partitioning, which counts rows from 1, and the JSON form, which counts from 0.

use std::sync::Arc;

use super::SetPartitioning;
use crate::family::Read;
use crate::fields::{MOST_ENTRIES, Numbers, Object, ReadOptions, Sign};

impl SetPartitioning {
    fn new(rows: usize) -> Self {
        Self { rows, costs: Vec::new(), starts: vec![0], covered: Vec::new() }
    }

    /// An objection ends a sentence about the column. `first_row` is the file's number for row 0.
    fn add(&mut self, cost: f64, mut rows: Vec<usize>, first_row: usize) -> Result<(), String> {
        rows.sort_unstable();
        if let Some(pair) = rows.windows(2).find(|pair| pair[0] == pair[1]) {
            return Err(format!("lists row {} twice", pair[0]));
        }
        if rows.is_empty() {
            return Err("covers no row".into());
        }
        if self.covered.len() + rows.len() > MOST_ENTRIES {
            return Err(format!("passes the limit of {MOST_ENTRIES} entries in all columns"));
        }
        self.costs.push(cost);
        self.covered.extend(rows.into_iter().map(|row| (row - first_row) as u32));
        self.starts.push(self.covered.len());
        Ok(())
    }
}

pub fn fits(numbers: &[f64]) -> bool {
    let [_, columns @ 1.0..1e9, rest @ ..] = numbers else { return false };
    let skip_column = |rest: &'_ [f64]| (*rest.get(1)? as usize).checked_add(2).filter(|&length| length <= rest.len());
    (0..*columns as usize).try_fold(rest, |rest, _| Some(&rest[skip_column(rest)?..])).is_some_and(<[f64]>::is_empty)
}

pub fn read_text(numbers: &mut Numbers, _: &mut ReadOptions) -> Read {
    let mut instance = SetPartitioning::new(numbers.count("rows")?);
    for column in 0..numbers.whole("the number of columns", 1, MOST_ENTRIES)? {
        let cost = numbers.number(format_args!("the cost of column {column}"), Sign::Any)?;
        let length = numbers.whole(format_args!("the number of rows in column {column}"), 0, instance.rows)?;
        let rows = (0..length).map(|_| numbers.whole(format_args!("a row of column {column}"), 1, instance.rows));
        let rows = rows.collect::<Result<_, _>>()?;
        instance.add(cost, rows, 1).map_err(|why_invalid| numbers.fault(format!("column {column} {why_invalid}")))?;
    }
    Ok(Arc::new(instance))
}

pub fn read_json(document: &Object, _: &mut ReadOptions) -> Read {
    let mut instance = SetPartitioning::new(document.require("rows")?.count()?);
    let (costs, columns) = (document.require("costs")?.numbers(None, Sign::Any)?, document.require("columns")?);
    if costs.is_empty() {
        return Err(document.require("costs")?.fault("is empty"));
    }
    for (column, &cost) in columns.list(Some((costs.len(), "costs")))?.zip(&costs) {
        instance.add(cost, column.indices(instance.rows)?, 0).map_err(|why_invalid| column.fault(why_invalid))?;
    }
    Ok(Arc::new(instance))
}
