//! Where each record is kept.

use std::ops::RangeInclusive;

pub type JobId = u64;

/// A kind of record. The numbers are part of the stored format; each comment gives the record and its index.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Table {
    /// [`super::records::Directory`], under job 0.
    Directory = 0,
    /// [`super::records::JobSpec`].
    Spec = 1,
    /// `v1::Chunk`, in order.
    Model = 2,
    /// `v1::JobEvent`, by its sequence.
    Log = 3,
    /// [`super::records::Incumbent`].
    Incumbent = 4,
    /// `v1::JobResult` without its values. Only a job that has ended has one.
    Result = 5,
    /// [`super::records::SearchState`]. It and the tables up to `Guide` always change together.
    State = 6,
    /// `v1::EpochStart`, in order.
    Restarts = 7,
    /// `v1::Nodes`, best first, by the batch's id.
    Batches = 8,
    /// [`super::records::BatchHead`], by the batch's id.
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
    /// [`super::records::Counters`].
    Counters = 15,
    /// `v1::Presolved`, of the present epoch. It changes together with `State`, and so does `Root`.
    Presolved = 16,
    /// `v1::Root`.
    Root = 17,
}

impl Table {
    /// What a job keeps until it is removed.
    pub const LASTING: [Self; 6] = [Self::Spec, Self::Model, Self::Log, Self::Incumbent, Self::Result, Self::Counters];
    /// What a job keeps until it has its answer.
    pub const SEARCH: [Self; 11] = [
        Self::State,
        Self::Restarts,
        Self::Batches,
        Self::Heads,
        Self::Leases,
        Self::Cuts,
        Self::Columns,
        Self::Learned,
        Self::Guide,
        Self::Presolved,
        Self::Root,
    ];

    pub fn at(self, job: JobId, index: u64) -> Key {
        (self as u8, job, index)
    }

    /// The key in a table with one record for each job.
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

/// The table, the job and the index.
pub type Key = (u8, JobId, u64);
