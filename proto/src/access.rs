//! The access file, which is all that a worker or a client needs to reach a coordinator.

use std::path::{Path, PathBuf};

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

pub const FILE_NAME: &str = "access.toml";
/// The name in a certificate that a coordinator makes. Clients pin the certificate, so the host's name plays no part.
pub const CERTIFICATE_NAME: &str = "pleach";

#[derive(Clone, Deserialize, Serialize)]
pub struct Access {
    /// `host:port`
    pub address: String,
    pub token: String,
    /// In PEM.
    pub certificate: String,
}

#[derive(Debug, thiserror::Error)]
#[error("{}: {cause}", file.display())]
pub struct FileError {
    pub file: PathBuf,
    pub cause: String,
}

/// Reads a TOML file that holds secrets, so its errors quote none of it.
pub fn read_secrets<T: DeserializeOwned>(file: &Path) -> Result<T, FileError> {
    let text = pleach_model::format::solution::read_text(file).map_err(|error| error.cause);
    let parsed = text.and_then(|text| {
        toml::from_str(&text).map_err(|error| {
            let line = error
                .span()
                .and_then(|span| text.get(..span.start))
                .map_or(1, |before| before.matches('\n').count() + 1);
            let cause = if error.message().starts_with("missing field") {
                error.message()
            } else {
                "not what a coordinator writes"
            };
            format!("line {line}: {cause}")
        })
    });
    parsed.map_err(|cause| FileError { file: file.to_owned(), cause })
}

impl Access {
    pub fn read(file: &Path) -> Result<Self, FileError> {
        let advice = "start `pleach coordinator`, or name a copy of its access file with --access or PLEACH_ACCESS";
        read_secrets(file).map_err(|error| FileError { cause: format!("{}; {advice}", error.cause), ..error })
    }
}

pub fn default_directory() -> PathBuf {
    std::env::home_dir().unwrap_or_default().join(".pleach")
}
