//! The store's file, which is read and written only under a claim, and locked too where that is possible.

use std::fs::File;
use std::ops::Bound;
use std::sync::Arc;

use redb::backends::FileBackend;
use redb::{BackendError, StorageBackend};
use rustix::io::Errno;

use super::claim::Claim;

type Outcome<T> = Result<T, BackendError>;

/// Whether another process holds a lock on the file, as far as the file system knows.
pub fn is_locked(file: File) -> bool {
    FileBackend::new(file).query_lock_range(Bound::Unbounded, Bound::Unbounded).unwrap_or(false)
}

/// NFS without its lock daemon answers ENOLCK, with which redb would not open at all.
fn or_unsupported<T>(outcome: Outcome<T>) -> Outcome<T> {
    outcome.map_err(|error| match error {
        BackendError::Io(error) if Errno::from_io_error(&error) == Some(Errno::NOLCK) => BackendError::Unsupported,
        error => error,
    })
}

#[derive(Debug)]
pub struct FencedFile {
    file: FileBackend,
    claim: Arc<Claim>,
}

impl FencedFile {
    pub fn new(file: File, claim: Arc<Claim>) -> Self {
        Self { file: FileBackend::new(file), claim }
    }
}

impl StorageBackend for FencedFile {
    fn len(&self) -> Outcome<u64> {
        self.file.len()
    }

    fn read(&self, offset: u64, out: &mut [u8]) -> Outcome<()> {
        self.claim.guard(|| self.file.read(offset, out))?
    }

    fn set_len(&self, len: u64) -> Outcome<()> {
        self.claim.guard(|| self.file.set_len(len))?
    }

    fn write(&self, offset: u64, data: &[u8]) -> Outcome<()> {
        self.claim.guard(|| self.file.write(offset, data))?
    }

    /// A commit counts only if the claim has outlasted it.
    fn sync_data(&self) -> Outcome<()> {
        self.claim.guard(|| self.file.sync_data())??;
        Ok(self.claim.guard(|| ())?)
    }

    fn close(&self) -> Outcome<()> {
        let closed = self.file.close();
        self.claim.release();
        closed
    }

    fn try_lock_range(&self, start: Bound<u64>, end: Bound<u64>) -> Outcome<bool> {
        or_unsupported(self.file.try_lock_range(start, end))
    }

    fn try_lock_shared_range(&self, start: Bound<u64>, end: Bound<u64>) -> Outcome<bool> {
        or_unsupported(self.file.try_lock_shared_range(start, end))
    }

    fn lock_range(&self, start: Bound<u64>, end: Bound<u64>) -> Outcome<()> {
        or_unsupported(self.file.lock_range(start, end))
    }

    fn lock_shared_range(&self, start: Bound<u64>, end: Bound<u64>) -> Outcome<()> {
        or_unsupported(self.file.lock_shared_range(start, end))
    }

    fn unlock_range(&self, start: Bound<u64>, end: Bound<u64>) -> Outcome<()> {
        or_unsupported(self.file.unlock_range(start, end))
    }

    fn query_lock_range(&self, start: Bound<u64>, end: Bound<u64>) -> Outcome<bool> {
        or_unsupported(self.file.query_lock_range(start, end))
    }
}
