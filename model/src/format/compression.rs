//! The kinds of compression, known by a file's first bytes when it is read and by its name when it is written.

use std::io::{self, BufRead, BufWriter, Read, Write};
use std::path::Path;

use lzma_rust2::{XzOptions, XzReader, XzWriter};

/// An xz file states the memory that it needs. `xz -9` asks for 65 MiB.
const MOST_XZ_KIB: u32 = 1 << 20;

#[derive(Clone, Copy)]
enum Compression {
    Gzip,
    Zstd,
    Bzip2,
    Xz,
}

fn of_ending(ending: &str) -> Option<Compression> {
    match ending {
        "gz" => Some(Compression::Gzip),
        "zst" | "zstd" => Some(Compression::Zstd),
        "bz2" => Some(Compression::Bzip2),
        "xz" => Some(Compression::Xz),
        _ => None,
    }
}

fn ending(path: &Path) -> Option<String> {
    path.extension().map(|ending| ending.to_string_lossy().to_lowercase())
}

/// The ending of a file's name in lower case, looking through one that announces compression.
pub fn plain_ending(path: &Path) -> Option<String> {
    let last = ending(path)?;
    if of_ending(&last).is_some() { ending(path.file_stem()?.as_ref()) } else { Some(last) }
}

pub fn decompress<'a>(mut stored: impl BufRead + 'a) -> io::Result<Box<dyn Read + 'a>> {
    Ok(match stored.fill_buf()? {
        [0x1f, 0x8b, ..] => Box::new(flate2::bufread::MultiGzDecoder::new(stored)),
        [0x28, 0xb5, 0x2f, 0xfd, ..] | [0x50..=0x5f, 0x2a, 0x4d, 0x18, ..] => {
            Box::new(zstd::Decoder::with_buffer(stored)?)
        }
        // A column's name could begin like bzip2's magic number, so that of the first block counts too.
        [b'B', b'Z', b'h', b'1'..=b'9', 0x31, 0x41, 0x59, 0x26, ..] | [b'B', b'Z', b'h', b'1'..=b'9', 0x17, ..] => {
            Box::new(bzip2::bufread::MultiBzDecoder::new(stored))
        }
        [0xfd, b'7', b'z', b'X', b'Z', 0, ..] => {
            Box::new(XzReader::new_mem_limit(FullReads(stored), true, MOST_XZ_KIB))
        }
        [b'P', b'K', 3, 4, ..] => {
            return Err(io::Error::other("this is a zip archive or a workbook; unpack it, or save it as text"));
        }
        _ => Box::new(stored),
    })
}

/// Never reads short before the end, which the xz decoder would take for damage in a block's padding.
struct FullReads<R>(R);

impl<R: Read> Read for FullReads<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let mut filled = 0;
        while filled < buffer.len() {
            match self.0.read(&mut buffer[filled..])? {
                0 => break,
                count => filled += count,
            }
        }
        Ok(filled)
    }
}

/// Runs `fill` on a writer that compresses into `out` as `name` announces.
pub fn compress<T>(name: &Path, out: impl Write, fill: impl FnOnce(&mut dyn Write) -> io::Result<T>) -> io::Result<T> {
    fn buffered<W: Write, T, U>(
        out: W,
        fill: impl FnOnce(&mut dyn Write) -> io::Result<T>,
        finish: impl FnOnce(W) -> io::Result<U>,
    ) -> io::Result<T> {
        let mut buffer = BufWriter::new(out);
        let result = fill(&mut buffer)?;
        finish(buffer.into_inner()?).map(|_| result)
    }
    match ending(name).as_deref().and_then(of_ending) {
        Some(Compression::Gzip) => {
            buffered(flate2::write::GzEncoder::new(out, Default::default()), fill, |encoder| encoder.finish())
        }
        Some(Compression::Zstd) => buffered(zstd::Encoder::new(out, 0)?, fill, |encoder| encoder.finish()),
        Some(Compression::Bzip2) => {
            buffered(bzip2::write::BzEncoder::new(out, Default::default()), fill, |encoder| encoder.finish())
        }
        Some(Compression::Xz) => buffered(XzWriter::new(out, XzOptions::with_preset(3))?, fill, XzWriter::finish),
        None => buffered(out, fill, Ok),
    }
}
