//! What can go wrong, sorted by whose fault it is.

use std::path::Path;

use tonic::Code;

/// Why a command or a library call could not be carried out.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A file or an option cannot be used. The command line exits with 2.
    #[error("{0}")]
    Input(String),
    /// Anything else. The command line exits with 1.
    #[error("{0}")]
    Failure(String),
}

/// The errors of Pleach's own parts, kept apart so that their types stay out of the public interface.
pub(crate) struct Problem(pub Error);

impl Problem {
    pub fn input(cause: impl ToString) -> Self {
        Self(Error::Input(cause.to_string()))
    }

    pub fn failure(cause: impl ToString) -> Self {
        Self(Error::Failure(cause.to_string()))
    }

    pub fn writing(path: &Path, cause: impl std::fmt::Display) -> String {
        format!("cannot write {}: {cause}", path.display())
    }
}

impl From<pleach_model::format::ReadError> for Problem {
    fn from(error: pleach_model::format::ReadError) -> Self {
        Self::input(error)
    }
}

impl From<tonic::Status> for Problem {
    fn from(status: tonic::Status) -> Self {
        match status.code() {
            Code::InvalidArgument | Code::NotFound | Code::AlreadyExists => Self::input(status.message()),
            Code::Unknown | Code::Cancelled | Code::Internal => {
                Self::failure(format!("lost the coordinator ({})", status.message()))
            }
            _ => Self::failure(status.message()),
        }
    }
}

impl From<pleach_coordinator::store::StoreError> for Problem {
    fn from(error: pleach_coordinator::store::StoreError) -> Self {
        Self::failure(error)
    }
}

impl From<std::io::Error> for Problem {
    fn from(error: std::io::Error) -> Self {
        Self::failure(error)
    }
}

impl From<tokio::task::JoinError> for Problem {
    fn from(error: tokio::task::JoinError) -> Self {
        Self::failure(error)
    }
}
