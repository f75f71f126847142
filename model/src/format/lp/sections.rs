//! Tells the lines of an LP file that open a section from those that begin with a column named like one.

use crate::Sense;
use crate::format::unsupported;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Section {
    Objective(Sense),
    Constraints,
    Lazy,
    Cuts,
    Bounds,
    General,
    Binary,
    Semi,
    SemiInteger,
    Sos,
    /// With the reason for refusing it.
    Unsupported(&'static str),
    End,
}

impl Section {
    fn lists_columns(self) -> bool {
        matches!(self, Self::General | Self::Binary | Self::Semi | Self::SemiInteger)
    }

    fn has_rows(self) -> bool {
        matches!(self, Self::Constraints | Self::Lazy | Self::Cuts)
    }
}

/// A keyword comes before any that it begins with.
const KEYWORDS: [(&[&str], Section); 16] = [
    (&["minimize", "minimise", "minimum", "min"], Section::Objective(Sense::Minimise)),
    (&["maximize", "maximise", "maximum", "max"], Section::Objective(Sense::Maximise)),
    (&["subject to", "subject to:", "such that", "s.t.", "st.", "st"], Section::Constraints),
    (&["lazy constraints", "delayed rows"], Section::Lazy),
    (&["user cuts", "model cuts"], Section::Cuts),
    (&["general constraints", "general constraint", "gencons"], Section::Unsupported(unsupported::GENERAL)),
    (&["pwlobj", "pwl"], Section::Unsupported(unsupported::PIECEWISE)),
    (&["partial integers", "partial integer", "p.i."], Section::Unsupported(unsupported::PARTIAL_INTEGERS)),
    (&["scenario"], Section::Unsupported(unsupported::SCENARIOS)),
    (&["bounds", "bound"], Section::Bounds),
    (&["generals", "general", "gen", "integers", "integer"], Section::General),
    (&["binaries", "binary", "bin"], Section::Binary),
    (&["semi integers", "semi integer", "semi-integers", "semi-integer", "s.i."], Section::SemiInteger),
    (&["semi continuous", "semi-continuous", "semis", "semi", "s.c."], Section::Semi),
    (&["sos"], Section::Sos),
    (&["end"], Section::End),
];

/// The section whose keyword `line` begins with, and the rest of the line.
pub fn keyword_at(line: &str) -> Option<(Section, &str)> {
    let line = line.trim_start();
    let [first @ b'a'..=b'z', b'a'..=b'z' | b'.'] = line.as_bytes().first_chunk()?.map(|b| b.to_ascii_lowercase())
    else {
        return None;
    };
    let after = |keyword: &&str| {
        keyword.split(' ').try_fold(line, |text, word| {
            let (start, rest) = text.trim_start().split_at_checked(word.len())?;
            (start.eq_ignore_ascii_case(word) && rest.chars().next().is_none_or(char::is_whitespace)).then_some(rest)
        })
    };
    KEYWORDS.iter().find_map(|(words, section)| {
        Some((*section, words.iter().filter(|word| word.as_bytes()[0] == first).find_map(after)?))
    })
}

pub enum Line<'a> {
    /// With what follows the keyword.
    Opens(Section, &'a str),
    Entry,
    /// It begins with this column, though it could as well open a section.
    DoubtfulEntry(&'a str),
}

/// What the lines so far have shown.
#[derive(Default)]
pub struct Layout {
    section: Option<Section>,
    /// Of the line that opened the section.
    indent: usize,
    /// Whether the objective, or an entry of this section, is indented further than its keyword.
    indents_objective: bool,
    indents_entries: bool,
    has_entries: bool,
    /// The columns that are named like keywords, and whether each has come up in this section.
    lookalikes: Vec<(String, bool)>,
}

impl Layout {
    pub fn notice_column(&mut self, name: &str) {
        if name.len() > "semi-continuous".len() || !name.ends_with(char::is_alphabetic) || keyword_at(name).is_none() {
            return;
        }
        match self.lookalikes.iter_mut().find(|known| known.0 == name) {
            Some(known) => known.1 = true,
            None => self.lookalikes.push((name.to_owned(), true)),
        }
    }

    /// `line` is not blank. Gurobi indents everything but keywords, which settles all doubt in its files.
    pub fn classify<'a>(&mut self, line: &'a str, is_from_gurobi: bool) -> Line<'a> {
        let indent = line.len() - line.trim_start().len();
        let is_indented = self.section.is_some() && indent > self.indent;
        let kind = match keyword_at(line) {
            Some((_, rest)) if is_from_gurobi && is_indented && !is_phrase(line, rest) && !self.is_bare(line, rest) => {
                Line::Entry
            }
            Some((section, rest)) => self.judge(section, line[..line.len() - rest.len()].trim(), rest, is_indented),
            None => Line::Entry,
        };
        if let Line::Opens(section, _) = kind {
            (self.section, self.indent, self.indents_entries, self.has_entries) = (Some(section), indent, false, false);
            self.lookalikes.iter_mut().for_each(|known| known.1 = false);
        } else {
            // Later lines of an objective are indented by writers that indent nothing else.
            if !self.has_entries && matches!(self.section, Some(Section::Objective(_))) {
                self.indents_objective = is_indented;
            }
            self.indents_entries |= is_indented;
            self.has_entries = true;
        }
        kind
    }

    /// Whether a keyword stands alone where no column could, as when a file has been indented by hand.
    fn is_bare(&self, line: &str, rest: &str) -> bool {
        let opens_objective = !self.has_entries && matches!(self.section, Some(Section::Objective(_)));
        rest.trim().is_empty() && !opens_objective && !self.lookalikes.iter().any(|known| known.0 == line.trim())
    }

    fn judge<'a>(&self, section: Section, keyword: &'a str, rest: &'a str, is_indented: bool) -> Line<'a> {
        let next = rest.trim();
        let opens_expression = matches!(section, Section::Objective(_)) || section.has_rows();
        if next.starts_with([':', '<', '>', '='])
            || !opens_expression && next.starts_with(['+', '-']) && section != Section::Bounds
            || next.eq_ignore_ascii_case("free") && (!opens_expression || self.section == Some(Section::Bounds))
            || section == Section::End && !next.is_empty()
        {
            return Line::Entry;
        }
        let lookalike = self.lookalikes.iter().find(|known| known.0 == keyword);
        match lookalike.zip(self.section) {
            Some((_, present)) if present.has_rows() && next.starts_with(['+', '-']) => Line::Entry,
            Some((_, present)) if present.lists_columns() && is_indented => Line::Entry,
            Some(((_, false), present))
                if present.lists_columns() && !self.indents_objective && !self.indents_entries =>
            {
                Line::DoubtfulEntry(keyword)
            }
            _ => Line::Opens(section, rest),
        }
    }
}

/// Whether the keyword before `rest` has several words.
fn is_phrase(line: &str, rest: &str) -> bool {
    line[..line.len() - rest.len()].trim().contains(char::is_whitespace)
}
