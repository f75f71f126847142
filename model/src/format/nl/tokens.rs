//! The letters, numbers and names after the header, which are the same in a text file and a binary one.

use std::io::{self, BufRead, BufReader, Read};

use super::header::{self, Header, without_comment};
use crate::Quoted;
use crate::format::source::Lines;
use crate::format::{Fault, Source, number};

const CUT_SHORT: &str = "the file ends within a segment, so it may be cut short";
/// Of a binary file's header lines and names.
const LONGEST_TEXT: u64 = 1 << 16;

pub trait Tokens {
    /// Starts a record that begins with a letter or digit, and returns that. `None` at the end of the file.
    fn key(&mut self) -> Result<Option<u8>, Fault>;

    /// Starts a record that begins with a number.
    fn record(&mut self) -> Result<(), Fault>;

    /// A whole number, which in a binary file has this many bytes: 2 or 4.
    fn integer(&mut self, bytes: usize) -> Result<i32, Fault>;

    fn real(&mut self) -> Result<f64, Fault>;

    /// The value of an integer suffix.
    fn whole(&mut self) -> Result<f64, Fault> {
        self.integer(4).map(f64::from)
    }

    fn name(&mut self) -> Result<String, Fault>;

    /// A fault at the present place.
    fn fault(&self, cause: &str) -> Fault;

    fn required_key(&mut self) -> Result<u8, Fault> {
        self.key()?.ok_or_else(|| self.fault(CUT_SHORT))
    }

    /// A number from 0 to below `end`.
    fn below(&mut self, end: usize, what: &str) -> Result<usize, Fault> {
        let value = self.integer(4)?;
        let fitting = usize::try_from(value).ok().filter(|&value| value < end);
        fitting.ok_or_else(|| self.fault(&format!("{what} is {value}, and must be at least 0 and below {end}")))
    }
}

/// Reads the header, and leaves the tokens at the first segment.
pub fn open(source: &Source) -> Result<(Header, Box<dyn Tokens + '_>), Fault> {
    let (mut bytes, mut lines) = (source.bytes()?, Vec::new());
    if bytes.fill_buf().is_ok_and(|start| matches!(start, [b'b', 1..=255, ..])) {
        let mut binary = Binary { bytes, offset: 0, is_big_endian: false };
        for number in 1..=header::LINES {
            lines.extend(binary.line()?.map(|line| (number, line)));
        }
        let header = Header::parse(&lines)?;
        binary.is_big_endian = match header.arithmetic {
            0 => cfg!(target_endian = "big"),
            kind @ (1 | 2) => kind == 2,
            _ => return Err(Fault::at(6, "the numbers are not in IEEE format; write the file as text")),
        };
        return Ok((header, Box::new(binary)));
    }
    let mut text = Text { lines: source.lines()?, line: String::new(), at: 0 };
    while lines.len() < header::LINES && text.advance()? {
        lines.push((text.lines.number(), std::mem::take(&mut text.line)));
    }
    Ok((Header::parse(&lines)?, Box::new(text)))
}

struct Text<'a> {
    lines: Lines<'a>,
    line: String,
    /// How much of the line is read.
    at: usize,
}

impl Text<'_> {
    fn advance(&mut self) -> Result<bool, Fault> {
        if self.at < self.line.len() {
            return Err(self.fault(&format!("expected the line to end, found {}", Quoted(&self.line[self.at..]))));
        }
        self.line.clear();
        self.at = 0;
        while self.line.is_empty() {
            let Some((_, line)) = self.lines.next()? else { return Ok(false) };
            self.line.push_str(without_comment(line));
        }
        Ok(true)
    }

    fn word<T>(&mut self, parse: impl FnOnce(&str) -> Result<T, String>) -> Result<T, Fault> {
        let rest = self.line[self.at..].trim_ascii_start();
        let word = rest.split_ascii_whitespace().next().unwrap_or_default();
        self.at = self.line.len() - rest.len() + word.len();
        parse(word).map_err(|cause| self.fault(&cause))
    }
}

impl Tokens for Text<'_> {
    fn key(&mut self) -> Result<Option<u8>, Fault> {
        if !self.advance()? {
            return Ok(None);
        }
        self.at = self.line.chars().next().map_or(0, char::len_utf8);
        Ok(self.line.bytes().next())
    }

    fn record(&mut self) -> Result<(), Fault> {
        if self.advance()? { Ok(()) } else { Err(self.fault(CUT_SHORT)) }
    }

    fn integer(&mut self, _: usize) -> Result<i32, Fault> {
        self.word(|word| word.parse().map_err(|_| format!("expected a whole number, found {}", Quoted(word))))
    }

    fn real(&mut self) -> Result<f64, Fault> {
        self.word(number::parse)
    }

    /// Pyomo calls the weights of a set integers, whatever they are.
    fn whole(&mut self) -> Result<f64, Fault> {
        self.real()
    }

    fn name(&mut self) -> Result<String, Fault> {
        self.word(|word| Ok(word.to_owned()))
    }

    fn fault(&self, cause: &str) -> Fault {
        Fault::at(self.lines.number(), cause)
    }
}

struct Binary<'a> {
    bytes: BufReader<Box<dyn Read + 'a>>,
    offset: usize,
    is_big_endian: bool,
}

impl Binary<'_> {
    fn read_fault(&self, error: &io::Error) -> Fault {
        self.fault(&if error.kind() == io::ErrorKind::UnexpectedEof { CUT_SHORT.into() } else { error.to_string() })
    }

    fn line(&mut self) -> Result<Option<String>, Fault> {
        let mut line = Vec::new();
        let read = self.bytes.by_ref().take(LONGEST_TEXT).read_until(b'\n', &mut line);
        self.offset += read.map_err(|error| self.read_fault(&error))?;
        Ok(line.ends_with(b"\n").then(|| String::from_utf8_lossy(&line).into_owned()))
    }

    fn fill(&mut self, buffer: &mut [u8]) -> Result<(), Fault> {
        self.bytes.read_exact(buffer).map_err(|error| self.read_fault(&error))?;
        self.offset += buffer.len();
        Ok(())
    }

    fn little_endian<const N: usize>(&mut self) -> Result<[u8; N], Fault> {
        let mut bytes = [0; N];
        self.fill(&mut bytes)?;
        if self.is_big_endian {
            bytes.reverse();
        }
        Ok(bytes)
    }
}

impl Tokens for Binary<'_> {
    fn key(&mut self) -> Result<Option<u8>, Fault> {
        let has_ended = self.bytes.fill_buf().map(<[u8]>::is_empty).map_err(|error| self.read_fault(&error))?;
        if has_ended { Ok(None) } else { self.little_endian().map(|[key]| Some(key)) }
    }

    fn record(&mut self) -> Result<(), Fault> {
        Ok(())
    }

    fn integer(&mut self, bytes: usize) -> Result<i32, Fault> {
        match bytes {
            2 => self.little_endian().map(|bytes| i16::from_le_bytes(bytes).into()),
            _ => self.little_endian().map(i32::from_le_bytes),
        }
    }

    fn real(&mut self) -> Result<f64, Fault> {
        let value = f64::from_le_bytes(self.little_endian()?);
        if value.is_nan() { Err(self.fault("expected a number, found NaN")) } else { Ok(value) }
    }

    fn name(&mut self) -> Result<String, Fault> {
        let mut name = vec![0; self.below(LONGEST_TEXT as usize, "a name's length")?];
        self.fill(&mut name).map(|()| String::from_utf8_lossy(&name).into_owned())
    }

    fn fault(&self, cause: &str) -> Fault {
        Fault::whole_file(format!("at byte {}: {cause}", self.offset))
    }
}
