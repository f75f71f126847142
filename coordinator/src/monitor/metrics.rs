//! The metrics. They are made anew for each scrape, so a job's series end with the job.

use std::sync::atomic::{AtomicU64, Ordering};

use pleach_proto::RELEASE;
use pleach_proto::text::printable;
use pleach_proto::v1::{JobStatus, JobSummary};
use prometheus_client::encoding::prometheus_text;
use prometheus_client::metrics::counter::{ConstCounter, Counter};
use prometheus_client::metrics::family::Family;
use prometheus_client::metrics::gauge::{ConstGauge, Gauge};
use prometheus_client::registry::Registry;
use tonic::Status;

use super::overview::Overview;
use crate::service::Hub;

/// Only this many of the jobs that have not ended get series of their own.
const MOST_JOBS: usize = 100;
const LONGEST_NAME: usize = 200;

type Labels = Vec<(&'static str, String)>;
/// A name, its help, and its value for a job that has one.
type PerJob = (&'static str, &'static str, fn(&JobSummary) -> Option<f64>);

const JOB_GAUGES: [PerJob; 5] = [
    ("job_objective", "The best solution's objective", |job| job.objective),
    ("job_bound", "The proved bound", |job| job.bound),
    ("job_gap_ratio", "The relative gap between them", |job| job.gap),
    ("job_open_nodes", "Nodes still to be searched", |job| Some(job.open_nodes as f64)),
    ("job_tree_done_ratio", "An estimate of how much of the tree is done", |job| job.tree_done),
];
const JOB_COUNTERS: [PerJob; 2] = [
    ("job_nodes", "Nodes solved", |job| Some(job.nodes as f64)),
    ("job_running_seconds", "Time counted towards the job's limit", |job| Some(job.seconds)),
];

fn gauges(series: impl IntoIterator<Item = (Labels, f64)>) -> Family<Labels, Gauge<f64, AtomicU64>> {
    let family = Family::<Labels, Gauge<f64, AtomicU64>>::default();
    series.into_iter().for_each(|(labels, value)| _ = family.get_or_create(&labels).set(value));
    family
}

fn add_cluster(registry: &mut Registry, Overview { jobs, workers, .. }: &Overview, hub: &Hub) {
    registry.register("build_info", "The release", gauges([(vec![("release", RELEASE.into())], 1.0)]));
    let count = |status: JobStatus| jobs.iter().filter(|job| job.status() == status).count() as f64;
    let statuses = (1..).map_while(|number| JobStatus::try_from(number).ok());
    let by_status = statuses.map(|status| (vec![("status", status.word().into())], count(status)));
    registry.register("jobs", "Jobs, by status", gauges(by_status));

    let mut gauge = |name, help, value: u64| registry.register(name, help, ConstGauge::new(value as f64));
    let warned = jobs.iter().filter(|job| !job.warning.is_empty()).count();
    gauge("jobs_without_workers", "Jobs that no connected worker can run", warned as u64);
    gauge("workers", "Connected workers", workers.len() as u64);
    gauge("slots", "Their threads", workers.iter().map(|worker| u64::from(worker.slots)).sum());
    gauge("busy_slots", "Threads that have work", workers.iter().map(|worker| u64::from(worker.busy_slots)).sum());
    gauge("store_backlog_bytes", "Data that waits to be written", hub.writer.backlog() as u64);
    hub.store.room().into_iter().for_each(|room| gauge("store_free_bytes", "Room on the store's disk", room));
    let joins = ConstCounter::new(hub.workers_joined.load(Ordering::Relaxed));
    registry.register("worker_joins", "Times that a worker has connected", joins);
}

/// The encoder escapes line feeds, as the format has it, and lets every other control character through.
fn label(name: &str) -> String {
    let lines: Vec<_> = name.split('\n').map(printable).collect();
    lines.join("\n").chars().take(LONGEST_NAME).collect()
}

fn add_jobs(registry: &mut Registry, jobs: &[JobSummary]) {
    // Prometheus keeps the label `job` for itself.
    let id = |job: &JobSummary| ("job_id", job.id.to_string());
    let named = |job: &JobSummary| vec![id(job), ("name", label(&job.name))];
    registry.register("job_info", "The job's name", gauges(jobs.iter().map(|job| (named(job), 1.0))));
    let series =
        |value: fn(&JobSummary) -> Option<f64>| jobs.iter().filter_map(move |job| Some((vec![id(job)], value(job)?)));
    for (name, help, value) in JOB_GAUGES {
        registry.register(name, help, gauges(series(value)));
    }
    for (name, help, value) in JOB_COUNTERS {
        let family = Family::<Labels, Counter<f64>>::default();
        series(value).for_each(|(labels, value)| _ = family.get_or_create(&labels).inc_by(value));
        registry.register(name, help, family);
    }
}

pub async fn encode(overview: &Overview, hub: &Hub) -> Result<String, Status> {
    let unfinished = overview.jobs.iter().filter(|job| !job.status().has_ended());
    let mut jobs: Vec<_> = unfinished.take(MOST_JOBS).cloned().collect();
    hub.commit_counters(&mut jobs).await?;
    let (mut registry, mut text) = (Registry::with_prefix("pleach"), String::new());
    add_cluster(&mut registry, overview, hub);
    add_jobs(&mut registry, &jobs);
    prometheus_text::encode(&mut text, &registry).map_err(|error| Status::internal(error.to_string()))?;
    Ok(text)
}
