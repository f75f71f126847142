//! The coordinator's certificate, key and token, which last across restarts.

use std::io::{self, Write};
use std::path::Path;

use pleach_proto::access::{self, Access, CERTIFICATE_NAME, FileError};
use serde::{Deserialize, Serialize};

const FILE_NAME: &str = "identity.toml";

#[derive(Deserialize, Serialize)]
pub struct Identity {
    pub token: String,
    pub certificate: String,
    pub key: String,
}

pub fn random_token() -> String {
    format!("{:032x}{:032x}", rand::random::<u128>(), rand::random::<u128>())
}

/// Replaces the file at once, readable by its owner only.
fn write_secrets(directory: &Path, name: &str, content: &impl Serialize) -> Result<(), FileError> {
    let file = directory.join(name);
    let write = || -> io::Result<()> {
        std::fs::create_dir_all(directory)?;
        let mut draft = tempfile::NamedTempFile::new_in(directory)?;
        draft.write_all(toml::to_string(content).map_err(io::Error::other)?.as_bytes())?;
        draft.as_file().sync_all()?;
        draft.persist(&file)?;
        Ok(())
    };
    write().map_err(|error| FileError { cause: error.to_string(), file })
}

impl Identity {
    pub fn read_or_create(directory: &Path) -> Result<Self, FileError> {
        let file = directory.join(FILE_NAME);
        if file.exists() {
            return access::read_secrets(&file);
        }
        let signed = rcgen::generate_simple_self_signed([CERTIFICATE_NAME.to_owned()]);
        let signed = signed.map_err(|error| FileError { file, cause: error.to_string() })?;
        let identity =
            Self { token: random_token(), certificate: signed.cert.pem(), key: signed.signing_key.serialize_pem() };
        write_secrets(directory, FILE_NAME, &identity)?;
        Ok(identity)
    }

    pub fn write_access(&self, directory: &Path, address: String) -> Result<(), FileError> {
        let access = Access { address, token: self.token.clone(), certificate: self.certificate.clone() };
        write_secrets(directory, access::FILE_NAME, &access)
    }
}
