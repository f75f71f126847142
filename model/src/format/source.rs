//! Turns a file into numbered lines, whatever its compression, encoding and line endings.

use std::io::{self, BufRead, BufReader, Cursor, Read};
use std::path::Path;

use encoding_rs_io::DecodeReaderBytesBuilder;

use super::Fault;
use super::bytes::Bytes;

const LONGEST_LINE: usize = 256 << 20;

/// A file that can be read more than once.
pub struct Source(Bytes);

impl From<Vec<u8>> for Source {
    fn from(bytes: Vec<u8>) -> Self {
        Self(Bytes::Held(bytes))
    }
}

/// Decoded text with Unix line endings.
#[derive(Default)]
pub struct Text {
    pub content: String,
    /// The line on which a zero byte ended it.
    pub zero_line: Option<usize>,
}

impl Source {
    pub fn open(path: &Path) -> Result<Self, Fault> {
        Bytes::open(path).map(Self).map_err(Fault::whole_file)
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
        Ok(Lines { reader, bytes: Vec::new(), latin: String::new(), number: 0, after_return: false })
    }

    /// The decompressed bytes, for a file that is not text.
    pub(super) fn bytes(&self) -> Result<BufReader<Box<dyn Read + '_>>, Fault> {
        let plain = self.0.plain().map_err(|error| Fault::whole_file(format!("cannot decompress: {error}")))?;
        Ok(BufReader::new(Box::new(plain)))
    }

    fn text(&self) -> io::Result<Box<dyn Read + '_>> {
        let mut plain = self.0.plain()?;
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
            let buffer = self.reader.fill_buf().map_err(|error| match error.kind() {
                io::ErrorKind::FileTooLarge => Fault::whole_file(error),
                _ if error.raw_os_error().is_some() => Fault::at(line, error.to_string()),
                _ => Fault::at(line, format!("the compressed data are damaged or cut short: {error}")),
            })?;
            if buffer.is_empty() {
                return Ok(!self.bytes.is_empty());
            }
            let start = usize::from(std::mem::take(&mut self.after_return) && buffer[0] == b'\n');
            let end = memchr::memchr2(b'\n', b'\r', &buffer[start..]).map(|at| start + at);
            let part = &buffer[start..end.unwrap_or(buffer.len())];
            if self.bytes.len() + part.len() > LONGEST_LINE {
                return Err(Fault::at(line, format!("the line passes the limit of {} MiB", LONGEST_LINE >> 20)));
            }
            self.bytes.extend_from_slice(part);
            self.after_return = end.is_some_and(|end| buffer[end] == b'\r');
            let used = end.map_or(buffer.len(), |end| end + 1);
            self.reader.consume(used);
            if end.is_some() {
                return Ok(true);
            }
        }
    }
}
