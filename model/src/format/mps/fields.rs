//! Splits a data line of an MPS file into fields.

use std::ops::Range;

#[derive(Clone, Copy, PartialEq)]
pub enum Layout {
    /// Fields are separated by blanks.
    Free,
    /// Fields lie in set columns, so names may hold spaces.
    Fixed,
}

/// Number fields reach to the next name field, since many writers overrun them.
const FIXED_FIELDS: [Range<usize>; 6] = [1..3, 4..12, 14..22, 24..39, 39..47, 49..72];
const MOST_FIELDS: usize = 8;

#[derive(Default)]
pub struct Fields<'a> {
    fields: [&'a str; MOST_FIELDS],
    count: usize,
}

impl<'a> Fields<'a> {
    pub fn split(line: &'a str, layout: Layout) -> Result<Self, String> {
        let mut fields = Self::default();
        if layout == Layout::Free || line.contains("'MARKER'") {
            line.split_ascii_whitespace().take(MOST_FIELDS).for_each(|field| fields.push(field));
            return Ok(fields);
        }
        let byte = |column: usize| line.char_indices().nth(column).map_or(line.len(), |(at, _)| at);
        let mut done = 0;
        for columns in FIXED_FIELDS {
            let (start, end) = (byte(columns.start), byte(columns.end));
            if !line[done..start].trim().is_empty() {
                return Err("text lies outside the fields of fixed MPS".into());
            }
            fields.push(line[start..end].trim());
            done = end;
        }
        Ok(fields)
    }

    fn push(&mut self, field: &'a str) {
        if !field.is_empty() {
            self.fields[self.count] = field;
            self.count += 1;
        }
    }

    /// The fields before a trailing comment. That starts with `$` or `*` after the first `least`
    /// fields, with a word that `is_name` does not know.
    pub fn before_comment(&self, least: usize, is_name: impl Fn(&str) -> bool) -> &[&'a str] {
        let comment =
            (least..self.count).find(|&at| self.fields[at].starts_with(['$', '*']) && !is_name(self.fields[at]));
        &self.fields[..comment.unwrap_or(self.count)]
    }
}
