//! Serves the coordinator: on a socket with TLS, or on pipes within this process.

mod connection;

use std::io;
use std::net::{Ipv6Addr, SocketAddr};
use std::path::Path;

use pleach_proto::access::FileError;
use pleach_proto::client::HANDSHAKE_TIMEOUT;
use pleach_proto::liveness::{CONNECTION_WINDOW, MOST_CALLS, PING_INTERVAL, PING_TIMEOUT, STREAM_WINDOW};
use pleach_proto::v1::coordinator_server::CoordinatorServer;
use pleach_proto::{DESCRIPTORS, LARGEST_MESSAGE};
use tokio::io::DuplexStream;
use tokio::net::TcpListener;
use tokio_stream::StreamExt;
use tonic::service::interceptor::InterceptedService;
use tonic::transport::server::Router;
use tonic::transport::{self, Server, ServerTlsConfig};

pub use connection::accept;

use crate::access::{Authenticator, Identity, OwnCertificate};
use crate::service::{Coordinator, Metered};

/// Connections that may wait to be accepted, as all do after a restart.
const BACKLOG: i32 = 4096;
/// Health checks need no token, so their messages must be small.
const LARGEST_PROBE: usize = 1024;

#[derive(Debug, thiserror::Error)]
pub enum ServerError {
    #[error("cannot listen on {address}: {source}; {}", listening_advice(source, option))]
    Listen { address: String, option: &'static str, source: io::Error },
    #[error("cannot describe the protocol: {0}")]
    Reflection(#[from] tonic_reflection::server::Error),
    #[error(transparent)]
    File(#[from] FileError),
    #[error("cannot serve: {0:?}")]
    Transport(#[from] transport::Error),
}

fn listening_advice(error: &io::Error, option: &str) -> String {
    match error.kind() {
        io::ErrorKind::AddrInUse => format!(
            "stop what has the port, perhaps another coordinator, or give {option} another; port 0 picks a free one"
        ),
        io::ErrorKind::PermissionDenied => format!("give {option} a port above 1023"),
        _ => format!("give {option} an address of this machine and a port, such as 127.0.0.1:7711 or 0.0.0.0:7711"),
    }
}

/// Binds the address that was given for a command-line option, and says what it came to.
pub async fn listen(address: &str, option: &'static str) -> Result<(TcpListener, SocketAddr), ServerError> {
    let failure = |source| ServerError::Listen { address: address.to_owned(), option, source };
    let listener = TcpListener::bind(address).await.map_err(failure)?;
    let bound = listener.local_addr().map_err(failure)?;
    Ok((listener, bound))
}

fn route(server: Server, authenticator: Authenticator, coordinator: Coordinator) -> Router {
    let service = CoordinatorServer::new(coordinator).max_decoding_message_size(LARGEST_MESSAGE);
    server
        .max_concurrent_streams(MOST_CALLS)
        .initial_stream_window_size(STREAM_WINDOW)
        .initial_connection_window_size(CONNECTION_WINDOW)
        .add_service(Metered(InterceptedService::new(service, authenticator)))
}

/// Serves one connection on each pipe, for as long as the runtime lives.
pub async fn serve_in_memory(
    pipes: Vec<DuplexStream>,
    token: String,
    coordinator: Coordinator,
) -> Result<(), ServerError> {
    let connections = tokio_stream::iter(pipes).map(Ok::<_, io::Error>).chain(tokio_stream::pending());
    Ok(route(Server::builder(), Authenticator::for_owner(token), coordinator).serve_with_incoming(connections).await?)
}

/// How a coordinator is to be reached.
pub struct Socket {
    pub listen: String,
    /// The host, or `host:port`, by which others reach this one.
    pub advertise: Option<String>,
    pub certificate: Option<OwnCertificate>,
    pub most_connections: usize,
}

/// A coordinator that holds its socket and has written its access files.
pub struct Listening {
    listener: TcpListener,
    tls: ServerTlsConfig,
    pub(crate) authenticator: Authenticator,
    most_connections: usize,
    /// As the access files give it.
    pub address: String,
}

impl Listening {
    pub async fn bind(directory: &Path, socket: Socket) -> Result<Self, ServerError> {
        let (listener, bound) = listen(&socket.listen, "--listen").await?;
        _ = rustix::net::listen(&listener, BACKLOG);
        let address = match socket.advertise.as_deref() {
            Some(host) if host.parse::<Ipv6Addr>().is_ok() => format!("[{host}]:{}", bound.port()),
            Some(host) if host.rsplit_once(':').is_some_and(|(_, port)| port.parse::<u16>().is_ok()) => host.to_owned(),
            Some(host) => format!("{host}:{}", bound.port()),
            None if bound.ip().is_unspecified() => {
                format!("{}:{}", gethostname::gethostname().to_string_lossy(), bound.port())
            }
            None => bound.to_string(),
        };
        let mut identity = Identity::read_or_create(directory)?;
        socket.certificate.iter().try_for_each(|own| identity.adopt(own))?;
        identity.write_access(directory, &address)?;
        let tls = ServerTlsConfig::new().identity(transport::Identity::from_pem(identity.certificate, identity.key));
        let authenticator = Authenticator::following(identity.tokens, Identity::file(directory));
        Ok(Self { listener, tls, authenticator, most_connections: socket.most_connections, address })
    }

    pub async fn serve(self, coordinator: Coordinator) -> Result<(), ServerError> {
        let server = Server::builder().tls_config(self.tls.timeout(HANDSHAKE_TIMEOUT))?;
        let server = server.http2_keepalive_interval(Some(PING_INTERVAL)).http2_keepalive_timeout(Some(PING_TIMEOUT));
        let (reporter, health) = tonic_health::server::health_reporter();
        reporter.set_serving::<CoordinatorServer<Coordinator>>().await;
        let reflection = || {
            let builder = tonic_reflection::server::Builder::configure();
            let builder = builder.register_encoded_file_descriptor_set(tonic_health::pb::FILE_DESCRIPTOR_SET);
            builder.register_encoded_file_descriptor_set(DESCRIPTORS)
        };
        let router = route(server, self.authenticator.clone(), coordinator)
            .add_service(health.max_decoding_message_size(LARGEST_PROBE))
            .add_service(InterceptedService::new(reflection().build_v1()?, self.authenticator.clone()))
            .add_service(InterceptedService::new(reflection().build_v1alpha()?, self.authenticator));
        let connections = accept(self.listener, self.most_connections, "raise --max-connections and `ulimit -n`");
        Ok(router.serve_with_incoming(connections).await?)
    }
}
