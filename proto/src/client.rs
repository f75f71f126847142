//! Connections to a coordinator, over TLS or in memory.

use std::error::Error;
use std::net::SocketAddr;
use std::sync::Arc;
use std::time::Duration;

use hyper_util::client::legacy::connect::HttpConnector;
use hyper_util::rt::TokioIo;
use pleach_model::Submitted;
use tokio::io::DuplexStream;
use tokio::net::TcpStream;
use tonic::metadata::{Ascii, MetadataValue};
use tonic::service::Interceptor;
use tonic::service::interceptor::InterceptedService;
use tonic::transport::{Channel, ClientTlsConfig, Endpoint, Uri};
use tonic::{Code, Request, Status};
use tower::ServiceExt;

use crate::access::{Access, CERTIFICATE_NAME};
use crate::liveness::{CONNECTION_WINDOW, PING_INTERVAL, PING_TIMEOUT, Peer, STREAM_WINDOW, WatchedStream};
use crate::model::Packed;
use crate::pinning::{MISMATCH, Pinned};
use crate::v1::JobRef;
use crate::v1::coordinator_client::CoordinatorClient;

const CONNECT_TIMEOUT: Duration = Duration::from_secs(5);
/// A worker's heartbeats let it take a model faster than a client can send one.
const WORKER_STREAM_WINDOW: u32 = 2 << 20;
/// A coordinator that has just restarted has every worker's handshake to answer at once.
pub const HANDSHAKE_TIMEOUT: Duration = Duration::from_secs(10);
/// How long a token that has stopped working is read and tried again, since its new file may be on its way.
pub const ROTATION_GRACE: Duration = Duration::from_secs(120);
const ROTATION_KEY: &str = "pleach-token-rotated";
const RETRY_DELAYS: (Duration, Duration) = (Duration::from_millis(100), Duration::from_secs(3));

pub type Client = CoordinatorClient<InterceptedService<Channel, Bearer>>;

#[derive(Clone)]
pub struct Bearer(MetadataValue<Ascii>);

impl Interceptor for Bearer {
    fn call(&mut self, mut request: Request<()>) -> Result<Request<()>, Status> {
        request.metadata_mut().insert("authorization", self.0.clone());
        Ok(request)
    }
}

/// Pauses between attempts to reconnect. They double, and vary so that a cluster does not come back all at once.
pub struct Backoff(Duration);

impl Default for Backoff {
    fn default() -> Self {
        Self(RETRY_DELAYS.0)
    }
}

impl Backoff {
    pub async fn pause(&mut self) {
        tokio::time::sleep(self.0.mul_f64(rand::random_range(0.5..1.0))).await;
        self.0 = (2 * self.0).min(RETRY_DELAYS.1);
    }
}

/// Whether the connection failed, as against the coordinator refusing. Tonic gives a broken stream any of these codes.
pub fn is_connection_lost(status: &Status) -> bool {
    matches!(status.code(), Code::Unavailable | Code::Unknown | Code::Cancelled | Code::Internal)
}

/// What a call that was under way is told when its token is replaced.
pub fn token_rotated() -> Status {
    // Clients of the first release know it by these words.
    let mut status = Status::unauthenticated("the token has been rotated");
    status.metadata_mut().insert(ROTATION_KEY, MetadataValue::from_static("true"));
    status
}

pub fn is_rotation(status: &Status) -> bool {
    status.metadata().contains_key(ROTATION_KEY)
}

/// The innermost cause, which is the one that says what happened.
fn root_cause(error: &(dyn Error + 'static)) -> String {
    std::iter::successors(Some(error), |&error| error.source()).last().unwrap_or(error).to_string()
}

fn client(channel: Channel, token: &str) -> Result<Client, Status> {
    let mut value: MetadataValue<Ascii> =
        format!("Bearer {token}").parse().map_err(|_| Status::unauthenticated("the token is not plain text"))?;
    value.set_sensitive(true);
    Ok(CoordinatorClient::with_interceptor(channel, Bearer(value)).max_decoding_message_size(crate::LARGEST_MESSAGE))
}

fn unreachable(address: &str, cause: &str) -> Status {
    let advice = if cause.contains(MISMATCH) {
        "copy the access file again from the coordinator that now has that address"
    } else if address.parse::<SocketAddr>().is_ok_and(|address| address.ip().is_loopback()) {
        "start `pleach coordinator` on this machine, or give one on another `--listen 0.0.0.0:7711` and copy its \
         access file again"
    } else {
        "check that `pleach coordinator` runs there, that no firewall closes its port, and that this machine knows \
         it by that name, which its --advertise sets"
    };
    Status::unavailable(format!("cannot reach the coordinator at {address} ({cause}); {advice}"))
}

pub async fn connect(access: &Access) -> Result<Client, Status> {
    dial(access, Peer::default(), STREAM_WINDOW).await
}

/// A connection that is given up soon after it falls silent, so it must carry a `Work` stream with heartbeats.
pub async fn connect_as_worker(access: &Access) -> Result<Client, Status> {
    let coordinator = Peer::default();
    dial(access, coordinator.clone(), WORKER_STREAM_WINDOW).await.inspect(|_| coordinator.expect_heartbeats())
}

async fn dial(access: &Access, coordinator: Peer, stream_window: u32) -> Result<Client, Status> {
    let pinned = Pinned::new(&access.certificate)
        .ok_or_else(|| Status::failed_precondition("the access file holds no usable certificate"))?;
    let tls = ClientTlsConfig::new().domain_name(CERTIFICATE_NAME).timeout(HANDSHAKE_TIMEOUT);
    let mut connector = HttpConnector::new();
    connector.enforce_http(false);
    connector.set_connect_timeout(Some(CONNECT_TIMEOUT));
    let watch = move |stream: TokioIo<TcpStream>| TokioIo::new(WatchedStream::new(stream.into_inner(), coordinator));
    let channel = async {
        Endpoint::from_shared(format!("https://{}", access.address))?
            .tls_config_with_verifier(tls, Arc::new(pinned))?
            .http2_keep_alive_interval(PING_INTERVAL)
            .keep_alive_timeout(PING_TIMEOUT)
            .initial_stream_window_size(stream_window)
            .initial_connection_window_size(CONNECTION_WINDOW)
            .connect_with_connector(ServiceExt::<Uri>::map_response(connector, watch))
            .await
    };
    client(channel.await.map_err(|error| unreachable(&access.address, &root_cause(&error)))?, &access.token)
}

/// Connects through one end of a pipe whose other end a coordinator in this process serves.
pub async fn connect_in_memory(pipe: DuplexStream, token: &str) -> Result<Client, Status> {
    let mut pipe = Some(pipe);
    let connector =
        tower::service_fn(move |_| std::future::ready(pipe.take().map(TokioIo::new).ok_or("the pipe is closed")));
    let channel = Endpoint::from_static("http://in-memory").connect_with_connector(connector).await;
    client(channel.map_err(|error| Status::internal(root_cause(&error)))?, token)
}

pub async fn fetch_model(client: &mut Client, job: u64) -> Result<Submitted, Status> {
    let mut chunks = client.fetch_model(JobRef { id: job }).await?.into_inner();
    let mut bytes = Vec::new();
    while let Some(chunk) = chunks.message().await? {
        bytes.extend_from_slice(&chunk.data);
    }
    let unpacked = tokio::task::spawn_blocking(move || Packed::from(bytes).unpack()).await;
    unpacked.map_err(|error| Status::aborted(error.to_string()))?.map_err(|malformed| Status::data_loss(malformed.0))
}
