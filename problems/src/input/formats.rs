//! Reads any file that Pleach can solve, and works out which kind it is.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use pleach_model::format::{self, Fault, Format, Parsed, ReadError, Source};

use super::registry::Registry;
use super::subject::Subject;
use crate::family::Read;
use crate::fields::{Numbers, ReadOptions};
use crate::{FAMILIES, TextFormat};

pub struct Loaded {
    pub subject: Subject,
    /// What the reader decided that the user should know.
    pub notes: Vec<String>,
}

impl From<Parsed> for Loaded {
    fn from(Parsed { model, notes }: Parsed) -> Self {
        Self { subject: Subject::Linear(Arc::new(model)), notes }
    }
}

fn text_formats() -> impl Iterator<Item = &'static TextFormat> {
    FAMILIES.iter().filter_map(|family| family.text_format.as_ref())
}

/// The choices of `--format`.
pub fn format_names() -> Vec<&'static str> {
    ["auto", "mps", "lp", "nl", "json"].into_iter().chain(text_formats().map(|format| format.name)).collect()
}

/// Takes `NAME#K` for the K-th problem in the file `NAME`, unless a file has the whole name.
fn split_problem(path: &Path) -> Option<(PathBuf, usize)> {
    let (name, number) = path.to_str().filter(|_| !path.exists())?.rsplit_once('#')?;
    Some((name.into(), number.parse().ok()?))
}

/// `format` is one of [`format_names`].
pub fn read(
    path: &Path,
    format: &str,
    mut read_options: ReadOptions,
    registry: &Registry,
) -> Result<Loaded, ReadError> {
    let numbered = split_problem(path).filter(|_| read_options.problem.is_none());
    read_options.problem = read_options.problem.or(numbered.as_ref().map(|&(_, number)| number));
    let path = numbered.as_ref().map_or(path, |(path, _)| path);
    let loaded = Source::open(path).and_then(|source| read_source(&source, path, format, &mut read_options, registry));
    let refusal = |cause| Err(Fault::whole_file(cause));
    let loaded = loaded.and_then(|loaded| match read_options {
        ReadOptions { maximise: true, .. } => {
            refusal("--maximise applies only to MPS, LP and NL files and to generalized assignment")
        }
        ReadOptions { problem: Some(_), .. } => refusal("--problem applies only to the gap format"),
        _ => Ok(loaded),
    });
    loaded.map_err(|fault| fault.in_file(path))
}

fn read_source(
    source: &Source,
    path: &Path,
    format: &str,
    read_options: &mut ReadOptions,
    registry: &Registry,
) -> Result<Loaded, Fault> {
    let mut linear = |parsed: Result<Parsed, Fault>| {
        let mut parsed = parsed?;
        if std::mem::take(&mut read_options.maximise) {
            parsed.maximise();
        }
        Ok(Loaded::from(parsed))
    };
    let is_json = match (format, source.first_character()) {
        ("mps", _) => return linear(format::parse_source(source, path, Some(Format::Mps))),
        ("lp", _) => return linear(format::parse_source(source, path, Some(Format::Lp))),
        ("nl", _) => return linear(format::nl::read(source, path).map(|stub| stub.parsed)),
        ("json", _) | ("auto", Some('{' | '[')) => true,
        ("auto", Some('0'..='9')) if Format::of_name(path).is_none() => false,
        ("auto", _) => return linear(format::parse_source(source, path, None)),
        _ => false,
    };
    let (text, mut notes) = (source.before_zero_byte()?, Vec::new());
    let instance = match (is_json, text.zero_line) {
        (true, Some(line)) => Err(Fault::at(line, "a zero byte: this is not a text file")),
        (true, None) => registry.parse_json(&text.content, read_options, &mut notes),
        (false, line) => {
            notes.extend(line.map(|line| format!("the file is read up to a zero byte on line {line}")));
            let possible = text_formats().filter(|known| known.name == format || format == "auto");
            let signed =
                possible.into_iter().find_map(|known| Some((known, before_legend(&text.content, known.legend?)?)));
            let numbers = Numbers::parse(signed.map_or(&text.content, |(_, numbers)| numbers))?;
            let chosen = text_formats().find(|known| known.name == format).or(signed.map(|(known, _)| known));
            read_numbers(chosen.map_or_else(|| recognise(&numbers, path), Ok)?, numbers, read_options)
        }
    };
    Ok(Loaded { subject: Subject::Family(instance?), notes })
}

/// The text before the first line that starts with this word, if no line of numbers comes after that.
fn before_legend<'a>(text: &'a str, word: &str) -> Option<&'a str> {
    let opens_legend =
        |line: &str| line.split_whitespace().next().is_some_and(|first| first.eq_ignore_ascii_case(word));
    let is_text = |line: &&str| !line.trim_start().starts_with(|first: char| first.is_ascii_digit());
    let mut end = text.len();
    text.split_inclusive(['\n', '\r']).rev().take_while(is_text).find_map(|line| {
        end -= line.len();
        opens_legend(line).then(|| &text[..end])
    })
}

fn read_numbers(format: &TextFormat, mut numbers: Numbers, read_options: &mut ReadOptions) -> Read {
    let instance = (format.read)(&mut numbers, read_options)?;
    numbers.finish().map(|()| instance)
}

/// The one format that the numbers fit, or that the name of the file or its folder picks among several.
fn recognise(numbers: &Numbers, path: &Path) -> Result<&'static TextFormat, Fault> {
    let mut fitting: Vec<_> = text_formats().filter(|format| (format.fits)(numbers.all())).collect();
    if numbers.has_placeholder() {
        fitting.retain(|format| read_numbers(format, numbers.clone(), &mut ReadOptions::default()).is_ok());
    }
    // A legend would have settled it, so a format that usually has one gives way.
    if fitting.len() > 1 {
        fitting.retain(|format| format.legend.is_none());
    }
    let names = path.iter().rev().take(2).map(|part| part.to_string_lossy().to_lowercase()).collect::<Vec<_>>();
    let is_named = |format: &&TextFormat| names.iter().any(|name| name.contains(format.name));
    let candidates = if fitting.is_empty() { text_formats().collect() } else { fitting.clone() };
    match (&fitting[..], &candidates.into_iter().filter(is_named).collect::<Vec<_>>()[..]) {
        (&[only], _) => Ok(only),
        (_, &[named]) => Ok(named),
        ([], _) => {
            let objections = text_formats().filter_map(|format| {
                let Fault { line, cause } = read_numbers(format, numbers.clone(), &mut ReadOptions::default()).err()?;
                Some(format!(
                    " As {}{}: {cause}.",
                    format.name,
                    line.map(|line| format!(", line {line}")).unwrap_or_default()
                ))
            });
            Err(Fault::whole_file(format!("its numbers fit no format.{}", objections.collect::<String>())))
        }
        _ => {
            let names: Vec<_> = fitting.iter().map(|format| format.name).collect();
            Err(Fault::whole_file(format!("it could be {}; give --format", names.join(" or "))))
        }
    }
}
