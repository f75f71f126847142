//! What the handlers of calls share.

use std::pin::Pin;

use tokio::sync::mpsc;
use tokio_stream::Stream;
use tokio_stream::wrappers::ReceiverStream;
use tonic::{Response, Status};

use crate::access::Caller;

pub type Reply<T> = Result<Response<T>, Status>;
pub type Replies<T> = Pin<Box<dyn Stream<Item = Result<T, Status>> + Send>>;
pub type Reader<T> = mpsc::Sender<Result<T, Status>>;

pub async fn blocking<T: Send + 'static>(work: impl FnOnce() -> T + Send + 'static) -> Result<T, Status> {
    tokio::task::spawn_blocking(work).await.map_err(|error| Status::aborted(error.to_string()))
}

/// A stream that a task fills for as long as the caller's token holds.
pub fn stream<T, F>(caller: Caller, ahead: usize, fill: impl FnOnce(Reader<T>) -> F) -> Reply<Replies<T>>
where
    T: Send + 'static,
    F: Future<Output = Result<(), Status>> + Send + 'static,
{
    let (reader, items) = mpsc::channel(ahead);
    let filling = caller.guard(fill(reader.clone()));
    tokio::spawn(async move {
        if let Err(status) = filling.await.flatten() {
            _ = reader.send(Err(status)).await;
        }
    });
    Ok(Response::new(Box::pin(ReceiverStream::new(items))))
}
