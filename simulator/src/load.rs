//! Synthetic workers on real connections to a running coordinator that has one job. They search nothing, and send
//! made-up frontiers as large as their leases allow, as often as real workers do.

use std::collections::{BTreeMap, VecDeque};
use std::error::Error;
use std::path::PathBuf;
use std::sync::{Arc, Mutex};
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
    /// The new nodes that each report gives to the queue
    #[arg(long, default_value_t = 20)]
    given: usize,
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

/// Frontiers by their sizes, so that the workers spend little on making them.
#[derive(Default)]
struct Frontiers(Mutex<BTreeMap<usize, v1::Nodes>>);

impl Frontiers {
    fn of_size(&self, size: usize) -> Option<v1::Nodes> {
        let mut known = self.0.lock().ok()?;
        Some(known.entry(size).or_insert_with(|| frontier(size, &mut ChaCha8Rng::seed_from_u64(0))).clone())
    }
}

#[derive(Default)]
struct Measured {
    /// From a lease's last report, which is the request for another, to that other.
    waits: Vec<Duration>,
    reports: u64,
    last_report_bytes: usize,
}

async fn work(
    load: Load,
    access: Access,
    frontiers: Arc<Frontiers>,
    start: Instant,
    seed: u64,
) -> Result<Measured, Failure> {
    let mut random = ChaCha8Rng::seed_from_u64(seed);
    tokio::time::sleep(RAMP.mul_f64(random.random())).await;
    let (mut connection, mut ticks) = (Connection::open(&access).await?, tokio::time::interval(REPORT_INTERVAL));
    let window = start + 2 * RAMP..start + 2 * RAMP + Duration::from_secs_f64(load.seconds);
    let (mut leases, mut requests) = (VecDeque::new(), VecDeque::<Instant>::new());
    let (mut measured, mut sequence, mut owes_split, mut most_kept) = (Measured::default(), 0, false, 0);
    while Instant::now() < window.end || !requests.is_empty() && Instant::now() < window.end + RAMP {
        tokio::select! {
            message = connection.receive() => match message? {
                Some(Message::Lease(lease)) => {
                    leases.extend(lease.id);
                    most_kept = lease.most_kept() as usize;
                    let asked = requests.pop_front().filter(|asked| window.contains(asked));
                    measured.waits.extend(asked.map(|asked| asked.elapsed()));
                }
                Some(Message::Split(_)) => owes_split = true,
                _ => {}
            },
            _ = ticks.tick(), if !leases.is_empty() && Instant::now() < window.end => {
                let last = random.random_bool(1.0 / load.reports);
                let kept = frontiers.of_size(most_kept + NODES_PER_PLUNGE);
                let given = frontiers.of_size(if std::mem::take(&mut owes_split) { most_kept / 2 } else { load.given });
                let report = v1::Report { kept, given, last, ..v1::Report::default() };
                requests.extend(last.then(Instant::now));
                measured.reports += u64::from(window.contains(&Instant::now()));
                if Instant::now() + REPORT_INTERVAL >= window.end {
                    measured.last_report_bytes = report.encoded_len();
                }
                sequence += 1;
                connection.report(leases[0], sequence, report).await?;
                if last {
                    (_, sequence) = (leases.pop_front(), 0);
                }
            }
            () = tokio::time::sleep(RAMP) => {}
        }
    }
    measured.waits.extend(requests.iter().map(Instant::elapsed));
    // So that those still waiting are not served from the nodes of those that go.
    tokio::time::sleep_until(window.end + RAMP).await;
    Ok(measured)
}

pub async fn run(load: Load) -> Result<Value, Failure> {
    let (access, start, frontiers) = (Access::read(&load.access)?, Instant::now(), Arc::default());
    let spawn =
        |seed: u32| tokio::spawn(work(load.clone(), access.clone(), Arc::clone(&frontiers), start, seed.into()));
    let (mut waits, mut reports, mut report_bytes) = (Vec::new(), 0, 0);
    for worker in (0..load.workers).map(spawn).collect::<Vec<_>>() {
        let measured = worker.await??;
        waits.extend(measured.waits);
        (reports, report_bytes) = (reports + measured.reports, report_bytes.max(measured.last_report_bytes));
    }
    waits.sort_unstable();
    let milliseconds = |share: f64| {
        waits.get((share * waits.len() as f64).ceil().max(1.0) as usize - 1).map(|wait| 1e3 * wait.as_secs_f64())
    };
    Ok(json!({
        "workers": load.workers,
        "reports_per_second": reports as f64 / load.seconds,
        "report_bytes": report_bytes,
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
