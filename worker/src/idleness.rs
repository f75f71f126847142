//! How long a worker has gone without a job, across its connections.

use std::time::Duration;

use tokio::sync::watch;

#[derive(Clone)]
pub struct Idleness(watch::Sender<bool>);

impl Default for Idleness {
    fn default() -> Self {
        Self(watch::Sender::new(true))
    }
}

impl Idleness {
    pub(crate) fn set(&self, is_idle: bool) {
        self.0.send_if_modified(|was_idle| std::mem::replace(was_idle, is_idle) != is_idle);
    }

    /// Resolves once the worker has been idle for this long at a stretch.
    pub async fn lasting(&self, duration: Duration) {
        let mut state = self.0.subscribe();
        loop {
            _ = state.wait_for(|&is_idle| is_idle).await;
            if tokio::time::timeout(duration, state.changed()).await.is_err() {
                return;
            }
        }
    }
}
