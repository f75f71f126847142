//! What outlasts the coordinator: an ordered map from keys to records, changed in atomic commits.

mod claim;
mod disk;
mod fenced_file;
mod memory;
pub mod records;

use std::ops::RangeInclusive;
use std::sync::Arc;

use prost::Message;

pub use claim::release_claims;
pub use disk::Disk;
pub(crate) use disk::FILE_NAME;
pub use memory::Memory;

use crate::core::JobId;

/// A kind of record. The numbers are part of the stored format; each comment gives the record and its index.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Shelf {
    /// [`records::Directory`], under job 0.
    Directory = 0,
    /// [`records::JobSpec`].
    Spec = 1,
    /// `v1::Chunk`, in order.
    Model = 2,
    /// `v1::JobEvent`, by its sequence.
    Log = 3,
    /// [`records::Incumbent`].
    Incumbent = 4,
    /// `v1::JobResult` without its values. Only a job that has ended has one.
    Result = 5,
    /// [`records::SearchState`]. It and the shelves up to `Guide` always change together.
    State = 6,
    /// `v1::EpochStart`, in order.
    Restarts = 7,
    /// `v1::Nodes`, best first, by the batch's id.
    Batches = 8,
    /// [`records::BatchHead`], by the batch's id.
    Heads = 9,
    /// `v1::Nodes`, by the lease's serial.
    Leases = 10,
    /// `v1::Cut`, by its place in the pool.
    Cuts = 11,
    /// `v1::JobSet`, by its place in the pool.
    Columns = 12,
    /// `v1::Knowledge` with the pseudo-costs and multipliers.
    Learned = 13,
    /// `v1::Solution` with only its guide.
    Guide = 14,
    /// [`records::Counters`].
    Counters = 15,
}

impl Shelf {
    /// What a job keeps until it is removed.
    pub const LASTING: [Self; 6] = [Self::Spec, Self::Model, Self::Log, Self::Incumbent, Self::Result, Self::Counters];
    /// What a job keeps until it has its answer.
    pub const SEARCH: [Self; 9] = [
        Self::State,
        Self::Restarts,
        Self::Batches,
        Self::Heads,
        Self::Leases,
        Self::Cuts,
        Self::Columns,
        Self::Learned,
        Self::Guide,
    ];

    pub fn at(self, job: JobId, index: u64) -> Key {
        (self as u8, job, index)
    }

    /// The key on a shelf with one record for each job.
    pub fn of(self, job: JobId) -> Key {
        self.at(job, 0)
    }

    pub fn all_of(self, job: JobId) -> RangeInclusive<Key> {
        self.at(job, 0)..=self.at(job, u64::MAX)
    }

    pub fn all(self) -> RangeInclusive<Key> {
        self.at(0, 0)..=self.at(u64::MAX, u64::MAX)
    }
}

/// The shelf, the job and the index.
pub type Key = (u8, JobId, u64);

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
    Clear(Shelf, JobId),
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

    /// The greatest index that the job has on the shelf.
    fn last_index(&self, shelf: Shelf, job: JobId) -> Result<Option<u64>, StoreError>;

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
