//! Turns a file into numbered lines, whatever its compression, encoding and line endings.

use std::fs::File;
use std::io::{self, BufRead, BufReader, Cursor, Read};
use std::path::Path;

use encoding_rs_io::DecodeReaderBytesBuilder;

use super::Fault;

const LONGEST_LINE: usize = 256 << 20;
const LARGEST_TEXT: u64 = 8 << 30;

/// A file's bytes as stored. They are kept so that a pipe too can be read more than once.
pub struct Source(Vec<u8>);

impl From<Vec<u8>> for Source {
    fn from(bytes: Vec<u8>) -> Self {
        Self(bytes)
    }
}

/// Decoded text with Unix line endings.
#[derive(Default)]
pub struct Text {
    pub content: String,
    /// The line on which a zero byte ended it.
    pub zero_line: Option<usize>,
}

fn too_large() -> Fault {
    Fault::whole_file(format!("the file passes the limit of {} GiB", LARGEST_TEXT >> 30))
}

impl Source {
    pub fn open(path: &Path) -> Result<Self, Fault> {
        let file = File::open(path).map_err(Fault::whole_file)?;
        if file.metadata().is_ok_and(|about| about.len() > LARGEST_TEXT) {
            return Err(too_large());
        }
        let mut bytes = Vec::new();
        file.take(LARGEST_TEXT + 1).read_to_end(&mut bytes).map_err(Fault::whole_file)?;
        if bytes.len() as u64 > LARGEST_TEXT { Err(too_large()) } else { Ok(Self(bytes)) }
    }

    /// The first character that is not white space, if the file is text so far.
    pub fn first_character(&self) -> Option<char> {
        let mut lines = self.lines().ok()?;
        while lines.fill().ok()? {
            if let Some(&byte) = lines.bytes.trim_ascii_start().first() {
                return Some(char::from(byte));
            }
        }
        None
    }

    /// The text up to the first zero byte, with which some old programs pad their files.
    pub fn before_zero_byte(&self) -> Result<Text, Fault> {
        let (mut lines, mut text) = (self.lines()?, Text::default());
        while text.zero_line.is_none() && lines.fill()? {
            lines.number += 1;
            let end = lines.bytes.iter().position(|&byte| byte == 0);
            text.zero_line = end.map(|_| lines.number);
            lines.bytes.truncate(end.unwrap_or(usize::MAX));
            text.content.extend([lines.decoded(), "\n"]);
        }
        lines.finish().map(|()| text)
    }

    pub(super) fn lines(&self) -> Result<Lines<'_>, Fault> {
        let text = self.text().map_err(|error| Fault::whole_file(format!("cannot decompress: {error}")))?;
        let reader = BufReader::with_capacity(1 << 16, text);
        Ok(Lines { reader, bytes: Vec::new(), latin: String::new(), number: 0, total: 0, after_return: false })
    }

    fn text(&self) -> io::Result<Box<dyn Read + '_>> {
        let bytes = self.0.as_slice();
        let mut plain: Box<dyn Read> = match bytes {
            [0x1f, 0x8b, ..] => Box::new(flate2::bufread::MultiGzDecoder::new(bytes)),
            [0x28, 0xb5, 0x2f, 0xfd, ..] | [0x50..=0x5f, 0x2a, 0x4d, 0x18, ..] => {
                Box::new(zstd::Decoder::with_buffer(bytes)?)
            }
            _ => Box::new(bytes),
        };
        let mut start = Vec::new();
        plain.by_ref().take(2).read_to_end(&mut start)?;
        let unmarked_utf16 = match start[..] {
            [1..=255, 0] => Some(encoding_rs::UTF_16LE),
            [0, 1..=255] => Some(encoding_rs::UTF_16BE),
            _ => None,
        };
        let mut decoder = DecodeReaderBytesBuilder::new();
        decoder.encoding(unmarked_utf16).utf8_passthru(true).strip_bom(true);
        Ok(Box::new(decoder.build(Cursor::new(start).chain(plain))))
    }
}

pub struct Lines<'a> {
    reader: BufReader<Box<dyn Read + 'a>>,
    bytes: Vec<u8>,
    latin: String,
    number: usize,
    total: u64,
    after_return: bool,
}

impl Lines<'_> {
    /// The number of the line last returned.
    pub fn number(&self) -> usize {
        self.number
    }

    /// The next line and its number. A line that is not UTF-8 is taken as Windows-1252.
    pub fn next(&mut self) -> Result<Option<(usize, &str)>, Fault> {
        if !self.fill()? {
            return Ok(None);
        }
        self.number += 1;
        if self.bytes.contains(&0) {
            return Err(Fault::at(self.number, "a zero byte: this is not a text file"));
        }
        Ok(Some((self.number, self.decoded())))
    }

    fn decoded(&mut self) -> &str {
        let line = match std::str::from_utf8(&self.bytes) {
            Ok(line) => line,
            Err(_) => {
                self.latin = encoding_rs::WINDOWS_1252.decode_without_bom_handling(&self.bytes).0.into_owned();
                &self.latin
            }
        };
        // Old DOS editors end a file with Ctrl-Z.
        line.trim_end_matches('\x1a')
    }

    /// Reads to the end, where a compressed file has its checksum.
    pub fn finish(mut self) -> Result<(), Fault> {
        while self.fill()? {}
        Ok(())
    }

    fn fill(&mut self) -> Result<bool, Fault> {
        self.bytes.clear();
        let line = self.number + 1;
        loop {
            let damaged = |error| Fault::at(line, format!("the compressed data are damaged or cut short: {error}"));
            let buffer = self.reader.fill_buf().map_err(damaged)?;
            if buffer.is_empty() {
                return Ok(!self.bytes.is_empty());
            }
            let start = usize::from(std::mem::take(&mut self.after_return) && buffer[0] == b'\n');
            let end = buffer[start..].iter().position(|&byte| byte == b'\n' || byte == b'\r').map(|at| start + at);
            self.bytes.extend_from_slice(&buffer[start..end.unwrap_or(buffer.len())]);
            self.after_return = end.is_some_and(|end| buffer[end] == b'\r');
            let used = end.map_or(buffer.len(), |end| end + 1);
            self.reader.consume(used);
            self.total += used as u64;
            if self.bytes.len() > LONGEST_LINE {
                return Err(Fault::at(line, format!("the line passes the limit of {} MiB", LONGEST_LINE >> 20)));
            }
            if self.total > LARGEST_TEXT {
                return Err(too_large());
            }
            if end.is_some() {
                return Ok(true);
            }
        }
    }
}
