//! A small mixed-integer program with exact data, and its LP file.

use std::fmt::Write;

use dashu_ratio::RBig;

/// `None` is no limit.
#[derive(Clone, Debug, Default)]
pub struct Range(pub Option<RBig>, pub Option<RBig>);

#[derive(Clone, Debug, Default)]
pub struct Column {
    pub cost: RBig,
    pub bounds: Range,
    pub is_integer: bool,
    pub is_semi: bool,
}

#[derive(Clone, Debug, Default)]
pub struct Row {
    pub terms: Vec<(usize, RBig)>,
    pub limits: Range,
    /// The binary column, and the value at which the row holds.
    pub indicator: Option<(usize, bool)>,
}

/// A minimisation.
#[derive(Clone, Debug, Default)]
pub struct Program {
    pub columns: Vec<Column>,
    pub rows: Vec<Row>,
    /// Each set's members, and how many neighbours may be nonzero.
    pub sets: Vec<(Vec<usize>, usize)>,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Answer {
    Optimal(RBig),
    Infeasible,
    Unbounded,
}

pub fn float(value: &RBig) -> f64 {
    value.to_f64().value()
}

impl Program {
    pub fn add_column(&mut self, cost: RBig, bounds: Range, is_integer: bool) -> usize {
        self.columns.push(Column { cost, bounds, is_integer, is_semi: false });
        self.columns.len() - 1
    }

    pub fn add_row(&mut self, terms: Vec<(usize, RBig)>, limits: Range) {
        let terms: Vec<_> = terms.into_iter().filter(|term| !term.1.is_zero()).collect();
        if !terms.is_empty() {
            self.rows.push(Row { terms, limits, indicator: None });
        }
    }

    /// Adds a program that shares no column with this one.
    pub fn append(&mut self, mut other: Self) {
        let shift = self.columns.len();
        for row in &mut other.rows {
            row.terms.iter_mut().for_each(|term| term.0 += shift);
            row.indicator.iter_mut().for_each(|on| on.0 += shift);
        }
        other.sets.iter_mut().flat_map(|set| &mut set.0).for_each(|member| *member += shift);
        self.columns.extend(other.columns);
        self.rows.extend(other.rows);
        self.sets.extend(other.sets);
    }

    /// With `is_negated`, as the maximisation of the opposite objective.
    pub fn to_lp(&self, is_negated: bool) -> String {
        let term =
            |column: usize, value: f64| format!(" {} {:e} x{column}", if value < 0.0 { '-' } else { '+' }, value.abs());
        let (mut text, sign) =
            if is_negated { ("Maximize\n obj:".to_owned(), -1.0) } else { ("Minimize\n obj:".to_owned(), 1.0) };
        text.extend(self.columns.iter().enumerate().map(|(index, column)| term(index, sign * float(&column.cost))));
        text += "\nSubject To\n";
        for (index, Row { terms, limits: Range(lower, upper), indicator }) in self.rows.iter().enumerate() {
            let sum: String = terms.iter().map(|(column, value)| term(*column, float(value))).collect();
            let condition =
                indicator.map_or(String::new(), |(column, value)| format!(" x{column} = {} ->", u8::from(value)));
            let sides = if lower == upper { vec![("=", lower)] } else { vec![(">=", lower), ("<=", upper)] };
            for (side, (sense, limit)) in sides.into_iter().enumerate() {
                if let Some(limit) = limit {
                    writeln!(text, " r{index}_{side}:{condition}{sum} {sense} {:e}", float(limit)).unwrap();
                }
            }
        }
        text += "Bounds\n";
        for (index, Column { bounds: Range(lower, upper), .. }) in self.columns.iter().enumerate() {
            let (lower, upper) =
                (lower.as_ref().map_or(f64::NEG_INFINITY, float), upper.as_ref().map_or(f64::INFINITY, float));
            writeln!(text, " {lower:e} <= x{index} <= {upper:e}").unwrap();
        }
        let mut list = |title: &str, has: fn(&Column) -> bool| {
            let names: String =
                (0..self.columns.len()).filter(|&at| has(&self.columns[at])).map(|at| format!(" x{at}")).collect();
            text.extend((!names.is_empty()).then(|| format!("{title}\n{names}\n")));
        };
        list("Generals", |column| column.is_integer);
        list("Semi-Continuous", |column| column.is_semi);
        for (index, (members, width)) in self.sets.iter().enumerate() {
            let weighted: String =
                members.iter().zip(1..).map(|(member, weight)| format!(" x{member}:{weight}")).collect();
            writeln!(text, "{} s{index}: S{width}::{weighted}", if index == 0 { "SOS\n" } else { "" }).unwrap();
        }
        text + "End\n"
    }
}
