//! CPLEX LP files.

mod reader;
mod tokens;
mod writer;

pub use reader::read;
pub use writer::write;

pub fn opens_with(word: &str) -> bool {
    matches!(tokens::section_at(word.trim_end_matches(':')), Some((tokens::Section::Objective(_), _)))
}
