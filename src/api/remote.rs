//! Jobs on a cluster.

use std::path::PathBuf;

use pleach_proto::model::Packed;
use pleach_proto::v1::{JobRef, SubmitHeader};

use super::{Model, Options, Outcome, block_on, job_options, outcome};
use crate::Error;
use crate::cluster::{self, Link};

/// A coordinator, known by its access file. Calls block, and wait out a restart of the coordinator, saying so on stderr.
///
/// ```no_run
/// let cluster = pleach::Cluster::new("access.toml");
/// let job = cluster.submit("bakery", &pleach::Model::read("examples/bakery.lp")?, &pleach::Options::default())?;
/// println!("{:?}", cluster.wait(job)?.objective);
/// # Ok::<(), pleach::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Cluster {
    access_file: PathBuf,
}

impl Cluster {
    /// Each call reads the file and connects anew.
    pub fn new(access_file: impl Into<PathBuf>) -> Self {
        Self { access_file: access_file.into() }
    }

    /// Returns the job's id once the coordinator has stored it. `name` is what `pleach jobs` shows.
    pub fn submit(&self, name: &str, model: &Model, options: &Options) -> Result<u64, Error> {
        let mut options = job_options(options);
        (options.key, options.warnings) = (cluster::fresh_key(), model.1.clone());
        let header = SubmitHeader { name: name.to_owned(), options: Some(options), ..SubmitHeader::default() };
        block_on(async {
            let (mut link, packed) = (Link::new(self.access_file.clone())?, Packed::new(&model.0)?);
            link.persist(async |client| cluster::submit(client, header.clone(), packed.clone()).await).await
        })
    }

    /// Waits for the job to end. A job that failed is an [`Error::Failure`].
    pub fn wait(&self, job: u64) -> Result<Outcome, Error> {
        outcome(block_on(async {
            let mut link = Link::new(self.access_file.clone())?;
            link.persist(async |client| cluster::result(client, job, true, true).await).await
        })?)
    }

    /// Stops the job, which keeps its best solution for [`Self::wait`].
    pub fn cancel(&self, job: u64) -> Result<(), Error> {
        block_on(async {
            let mut link = Link::new(self.access_file.clone())?;
            link.persist(async |client| client.cancel(JobRef { id: job }).await.map(drop)).await
        })
    }
}
