//! A mixed-integer linear model as its author stated it.

use crate::{Names, Quoted, Sparse};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Sense {
    #[default]
    Minimise,
    Maximise,
}

impl Sense {
    /// The factor between this sense and minimisation, in either direction.
    pub fn sign(self) -> f64 {
        match self {
            Sense::Minimise => 1.0,
            Sense::Maximise => -1.0,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Column {
    pub cost: f64,
    pub lower: f64,
    pub upper: f64,
    pub integer: bool,
    /// The column may also be zero, outside its bounds.
    pub semi: bool,
}

impl Default for Column {
    fn default() -> Self {
        Self { cost: 0.0, lower: 0.0, upper: f64::INFINITY, integer: false, semi: false }
    }
}

impl Column {
    pub fn is_binary(&self) -> bool {
        self.integer && self.lower >= 0.0 && self.upper <= 1.0
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Row {
    pub lower: f64,
    pub upper: f64,
    /// With an indicator, the row holds only while that is met.
    pub indicator: Option<Indicator>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Indicator {
    pub column: u32,
    pub value: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum SosKind {
    /// At most one member is nonzero.
    One,
    /// At most two members are nonzero, and they are neighbours.
    Two,
}

impl SosKind {
    /// How many neighbouring members may be nonzero.
    pub fn width(self) -> usize {
        match self {
            SosKind::One => 1,
            SosKind::Two => 2,
        }
    }
}

/// A special ordered set, with its members in order of weight.
#[derive(Clone, Debug, PartialEq)]
pub struct Sos {
    pub name: String,
    pub kind: SosKind,
    pub members: Vec<u32>,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Model {
    pub name: String,
    pub sense: Sense,
    pub offset: f64,
    pub columns: Vec<Column>,
    pub rows: Vec<Row>,
    /// One line per row, with increasing column indices.
    pub matrix: Sparse,
    pub sets: Vec<Sos>,
    pub column_names: Names,
    pub row_names: Names,
}

impl Model {
    /// Whether the model has a semi-continuous column, a special ordered set or an indicator.
    pub fn has_side_constraints(&self) -> bool {
        !self.sets.is_empty() || self.columns.iter().any(|c| c.semi) || self.rows.iter().any(|r| r.indicator.is_some())
    }

    pub fn is_pure_lp(&self) -> bool {
        !self.has_side_constraints() && !self.columns.iter().any(|column| column.integer)
    }

    /// Checks what all other code assumes of a model.
    pub fn validate(&self) -> Result<(), String> {
        let num_cols = self.columns.len();
        if self.column_names.len() != num_cols || [self.row_names.len(), self.matrix.lines()] != [self.rows.len(); 2] {
            return Err("the numbers of names, rows and columns disagree".into());
        }
        if !self.offset.is_finite() {
            return Err("the objective offset is not finite".into());
        }
        let usable = |lower: f64, upper: f64| lower < f64::INFINITY && upper > f64::NEG_INFINITY;
        for (column, name) in self.columns.iter().zip(self.column_names.iter()) {
            if !column.cost.is_finite() || !usable(column.lower, column.upper) {
                return Err(format!("column {} has a cost or bound that is not a usable number", Quoted(name)));
            }
        }
        for (index, row) in self.rows.iter().enumerate() {
            let name = Quoted(self.row_names.get(index));
            let (columns, values) = self.matrix.slices(index);
            if !usable(row.lower, row.upper) || values.iter().any(|value| !value.is_finite() || *value == 0.0) {
                return Err(format!("row {name} has a coefficient or limit that is not a usable number"));
            }
            if !columns.is_sorted_by(|a, b| a < b) || columns.last().is_some_and(|&last| last as usize >= num_cols) {
                return Err(format!("row {name} has a repeated, unordered or unknown column"));
            }
            if row.indicator.is_some_and(|on| !self.columns.get(on.column as usize).is_some_and(Column::is_binary)) {
                return Err(format!("the indicator of row {name} is not a binary column"));
            }
        }
        for set in &self.sets {
            let mut members = set.members.clone();
            members.sort_unstable();
            if !members.is_sorted_by(|a, b| a < b) || members.last().is_some_and(|&last| last as usize >= num_cols) {
                return Err(format!("set {} has a repeated or unknown column", Quoted(&set.name)));
            }
        }
        Ok(())
    }

    /// One line for the log.
    pub fn summary(&self) -> String {
        let count = |test: fn(&Column) -> bool| self.columns.iter().filter(|column| test(column)).count();
        let binary = count(Column::is_binary);
        let kinds = [
            (binary, "binary"),
            (count(|column| column.integer) - binary, "integer"),
            (count(|column| !column.integer), "continuous"),
            (count(|column| column.semi), "semi-continuous"),
            (self.sets.len(), "SOS"),
            (self.rows.iter().filter(|row| row.indicator.is_some()).count(), "indicators"),
        ];
        let kinds: Vec<_> = kinds.iter().filter(|kind| kind.0 > 0).map(|(n, kind)| format!("{n} {kind}")).collect();
        format!(
            "{}, {} rows, {} columns, {} nonzeros ({})",
            if self.sense == Sense::Minimise { "minimise" } else { "maximise" },
            self.rows.len(),
            self.columns.len(),
            self.matrix.nonzeros(),
            kinds.join(", ")
        )
    }
}
