//! The guesses that a reader makes, told once for each kind however often a file calls for them.

use std::fmt::Display;

/// Ends the warning about a sense that the user can settle.
pub const SETTLE_SENSE: &str = "give --maximise if its costs are not negated already";

#[derive(Clone, Copy, PartialEq)]
pub enum Guess {
    BinaryKeepsBounds,
    BinaryLosesBounds,
    BoundRestated,
    CutDropped,
    FreeKeepsUpper,
    KeywordAsName,
    NegativeUpper,
    NoLowerBound,
    NoThreshold,
    RepeatedRowName,
    Sense,
    UndeclaredColumn,
    WordAsName,
    WordAsTerm,
}

/// For each kind, the words for its first occurrence, and how many more there were.
#[derive(Default)]
pub struct Guesses(Vec<(Guess, String, usize)>);

impl Guesses {
    pub fn add(&mut self, kind: Guess, line: usize, words: impl Display) {
        match self.0.iter_mut().find(|known| known.0 == kind) {
            Some((.., more)) => *more += 1,
            None => self.0.push((kind, format!("line {line}: {words}"), 0)),
        }
    }

    pub fn into_warnings(self) -> impl Iterator<Item = String> {
        self.0.into_iter().map(|(_, first, more)| if more == 0 { first } else { format!("{first} (and {more} more)") })
    }
}
