//! The coordinator's certificate, key and tokens, which last across restarts, and the access files made from them.

use std::io::{self, Write};
use std::os::unix::fs::{MetadataExt, fchown};
use std::path::{Path, PathBuf};

use pleach_model::format::solution::read_text;
use pleach_proto::access::{self, Access, CERTIFICATE_NAME, FileError};
use rustix::process::geteuid;
use rustls::pki_types::pem::PemObject;
use rustls::pki_types::{CertificateDer, PrivateKeyDer};
use rustls::sign::CertifiedKey;
use serde::{Deserialize, Serialize};

use super::tokens::{Role, Tokens, random_token};

const FILE_NAME: &str = "identity.toml";

#[derive(Deserialize, Serialize)]
pub struct Identity {
    #[serde(flatten)]
    pub tokens: Tokens,
    pub certificate: String,
    pub key: String,
}

/// PEM files to serve with, in place of the certificate that the coordinator makes.
pub struct OwnCertificate {
    pub certificate: PathBuf,
    pub key: PathBuf,
}

fn write_secrets(directory: &Path, name: &str, content: &impl Serialize) -> Result<(), FileError> {
    let failure = |error: toml::ser::Error| FileError { file: directory.join(name), cause: error.to_string() };
    write_privately(directory, name, &toml::to_string(content).map_err(failure)?)
}

/// The user and group that the directory's coordinator runs as, to judge by the files that it must be able to read.
fn coordinator_user(directory: &Path) -> Option<(u32, u32)> {
    let file =
        [crate::store::FILE_NAME, FILE_NAME].into_iter().find_map(|name| directory.join(name).metadata().ok())?;
    Some((file.uid(), file.gid()))
}

/// Replaces the file at once, readable by its owner only. Root writes it as the coordinator's user would.
fn write_privately(directory: &Path, name: &str, text: &str) -> Result<(), FileError> {
    let file = directory.join(name);
    let owner = coordinator_user(directory).filter(|&(user, _)| geteuid().is_root() && user != 0);
    let write = || -> io::Result<()> {
        // So that a coordinator can start on a full disk, to have jobs removed.
        if std::fs::read_to_string(&file).is_ok_and(|present| present == text)
            && owner.is_none_or(|(user, _)| file.metadata().is_ok_and(|present| present.uid() == user))
        {
            return Ok(());
        }
        let mut draft = tempfile::NamedTempFile::new_in(directory)?;
        if let Some((user, group)) = owner {
            fchown(draft.as_file(), Some(user), Some(group)).map_err(|error| {
                io::Error::other(format!("cannot give it to user {user} ({error}); run this as that user"))
            })?;
        }
        draft.write_all(text.as_bytes())?;
        draft.as_file().sync_all()?;
        draft.persist(&file)?;
        Ok(())
    };
    write().map_err(|error| FileError { cause: error.to_string(), file })
}

impl Identity {
    pub fn file(directory: &Path) -> PathBuf {
        directory.join(FILE_NAME)
    }

    pub fn read_or_create(directory: &Path) -> Result<Self, FileError> {
        let file = Self::file(directory);
        let identity = if file.exists() {
            Self::read(&file)?
        } else {
            let signed = rcgen::generate_simple_self_signed([CERTIFICATE_NAME.to_owned()]);
            let signed = signed.map_err(|error| FileError { file, cause: error.to_string() })?;
            let tokens = Tokens::with_owner(random_token());
            Self { tokens, certificate: signed.cert.pem(), key: signed.signing_key.serialize_pem() }
        };
        write_secrets(directory, FILE_NAME, &identity).map(|()| identity)
    }

    pub fn read(file: &Path) -> Result<Self, FileError> {
        let identity: Self = access::read_secrets(file)?;
        let tokens = Role::ALL.map(|role| identity.tokens.of(role));
        if tokens.iter().any(|token| token.is_empty()) {
            return Err(FileError { file: file.to_owned(), cause: "a token is empty".into() });
        }
        Ok(identity)
    }

    pub fn adopt(&mut self, own: &OwnCertificate) -> Result<(), FileError> {
        let fault = |file: &Path, cause: &str| FileError { file: file.to_owned(), cause: cause.to_owned() };
        let read = |file: &Path| read_text(file).map_err(|error| fault(file, &error.cause));
        let (text, key) = (read(&own.certificate)?, read(&own.key)?);
        // The file may hold the key too, which must stay out of the access files.
        let blocks = text.split_inclusive("-----END CERTIFICATE-----");
        let blocks = blocks.filter_map(|block| Some(&block[block.find("-----BEGIN CERTIFICATE-----")?..]));
        let certificate: String = blocks.flat_map(|block| [block, "\n"]).collect();
        let chain = CertificateDer::pem_slice_iter(certificate.as_bytes()).collect::<Result<Vec<_>, _>>();
        let chain = chain.ok().filter(|chain| !chain.is_empty());
        let chain = chain.ok_or_else(|| fault(&own.certificate, "it holds no certificate in PEM"))?;
        let private = PrivateKeyDer::from_pem_slice(key.as_bytes());
        let private = private.map_err(|_| fault(&own.key, "it holds no unencrypted private key in PEM"))?;
        CertifiedKey::from_der(chain, private, &pleach_proto::crypto_provider())
            .map_err(|error| fault(&own.key, &format!("it cannot serve as the certificate's key ({error})")))?;
        (self.certificate, self.key) = (certificate, key);
        Ok(())
    }

    pub fn write_access(&self, directory: &Path, address: &str) -> Result<(), FileError> {
        // The owner's is last, since scripts wait for it.
        Role::ALL.into_iter().rev().try_for_each(|role| {
            let token = self.tokens.of(role).to_owned();
            // The token alone is what Prometheus reads.
            if role == Role::Monitor {
                return write_privately(directory, role.file_name(), &(token + "\n"));
            }
            let access = Access { address: address.to_owned(), token, certificate: self.certificate.clone() };
            write_secrets(directory, role.file_name(), &access)
        })
    }
}

/// Replaces these roles' tokens. A running coordinator notices within a second.
pub fn rotate(directory: &Path, roles: &[Role]) -> Result<(), FileError> {
    let file = Identity::file(directory);
    let mut identity = Identity::read(&file)?;
    // Another user who may read the file could replace it only with one that the coordinator cannot read.
    let owner = file.metadata().ok().map(|file| file.uid());
    if let Some(user) = owner.filter(|&user| !geteuid().is_root() && user != geteuid().as_raw()) {
        return Err(FileError { file, cause: format!("it belongs to user {user}; run this as that user, or as root") });
    }
    let Access { address, certificate, .. } = access::read_secrets(&directory.join(access::FILE_NAME))?;
    roles.iter().for_each(|&role| identity.tokens.replace(role));
    write_secrets(directory, FILE_NAME, &identity)?;
    Identity { certificate, ..identity }.write_access(directory, &address)
}
