//! The `.sol` file, in text, which AMPL reads whichever kind of `.nl` file it wrote.

use std::io::{self, Write};

use super::Header;
use crate::format::Number;

pub struct Answer<'a> {
    /// One line for the user.
    pub message: &'a str,
    /// AMPL's `solve_result_num`.
    pub code: u32,
    /// One for each row, or none.
    pub duals: &'a [f64],
    /// One for each column, or none.
    pub values: &'a [f64],
}

impl Answer<'_> {
    pub fn write(&self, header: &Header, out: &mut dyn Write) -> io::Result<()> {
        // A tolerance counts as two more options, and comes after the sizes.
        let count = header.options.len() + if header.tolerance.is_some() { 2 } else { 0 };
        writeln!(out, "{}\n\nOptions\n{count}", self.message)?;
        header.options.iter().try_for_each(|option| writeln!(out, "{option}"))?;
        writeln!(out, "{}\n{}\n{}\n{}", header.rows, self.duals.len(), header.columns, self.values.len())?;
        let mut numbers = header.tolerance.iter().chain(self.duals).chain(self.values);
        numbers.try_for_each(|&number| writeln!(out, "{}", Number(number)))?;
        writeln!(out, "objno 0 {}", self.code)
    }
}
