//! Reads the sections of an LP file.

use super::columns::Declarations;
use super::lookup::Lookup;
use super::sections::Section;
use super::tokens::{Relation, SourceTool, Token, Tokens};
use crate::format::builder::{Builder, check_limits};
use crate::format::number::{as_coefficient, as_limit};
use crate::format::source::Source;
use crate::format::warnings::Guess;
use crate::format::{Fault, Parsed, unsupported};
use crate::{Names, Quoted, SosKind};

#[derive(Default)]
struct Expression {
    terms: Vec<(usize, f64)>,
    constant: f64,
}

struct Reader<'a> {
    tokens: Tokens<'a>,
    builder: Builder,
    lookup: Lookup,
    labels: Names,
    /// For each row, its place in `labels`, and whether an earlier row has that label too.
    row_labels: Vec<Option<(usize, bool)>>,
    declarations: Declarations,
}

pub fn read(source: &Source) -> Result<Parsed, Fault> {
    let mut reader = Reader::new(source, false)?;
    if let Err(fault) = reader.sections() {
        if reader.tokens.source_tool != SourceTool::Pulp {
            return Err(fault);
        }
        // PuLP lets a column's name begin with a digit.
        reader = Reader::new(source, true)?;
        reader.sections().map_err(|second| if second.line > fault.line { second } else { fault })?;
    }
    reader.finish()
}

fn set_kind(word: &str) -> Option<SosKind> {
    match word {
        "S1" | "s1" => Some(SosKind::One),
        "S2" | "s2" => Some(SosKind::Two),
        _ => None,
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

impl<'a> Reader<'a> {
    fn new(source: &'a Source, has_digit_names: bool) -> Result<Self, Fault> {
        Ok(Self {
            tokens: Tokens::new(source.lines()?, has_digit_names),
            builder: Builder::default(),
            lookup: Lookup::default(),
            labels: Names::default(),
            row_labels: Vec::new(),
            declarations: Declarations::default(),
        })
    }

    fn sections(&mut self) -> Result<(), Fault> {
        self.objective()?;
        loop {
            let section = match self.tokens.take()? {
                Token::Section(Section::End) => return Ok(()),
                Token::Section(Section::Objective(_)) => return Err(self.fault(unsupported::OBJECTIVES)),
                Token::Section(section) => section,
                Token::EndOfFile => return Err(self.fault("the file ends before End, so it may be cut short")),
                other => return Err(self.expected("a sign, or a section such as Subject To", &other)),
            };
            while !matches!(self.tokens.peek(0)?, Token::Section(_) | Token::EndOfFile) {
                match section {
                    Section::Constraints | Section::Lazy | Section::Cuts => self.constraint(section)?,
                    Section::Bounds => self.bound()?,
                    Section::Sos => self.set_part()?,
                    _ => self.declaration(section)?,
                }
            }
        }
    }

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

    fn column_name(&mut self) -> Result<String, Fault> {
        match self.tokens.take()? {
            Token::Name(name) => Ok(name),
            other => Err(self.expected("a column's name", &other)),
        }
    }

    fn column(&mut self) -> Result<usize, Fault> {
        self.column_name().map(|name| self.builder.column(&name))
    }

    /// How many tokens the number at this distance has, with its signs, if there is one.
    fn number_at(&mut self, distance: usize) -> Result<Option<usize>, Fault> {
        // linopy writes `+-0.0`.
        const MOST_SIGNS: usize = 3;
        let mut signs = 0;
        while signs < MOST_SIGNS && matches!(self.tokens.peek(distance + signs)?, Token::Sign(_)) {
            signs += 1;
        }
        Ok(matches!(self.tokens.peek(distance + signs)?, Token::Number(_)).then_some(signs + 1))
    }

    /// Whether the row that comes next only compares two numbers, as in `0 <= 5`.
    fn is_constant_row(&mut self) -> Result<bool, Fault> {
        let Some(left) = self.number_at(0)? else { return Ok(false) };
        if !matches!(self.tokens.peek(left)?, Token::Relation(_)) {
            return Ok(false);
        }
        let Some(right) = self.number_at(left + 1)? else { return Ok(false) };
        let last = left + right;
        Ok(*self.tokens.peek(last + 2)? == Token::Colon
            || self.tokens.ends_line(last)? && !matches!(self.tokens.peek(last + 1)?, Token::Relation(_)))
    }

    /// Reads `NUMBER <=`, if that comes next, as a relation seen from what follows it.
    fn leading_limit(&mut self) -> Result<Option<(Relation, f64)>, Fault> {
        let Some(length) = self.number_at(0)? else { return Ok(None) };
        if !matches!(self.tokens.peek(length)?, Token::Relation(_)) {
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
            let Some(mut factor) = self.signs()?.or(starts.then_some(1.0)) else {
                self.lookup.resolve(&mut self.builder, &mut expression.terms);
                return Ok(expression);
            };
            first = false;
            if let Token::Number(value) = *self.tokens.peek(0)? {
                self.tokens.take()?;
                factor *= as_coefficient(value).map_err(|cause| self.fault(cause))?;
                if !matches!(self.tokens.peek(0)?, Token::Name(_)) || *self.tokens.peek(1)? == Token::Colon {
                    expression.constant += factor;
                    continue;
                }
            }
            let name = self.column_name()?;
            if self.lookup.push(&name, factor) {
                self.lookup.resolve(&mut self.builder, &mut expression.terms);
            }
        }
    }

    fn objective(&mut self) -> Result<(), Fault> {
        match self.tokens.take()? {
            Token::Section(Section::Objective(sense)) => self.builder.model.sense = sense,
            other => return Err(self.expected("Minimize or Maximize", &other)),
        }
        self.label()?;
        let is_ranked = matches!(self.tokens.peek(0)?, Token::Name(word) if word.eq_ignore_ascii_case("priority"));
        if is_ranked && *self.tokens.peek(1)? == Token::Relation(Relation::Equal) {
            return Err(self.fault(unsupported::OBJECTIVES));
        }
        let Expression { terms, constant } = self.expression()?;
        self.builder.model.offset = constant;
        terms.into_iter().for_each(|(column, cost)| self.builder.model.columns[column].cost += cost);
        if matches!(self.tokens.peek(0)?, Token::Name(_)) && self.label()?.is_some() {
            let line = self.tokens.line;
            self.expression()?;
            let is_row = matches!(self.tokens.peek(0)?, Token::Relation(_));
            return Err(Fault::at(
                line,
                if is_row { "a row comes before Subject To" } else { unsupported::OBJECTIVES },
            ));
        }
        Ok(())
    }

    /// Reads `NAME = VALUE ->`, if that comes next, and gives its line too.
    fn indicator(&mut self) -> Result<Option<(usize, f64, usize)>, Fault> {
        if *self.tokens.peek(3)? != Token::Arrow {
            return Ok(None);
        }
        let (column, relation, value) = (self.column()?, self.relation()?, self.limit()?);
        if relation != Relation::Equal {
            return Err(self.fault("an indicator is written NAME = 0 or NAME = 1"));
        }
        self.tokens.take()?;
        Ok(Some((column, value, self.tokens.line)))
    }

    /// Reads `= S1` or `= S2`, with which Xpress makes a set of a row's columns, weighted by their coefficients.
    fn set_ending(&mut self) -> Result<Option<SosKind>, Fault> {
        if *self.tokens.peek(0)? != Token::Relation(Relation::Equal) {
            return Ok(None);
        }
        let Token::Name(word) = self.tokens.peek(1)? else { return Ok(None) };
        let kind = set_kind(word);
        // Elsewhere, `x = s1` may be meant to compare two columns.
        let is_set = word.starts_with('S') && self.builder.known_column(word).is_err();
        if kind.is_none() || !is_set && self.tokens.source_tool != SourceTool::Xpress {
            return Ok(None);
        }
        self.tokens.take()?;
        self.tokens.take()?;
        Ok(kind)
    }

    fn trailing_limit(&mut self) -> Result<(Relation, f64), Fault> {
        let relation = self.relation()?;
        if let Token::Name(word) = self.tokens.peek(0)? {
            let function = word.split('(').next().unwrap_or_default().to_ascii_lowercase();
            let is_call =
                word.contains('(') || matches!(self.tokens.peek(1)?, Token::Name(next) if next.starts_with('('));
            if is_call && ["max", "min", "abs", "and", "or", "pwl"].contains(&function.as_str()) {
                return Err(self.fault(unsupported::GENERAL));
            }
        }
        let value = self.limit()?;
        // Otherwise the rest of `x >= 2 y` or `x >= 2 + y` would begin the next row.
        let ends = matches!(self.tokens.peek(0)?, Token::EndOfFile) || *self.tokens.peek(1)? == Token::Colon;
        if ends || !self.tokens.continues_line()? {
            return Ok((relation, value));
        }
        let is_arrow =
            *self.tokens.peek(0)? == Token::Relation(Relation::AtMost) && *self.tokens.peek(1)? == Token::Sign(-1.0);
        Err(self.fault(match relation {
            Relation::Equal if is_arrow => unsupported::ONLY_IF,
            _ => "the right-hand side must be one number, and end its line",
        }))
    }

    fn constraint(&mut self, section: Section) -> Result<(), Fault> {
        let (label, line) = (self.label()?, self.tokens.line);
        let indicator = self.indicator()?;
        let leading = if self.is_constant_row()? { None } else { self.leading_limit()? };
        let Expression { terms, constant } = self.expression()?;
        if indicator.is_none()
            && leading.is_none()
            && let Some(kind) = self.set_ending()?
        {
            self.builder.open_set(label.as_deref(), kind, self.tokens.line);
            let added =
                terms.into_iter().try_for_each(|(column, weight)| self.builder.add_member(column, Some(weight)));
            return added.map_err(|cause| self.fault(cause));
        }
        let has_trailing = leading.is_none() || matches!(self.tokens.peek(0)?, Token::Relation(_));
        let trailing = has_trailing.then(|| self.trailing_limit()).transpose()?;
        if leading.zip(trailing).is_some_and(|(a, b)| a.0 == Relation::Equal || a.0 != b.0.mirrored()) {
            return Err(self.fault("the two comparisons of a range must both be <= or both be >="));
        }
        if section == Section::Cuts {
            self.builder.leave_out_cut(self.tokens.line);
            return Ok(());
        }
        let row = self.builder.add_row();
        let label = label.map(|label| self.place_of_label(&label, line));
        self.row_labels.push(label);
        if let Some((column, value, line)) = indicator {
            self.builder.set_indicator(row, column, value, line).map_err(|cause| Fault::at(line, cause))?;
        }
        for (relation, value) in leading.into_iter().chain(trailing) {
            let limits = &mut self.builder.model.rows[row];
            apply(relation, value - constant, &mut limits.lower, &mut limits.upper)
                .map_err(|cause| self.fault(cause))?;
        }
        let added = terms.into_iter().try_for_each(|(column, value)| self.builder.add_entry(row, column, value));
        added.map_err(|cause| self.fault(cause))
    }

    fn place_of_label(&mut self, label: &str, line: usize) -> (usize, bool) {
        let Some(place) = self.labels.find(label) else { return (self.labels.add_distinct(label), false) };
        let words = format_args!("an earlier row is called {} too, so this one's name gets a suffix", Quoted(label));
        self.builder.guesses.add(Guess::RepeatedRowName, line, words);
        (place, true)
    }

    fn bound(&mut self) -> Result<(), Fault> {
        let leading = self.leading_limit()?;
        let (index, line, mut trailing) = (self.column()?, self.tokens.line, None);
        if matches!(self.tokens.peek(0)?, Token::Relation(_)) {
            trailing = Some((self.relation()?, self.limit()?));
        } else if leading.is_none() {
            return match self.tokens.take()? {
                Token::Name(word) if word.eq_ignore_ascii_case("free") => {
                    self.declarations.free(&mut self.builder, index, line).map_err(|cause| self.fault(cause))
                }
                other => Err(self.expected("<=, >=, = or free", &other)),
            };
        }
        let mut limits = leading.into_iter().chain(trailing);
        let applied = limits.try_for_each(|limit| self.declarations.bound(&mut self.builder, index, limit, line));
        applied.map_err(|cause| self.fault(cause))
    }

    fn declaration(&mut self, section: Section) -> Result<(), Fault> {
        let index = self.column()?;
        self.declarations.list(&mut self.builder, index, section, self.tokens.line);
        // Xpress gives the threshold here, rather than as a lower bound.
        if matches!(section, Section::Semi | Section::SemiInteger)
            && *self.tokens.peek(0)? == Token::Relation(Relation::AtLeast)
        {
            self.tokens.take()?;
            let threshold = self.limit()?;
            self.declarations.threshold(index, threshold, self.tokens.line);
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
        let kind = match (kind.as_deref().and_then(set_kind), self.tokens.take()?) {
            (Some(kind), Token::Colon) => kind,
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
        let source_tool = self.tokens.source_tool;
        self.builder.notes.extend(self.tokens.finish()?.into_warnings());
        self.declarations.finish(&mut self.builder, source_tool)?;
        for (row, label) in self.row_labels.into_iter().enumerate() {
            let mut name = match label {
                Some((place, false)) => self.labels.get(place).to_owned(),
                Some((place, true)) => format!("{}_{}", self.labels.get(place), row + 1),
                None => format!("R{}", row + 1),
            };
            while !matches!(label, Some((_, false))) && self.labels.find(&name).is_some() {
                name.push('_');
            }
            self.builder.model.row_names.add_distinct(&name);
        }
        self.builder.finish()
    }
}
