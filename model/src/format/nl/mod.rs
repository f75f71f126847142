//! AMPL's `.nl` files, text and binary, for linear models; and the `.sol` files that answer them.

mod header;
mod reader;
mod sol;
mod tokens;

use std::path::Path;

pub use header::Header;
pub use sol::Answer;

use super::{Fault, Parsed, Source, solution};
use crate::Names;

/// What an `.nl` file holds.
pub struct Stub {
    pub parsed: Parsed,
    /// Columns and their initial values, in order.
    pub start: Vec<(u32, f64)>,
    pub header: Header,
}

/// Whether the file begins as an `.nl` file does.
pub fn is_nl(source: &Source) -> bool {
    let Ok(mut lines) = source.lines() else { return false };
    while let Ok(Some((_, line))) = lines.next() {
        if let Some(word) = line.split_ascii_whitespace().next() {
            return word.strip_prefix(['g', 'b']).is_some_and(|rest| rest.bytes().all(|byte| byte.is_ascii_digit()));
        }
    }
    false
}

/// Reads the model, with the names in the `.col` and `.row` files beside `path` if the header announces them.
pub fn read(source: &Source, path: &Path) -> Result<Stub, Fault> {
    let (header, tokens) = tokens::open(source)?;
    let (mut builder, start) = reader::read(&header, tokens)?;
    let mut names = |ending: &str, count: usize, prefix: &str| {
        let listed = header.has_names.then(|| solution::read_text(&path.with_extension(ending)).ok()).flatten();
        let mut names = Names::default();
        match listed {
            Some(text) if text.lines().count() >= count => text.lines().take(count).for_each(|name| {
                names.add_distinct(name.trim());
            }),
            _ => {
                builder.notes.extend(listed.map(|_| format!("the .{ending} file has too few names, and is ignored")));
                (0..count).for_each(|index| _ = names.add_distinct(&format!("{prefix}{index}")));
            }
        }
        names
    };
    (builder.model.column_names, builder.model.row_names) =
        (names("col", header.columns, "v"), names("row", header.rows, "c"));
    Ok(Stub { parsed: builder.finish()?, start, header })
}
