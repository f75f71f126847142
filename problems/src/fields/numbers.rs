//! Files that are only numbers, in which line breaks mean nothing.

use std::fmt::Display;

use pleach_model::format::{Fault, number};

use super::{LARGEST_COUNT, Sign, whole_within};

/// Some of OR-Library's location files have this word for a number. It is kept as NaN, and can only be skipped.
const PLACEHOLDER: &str = "capacity";

#[derive(Clone)]
pub struct Numbers {
    values: Vec<f64>,
    /// For each line, how many numbers have come by its end.
    line_ends: Vec<usize>,
    next: usize,
}

impl Numbers {
    pub fn parse(text: &str) -> Result<Self, Fault> {
        let (mut values, mut line_ends) = (Vec::new(), Vec::new());
        for (index, line) in text.lines().enumerate() {
            for word in line.split_whitespace() {
                let value = if word.eq_ignore_ascii_case(PLACEHOLDER) { Ok(f64::NAN) } else { number::parse(word) };
                values.push(value.map_err(|cause| Fault::at(index + 1, cause))?);
            }
            line_ends.push(values.len());
        }
        Ok(Self { values, line_ends, next: 0 })
    }

    pub fn all(&self) -> &[f64] {
        &self.values
    }

    pub fn has_placeholder(&self) -> bool {
        self.values.iter().any(|value| value.is_nan())
    }

    /// How many numbers the first line with any has.
    pub fn on_first_line(&self) -> usize {
        self.line_ends.iter().copied().find(|&end| end > 0).unwrap_or(0)
    }

    /// A fault on the line of the number last taken.
    pub fn fault(&self, cause: impl Into<String>) -> Fault {
        Fault::at(1 + self.line_ends.partition_point(|&end| end < self.next), cause)
    }

    /// Takes a number that is not used.
    pub fn skip(&mut self, what: impl Display) -> Result<(), Fault> {
        let ended = || self.fault(format!("the file ends before {what}; a count is wrong, or it is cut short"));
        self.values.get(self.next).ok_or_else(ended)?;
        self.next += 1;
        Ok(())
    }

    pub fn number(&mut self, what: impl Display, sign: Sign) -> Result<f64, Fault> {
        self.skip(&what)?;
        let value = self.values[self.next - 1];
        if value.is_nan() {
            return Err(self.fault(format!("expected a number, found \"{PLACEHOLDER}\"")));
        }
        sign.why_invalid(value).map_or(Ok(value), |why_invalid| Err(self.fault(format!("{what} {why_invalid}"))))
    }

    pub fn whole(&mut self, what: impl Display, least: usize, most: usize) -> Result<usize, Fault> {
        let value = self.number(&what, Sign::Any)?;
        whole_within(value, least, most).map_err(|why_invalid| self.fault(format!("{what} {why_invalid}")))
    }

    pub fn count(&mut self, things: &str) -> Result<usize, Fault> {
        self.whole(format_args!("the number of {things}"), 1, LARGEST_COUNT)
    }

    /// Each is called `what`, followed by its index.
    pub fn list(&mut self, length: usize, what: impl Display, sign: Sign) -> Result<Vec<f64>, Fault> {
        (0..length).map(|index| self.number(format_args!("{what} {index}"), sign)).collect()
    }

    pub(crate) fn finish(mut self) -> Result<(), Fault> {
        let left = self.values.len() - self.next;
        self.next += 1;
        if left == 0 {
            Ok(())
        } else {
            Err(self.fault(format!("numbers left over after the last field: {left}; a count is wrong")))
        }
    }
}
