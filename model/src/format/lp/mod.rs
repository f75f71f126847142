//! CPLEX LP files.

mod columns;
mod lookup;
mod reader;
mod sections;
mod tokens;
mod words;
mod writer;

pub use reader::read;
pub use writer::{fits, write};

use sections::{Section, keyword_at};

pub fn opens_with(word: &str) -> bool {
    matches!(keyword_at(word.trim_end_matches(':')), Some((Section::Objective(_), _)))
}
