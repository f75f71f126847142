//! Reads the sections of an LP file.

use super::tokens::{Relation, Section, Token, Tokens};
use crate::format::builder::{Builder, check_limits};
use crate::format::number::{as_coefficient, as_limit};
use crate::format::source::Source;
use crate::format::{Fault, Parsed};
use crate::{Names, Quoted, SosKind};

#[derive(Default)]
struct Expression {
    terms: Vec<(usize, f64)>,
    constant: f64,
}

struct Reader<'a> {
    tokens: Tokens<'a>,
    builder: Builder,
    labels: Names,
    /// For each row, its place in `labels`.
    row_labels: Vec<Option<usize>>,
    binaries: Vec<usize>,
}

pub fn read(source: &Source) -> Result<Parsed, Fault> {
    let tokens = Tokens::new(source.lines()?);
    let mut reader = Reader {
        tokens,
        builder: Builder::default(),
        labels: Names::default(),
        row_labels: Vec::new(),
        binaries: Vec::new(),
    };
    reader.objective()?;
    loop {
        let section = match reader.tokens.take()? {
            Token::Section(Section::End) => return reader.finish(),
            Token::Section(Section::Objective(_)) => return Err(reader.fault("a second objective is not supported")),
            Token::Section(Section::Unsupported) => return Err(reader.fault("this section is not supported")),
            Token::Section(section) => section,
            Token::EndOfFile => return Err(reader.fault("the file ends before End, so it may be cut short")),
            other => return Err(reader.expected("a sign, or a section such as Subject To", &other)),
        };
        while !matches!(reader.tokens.peek(0)?, Token::Section(_) | Token::EndOfFile) {
            match section {
                Section::Constraints => reader.constraint()?,
                Section::Bounds => reader.bound()?,
                Section::Sos => reader.set_part()?,
                _ => reader.declaration(section)?,
            }
        }
    }
}

fn apply(relation: Relation, value: f64, lower: &mut f64, upper: &mut f64) -> Result<(), String> {
    if relation != Relation::AtMost {
        *lower = value;
    }
    if relation != Relation::AtLeast {
        *upper = value;
    }
    check_limits(*lower, *upper)
}

impl Reader<'_> {
    fn fault(&self, cause: impl Into<String>) -> Fault {
        Fault::at(self.tokens.line, cause)
    }

    fn expected(&self, wanted: &str, found: &Token) -> Fault {
        self.fault(format!("expected {wanted}, found {found}"))
    }

    fn label(&mut self) -> Result<Option<String>, Fault> {
        if *self.tokens.peek(1)? != Token::Colon {
            return Ok(None);
        }
        let label = match self.tokens.take()? {
            Token::Name(name) => name,
            Token::Number(number) => number.to_string(),
            other => return Err(self.expected("a name before the colon", &other)),
        };
        self.tokens.take()?;
        Ok(Some(label))
    }

    fn signs(&mut self) -> Result<Option<f64>, Fault> {
        let mut product = None;
        while let Token::Sign(sign) = *self.tokens.peek(0)? {
            self.tokens.take()?;
            product = Some(sign * product.unwrap_or(1.0));
        }
        Ok(product)
    }

    fn limit(&mut self) -> Result<f64, Fault> {
        let sign = self.signs()?.unwrap_or(1.0);
        match self.tokens.take()? {
            Token::Number(value) => Ok(as_limit(sign * value)),
            other => Err(self.expected("a number", &other)),
        }
    }

    fn relation(&mut self) -> Result<Relation, Fault> {
        match self.tokens.take()? {
            Token::Relation(relation) => Ok(relation),
            other => Err(self.expected("a sign, <=, >= or =", &other)),
        }
    }

    fn column(&mut self) -> Result<usize, Fault> {
        match self.tokens.take()? {
            Token::Name(name) => Ok(self.builder.column(&name)),
            other => Err(self.expected("a column's name", &other)),
        }
    }

    /// Reads `NUMBER <=`, if that comes next, as a relation seen from what follows it.
    fn leading_limit(&mut self) -> Result<Option<(Relation, f64)>, Fault> {
        let signed = usize::from(matches!(self.tokens.peek(0)?, Token::Sign(_)));
        if !matches!(self.tokens.peek(signed)?, Token::Number(_))
            || !matches!(self.tokens.peek(signed + 1)?, Token::Relation(_))
        {
            return Ok(None);
        }
        let value = self.limit()?;
        Ok(Some((self.relation()?.mirrored(), value)))
    }

    fn expression(&mut self) -> Result<Expression, Fault> {
        let mut expression = Expression::default();
        let mut first = true;
        loop {
            let starts = first && matches!(self.tokens.peek(0)?, Token::Name(_) | Token::Number(_));
            let Some(mut factor) = self.signs()?.or(starts.then_some(1.0)) else { return Ok(expression) };
            first = false;
            if let Token::Number(value) = *self.tokens.peek(0)? {
                self.tokens.take()?;
                factor *= as_coefficient(value).map_err(|cause| self.fault(cause))?;
                if !matches!(self.tokens.peek(0)?, Token::Name(_)) {
                    expression.constant += factor;
                    continue;
                }
            }
            expression.terms.push((self.column()?, factor));
        }
    }

    fn objective(&mut self) -> Result<(), Fault> {
        match self.tokens.take()? {
            Token::Section(Section::Objective(sense)) => self.builder.model.sense = sense,
            other => return Err(self.expected("Minimize or Maximize", &other)),
        }
        self.label()?;
        let Expression { terms, constant } = self.expression()?;
        self.builder.model.offset = constant;
        terms.into_iter().for_each(|(column, cost)| self.builder.model.columns[column].cost += cost);
        Ok(())
    }

    fn constraint(&mut self) -> Result<(), Fault> {
        let row = self.builder.add_row();
        let label = self.label()?.map(|label| self.labels.add(&label).ok_or(label)).transpose();
        self.row_labels.push(label.map_err(|label| self.fault(format!("row {} is declared twice", Quoted(&label))))?);
        if *self.tokens.peek(3)? == Token::Arrow {
            let (column, relation, value) = (self.column()?, self.relation()?, self.limit()?);
            if relation != Relation::Equal {
                return Err(self.fault("an indicator is written NAME = 0 or NAME = 1"));
            }
            self.tokens.take()?;
            self.builder.set_indicator(row, column, value, self.tokens.line).map_err(|cause| self.fault(cause))?;
        }
        let leading = self.leading_limit()?;
        let Expression { terms, constant } = self.expression()?;
        let mut trailing = None;
        if leading.is_none() || matches!(self.tokens.peek(0)?, Token::Relation(_)) {
            trailing = Some((self.relation()?, self.limit()?));
            // Otherwise the rest of `x >= 2 y` or `x >= 2 + y` would begin the next row.
            let ends = matches!(self.tokens.peek(0)?, Token::EndOfFile) || *self.tokens.peek(1)? == Token::Colon;
            if !ends && self.tokens.continues_line()? {
                return Err(self.fault("the right-hand side must be one number, and end its line"));
            }
        }
        if leading.zip(trailing).is_some_and(|(a, b)| a.0 == Relation::Equal || a.0 != b.0.mirrored()) {
            return Err(self.fault("the two comparisons of a range must both be <= or both be >="));
        }
        for (relation, value) in leading.into_iter().chain(trailing) {
            let limits = &mut self.builder.model.rows[row];
            apply(relation, value - constant, &mut limits.lower, &mut limits.upper)
                .map_err(|cause| self.fault(cause))?;
        }
        let added = terms.into_iter().try_for_each(|(column, value)| self.builder.add_entry(row, column, value));
        added.map_err(|cause| self.fault(cause))
    }

    fn bound(&mut self) -> Result<(), Fault> {
        let leading = self.leading_limit()?;
        let index = self.column()?;
        let mut limits = Vec::from_iter(leading);
        if matches!(self.tokens.peek(0)?, Token::Relation(_)) {
            limits.push((self.relation()?, self.limit()?));
        } else if leading.is_none() {
            match self.tokens.take()? {
                Token::Name(word) if word.eq_ignore_ascii_case("free") => {}
                other => return Err(self.expected("<=, >=, = or free", &other)),
            }
            limits = vec![(Relation::AtLeast, f64::NEG_INFINITY), (Relation::AtMost, f64::INFINITY)];
        }
        let column = &mut self.builder.model.columns[index];
        let applied = limits
            .into_iter()
            .try_for_each(|(relation, value)| apply(relation, value, &mut column.lower, &mut column.upper));
        applied.map_err(|cause| self.fault(cause))
    }

    fn declaration(&mut self, section: Section) -> Result<(), Fault> {
        let index = self.column()?;
        let column = &mut self.builder.model.columns[index];
        column.semi |= section == Section::Semi;
        column.integer |= section != Section::Semi;
        if section == Section::Binary {
            self.binaries.push(index);
        }
        Ok(())
    }

    /// Reads a set's heading, `[name:] S1::`, or a member, `column:weight`.
    fn set_part(&mut self) -> Result<(), Fault> {
        let Some(first) = self.label()? else {
            let found = self.tokens.take()?;
            return Err(self.expected("S1::, S2:: or column:weight", &found));
        };
        let (name, kind) = match self.tokens.peek(0)? {
            Token::Colon => (None, Some(first)),
            Token::Name(_) => (Some(first), self.label()?),
            _ => {
                let (column, weight) = (self.builder.column(&first), self.limit()?);
                return self.builder.add_member(column, Some(weight)).map_err(|cause| self.fault(cause));
            }
        };
        let kind = match (kind.as_deref(), self.tokens.take()?) {
            (Some("S1" | "s1"), Token::Colon) => SosKind::One,
            (Some("S2" | "s2"), Token::Colon) => SosKind::Two,
            _ => return Err(self.fault("expected S1:: or S2::")),
        };
        self.builder.open_set(name.as_deref(), kind, self.tokens.line);
        Ok(())
    }

    fn finish(mut self) -> Result<Parsed, Fault> {
        let after = self.tokens.take()?;
        if after != Token::EndOfFile {
            return Err(self.expected("nothing after End", &after));
        }
        self.tokens.finish()?;
        let model = &mut self.builder.model;
        for index in self.binaries {
            let column = &mut model.columns[index];
            (column.lower, column.upper) = (column.lower.max(0.0), column.upper.min(1.0));
        }
        for (row, label) in self.row_labels.into_iter().enumerate() {
            let mut name = label.map_or_else(|| format!("R{}", row + 1), |label| self.labels.get(label).to_owned());
            while label.is_none() && self.labels.find(&name).is_some() {
                name.push('_');
            }
            model.row_names.add_distinct(&name);
        }
        if let Some(column) = model.columns.iter().position(|column| column.lower == 0.0 && column.upper < 0.0) {
            let name = Quoted(model.column_names.get(column));
            self.builder.notes.push(format!("column {name} has a negative upper bound and keeps its lower bound of 0"));
        }
        self.builder.finish()
    }
}
