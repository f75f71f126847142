//! MPS files, fixed and free.

mod bounds;
mod fields;
mod reader;
mod writer;

pub use writer::{column_rule, write};

use super::source::Source;
use super::{Fault, Parsed};
use fields::Layout;
use reader::SourceTool;

pub fn opens_with(word: &str) -> bool {
    ["NAME", "ROWS", "OBJSENSE", "OBJNAME"].iter().any(|keyword| word.eq_ignore_ascii_case(keyword))
}

pub fn read_from_pulp(source: &Source) -> Result<Parsed, Fault> {
    reader::read(source, Layout::Free, SourceTool::Pulp)
}

/// Reads the file as free MPS, or failing that as fixed. If both fail, the one that got further explains why.
pub fn read(source: &Source) -> Result<Parsed, Fault> {
    reader::read(source, Layout::Free, SourceTool::Unknown).or_else(|free| {
        reader::read(source, Layout::Fixed, SourceTool::Unknown)
            .map_err(|fixed| if free.line.is_some() && fixed.line > free.line { fixed } else { free })
    })
}
