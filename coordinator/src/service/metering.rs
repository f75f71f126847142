//! Counts a call's bytes as they arrive, since one message may take minutes on a slow link.

use std::pin::Pin;
use std::task::{Context, Poll};

use hyper::body::{Body as HttpBody, Bytes, Frame};
use tokio::sync::watch;
use tonic::body::Body;
use tonic::codegen::Service;
use tonic::server::NamedService;
use tonic::{Request, Status};

/// The bytes that have been read of a call.
#[derive(Clone)]
pub struct Received(pub watch::Receiver<u64>);

impl Received {
    pub fn of<T>(request: &Request<T>) -> Result<Self, Status> {
        request.extensions().get().cloned().ok_or_else(|| Status::internal("the call is not metered"))
    }

    pub fn bytes(&mut self) -> u64 {
        *self.0.borrow_and_update()
    }
}

/// Gives each of the service's calls a [`Received`].
#[derive(Clone)]
pub struct Metered<S>(pub S);

impl<S: NamedService> NamedService for Metered<S> {
    const NAME: &'static str = S::NAME;
}

impl<S: Service<hyper::Request<Body>>> Service<hyper::Request<Body>> for Metered<S> {
    type Response = S::Response;
    type Error = S::Error;
    type Future = S::Future;

    fn poll_ready(&mut self, context: &mut Context) -> Poll<Result<(), S::Error>> {
        self.0.poll_ready(context)
    }

    fn call(&mut self, mut request: hyper::Request<Body>) -> S::Future {
        let (count, received) = watch::channel(0);
        request.extensions_mut().insert(Received(received));
        self.0.call(request.map(|body| Body::new(MeteredBody { body, count })))
    }
}

struct MeteredBody {
    body: Body,
    count: watch::Sender<u64>,
}

impl HttpBody for MeteredBody {
    type Data = Bytes;
    type Error = Status;

    fn poll_frame(mut self: Pin<&mut Self>, context: &mut Context) -> Poll<Option<Result<Frame<Bytes>, Status>>> {
        let polled = Pin::new(&mut self.body).poll_frame(context);
        if let Poll::Ready(Some(Ok(frame))) = &polled
            && let Some(data) = frame.data_ref().filter(|data| !data.is_empty())
        {
            self.count.send_modify(|count| *count += data.len() as u64);
        }
        polled
    }
}
