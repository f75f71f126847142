//! Reads the BOUNDS section, on which readers differ the most.

use super::reader::SourceTool;
use crate::Quoted;
use crate::format::builder::{Builder, check_limits};
use crate::format::number::{as_limit, parse};
use crate::format::unsupported;
use crate::format::warnings::Guess;

#[derive(Clone, Copy, PartialEq)]
enum Kind {
    Lower,
    Upper,
    Fixed,
    Free,
    MinusInfinity,
    PlusInfinity,
    Binary,
    Semi,
}

/// One line of the section.
pub struct Bound<'a> {
    pub vector: Option<&'a str>,
    column: &'a str,
    kind: Kind,
    is_integer: bool,
    value: Option<f64>,
}

impl<'a> Bound<'a> {
    pub fn parse(fields: &[&'a str], is_column: impl Fn(&str) -> bool) -> Result<Self, String> {
        let code = fields.first().map(|code| code.to_ascii_uppercase()).unwrap_or_default();
        let kind = match code.as_str() {
            "LO" | "LI" => Kind::Lower,
            "UP" | "UI" => Kind::Upper,
            "FX" => Kind::Fixed,
            "FR" => Kind::Free,
            "MI" => Kind::MinusInfinity,
            "PL" => Kind::PlusInfinity,
            "BV" => Kind::Binary,
            "SC" | "SI" => Kind::Semi,
            "PI" => return Err(format!("PI: {}", unsupported::PARTIAL_INTEGERS)),
            _ => return Err(format!("unknown bound type {}", Quoted(&code))),
        };
        let needs_value = matches!(kind, Kind::Lower | Kind::Upper | Kind::Fixed);
        let (vector, column, value) = match fields[1..] {
            [vector, name, value] => (Some(vector), name, Some(value)),
            [name, value] if is_column(name) && (needs_value || !is_column(value) && parse(value).is_ok()) => {
                (None, name, Some(value))
            }
            [vector, name] if !needs_value && (is_column(name) || parse(name).is_err()) => (Some(vector), name, None),
            [name] if !needs_value && is_column(name) => (None, name, None),
            _ => return Err("expected a bound's type, its vector's name, a declared column and a number".into()),
        };
        let (is_integer, value) = (matches!(code.as_str(), "LI" | "UI" | "BV" | "SI"), value.map(parse).transpose()?);
        Ok(Self { vector, column, kind, is_integer, value: value.map(as_limit) })
    }
}

/// What has been stated of a column.
#[derive(Clone, Copy, Default)]
struct Stated {
    lower: bool,
    upper: bool,
    binary: bool,
}

#[derive(Default)]
pub struct Bounds {
    stated: Vec<Stated>,
    /// The semi-continuous columns, and the lines that made them so.
    semis: Vec<(usize, usize)>,
}

impl Bounds {
    pub fn apply(&mut self, builder: &mut Builder, bound: &Bound, line: usize) -> Result<(), String> {
        let (known, name) = (builder.model.columns.len(), Quoted(bound.column));
        let index = builder.column(bound.column);
        if index == known {
            let words = format_args!("column {name} has a bound but is not in COLUMNS; it is added, in no row");
            builder.guesses.add(Guess::UndeclaredColumn, line, words);
        }
        self.stated.resize(builder.model.columns.len(), Stated::default());
        let (column, stated) = (&mut builder.model.columns[index], &mut self.stated[index]);
        let (lower, upper) = match bound.kind {
            Kind::Lower => (bound.value, None),
            Kind::Upper => (None, bound.value),
            Kind::Fixed => (bound.value, bound.value),
            Kind::Free => (Some(f64::NEG_INFINITY), Some(f64::INFINITY)),
            Kind::MinusInfinity => (Some(f64::NEG_INFINITY), None),
            Kind::PlusInfinity => (None, Some(f64::INFINITY)),
            // Gurobi and Xpress write a fixed binary as FX and then BV.
            Kind::Binary => (Some(column.lower.max(0.0)), Some(column.upper.min(1.0))),
            Kind::Semi => (None, bound.value.filter(|&value| value != 0.0 || stated.lower)),
        };
        if bound.kind == Kind::Binary && (column.lower > 0.0 || column.upper < 1.0) {
            let words = format_args!("column {name} keeps its earlier bounds despite BV; some readers reset them");
            builder.guesses.add(Guess::BinaryKeepsBounds, line, words);
        }
        let mut is_replaced = false;
        for (new, old, is_stated) in
            [(lower, &mut column.lower, &mut stated.lower), (upper, &mut column.upper, &mut stated.upper)]
        {
            let Some(new) = new else { continue };
            let narrows_binary = stated.binary && (0.0..=1.0).contains(&new);
            is_replaced |= *is_stated && old.is_finite() && *old != new && !narrows_binary;
            (*old, *is_stated) = (new, true);
        }
        if is_replaced {
            let words =
                format_args!("this bound of column {name} replaces an earlier one; some readers keep the first");
            builder.guesses.add(Guess::BoundRestated, line, words);
        }
        stated.binary |= bound.kind == Kind::Binary;
        column.integer |= bound.is_integer;
        if bound.kind == Kind::Semi && !std::mem::replace(&mut column.semi, true) {
            self.semis.push((index, line));
        }
        check_limits(column.lower, column.upper)
    }

    /// Settles the bounds that the file left out.
    pub fn finish(mut self, builder: &mut Builder, source_tool: SourceTool) {
        let Builder { model, notes, guesses, .. } = builder;
        self.stated.resize(model.columns.len(), Stated::default());
        for (index, line) in self.semis.into_iter().filter(|&(index, _)| !self.stated[index].lower) {
            let reading = if source_tool == SourceTool::Xpress {
                model.columns[index].lower = 1.0;
                "1, as Xpress means it; other readers take 0"
            } else {
                "0; Xpress takes 1"
            };
            let name = Quoted(model.column_names.get(index));
            let words = format_args!("semi-continuous column {name} has no LO, so its threshold is read as {reading}");
            guesses.add(Guess::NoThreshold, line, words);
        }
        let (mut binary, mut unbounded_below) = (0, 0);
        for (column, stated) in model.columns.iter_mut().zip(&self.stated) {
            if column.integer && !(stated.lower || stated.upper || column.semi) {
                column.upper = 1.0;
                binary += 1;
            } else if column.upper < 0.0 && !stated.lower && source_tool != SourceTool::Pulp {
                column.lower = f64::NEG_INFINITY;
                unbounded_below += 1;
            }
        }
        let counted = [
            (binary, "integer columns without any bound are read as binary"),
            (unbounded_below, "columns with only a negative upper bound are read as unbounded below"),
        ];
        notes.extend(counted.iter().filter(|note| note.0 > 0).map(|(count, note)| format!("{note} ({count})")));
    }
}
