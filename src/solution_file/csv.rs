//! A solution as a table of columns and values, for a spreadsheet and as one saves it again.

use std::io::{self, Write};

use csv::{ReaderBuilder, StringRecord};
use pleach_model::Quoted;
use pleach_model::format::solution::{Columns, Reading};
use pleach_model::format::{Fault, Number};
use pleach_problems::families::common::markup::csv_text;

use super::cell;

const DELIMITERS: [u8; 4] = [b'\t', b';', b',', b'|'];
/// How far down a table may begin, below titles and notes.
const MOST_OPENING_ROWS: usize = 30;
/// In lower case and without spaces, the likeliest first.
const NAME_HEADINGS: [&str; 8] = ["column", "variable", "columnname", "variablename", "varname", "name", "var", "col"];
const VALUE_HEADINGS: [&str; 9] =
    ["value", "solution", "solutionvalue", "varvalue", "primal", "activity", "level", "val", "x"];

pub fn write(pairs: impl IntoIterator<Item = (impl AsRef<str>, f64)>, out: &mut dyn Write) -> io::Result<()> {
    write!(out, "column,value\r\n")?;
    pairs.into_iter().try_for_each(|(name, value)| write!(out, "{},{}\r\n", csv_text(name.as_ref()), Number(value)))
}

/// The rows that are not empty.
fn rows(text: &str, delimiter: u8) -> impl Iterator<Item = StringRecord> {
    let reader =
        ReaderBuilder::new().delimiter(delimiter).has_headers(false).flexible(true).from_reader(text.as_bytes());
    // Text in memory gives a flexible reader nothing to fail on.
    reader.into_records().map_while(Result::ok).filter(|row| row.iter().any(|cell| !cell.trim().is_empty()))
}

fn fault(text: &str, row: &StringRecord, cause: impl Into<String>) -> Fault {
    let (line, byte) = row.position().map_or((1, 0), |at| (at.line() as usize, at.byte() as usize));
    // A row's position is that of any blank lines before it.
    Fault::at(line + text.as_bytes()[byte..].iter().take_while(|&&byte| byte == b'\n').count(), cause)
}

/// Without spaces around it, or the quotes that are left when a space comes before them.
fn bare(cell: &str) -> &str {
    let cell = cell.trim();
    cell.strip_prefix('"').and_then(|rest| rest.strip_suffix('"')).unwrap_or(cell)
}

fn name_in<'a>(cell: &'a str, columns: &dyn Columns) -> &'a str {
    let name = bare(cell);
    match name.strip_prefix('\'') {
        Some(formula) if csv_text(formula) == csv_text(name) && !columns.has(name) => formula,
        _ if name != cell && columns.has(cell) => cell,
        _ => name,
    }
}

/// Where a file has its names and values.
pub struct Table {
    delimiter: u8,
    /// The rows before the first value.
    opening_rows: usize,
    name: usize,
    value: usize,
    num_cells: usize,
}

impl Table {
    pub fn by_headings(text: &str) -> Option<Self> {
        DELIMITERS.into_iter().find_map(|delimiter| {
            rows(text, delimiter).take(MOST_OPENING_ROWS).enumerate().find_map(|(place, row)| {
                let plain = |cell: &str| bare(cell).to_lowercase().replace([' ', '_', '-', '\u{a0}'], "");
                let headings: Vec<_> = row.iter().map(plain).collect();
                let find = |known: &[&str]| known.iter().find_map(|word| headings.iter().position(|cell| cell == word));
                let (name, value) = (find(&NAME_HEADINGS)?, find(&VALUE_HEADINGS)?);
                Some(Self { delimiter, opening_rows: place + 1, name, value, num_cells: row.len() })
            })
        })
    }

    /// Without known headings, the first row that has a column's name and a number shows the layout.
    pub fn by_content(text: &str, columns: &dyn Columns) -> Result<Option<Self>, Fault> {
        for delimiter in DELIMITERS {
            let opening: Vec<_> = rows(text, delimiter).take(MOST_OPENING_ROWS).collect();
            for (place, row) in opening.iter().enumerate().filter(|(_, row)| row.len() > 1) {
                let is_name = |cell| columns.has(name_in(cell, columns));
                let Some(name) = row.iter().take(MOST_OPENING_ROWS).position(is_name) else { continue };
                let has_number = |row: &StringRecord, at| row.get(at).is_some_and(|cell| cell::is_number(bare(cell)));
                let mut numbers = (name + 1..row.len()).filter(|&at| has_number(row, at));
                let Some(value) = numbers.next() else { continue };
                if numbers.next().is_some() {
                    return Err(fault(
                        text,
                        row,
                        "this row has several numbers; head the right ones \"value\", and the names \"column\"",
                    ));
                }
                // An earlier row with a value is no heading, and must not be passed over.
                let is_entry = |row: &StringRecord| {
                    has_number(row, value) && row.get(name).is_some_and(|cell| !bare(cell).is_empty())
                };
                let opening_rows = opening.iter().position(is_entry).unwrap_or(place);
                return Ok(Some(Self { delimiter, opening_rows, name, value, num_cells: row.len() }));
            }
        }
        Ok(None)
    }

    /// The name and value in a row. A name with commas may have been left without quotes.
    fn cells<'a>(&self, row: &'a StringRecord) -> Result<(String, &'a str), String> {
        let filled = (0..row.len()).rfind(|&at| !row[at].trim().is_empty()).map_or(0, |last| last + 1);
        let extra = filled.saturating_sub(self.num_cells);
        let name: Vec<_> = row.iter().skip(self.name).take(1 + extra).collect();
        let name = name.join(&char::from(self.delimiter).to_string());
        if extra > 0 && (self.num_cells > 2 || self.value < self.name) {
            return Err(format!("this row has {filled} cells, but the table has {}", self.num_cells));
        }
        let value = row.get(self.value + extra).ok_or_else(|| format!("{} has no value", Quoted(&name)))?;
        Ok((name, bare(value)))
    }

    fn decimal_mark(&self, text: &str, reading: &mut Reading) -> Result<char, Fault> {
        let mut doubtful = None;
        for row in rows(text, self.delimiter).skip(self.opening_rows) {
            let Ok((_, value)) = self.cells(&row) else { continue };
            if let Some(mark) = cell::decimal_mark(value) {
                return Ok(mark);
            } else if doubtful.is_none() && value.contains(',') && cell::is_number(value) {
                doubtful = Some(fault(text, &row, Quoted(value).to_string()));
            }
        }
        let Some(Fault { line, cause: value }) = doubtful else { return Ok('.') };
        if self.delimiter != b';' {
            let cause = format!("the comma in {value} could mark decimals or thousands; write a point, or no mark");
            return Err(Fault { line, cause });
        }
        reading.warnings.push(format!("the comma in {value} is read as a decimal mark, as is usual with semicolons"));
        Ok(',')
    }

    pub fn parse(&self, text: &str, columns: &mut dyn Columns) -> Result<Reading, Fault> {
        let mut reading = Reading::default();
        let mark = self.decimal_mark(text, &mut reading)?;
        for row in rows(text, self.delimiter).skip(self.opening_rows) {
            if row[0].starts_with('#') && !self.cells(&row).is_ok_and(|(name, _)| columns.has(&name)) {
                continue;
            }
            let given = self.cells(&row).and_then(|(name, value)| match name_in(&name, columns) {
                // An empty cell leaves its column open, as a partial start may.
                name if value.is_empty() && (name.is_empty() || columns.has(name)) => Ok(()),
                name if name.eq_ignore_ascii_case("=obj=") => {
                    cell::parse(value, mark).map(|objective| reading.objective = Some(objective))
                }
                name => columns.set(name, if value.is_empty() { 0.0 } else { cell::parse(value, mark)? }),
            });
            given.map_err(|cause| fault(text, &row, cause))?;
        }
        Ok(reading)
    }
}
