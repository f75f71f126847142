//! Synthetic workers on real connections to a running coordinator that has one job. They search nothing, and send
//! made-up frontiers as large and as often as real workers do.

use std::collections::VecDeque;
use std::error::Error;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use pleach_model::node::{BoundChange, Node, Path};
use pleach_proto::access::Access;
use pleach_proto::client::connect;
use pleach_proto::v1::coordinator_message::Kind as Message;
use pleach_proto::v1::worker_message::Kind;
use pleach_proto::{PROTOCOL, v1};
use prost::Message as _;
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use serde_json::{Value, json};
use tokio::sync::mpsc;
use tokio::time::Instant;
use tokio_stream::wrappers::ReceiverStream;
use tonic::{Status, Streaming};

const SHAPE: v1::Shape = v1::Shape { fingerprint: 1, columns: 1000 };
const REPORT_INTERVAL: Duration = Duration::from_millis(500);
/// Workers join over this time, and measuring starts after as long again.
const RAMP: Duration = Duration::from_secs(3);
const NODES_PER_PLUNGE: usize = 20;

type Failure = Box<dyn Error + Send + Sync>;

#[derive(Clone, clap::Args)]
pub struct Load {
    #[arg(long)]
    access: PathBuf,
    #[arg(long, default_value_t = 1000)]
    workers: u32,
    #[arg(long, default_value_t = 30.0)]
    seconds: f64,
    /// The nodes that each report keeps
    #[arg(long, default_value_t = 100)]
    frontier: usize,
    /// The mean number of reports on a lease
    #[arg(long, default_value_t = 4.0)]
    reports: f64,
}

#[derive(clap::Args)]
pub struct Fill {
    #[arg(long)]
    access: PathBuf,
    /// How many nodes to add to the job's queue
    #[arg(long)]
    nodes: usize,
}

/// As a real search leaves them: each plunge has a long step to its start, and then a chain of short ones.
fn frontier(count: usize, random: &mut ChaCha8Rng) -> v1::Nodes {
    let step = |path: &Path, length: usize, random: &mut ChaCha8Rng| {
        let change = |_| match random.random_range(0..SHAPE.columns as usize) {
            column if random.random() => BoundChange::at_least(column, 1.0),
            column => BoundChange::at_most(column, 0.0),
        };
        path.then((0..length).map(change).collect::<Vec<_>>())
    };
    let mut trunk = Path::default();
    let nodes = (0..count).map(|at| {
        trunk = if at % NODES_PER_PLUNGE == 0 { step(&Path::default(), 40, random) } else { step(&trunk, 3, random) };
        Node { path: step(&trunk, 1, random), bound: random.random(), estimate: random.random(), depth: 40 }
    });
    v1::Nodes::encode(&nodes.collect::<Vec<_>>())
}

struct Connection {
    outbox: mpsc::Sender<v1::WorkerMessage>,
    inbox: Streaming<v1::CoordinatorMessage>,
}

impl Connection {
    async fn open(access: &Access) -> Result<Self, Failure> {
        let (outbox, messages) = mpsc::channel(4);
        let hello = v1::Hello { protocol: PROTOCOL, name: "synthetic".into(), slots: 1, ..v1::Hello::default() };
        outbox.send(v1::WorkerMessage { kind: Some(Kind::Hello(hello)) }).await?;
        Ok(Self { outbox, inbox: connect(access).await?.work(ReceiverStream::new(messages)).await?.into_inner() })
    }

    async fn receive(&mut self) -> Result<Option<Message>, Status> {
        Ok(self.inbox.message().await?.ok_or_else(|| Status::unavailable("the coordinator closed the stream"))?.kind)
    }

    async fn report(&self, lease: v1::LeaseId, sequence: u64, report: v1::Report) -> Result<(), Failure> {
        let report = v1::Report { lease: Some(lease), sequence, shape: Some(SHAPE), nodes: 50_000, ..report };
        Ok(self.outbox.send(v1::WorkerMessage { kind: Some(Kind::Report(report)) }).await?)
    }
}

/// A lease's last report is the request for another. Returns how long each request waited, and the reports sent.
async fn work(
    load: Load,
    access: Access,
    nodes: Arc<v1::Nodes>,
    start: Instant,
    seed: u64,
) -> Result<(Vec<Duration>, u64), Failure> {
    let mut random = ChaCha8Rng::seed_from_u64(seed);
    tokio::time::sleep(RAMP.mul_f64(random.random())).await;
    let mut connection = Connection::open(&access).await?;
    let (measured, mut ticks) = (
        start + 2 * RAMP..start + 2 * RAMP + Duration::from_secs_f64(load.seconds),
        tokio::time::interval(REPORT_INTERVAL),
    );
    let (mut leases, mut requests) = (VecDeque::new(), VecDeque::<Instant>::new());
    let (mut waits, mut reports, mut sequence, mut owes_split) = (Vec::new(), 0, 0, false);
    while Instant::now() < measured.end || !requests.is_empty() && Instant::now() < measured.end + RAMP {
        tokio::select! {
            message = connection.receive() => match message? {
                Some(Message::Lease(lease)) => {
                    leases.extend(lease.id);
                    waits.extend(requests.pop_front().filter(|asked| measured.contains(asked)).map(|asked| asked.elapsed()));
                }
                Some(Message::Split(_)) => owes_split = true,
                _ => {}
            },
            _ = ticks.tick(), if !leases.is_empty() && Instant::now() < measured.end => {
                let (last, kept) = (random.random_bool(1.0 / load.reports), Some(v1::Nodes::clone(&nodes)));
                let given = kept.clone().filter(|_| std::mem::take(&mut owes_split));
                requests.extend(last.then(Instant::now));
                sequence += 1;
                connection.report(leases[0], sequence, v1::Report { kept, given, last, ..v1::Report::default() }).await?;
                reports += u64::from(measured.contains(&Instant::now()));
                if last {
                    (_, sequence) = (leases.pop_front(), 0);
                }
            }
            () = tokio::time::sleep(RAMP) => {}
        }
    }
    waits.extend(requests.iter().map(Instant::elapsed));
    // So that those still waiting are not served from the nodes of those that go.
    tokio::time::sleep_until(measured.end + RAMP).await;
    Ok((waits, reports))
}

pub async fn run(load: Load) -> Result<Value, Failure> {
    let (access, start) = (Access::read(&load.access)?, Instant::now());
    let nodes = Arc::new(frontier(load.frontier, &mut ChaCha8Rng::seed_from_u64(0)));
    let workers = (0..load.workers)
        .map(|seed| tokio::spawn(work(load.clone(), access.clone(), Arc::clone(&nodes), start, seed.into())));
    let (mut waits, mut reports) = (Vec::new(), 0);
    for worker in workers.collect::<Vec<_>>() {
        let (more, sent) = worker.await??;
        waits.extend(more);
        reports += sent;
    }
    waits.sort_unstable();
    let milliseconds = |share: f64| {
        waits.get((share * waits.len() as f64).ceil().max(1.0) as usize - 1).map(|wait| 1e3 * wait.as_secs_f64())
    };
    Ok(json!({
        "workers": load.workers,
        "reports_per_second": reports as f64 / load.seconds,
        "report_bytes": nodes.encoded_len(),
        "requests": waits.len(),
        "median_ms": milliseconds(0.5),
        "p99_ms": milliseconds(0.99),
        "longest_ms": milliseconds(1.0),
    }))
}

/// Gives the job nodes as fast as the coordinator takes them, and ends when it has them all.
pub async fn fill(Fill { access, nodes }: Fill) -> Result<Value, Failure> {
    const NODES_PER_REPORT: usize = 500;
    let (mut connection, mut random) = (Connection::open(&Access::read(&access)?).await?, ChaCha8Rng::seed_from_u64(0));
    let lease = loop {
        if let Some(Message::Lease(lease)) = connection.receive().await? {
            break lease;
        }
    };
    let (id, mut bytes) = (lease.id.unwrap_or_default(), 0);
    let reports = nodes.div_ceil(NODES_PER_REPORT) as u64;
    for sequence in 1..=reports {
        let given = frontier(NODES_PER_REPORT, &mut random);
        bytes += given.encoded_len();
        let report = v1::Report {
            kept: lease.nodes.clone(),
            given: Some(given),
            last: sequence == reports,
            ..v1::Report::default()
        };
        connection.report(id, sequence, report).await?;
    }
    let Connection { outbox, mut inbox } = connection;
    drop(outbox);
    while inbox.message().await?.is_some() {}
    Ok(json!({"bytes_per_node": bytes as f64 / nodes as f64}))
}
