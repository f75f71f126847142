//! Reads what was submitted for a job.

use pleach_proto::model::Packed;
use pleach_proto::v1;

use crate::core::{JobId, JobSpec};
use crate::store::{Store, StoreError, Table};

pub fn stored_spec(store: &dyn Store, job: JobId) -> Result<JobSpec, StoreError> {
    store.read(Table::Spec.of(job))?.ok_or_else(|| StoreError::damaged(job, "its options are missing"))
}

pub fn stored_model(store: &dyn Store, job: JobId) -> Result<Packed, StoreError> {
    let chunks = store.read_all::<v1::Chunk>(Table::Model.all_of(job))?;
    Ok(chunks.into_iter().map(|(_, chunk)| chunk.data).collect::<Vec<_>>().concat().into())
}
