//! The process-wide list that [`extension`](crate::extension) fills.

use std::sync::{LazyLock, Mutex, MutexGuard, PoisonError};

use pleach_problems::Registry;

/// A user's code must not run under this lock.
pub fn process_wide() -> MutexGuard<'static, Registry> {
    static ADDED: LazyLock<Mutex<Registry>> = LazyLock::new(Mutex::default);
    ADDED.lock().unwrap_or_else(PoisonError::into_inner)
}

/// The families and separators for a solve, a coordinator or a worker that starts now.
pub fn snapshot() -> Registry {
    process_wide().clone()
}
