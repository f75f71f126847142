//! What exported files hold in place of the things that other solvers misread, and how Pleach takes it out again.

use std::borrow::Cow;

use super::spelling::unused_name;
use crate::{Column, Model, Names, Row, Sparse};

/// A column fixed at 1, whose cost is the offset. Readers differ on the sign of an offset in MPS, and in LP some
/// refuse it or take it for a name.
pub const OFFSET_COLUMN: &str = "_offset";
/// An empty row, since GLPK refuses an LP file that has none.
pub const FILLER_ROW: &str = "_filler";

/// The model without rows that have no limit, since GLPK's simplex goes astray on a limit of 1e30, and with two rows
/// for each range that `must_split`.
pub fn rows<'a>(model: &'a Model, must_split: fn(&Row) -> bool, notes: &mut Vec<String>) -> Cow<'a, Model> {
    let is_free = |row: &Row| row.lower.is_infinite() && row.upper.is_infinite();
    let is_split =
        |row: &Row| row.lower.is_finite() && row.upper.is_finite() && row.lower != row.upper && must_split(row);
    let free = model.rows.iter().filter(|row| is_free(row)).count();
    let split = model.rows.iter().filter(|row| is_split(row)).count();
    if free + split == 0 {
        return Cow::Borrowed(model);
    }
    notes.extend((free > 0).then(|| format!("{free} rows without limits are left out")));
    notes.extend((split > 0).then(|| format!("{split} ranges are written as two rows each")));
    let (mut rows, mut row_names, mut matrix) = (Vec::new(), Names::default(), Sparse::default());
    for (index, &row) in model.rows.iter().enumerate().filter(|(_, row)| !is_free(row)) {
        let name = model.row_names.get(index);
        let mut add = |name: &str, row| {
            rows.push(row);
            row_names.add_distinct(name);
            matrix.push(model.matrix.line(index));
        };
        if is_split(&row) {
            add(name, Row { upper: f64::INFINITY, ..row });
            add(&unused_name(&format!("{name}_upper"), &[&model.row_names]), Row { lower: f64::NEG_INFINITY, ..row });
        } else {
            add(name, row);
        }
    }
    let Model { name, sense, offset, columns, sets, column_names, .. } = model;
    let (name, columns, sets, column_names) = (name.clone(), columns.clone(), sets.clone(), column_names.clone());
    Cow::Owned(Model { name, sense: *sense, offset: *offset, columns, rows, matrix, sets, column_names, row_names })
}

/// The columns to write, and their names.
pub fn columns(model: &Model, mut names: Names) -> (Vec<Column>, Names) {
    let mut columns: Vec<_> = model.columns.iter().map(with_whole_bounds).collect();
    if model.offset != 0.0 || columns.is_empty() {
        columns.push(Column { cost: model.offset, lower: 1.0, upper: 1.0, ..Column::default() });
        names.add_distinct(OFFSET_COLUMN);
    }
    (columns, names)
}

/// GLPK refuses a fractional bound on an integer column.
fn with_whole_bounds(column: &Column) -> Column {
    // As much as the checker lets a column pass its bound.
    const SLACK: f64 = 1e-6;
    if !column.integer {
        return *column;
    }
    Column { lower: (column.lower - SLACK).ceil(), upper: (column.upper + SLACK).floor(), ..*column }
}

/// For each of `count` columns, whether it is a row's indicator.
pub fn indicator_columns(model: &Model, count: usize) -> Vec<bool> {
    let mut is_indicator = vec![false; count];
    model.rows.iter().filter_map(|row| row.indicator).for_each(|on| is_indicator[on.column as usize] = true);
    is_indicator
}

pub fn remove_stand_ins(model: &mut Model) {
    if let [row] = model.rows[..]
        && model.row_names.get(0) == FILLER_ROW
        && model.matrix.nonzeros() == 0
        && (row.lower..=row.upper).contains(&0.0)
    {
        (model.rows, model.row_names, model.matrix) = (Vec::new(), Names::default(), Sparse::default());
    }
    let Some(last) = model.column_names.find(OFFSET_COLUMN).filter(|last| last + 1 == model.columns.len()) else {
        return;
    };
    let Column { cost, lower: 1.0, upper: 1.0, integer: false, semi: false } = model.columns[last] else { return };
    let is_used = (0..model.rows.len()).any(|row| model.matrix.slices(row).0.last() == Some(&(last as u32)))
        || model.sets.iter().any(|set| set.members.contains(&(last as u32)));
    if !is_used {
        model.offset += cost;
        model.columns.pop();
        let names = std::mem::take(&mut model.column_names);
        names.iter().take(last).for_each(|name| _ = model.column_names.add(name));
    }
}
