//! Separators, pricers and families for a `pleach` program of your own.
//!
//! Add them at the start of `main`, and then call [`run_command_line`](crate::run_command_line). The program has every
//! subcommand, so it serves as coordinator, worker and client. `examples/machines.rs` is a whole one.
//! A solve, a coordinator or a worker keeps what had been added when it started.
//! A panic while separating or pricing fails the job, and the worker's log has the message.

use std::fmt::Display;
use std::sync::Arc;

use pleach_problems::families::extension::{AddedFamily, Kind};
pub use pleach_problems::families::extension::{Partition, Pricing};
use pleach_problems::families::plain::AddedSeparator;
pub use pleach_problems::families::plain::Cuts;

use super::model::Model;
use crate::{Error, registry};

/// Adds a separator for linear models, whether they come from files, [`solve`](crate::solve) or [`add_linear_family`].
///
/// `prepare` sees each job's model once on each worker, and returns `None` if it has nothing to offer. What it returns is
/// called from many threads, with an LP solution to cut off. A cut must hold for **every** solution of the model:
/// it only tightens the relaxation, and is no way to add a constraint. The log counts the cuts under `name`.
///
/// The separator runs at the root, before presolve renumbers the columns. With `presolve=off` it also runs in the tree.
///
/// ```
/// use pleach::extension::{Cuts, add_separator};
///
/// // Of integers with 2x + 2y + … ≤ an odd number, the sum is at most half of that, rounded down.
/// add_separator("parity", |model| {
///     let is_integer: Vec<bool> = model.columns().map(|column| column.is_integer).collect();
///     let is_even = |&(column, value): &(usize, f64)| is_integer[column] && value == 2.0;
///     let row = model.rows().find(|row| row.upper % 2.0 == 1.0 && row.terms.iter().all(is_even))?;
///     Some(move |_: &[f64], cuts: &mut Cuts| {
///         cuts.add(row.terms.iter().map(|&(column, _)| (column, 1.0)), (row.upper / 2.0).floor());
///     })
/// });
/// ```
pub fn add_separator<S>(name: &'static str, prepare: impl Fn(&Model) -> Option<S> + Send + Sync + 'static)
where
    S: Fn(&[f64], &mut Cuts) + Send + Sync + 'static,
{
    registry::process_wide().add_separator(AddedSeparator {
        name,
        prepare: Arc::new(move |model| Some(Box::new(prepare(&Model(Arc::clone(model), Vec::new()))?))),
    });
}

/// Adds a family that is solved by branch-and-price. `read` gets the text of each JSON file whose `problem` is `name`.
///
/// The name is in lower case letters, digits and hyphens, and no other family may have it.
pub fn add_priced_family<P: Partition, E: Display>(
    name: &'static str,
    read: impl Fn(&str) -> Result<P, E> + Send + Sync + 'static,
) -> Result<(), Error> {
    let read = move |text: &str| read(text).map(|own| Kind::Priced(Arc::new(own))).map_err(|error| error.to_string());
    registry::process_wide().add_family(AddedFamily { name, read: Arc::new(read) }).map_err(Error::Input)
}

/// Like [`add_priced_family`], for a family that is solved by branch-and-cut on the model that `read` builds.
/// The same text must give the same model on every machine.
pub fn add_linear_family<E: Display>(
    name: &'static str,
    read: impl Fn(&str) -> Result<Model, E> + Send + Sync + 'static,
) -> Result<(), Error> {
    let read = move |text: &str| read(text).map(|model| Kind::Linear(model.0)).map_err(|error| error.to_string());
    registry::process_wide().add_family(AddedFamily { name, read: Arc::new(read) }).map_err(Error::Input)
}
