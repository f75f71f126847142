//! Connections to a coordinator, over TLS or in memory.

use std::error::Error;
use std::time::Duration;

use hyper_util::rt::TokioIo;
use pleach_model::Submitted;
use tokio::io::DuplexStream;
use tonic::metadata::{Ascii, MetadataValue};
use tonic::service::Interceptor;
use tonic::service::interceptor::InterceptedService;
use tonic::transport::{Certificate, Channel, ClientTlsConfig, Endpoint};
use tonic::{Request, Status};

use crate::access::{Access, CERTIFICATE_NAME};
use crate::model::Packed;
use crate::v1::JobRef;
use crate::v1::coordinator_client::CoordinatorClient;

/// Both ends ping this often, and drop a connection whose ping goes unanswered for `PING_TIMEOUT`.
pub const PING_INTERVAL: Duration = Duration::from_secs(5);
pub const PING_TIMEOUT: Duration = Duration::from_secs(20);

pub type Client = CoordinatorClient<InterceptedService<Channel, Bearer>>;

#[derive(Clone)]
pub struct Bearer(MetadataValue<Ascii>);

impl Interceptor for Bearer {
    fn call(&mut self, mut request: Request<()>) -> Result<Request<()>, Status> {
        request.metadata_mut().insert("authorization", self.0.clone());
        Ok(request)
    }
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

pub async fn connect(access: &Access) -> Result<Client, Status> {
    let tls =
        ClientTlsConfig::new().ca_certificate(Certificate::from_pem(&access.certificate)).domain_name(CERTIFICATE_NAME);
    let channel = async {
        let endpoint =
            Endpoint::from_shared(format!("https://{}", access.address))?.tls_config(tls.timeout(PING_TIMEOUT))?;
        let endpoint = endpoint.connect_timeout(PING_INTERVAL).http2_keep_alive_interval(PING_INTERVAL);
        endpoint.keep_alive_timeout(PING_TIMEOUT).connect().await
    };
    let unreachable = |error| {
        Status::unavailable(format!("cannot reach the coordinator at {}: {}", access.address, root_cause(&error)))
    };
    client(channel.await.map_err(unreachable)?, &access.token)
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
    unpacked.map_err(|error| Status::internal(error.to_string()))?.map_err(|malformed| Status::data_loss(malformed.0))
}
