//! Serves the coordinator: on a socket with TLS, or on pipes within this process.

use std::io;
use std::net::Ipv6Addr;
use std::path::Path;

use pleach_proto::LARGEST_MESSAGE;
use pleach_proto::access::FileError;
use pleach_proto::client::{PING_INTERVAL, PING_TIMEOUT};
use pleach_proto::v1::coordinator_server::CoordinatorServer;
use subtle::ConstantTimeEq;
use tokio::io::DuplexStream;
use tokio::net::TcpListener;
use tokio_stream::StreamExt;
use tonic::service::interceptor::InterceptedService;
use tonic::transport::server::{Router, TcpIncoming};
use tonic::transport::{self, Server, ServerTlsConfig};
use tonic::{Request, Status};

use crate::identity::Identity;
use crate::service::{Opener, Service};

#[derive(Debug, thiserror::Error)]
pub enum ServerError {
    #[error("cannot listen on {address}: {source}")]
    Listen { address: String, source: io::Error },
    #[error(transparent)]
    File(#[from] FileError),
    #[error("cannot serve: {0:?}")]
    Transport(#[from] transport::Error),
}

/// Starts a coordinator whose every call needs the token.
fn route(mut server: Server, token: &str, open: Opener) -> Router {
    let expected = format!("Bearer {token}");
    let authenticate = move |request: Request<()>| {
        let given = request.metadata().get("authorization").map_or(&[][..], |value| value.as_bytes());
        if given.ct_eq(expected.as_bytes()).into() {
            Ok(request)
        } else {
            Err(Status::unauthenticated("the coordinator does not accept this token"))
        }
    };
    let service = CoordinatorServer::new(Service::start(open)).max_decoding_message_size(LARGEST_MESSAGE);
    server.add_service(InterceptedService::new(service, authenticate))
}

/// Serves one connection on each pipe, for as long as the runtime lives.
pub async fn serve_in_memory(pipes: Vec<DuplexStream>, token: String, open: Opener) -> Result<(), ServerError> {
    let connections = tokio_stream::iter(pipes).map(Ok::<_, io::Error>).chain(tokio_stream::pending());
    Ok(route(Server::builder(), &token, open).serve_with_incoming(connections).await?)
}

/// A coordinator that holds its socket and has written its access file.
pub struct Listening {
    listener: TcpListener,
    identity: Identity,
    /// As the access file gives it.
    pub address: String,
}

impl Listening {
    /// `advertise` is the host, or `host:port`, by which others reach this one.
    pub async fn bind(directory: &Path, listen: &str, advertise: Option<&str>) -> Result<Self, ServerError> {
        let failure = |source| ServerError::Listen { address: listen.to_owned(), source };
        let listener = TcpListener::bind(listen).await.map_err(failure)?;
        let bound = listener.local_addr().map_err(failure)?;
        let address = match advertise {
            Some(host) if host.parse::<Ipv6Addr>().is_ok() => format!("[{host}]:{}", bound.port()),
            Some(host) if host.rsplit_once(':').is_some_and(|(_, port)| port.parse::<u16>().is_ok()) => host.to_owned(),
            Some(host) => format!("{host}:{}", bound.port()),
            None if bound.ip().is_unspecified() => {
                format!("{}:{}", gethostname::gethostname().to_string_lossy(), bound.port())
            }
            None => bound.to_string(),
        };
        let identity = Identity::read_or_create(directory)?;
        identity.write_access(directory, address.clone())?;
        Ok(Self { listener, identity, address })
    }

    pub async fn serve(self, open: Opener) -> Result<(), ServerError> {
        let tls = ServerTlsConfig::new()
            .identity(transport::Identity::from_pem(&self.identity.certificate, &self.identity.key));
        let server = Server::builder().tls_config(tls.timeout(PING_TIMEOUT))?;
        let server = server.http2_keepalive_interval(Some(PING_INTERVAL)).http2_keepalive_timeout(Some(PING_TIMEOUT));
        let connections = TcpIncoming::from(self.listener).with_nodelay(Some(true));
        Ok(route(server, &self.identity.token, open).serve_with_incoming(connections).await?)
    }
}
