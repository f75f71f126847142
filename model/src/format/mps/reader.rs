//! Reads the sections of an MPS file.

use super::bounds::{Bound, Bounds};
use super::fields::{Fields, Layout};
use crate::format::builder::{Builder, check_limits};
use crate::format::number::{as_coefficient, as_limit, parse};
use crate::format::source::Source;
use crate::format::warnings::{Guess, SETTLE_SENSE};
use crate::format::{Fault, Parsed, unsupported};
use crate::{Names, Quoted, Sense, SosKind};

#[derive(Clone, Copy, Default, PartialEq)]
enum Section {
    #[default]
    Start,
    Name,
    Sense,
    ObjectiveName,
    Rows,
    Cuts,
    Columns,
    Rhs,
    Ranges,
    Bounds,
    Sos,
    Indicators,
    End,
}

#[derive(Clone, Copy, PartialEq)]
enum Relation {
    AtMost,
    AtLeast,
    Equal,
}

struct StatedRow {
    relation: Relation,
    rhs: Option<f64>,
    range: Option<f64>,
}

impl StatedRow {
    fn limits(&self) -> (f64, f64) {
        let rhs = self.rhs.unwrap_or(0.0);
        let width = self.range.map_or(f64::INFINITY, f64::abs);
        let below = if width.is_finite() { rhs - width } else { f64::NEG_INFINITY };
        let above = if width.is_finite() { rhs + width } else { f64::INFINITY };
        match (self.relation, self.range) {
            (Relation::Equal, None) => (rhs, rhs),
            (Relation::AtMost, _) | (Relation::Equal, Some(..0.0)) => (below, rhs),
            _ => (rhs, above),
        }
    }
}

enum Target {
    Objective,
    Unused,
    Row(usize),
}

#[derive(Clone, Copy, Default, PartialEq)]
pub enum SourceTool {
    #[default]
    Unknown,
    /// It gives bounds to unused variables, but fails if they get a value. It leaves out a lower bound only if that is 0.
    Pulp,
    /// It leaves out the threshold of a semi-continuous column if that is 1.
    Xpress,
}

#[derive(Default)]
struct Reader {
    source_tool: SourceTool,
    builder: Builder,
    section: Section,
    wanted_objective: Option<String>,
    objective: Option<usize>,
    /// The N rows and the user cuts.
    free_rows: Names,
    cuts: usize,
    rows: Vec<StatedRow>,
    bounds: Bounds,
    /// Each set's place, by its name.
    sets: foldhash::HashMap<String, usize>,
    states_sense: bool,
    /// The line of PuLP's comment `*SENSE:Maximize`.
    sense_comment: Option<usize>,
    in_marker: bool,
    last_column: Option<usize>,
    /// The name of the vector that the present RHS, RANGES or BOUNDS section fills.
    vector: Option<String>,
    skipped_vectors: bool,
}

pub fn read(source: &Source, layout: Layout, source_tool: SourceTool) -> Result<Parsed, Fault> {
    let mut lines = source.lines()?;
    let mut reader = Reader { source_tool, ..Reader::default() };
    while reader.section != Section::End {
        let Some((number, line)) = lines.next()? else {
            return Err(Fault::at(lines.number().max(1), "the file ends before ENDATA, so it may be cut short"));
        };
        reader.line(line, number, layout).map_err(|cause| Fault::at(number, cause))?;
    }
    // Some writers put the quadratic part of a model after ENDATA.
    while let Some((number, line)) = lines.next()? {
        refuse_unsupported(&line.trim().to_ascii_uppercase()).map_err(|cause| Fault::at(number, cause))?;
    }
    reader.finish()
}

fn refuse_unsupported(keyword: &str) -> Result<(), String> {
    let cause = match keyword {
        "QUADOBJ" | "QMATRIX" | "QSECTION" | "QCMATRIX" => unsupported::QUADRATIC,
        "CSECTION" => unsupported::CONIC,
        "GENCONS" => unsupported::GENERAL,
        "PWLOBJ" | "PWLNAM" | "PWLCON" => unsupported::PIECEWISE,
        "SCENARIOS" => unsupported::SCENARIOS,
        _ => return Ok(()),
    };
    Err(format!("{keyword}: {cause}"))
}

/// Whether this is an N row with a priority, a weight and two tolerances.
fn is_ranked_objective(line: &str) -> bool {
    let mut words = line.split_ascii_whitespace();
    matches!(words.next(), Some("N" | "n")) && words.skip(1).filter(|word| parse(word).is_ok()).count() >= 4
}

impl Reader {
    fn comment(&mut self, text: &str, number: usize) {
        if self.section != Section::Start && self.section != Section::Name || self.source_tool == SourceTool::Pulp {
            return;
        }
        let text: String = text.chars().filter(|c| !c.is_whitespace()).take(20).collect::<String>().to_lowercase();
        if text.starts_with("sense:max") {
            self.sense_comment = Some(number);
        } else if text.starts_with("ficoxpress") {
            self.source_tool = SourceTool::Xpress;
        }
    }

    fn line(&mut self, line: &str, number: usize, layout: Layout) -> Result<(), String> {
        if let Some(text) = line.strip_prefix('*') {
            self.comment(text, number);
            return Ok(());
        }
        if line.trim_ascii().is_empty() || self.header(line)? {
            return Ok(());
        }
        match self.section {
            Section::Sense => return self.sense(line),
            Section::Rows if is_ranked_objective(line) => return Err(unsupported::OBJECTIVES.into()),
            Section::ObjectiveName => {
                self.wanted_objective = Some(line.trim().to_owned());
                return Ok(());
            }
            _ => {}
        }
        let fields = Fields::split(line, layout)?;
        let is_row = |name: &str| self.target(name).is_ok();
        let is_column = |name: &str| self.builder.known_column(name).is_ok();
        match self.section {
            Section::Rows | Section::Cuts => self.row(fields.before_comment(2, |_| false), number),
            Section::Columns => self.entries(fields.before_comment(3, is_row)),
            Section::Rhs | Section::Ranges => self.limits(fields.before_comment(2, is_row)),
            Section::Bounds if self.source_tool == SourceTool::Pulp => {
                let fields = fields.before_comment(4, |_| false);
                if fields.get(2).is_some_and(|name| !is_column(name)) { Ok(()) } else { self.bound(fields, number) }
            }
            Section::Bounds => self.bound(fields.before_comment(2, is_column), number),
            Section::Sos => self.set(fields.before_comment(2, is_column), number),
            Section::Indicators => self.indicator(fields.before_comment(4, |_| false), number),
            _ => Err(format!("expected a section such as ROWS, found {}", Quoted(line.trim()))),
        }
    }

    /// Enters the section that `line` names, if it names one.
    fn header(&mut self, line: &str) -> Result<bool, String> {
        let text = line.trim_ascii();
        let (word, rest) = text.split_once([' ', '\t']).map_or((text, ""), |(word, rest)| (word, rest.trim_ascii()));
        let before_rows =
            matches!(self.section, Section::Start | Section::Name | Section::Sense | Section::ObjectiveName);
        let alone = rest.is_empty() || rest.starts_with(['$', '*']) && !rest.contains([' ', '\t']);
        let indented = line.starts_with([' ', '\t']);
        if indented
            && !before_rows
            && (!alone || self.section == Section::Sos && self.builder.known_column(word).is_ok())
        {
            return Ok(false);
        }
        let keyword = word.to_ascii_uppercase();
        let words = rest.split_ascii_whitespace().count();
        self.section = match keyword.as_str() {
            "NAME" if before_rows => Section::Name,
            "OBJSENSE" | "OBJSENS" if words <= 1 => Section::Sense,
            "OBJNAME" if before_rows => Section::ObjectiveName,
            "ROWS" | "LAZYCONS" | "DELAYEDROWS" if alone => Section::Rows,
            // Gurobi says how lazy the rows are.
            "LAZYCONS" if rest.parse::<i8>().is_ok() => Section::Rows,
            "USERCUTS" | "MODELCUTS" if alone => Section::Cuts,
            "COLUMNS" if alone => Section::Columns,
            "RHS" if words <= 1 => Section::Rhs,
            "RANGES" if words <= 1 => Section::Ranges,
            "BOUNDS" if words <= 1 => Section::Bounds,
            "SOS" | "SETS" if alone => Section::Sos,
            "INDICATORS" if alone => Section::Indicators,
            "ENDATA" if alone => Section::End,
            _ => {
                refuse_unsupported(&keyword)?;
                let unknown = alone
                    && !indented
                    && !matches!(self.section, Section::Sense | Section::ObjectiveName | Section::Sos);
                return if unknown { Err(format!("unknown section {}", Quoted(word))) } else { Ok(false) };
            }
        };
        self.vector = None;
        match self.section {
            Section::Name => self.builder.model.name = rest.to_owned(),
            Section::Sense if !alone => self.sense(rest)?,
            Section::ObjectiveName if !rest.is_empty() => self.wanted_objective = Some(rest.to_owned()),
            Section::Columns if self.objective.is_none() => {
                if let Some(name) = &self.wanted_objective {
                    return Err(format!("OBJNAME names {}, which is not an N row", Quoted(name)));
                }
            }
            _ => {}
        }
        Ok(true)
    }

    fn sense(&mut self, text: &str) -> Result<(), String> {
        self.states_sense = true;
        self.builder.model.sense = match text.trim().to_ascii_uppercase().as_str() {
            "MIN" | "MINIMIZE" | "MINIMISE" => Sense::Minimise,
            "MAX" | "MAXIMIZE" | "MAXIMISE" => Sense::Maximise,
            _ => return Err(format!("expected MIN or MAX, found {}", Quoted(text.trim()))),
        };
        Ok(())
    }

    fn target(&self, name: &str) -> Result<Target, String> {
        if let Some(row) = self.builder.model.row_names.find(name) {
            return Ok(Target::Row(row));
        }
        match self.free_rows.find(name) {
            None => Err(format!("row {} was not declared in ROWS", Quoted(name))),
            found if found == self.objective => Ok(Target::Objective),
            Some(_) => Ok(Target::Unused),
        }
    }

    fn row(&mut self, fields: &[&str], line: usize) -> Result<(), String> {
        let &[kind, name] = fields else { return Err("expected a row's type and name".into()) };
        if self.builder.model.row_names.find(name).or(self.free_rows.find(name)).is_some() {
            return Err(format!("row {} is declared twice", Quoted(name)));
        }
        let relation = match kind {
            "L" | "l" => Relation::AtMost,
            "G" | "g" => Relation::AtLeast,
            "E" | "e" => Relation::Equal,
            "N" | "n" => {
                let index = self.free_rows.add(name);
                if self.objective.is_none() && self.wanted_objective.as_deref().is_none_or(|wanted| wanted == name) {
                    self.objective = index;
                }
                return Ok(());
            }
            _ => return Err(format!("unknown row type {}", Quoted(kind))),
        };
        if self.section == Section::Cuts {
            self.free_rows.add(name);
            self.cuts += 1;
            self.builder.leave_out_cut(line);
            return Ok(());
        }
        self.builder.add_row();
        self.builder.model.row_names.add(name);
        self.rows.push(StatedRow { relation, rhs: None, range: None });
        Ok(())
    }

    fn entries(&mut self, fields: &[&str]) -> Result<(), String> {
        if let [.., marker, kind] = fields
            && marker.eq_ignore_ascii_case("'MARKER'")
        {
            self.in_marker = match kind.to_ascii_uppercase().as_str() {
                "'INTORG'" => true,
                "'INTEND'" => false,
                _ => return Err(format!("the marker {} is not supported", Quoted(kind))),
            };
            return Ok(());
        }
        let ([name, _, _] | [name, _, _, _, _]) = fields else {
            return Err("expected a column, then one or two pairs of a row and a number".into());
        };
        let repeated = self.last_column.filter(|&last| self.builder.model.column_names.get(last) == *name);
        let column = repeated.unwrap_or_else(|| self.builder.column(name));
        self.last_column = Some(column);
        self.builder.model.columns[column].integer |= self.in_marker;
        for pair in fields[1..].chunks(2) {
            let target = self.target(pair[0])?;
            let value = as_coefficient(parse(pair[1])?)?;
            match target {
                Target::Objective => self.builder.model.columns[column].cost += value,
                Target::Row(row) => self.builder.add_entry(row, column, value)?,
                Target::Unused => {}
            }
        }
        Ok(())
    }

    /// Whether `name` is the first vector of its section. Later ones are alternatives to it.
    fn is_first_vector(&mut self, name: &str) -> bool {
        let first = self.vector.get_or_insert_with(|| name.to_owned()) == name;
        self.skipped_vectors |= !first;
        first
    }

    fn limits(&mut self, fields: &[&str]) -> Result<(), String> {
        if !(2..=5).contains(&fields.len()) {
            return Err("expected a vector's name, then one or two pairs of a row and a number".into());
        }
        let (vector, pairs) = fields.split_at(fields.len() % 2);
        for pair in pairs.chunks(2) {
            let (target, value) = (self.target(pair[0])?, as_limit(parse(pair[1])?));
            if vector.first().is_some_and(|name| !self.is_first_vector(name)) {
                continue;
            }
            match target {
                Target::Objective if self.section == Section::Rhs => {
                    self.builder.model.offset = -as_coefficient(value)?
                }
                Target::Row(row) => {
                    let row = &mut self.rows[row];
                    let stated = if self.section == Section::Rhs { &mut row.rhs } else { &mut row.range };
                    if stated.replace(value).is_some_and(|earlier| earlier != value) {
                        return Err(format!("row {} is given two different values", Quoted(pair[0])));
                    }
                    let (lower, upper) = row.limits();
                    check_limits(lower, upper)?;
                }
                _ => {}
            }
        }
        Ok(())
    }

    fn bound(&mut self, fields: &[&str], line: usize) -> Result<(), String> {
        let bound = Bound::parse(fields, |name| self.builder.model.column_names.find(name).is_some())?;
        if bound.vector.is_some_and(|vector| !self.is_first_vector(vector)) {
            return Ok(());
        }
        self.bounds.apply(&mut self.builder, &bound, line)
    }

    fn set(&mut self, fields: &[&str], line: usize) -> Result<(), String> {
        // Xpress names the set before its members, which need not follow their heading.
        if let [set, column, _] | [set, column, _, _, _] = *fields
            && let Some(&set) = self.sets.get(set)
            && self.builder.known_column(column).is_ok()
        {
            return fields[1..].chunks(2).try_for_each(|pair| {
                self.builder.add_member_to(set, self.builder.known_column(pair[0])?, Some(parse(pair[1])?))
            });
        }
        let kind = match fields[0] {
            "S1" | "s1" => Some(SosKind::One),
            "S2" | "s2" => Some(SosKind::Two),
            _ => None,
        };
        // A column too may be called S1.
        let is_member = self.builder.known_column(fields[0]).is_ok() && fields.len() == 2 && parse(fields[1]).is_ok();
        if let Some(kind) = kind.filter(|_| !is_member) {
            let names = &fields[1 + usize::from(fields.len() > 2 && fields[1].eq_ignore_ascii_case("SOS"))..];
            self.sets.extend(names.first().map(|&name| (name.to_owned(), self.builder.set_count())));
            self.builder.open_set(names.first().copied(), kind, line);
            return Ok(());
        }
        let (name, weight) = match *fields {
            [.., last] if self.builder.known_column(last).is_err() && last.contains(':') => {
                last.rsplit_once(':').map_or((last, None), |(name, weight)| (name, Some(weight)))
            }
            [name] => (name, None),
            [name, weight] | [_, name, weight] => (name, Some(weight)),
            _ => return Err("expected a set's member and its weight".into()),
        };
        self.builder.add_member(self.builder.known_column(name)?, weight.map(parse).transpose()?)
    }

    fn indicator(&mut self, fields: &[&str], line: usize) -> Result<(), String> {
        match fields.first().map(|kind| kind.to_ascii_uppercase()).as_deref() {
            Some("FF") => return Err(unsupported::TWO_WAY.into()),
            Some("OI") => return Err(unsupported::ONLY_IF.into()),
            _ => {}
        }
        let &["IF" | "if" | "If", row, column, value] = fields else {
            return Err("expected IF, a row, a binary column, and 0 or 1".into());
        };
        let Target::Row(row) = self.target(row)? else { return Err("an N row cannot have an indicator".into()) };
        self.builder.set_indicator(row, self.builder.known_column(column)?, parse(value)?, line)
    }

    fn finish(mut self) -> Result<Parsed, Fault> {
        self.bounds.finish(&mut self.builder, self.source_tool);
        let Builder { model, notes, guesses, .. } = &mut self.builder;
        for (row, stated) in model.rows.iter_mut().zip(&self.rows) {
            (row.lower, row.upper) = stated.limits();
        }
        if let Some(line) = self.sense_comment.filter(|_| !self.states_sense) {
            let words = format_args!("only a comment says to maximise, so the objective is minimised; {SETTLE_SENSE}");
            guesses.add(Guess::Sense, line, words);
        }
        let unused = (self.free_rows.len() - self.cuts).saturating_sub(1);
        if unused > 0 {
            notes.push(format!("N rows besides the objective are left out ({unused})"));
        }
        if self.skipped_vectors {
            notes.push("only the first vector of each RHS, RANGES and BOUNDS section is used".into());
        }
        self.builder.finish()
    }
}
