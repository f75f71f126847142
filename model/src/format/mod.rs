//! Model and solution files. `docs/formats.md` says how each doubtful point is read.

mod builder;
mod bytes;
mod compression;
mod entries;
pub mod highs;
mod lp;
mod mps;
pub mod nl;
pub mod number;
mod output;
mod portable;
pub mod solution;
mod source;
mod spelling;
mod unsupported;
mod warnings;

use std::fmt;
use std::io::{self, Write};
use std::path::{Path, PathBuf};

pub use compression::plain_ending;
pub use number::Number;
pub use output::create;
pub use source::{Source, Text};

use crate::{Model, Sense};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Format {
    Mps,
    Lp,
}

impl Format {
    /// The format that a file's name announces, looking through an ending such as `.gz`.
    pub fn of_name(path: &Path) -> Option<Self> {
        match plain_ending(path)?.as_str() {
            "mps" => Some(Format::Mps),
            "lp" => Some(Format::Lp),
            _ => None,
        }
    }

    fn of_content(source: &Source) -> Result<Option<Self>, Fault> {
        let mut lines = source.lines()?;
        while let Some((_, line)) = lines.next()? {
            let Some(word) = line.split_ascii_whitespace().next() else { continue };
            if !word.starts_with(['*', '\\']) {
                return Ok(mps::opens_with(word).then_some(Format::Mps).or(lp::opens_with(word).then_some(Format::Lp)));
            }
        }
        Err(Fault::whole_file("the file holds no model"))
    }
}

/// What is wrong, and on which line.
#[derive(Debug)]
pub struct Fault {
    pub line: Option<usize>,
    pub cause: String,
}

impl Fault {
    pub fn at(line: usize, cause: impl Into<String>) -> Self {
        Self { line: Some(line), cause: cause.into() }
    }

    pub fn whole_file(cause: impl ToString) -> Self {
        Self { line: None, cause: cause.to_string() }
    }

    pub fn in_file(self, file: &Path) -> ReadError {
        ReadError { file: file.to_owned(), line: self.line, cause: self.cause }
    }
}

#[derive(Debug, thiserror::Error)]
pub struct ReadError {
    pub file: PathBuf,
    pub line: Option<usize>,
    pub cause: String,
}

impl fmt::Display for ReadError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let line = self.line.map(|line| format!(", line {line}")).unwrap_or_default();
        write!(f, "{}{line}: {}", self.file.display(), self.cause)
    }
}

/// A model, and what its reader decided that the user should know.
#[derive(Debug)]
pub struct Parsed {
    pub model: Model,
    pub notes: Vec<String>,
}

impl Parsed {
    /// Overrides the sense that the file gave, and with it any doubt about that.
    pub fn maximise(&mut self) {
        self.model.sense = Sense::Maximise;
        self.notes.retain(|note| !note.ends_with(warnings::SETTLE_SENSE));
    }
}

/// Reads a model. Without a `format`, the content decides, and failing that the name.
pub fn read(path: &Path, format: Option<Format>) -> Result<Parsed, ReadError> {
    Source::open(path).and_then(|source| parse_source(&source, path, format)).map_err(|fault| fault.in_file(path))
}

/// Like [`read`], for an MPS file as PuLP means it.
pub fn read_from_pulp(path: &Path) -> Result<Parsed, ReadError> {
    Source::open(path).and_then(|source| mps::read_from_pulp(&source)).map_err(|fault| fault.in_file(path))
}

/// Like [`read`], for a file already in memory.
pub fn parse(bytes: impl Into<Vec<u8>>, name: &Path, format: Option<Format>) -> Result<Parsed, ReadError> {
    parse_source(&Source::from(bytes.into()), name, format).map_err(|fault| fault.in_file(name))
}

/// Like [`read`], for a file already opened.
pub fn parse_source(source: &Source, name: &Path, format: Option<Format>) -> Result<Parsed, Fault> {
    if format.is_none() && (nl::is_nl(source) || name.extension().is_some_and(|ending| ending == "nl")) {
        return nl::read(source, name).map(|stub| stub.parsed);
    }
    let format = if format.is_some() { format } else { Format::of_content(source)?.or(Format::of_name(name)) };
    let mut parsed = match format {
        Some(Format::Mps) => mps::read(source),
        Some(Format::Lp) => lp::read(source),
        None => Err(Fault::whole_file("neither its name nor its first line says MPS or LP; give --format")),
    }?;
    portable::remove_stand_ins(&mut parsed.model);
    Ok(parsed)
}

/// Writes a model, and returns notes on what had to be written differently.
pub fn write(model: &Model, format: Format, out: &mut dyn Write) -> io::Result<Vec<String>> {
    match format {
        Format::Mps => mps::write(model, out),
        Format::Lp => lp::write(model, out),
    }
}
