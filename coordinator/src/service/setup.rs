//! What a coordinator is started with.

use std::sync::Arc;
use std::time::Duration;

use pleach_model::Submitted;
use pleach_model::check::Checker;
use pleach_model::knowledge::TreeOrigin;
use pleach_proto::v1;

use crate::core::Config;

/// The default limit on jobs that have not ended.
pub const MOST_JOBS: usize = 10_000;

/// Reads a submission as far as checking its solutions needs, or says why it cannot.
pub type Opener = Arc<dyn Fn(Submitted) -> Result<Arc<dyn Checker>, String> + Send + Sync>;

/// Says why a tree that the first release stored cannot be relied on, if it cannot. Only the engine can tell.
pub type TreeCheck =
    Arc<dyn Fn(Submitted, &v1::JobOptions, &TreeOrigin) -> Result<Option<&'static str>, String> + Send + Sync>;

/// Says what is wrong with a job's settings, whose keys only the engine and the families know.
pub type SettingsCheck = fn(&[String]) -> Result<(), String>;

#[derive(Clone, Copy)]
pub struct Setup {
    pub config: Config,
    pub check_settings: SettingsCheck,
    pub most_jobs: usize,
    /// How long a submission may send nothing.
    pub upload_timeout: Duration,
    /// Whether the store's thread has a low priority, so that a large save does not hold up leases. It must not
    /// beside a search in the same process, which would starve it.
    pub writing_gives_way: bool,
}
