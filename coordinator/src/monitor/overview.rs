//! The state of the cluster at one moment.

use pleach_proto::v1;

/// What the status page shows.
pub struct Overview {
    /// Running jobs first, then queued ones, then the rest from the latest.
    pub jobs: Vec<v1::JobSummary>,
    pub workers: Vec<v1::WorkerSummary>,
    /// That of the job that was asked for, or else of the first.
    pub history: Option<v1::History>,
}
