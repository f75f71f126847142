//! Helps a family write its compact model.

use pleach_model::{Column, Model, Row};

/// A model with more columns is refused before it is built.
const MOST_COLUMNS: usize = 20_000_000;

#[derive(Default)]
pub struct Compact(pub Model);

impl Compact {
    pub fn for_columns(count: usize) -> Result<Self, String> {
        if count > MOST_COLUMNS {
            return Err(format!("the compact model would have {count} columns, past the limit of {MOST_COLUMNS}"));
        }
        Ok(Self::default())
    }

    fn column(&mut self, name: &str, column: Column) -> usize {
        self.0.columns.push(column);
        self.0.column_names.add_distinct(name)
    }

    pub fn binary(&mut self, name: &str, cost: f64) -> usize {
        self.column(name, Column { cost, upper: 1.0, integer: true, ..Column::default() })
    }

    pub fn continuous(&mut self, name: &str, cost: f64, lower: f64, upper: f64) -> usize {
        self.column(name, Column { cost, lower, upper, ..Column::default() })
    }

    fn row(&mut self, name: &str, terms: impl IntoIterator<Item = (usize, f64)>, lower: f64, upper: f64) {
        let mut terms: Vec<_> = terms.into_iter().filter(|&(_, value)| value != 0.0).collect();
        terms.sort_unstable_by_key(|&(column, _)| column);
        self.0.matrix.push(terms);
        self.0.rows.push(Row { lower, upper, indicator: None });
        self.0.row_names.add_distinct(name);
    }

    pub fn at_most(&mut self, name: &str, terms: impl IntoIterator<Item = (usize, f64)>, limit: f64) {
        self.row(name, terms, f64::NEG_INFINITY, limit);
    }

    pub fn equal(&mut self, name: &str, terms: impl IntoIterator<Item = (usize, f64)>, value: f64) {
        self.row(name, terms, value, value);
    }
}

/// The indices in a name such as `x_3_17`, if it has this letter and each is below its count.
pub fn indices<const N: usize>(name: &str, letter: &str, counts: [usize; N]) -> Option<[usize; N]> {
    let mut parts = name.split('_');
    parts.next().filter(|first| first.eq_ignore_ascii_case(letter))?;
    let mut indices = [0; N];
    for (index, count) in indices.iter_mut().zip(counts) {
        *index = parts.next()?.parse().ok().filter(|&index| index < count)?;
    }
    parts.next().is_none().then_some(indices)
}

pub fn unknown_column(name: &str) -> String {
    format!("the compact model has no column {}", pleach_model::Quoted(name))
}

/// Adds a row that no point meets, for an instance that is known to have no plan.
pub fn rule_out(model: &mut Model) {
    let mut compact = Compact(std::mem::take(model));
    compact.at_most("shortage", [], -1.0);
    *model = compact.0;
}
