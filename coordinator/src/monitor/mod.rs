//! The read-only HTTP server: the status page, Prometheus metrics and a health probe.

mod metrics;
mod overview;
mod routes;

use std::net::SocketAddr;
use std::sync::Arc;
use std::time::Duration;

use hyper::server::conn::http1;
use hyper_util::rt::TokioIo;
use hyper_util::service::TowerToHyperService;
use tokio::net::TcpListener;
use tokio_stream::StreamExt;

pub use overview::Overview;

use crate::server::{Listening, ServerError, accept, listen};
use crate::service::Coordinator;

const MOST_CONNECTIONS: usize = 32;
/// A connection carries one request, and has this long for it and its answer.
const CONNECTION_LIFE: Duration = Duration::from_secs(10);
const LARGEST_REQUEST: usize = 32 << 10;

/// A bound socket that does not serve yet.
pub struct Monitor(TcpListener, SocketAddr);

impl Monitor {
    pub async fn bind(address: &str) -> Result<Self, ServerError> {
        listen(address, "--http").await.map(|(listener, bound)| Self(listener, bound))
    }

    /// Serves for as long as the runtime lives, at the address returned. `page` makes the HTML.
    pub fn start(self, listening: &Listening, coordinator: &Coordinator, page: fn(&Overview) -> String) -> SocketAddr {
        let router = routes::router(listening.authenticator.clone(), Arc::clone(&coordinator.hub), page);
        let mut connections = accept(self.0, MOST_CONNECTIONS, "see what keeps connecting to the --http port");
        tokio::spawn(async move {
            while let Some(Ok(connection)) = connections.next().await {
                let serving = http1::Builder::new()
                    .keep_alive(false)
                    .max_buf_size(LARGEST_REQUEST)
                    .serve_connection(TokioIo::new(connection), TowerToHyperService::new(router.clone()));
                tokio::spawn(tokio::time::timeout(CONNECTION_LIFE, serving));
            }
        });
        self.1
    }
}
