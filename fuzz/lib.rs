//! What the fuzz targets share.

use std::path::Path;
use std::sync::LazyLock;

use pleach_problems::fields::ReadOptions;
use pleach_problems::{Registry, Subject, input};
use tempfile::NamedTempFile;

pub fn as_file(bytes: &[u8]) -> &'static Path {
    static FILE: LazyLock<NamedTempFile> = LazyLock::new(|| NamedTempFile::new().unwrap());
    std::fs::write(FILE.path(), bytes).unwrap();
    FILE.path()
}

/// Reads the bytes as `pleach solve --format` does. What is accepted must be fit for the checker.
pub fn read(bytes: &[u8], format: &str) {
    if let Ok(loaded) = input::read(as_file(bytes), format, ReadOptions::default(), &Registry::default()) {
        use_subject(&loaded.subject);
    }
}

pub fn use_subject(subject: &Subject) {
    let checker = subject.checker();
    _ = checker.check(&vec![0.0; checker.outline().num_values]);
}
