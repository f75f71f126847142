//! What every store does.

use std::ops::RangeInclusive;
use std::sync::Arc;

use prost::Message;

use super::keys::{JobId, Key, Table};

/// A value that is encoded only when it is committed, which keeps that work out of the core.
pub trait Record: Send + Sync {
    fn to_bytes(&self) -> Vec<u8>;

    /// About how many bytes it has.
    fn size(&self) -> usize;
}

impl<M: Message> Record for M {
    fn to_bytes(&self) -> Vec<u8> {
        self.encode_to_vec()
    }

    fn size(&self) -> usize {
        self.encoded_len()
    }
}

#[derive(Clone)]
pub enum Write {
    Put(Key, Arc<dyn Record>),
    Delete(Key),
    Clear(Table, JobId),
}

impl Write {
    pub fn put(key: Key, record: impl Record + 'static) -> Self {
        Self::Put(key, Arc::new(record))
    }
}

#[derive(Clone, Debug, thiserror::Error)]
#[error("{0}")]
pub struct StoreError(pub String);

impl StoreError {
    pub fn damaged(job: JobId, cause: impl std::fmt::Display) -> Self {
        Self(format!("the stored state of job {job} is damaged: {cause}"))
    }
}

pub trait Store: Send + Sync {
    /// Applies the writes in order, all or none. Once it returns they survive a crash.
    fn commit(&self, writes: &[Write]) -> Result<(), StoreError>;

    /// The first `most` records in the range.
    fn scan(&self, range: RangeInclusive<Key>, most: usize) -> Result<Vec<(Key, Vec<u8>)>, StoreError>;

    /// The greatest index that the job has in the table.
    fn last_index(&self, table: Table, job: JobId) -> Result<Option<u64>, StoreError>;

    /// Fails if another process has taken the store over.
    fn check_ownership(&self) -> Result<(), StoreError> {
        Ok(())
    }

    /// The bytes that are free on its disk, if it has one and that is known.
    fn room(&self) -> Option<u64> {
        None
    }
}

impl dyn Store + '_ {
    /// The first `most` records in the range, each with its index.
    pub fn read_some<M: Message + Default>(
        &self,
        range: RangeInclusive<Key>,
        most: usize,
    ) -> Result<Vec<(u64, M)>, StoreError> {
        let decode = |((_, job, index), bytes): (Key, Vec<u8>)| {
            Ok((index, M::decode(&bytes[..]).map_err(|error| StoreError::damaged(job, error))?))
        };
        self.scan(range, most)?.into_iter().map(decode).collect()
    }

    pub fn read_all<M: Message + Default>(&self, range: RangeInclusive<Key>) -> Result<Vec<(u64, M)>, StoreError> {
        self.read_some(range, usize::MAX)
    }

    pub fn read<M: Message + Default>(&self, key: Key) -> Result<Option<M>, StoreError> {
        Ok(self.read_some(key..=key, 1)?.pop().map(|(_, record)| record))
    }
}
