//! What the sections of an LP file say about columns, which may disagree.

use super::sections::Section;
use super::tokens::{Relation, SourceTool};
use crate::Quoted;
use crate::format::builder::{Builder, check_limits};
use crate::format::warnings::Guess;
use crate::format::{Fault, Number};

/// The lines that last gave a column's bounds, or 0.
#[derive(Clone, Copy, Default)]
struct BoundLines {
    lower: usize,
    upper: usize,
}

#[derive(Default)]
pub struct Declarations {
    bounds: Vec<BoundLines>,
    /// Columns and lines.
    binaries: Vec<(usize, usize)>,
    /// Columns, their thresholds and lines.
    thresholds: Vec<(usize, f64, usize)>,
}

impl Declarations {
    fn lines(&mut self, index: usize) -> &mut BoundLines {
        if self.bounds.len() <= index {
            self.bounds.resize(index + 1, BoundLines::default());
        }
        &mut self.bounds[index]
    }

    pub fn bound(
        &mut self,
        builder: &mut Builder,
        index: usize,
        (relation, value): (Relation, f64),
        line: usize,
    ) -> Result<(), String> {
        let (column, lines) = (&mut builder.model.columns[index], self.lines(index));
        let sides = [
            (Relation::AtMost, &mut column.lower, &mut lines.lower),
            (Relation::AtLeast, &mut column.upper, &mut lines.upper),
        ];
        for (_, bound, stated_on) in sides.into_iter().filter(|side| side.0 != relation) {
            if *stated_on != 0 && bound.is_finite() && *bound != value {
                let name = Quoted(builder.model.column_names.get(index));
                let words = format_args!("this bound of column {name} replaces the one on line {stated_on}");
                builder.guesses.add(Guess::BoundRestated, line, words);
            }
            (*bound, *stated_on) = (value, line);
        }
        check_limits(column.lower, column.upper)
    }

    /// Cbc and python-mip write `y <= 3` and then `y free` for a column that has only an upper bound.
    pub fn free(&mut self, builder: &mut Builder, index: usize, line: usize) -> Result<(), String> {
        let upper = builder.model.columns[index].upper;
        if self.lines(index).lower != 0 {
            self.bound(builder, index, (Relation::AtMost, f64::INFINITY), line)?;
        } else if upper.is_finite() {
            let (name, upper) = (Quoted(builder.model.column_names.get(index)), Number(upper));
            let words = format_args!(
                "column {name} is declared free, but keeps its upper bound of {upper}, as Cbc and python-mip mean it; \
                 other readers drop that"
            );
            builder.guesses.add(Guess::FreeKeepsUpper, line, words);
        }
        self.bound(builder, index, (Relation::AtLeast, f64::NEG_INFINITY), line)
    }

    pub fn list(&mut self, builder: &mut Builder, index: usize, section: Section, line: usize) {
        let column = &mut builder.model.columns[index];
        column.semi |= matches!(section, Section::Semi | Section::SemiInteger);
        column.integer |= section != Section::Semi;
        if section == Section::Binary {
            self.binaries.push((index, line));
        }
    }

    pub fn threshold(&mut self, index: usize, value: f64, line: usize) {
        self.thresholds.push((index, value, line));
    }

    pub fn finish(mut self, builder: &mut Builder, source_tool: SourceTool) -> Result<(), Fault> {
        let Builder { model, guesses, .. } = builder;
        self.bounds.resize(model.columns.len(), BoundLines::default());
        for (index, threshold, line) in self.thresholds {
            let column = &mut model.columns[index];
            if column.lower != 0.0 && column.lower != threshold {
                let name = Quoted(model.column_names.get(index));
                return Err(Fault::at(line, format!("column {name} has both a threshold and another lower bound")));
            }
            column.lower = threshold;
            check_limits(column.lower, column.upper).map_err(|cause| Fault::at(line, cause))?;
        }
        for (index, line) in self.binaries {
            let column = &mut model.columns[index];
            if [column.lower, column.upper].iter().any(|bound| bound.is_finite() && !(0.0..=1.0).contains(bound)) {
                let name = Quoted(model.column_names.get(index));
                let words = format_args!("column {name} is binary, so it stays within 0 and 1 despite its bounds");
                guesses.add(Guess::BinaryLosesBounds, line, words);
            }
            (column.lower, column.upper) = (column.lower.max(0.0), column.upper.min(1.0));
        }
        for ((column, lines), name) in model.columns.iter_mut().zip(self.bounds).zip(model.column_names.iter()) {
            let (name, has_only_upper) = (Quoted(name), lines.upper != 0 && lines.lower == 0 && column.lower == 0.0);
            if has_only_upper && source_tool == SourceTool::OrTools && !column.is_binary() {
                column.lower = f64::NEG_INFINITY;
                let words = format_args!(
                    "column {name} has only an upper bound, so it is unbounded below, as OR-Tools means it; \
                     other readers take 0"
                );
                guesses.add(Guess::NoLowerBound, lines.upper, words);
            } else if has_only_upper && column.upper < 0.0 {
                let words = format_args!("column {name} has a negative upper bound and keeps its lower bound of 0");
                guesses.add(Guess::NegativeUpper, lines.upper, words);
            }
        }
        Ok(())
    }
}
