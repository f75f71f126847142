//! A model that is read from a file or built in code.

use std::ops::{Bound, RangeBounds};
use std::path::Path;
use std::sync::Arc;

use pleach_model::format::number::{as_coefficient, as_limit};
use pleach_model::{Quoted, Sense};

use crate::error::{Error, Problem};

/// A mixed-integer linear model. Columns are numbered from 0, in the order in which they were added.
///
/// ```
/// let mut model = pleach::Model::maximise();
/// let chairs = model.add_integer("chairs", 45.0, 0.0..)?;
/// let tables = model.add_integer("tables", 80.0, 0.0..=12.0)?;
/// model.add_row("wood", [(chairs, 5.0), (tables, 20.0)], ..=400.0)?;
/// model.add_row("hours", [(chairs, 10.0), (tables, 15.0)], ..=450.0)?;
/// let outcome = pleach::solve(&model, &pleach::Options::default())?;
/// assert_eq!((outcome.values[chairs], outcome.values[tables]), (27.0, 12.0));
/// # Ok::<(), pleach::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Model(pub(super) Arc<pleach_model::Model>, pub(super) Warnings);

/// The guesses that were made in reading a model.
type Warnings = Vec<String>;

/// What holds of a column in every solution.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Column {
    /// Its coefficient in the objective.
    pub cost: f64,
    /// It may be minus infinity.
    pub lower: f64,
    /// It may be infinity.
    pub upper: f64,
    /// Whether it takes only whole values.
    pub is_integer: bool,
}

/// `lower ≤ Σ coefficient × column ≤ upper`
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Row {
    /// Columns and their coefficients, by increasing column.
    pub terms: Vec<(usize, f64)>,
    /// It may be minus infinity.
    pub lower: f64,
    /// It may be infinity.
    pub upper: f64,
}

fn limits(range: impl RangeBounds<f64>) -> Result<(f64, f64), String> {
    let end = |end: Bound<&f64>, open: f64| match end {
        Bound::Unbounded => Ok(open),
        Bound::Included(&value) if !value.is_nan() && as_limit(value) != -open => Ok(as_limit(value)),
        Bound::Included(value) => Err(format!("no value can meet the limit {value}")),
        Bound::Excluded(_) => Err("a limit cannot be strict; write ..= for the range".to_owned()),
    };
    Ok((end(range.start_bound(), f64::NEG_INFINITY)?, end(range.end_bound(), f64::INFINITY)?))
}

fn coefficient(value: f64) -> Result<f64, String> {
    if value.is_nan() { Err("a coefficient is NaN".into()) } else { as_coefficient(value) }
}

impl Model {
    /// An empty model whose objective is minimised.
    pub fn minimise() -> Self {
        Self(Arc::default(), Vec::new())
    }

    /// An empty model whose objective is maximised.
    pub fn maximise() -> Self {
        Self(Arc::new(pleach_model::Model { sense: Sense::Maximise, ..Default::default() }), Vec::new())
    }

    /// Reads an MPS, LP or NL file, plain or compressed. Any guess that this takes is told in
    /// [`Outcome::warnings`](crate::Outcome::warnings).
    pub fn read(path: impl AsRef<Path>) -> Result<Self, Error> {
        pleach_model::format::read(path.as_ref(), None)
            .map(|parsed| Self(parsed.model.into(), parsed.notes))
            .map_err(|error| Problem::from(error).0)
    }

    /// Adds a column, and returns its number. Refuses a name that is taken and a number that cannot be used.
    pub fn add_continuous(&mut self, name: &str, cost: f64, bounds: impl RangeBounds<f64>) -> Result<usize, Error> {
        self.add_column(name, cost, limits(bounds), false)
    }

    /// Like [`Self::add_continuous`], for whole values. A binary column has the bounds `0.0..=1.0`.
    pub fn add_integer(&mut self, name: &str, cost: f64, bounds: impl RangeBounds<f64>) -> Result<usize, Error> {
        self.add_column(name, cost, limits(bounds), true)
    }

    fn add_column(
        &mut self,
        name: &str,
        cost: f64,
        bounds: Result<(f64, f64), String>,
        integer: bool,
    ) -> Result<usize, Error> {
        let refusal = |cause: String| Error::Input(format!("column {}: {cause}", Quoted(name)));
        let (cost, (lower, upper)) = (coefficient(cost).map_err(refusal)?, bounds.map_err(refusal)?);
        let model = Arc::make_mut(&mut self.0);
        let index = model.column_names.add(name).ok_or_else(|| refusal("the name is taken".into()))?;
        model.columns.push(pleach_model::Column { cost, lower, upper, integer, semi: false });
        Ok(index)
    }

    /// Keeps `Σ coefficient × column` within a range, such as `..=4.0` or `1.0..=1.0`. Terms of one column add up.
    pub fn add_row(
        &mut self,
        name: &str,
        terms: impl IntoIterator<Item = (usize, f64)>,
        range: impl RangeBounds<f64>,
    ) -> Result<(), Error> {
        let refusal = |cause: String| Error::Input(format!("row {}: {cause}", Quoted(name)));
        let ((lower, upper), mut terms) = (limits(range).map_err(refusal)?, Vec::from_iter(terms));
        terms.sort_by_key(|&(column, _)| column);
        if let Some((column, _)) = terms.last().filter(|(column, _)| *column >= self.0.columns.len()) {
            return Err(refusal(format!("there is no column {column}")));
        }
        let sum = |same: &[(usize, f64)]| Ok((same[0].0, coefficient(same.iter().map(|term| term.1).sum())?));
        let terms: Vec<_> = terms.chunk_by(|a, b| a.0 == b.0).map(sum).collect::<Result<_, _>>().map_err(refusal)?;
        let model = Arc::make_mut(&mut self.0);
        model.row_names.add(name).ok_or_else(|| refusal("the name is taken".into()))?;
        model.matrix.push(terms.into_iter().filter(|&(_, value)| value != 0.0));
        model.rows.push(pleach_model::Row { lower, upper, indicator: None });
        Ok(())
    }

    /// The columns' names, in the order of [`Outcome::values`](crate::Outcome::values).
    pub fn column_names(&self) -> impl Iterator<Item = &str> {
        self.0.column_names.iter()
    }

    /// The columns, in the same order. The bounds of a semi-continuous one are widened to hold zero.
    pub fn columns(&self) -> impl Iterator<Item = Column> {
        self.0.columns.iter().map(|&pleach_model::Column { cost, lower, upper, integer, semi }| {
            let (lower, upper) = if semi { (lower.min(0.0), upper.max(0.0)) } else { (lower, upper) };
            Column { cost, lower, upper, is_integer: integer }
        })
    }

    /// The rows that hold in every solution, which leaves out those with an indicator.
    pub fn rows(&self) -> impl Iterator<Item = Row> {
        let firm = self.0.rows.iter().enumerate().filter(|(_, row)| row.indicator.is_none());
        firm.map(|(index, row)| Row { terms: self.0.matrix.line(index).collect(), lower: row.lower, upper: row.upper })
    }
}
