//! A file's bytes, decompressed, which can be read more than once.

use std::cell::Cell;
use std::fs::File;
use std::io::{self, BufReader, Read};
use std::os::unix::fs::FileExt;
use std::path::Path;
use std::rc::Rc;

use super::compression::decompress;

const LARGEST_TEXT: u64 = 8 << 30;
/// Past its first 256 MiB, compressed text may be this many times its stored size. Models come to about ten.
const GREATEST_EXPANSION: u64 = 200;
const FREE_EXPANSION: u64 = 256 << 20;
const BUFFER_BYTES: usize = 1 << 15;

pub enum Bytes {
    /// Those of a pipe, which cannot be read again.
    Held(Vec<u8>),
    File(File),
}

fn too_large(cause: String) -> io::Error {
    io::Error::new(io::ErrorKind::FileTooLarge, cause)
}

fn check_size(bytes: u64) -> io::Result<()> {
    if bytes > LARGEST_TEXT {
        Err(too_large(format!("the file passes the limit of {} GiB", LARGEST_TEXT >> 30)))
    } else {
        Ok(())
    }
}

impl Bytes {
    pub fn open(path: &Path) -> io::Result<Self> {
        let file = File::open(path)?;
        let about = file.metadata()?;
        let bytes = if about.is_file() && about.len() > 0 {
            check_size(about.len())?;
            Self::File(file)
        } else {
            let mut bytes = Vec::new();
            file.take(LARGEST_TEXT + 1).read_to_end(&mut bytes)?;
            check_size(bytes.len() as u64)?;
            Self::Held(bytes)
        };
        bytes.refuse_bomb().map(|()| bytes)
    }

    /// Decompresses for as long as the text grows suspiciously fast, which is far quicker than parsing it.
    fn refuse_bomb(&self) -> io::Result<()> {
        let (mut plain, mut buffer) = (self.plain()?, vec![0; 4 * BUFFER_BYTES]);
        while plain.produced <= GREATEST_EXPANSION * BUFFER_BYTES as u64 && plain.consumed.get() <= BUFFER_BYTES as u64
            || plain.produced > GREATEST_EXPANSION * plain.consumed.get()
        {
            match plain.read(&mut buffer) {
                Ok(1..) => {}
                Err(error) if error.kind() == io::ErrorKind::FileTooLarge => return Err(error),
                // Damage is reported later, with its line.
                _ => break,
            }
        }
        Ok(())
    }

    pub fn plain(&self) -> io::Result<Plain<'_>> {
        let consumed = Rc::new(Cell::new(0));
        let stored = BufReader::with_capacity(BUFFER_BYTES, Stored { bytes: self, position: Rc::clone(&consumed) });
        Ok(Plain { text: decompress(stored)?, consumed, produced: 0 })
    }
}

struct Stored<'a> {
    bytes: &'a Bytes,
    position: Rc<Cell<u64>>,
}

impl Read for Stored<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = match self.bytes {
            Bytes::Held(bytes) => (&bytes[self.position.get() as usize..]).read(buffer)?,
            Bytes::File(file) => file.read_at(buffer, self.position.get())?,
        };
        self.position.update(|position| position + count as u64);
        Ok(count)
    }
}

/// Fails with `FileTooLarge` past a limit.
pub struct Plain<'a> {
    text: Box<dyn Read + 'a>,
    consumed: Rc<Cell<u64>>,
    produced: u64,
}

impl Read for Plain<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.text.read(buffer)?;
        self.produced += count as u64;
        if self.produced > FREE_EXPANSION + GREATEST_EXPANSION * self.consumed.get() {
            let limit = format!("the limit of {GREATEST_EXPANSION} times its compressed size");
            return Err(too_large(format!("the text passes {limit}; if it is a real model, decompress it first")));
        }
        check_size(self.produced).map(|()| count)
    }
}
