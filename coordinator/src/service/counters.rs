//! The values that a job's counters have shown as metrics. A crash takes a job back to its last save, but Prometheus
//! reads any fall of a counter as a reset to zero.

use pleach_proto::v1::JobSummary;
use tonic::Status;

use super::hub::Hub;
use crate::store::records::Counters;
use crate::store::{Table, Write};

impl Hub {
    /// Raises each job's nodes and seconds to the most that it has shown, and returns once the store has these.
    pub async fn commit_counters(&self, jobs: &mut [JobSummary]) -> Result<(), Status> {
        let _turn = self.counting.lock().await;
        // An earlier scrape may have been given up before its writes were done.
        self.writer.flush().await?;
        let ids: Vec<_> = jobs.iter().map(|job| job.id).collect();
        let stored: Vec<Option<Counters>> =
            self.read(move |store| ids.into_iter().map(|job| store.read(Table::Counters.of(job))).collect()).await?;
        for (job, shown) in jobs.iter_mut().zip(stored) {
            let shown = shown.unwrap_or_default();
            (job.nodes, job.seconds) = (job.nodes.max(shown.nodes), job.seconds.max(shown.seconds));
            let counters = Counters { nodes: job.nodes, seconds: job.seconds };
            if counters != shown {
                self.write_if_unfinished(job.id, Write::put(Table::Counters.of(job.id), counters));
            }
        }
        self.writer.flush().await
    }
}
