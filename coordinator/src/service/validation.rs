//! Checks again what the first release stored, whose checker was laxer and some of whose trees are not sound.

use pleach_model::Submitted;
use pleach_model::check::{Solution, Violations};
use pleach_proto::model::Packed;
use pleach_proto::v1;
use pleach_proto::v1::job_event::Kind as Entry;

use super::setup::{Opener, TreeCheck};
use super::stored::stored_model;
use crate::core::{Event, JobId, SavedJob};
use crate::store::records::Incumbent;
use crate::store::{Store, StoreError, Table};

/// What the first release logged when it dropped a tree that no worker could read. It left no other trace.
const BOUND_KEPT: &str = "begins again at the root. The incumbent and the bound are kept";

#[derive(Clone)]
pub struct Validator {
    pub open: Opener,
    pub check_tree: TreeCheck,
}

fn unpack(model: &Packed) -> Result<Submitted, String> {
    model.unpack().map_err(|malformed| malformed.0)
}

fn has_bound_of_dropped_tree(store: &dyn Store, job: JobId) -> Result<bool, StoreError> {
    let log = store.read_all::<v1::JobEvent>(Table::Log.all_of(job))?;
    Ok(log.iter().any(|(_, event)| matches!(&event.kind, Some(Entry::Note(text)) if text.contains(BOUND_KEPT))))
}

impl Validator {
    fn check(&self, model: &Packed, values: &[f64]) -> Result<Result<Solution, Violations>, String> {
        Ok((self.open)(unpack(model)?)?.check(values))
    }

    /// The event that brings a job back, once it is validated. One whose model can no longer be read comes back to fail.
    pub fn restoration(&self, store: &dyn Store, mut saved: SavedJob) -> Result<Event, StoreError> {
        if !saved.spec().is_validated {
            let job = saved.spec().id;
            let (model, has_old_bound) = (stored_model(store, job)?, has_bound_of_dropped_tree(store, job)?);
            if let Err(cause) = self.validate(&mut saved, &model, has_old_bound) {
                saved.fail(format!("its stored search cannot be checked: {cause}"));
            }
        }
        Ok(Event::Restored(Box::new(saved)))
    }

    fn validate(&self, saved: &mut SavedJob, model: &Packed, has_old_bound: bool) -> Result<(), String> {
        let verdict = saved.incumbent_values().map(|values| self.check(model, values)).transpose()?;
        let doubt = match saved.tree_origin() {
            _ if has_old_bound => Some("it kept the bound of an earlier tree, whose presolve is not known"),
            Some(origin) => (self.check_tree)(unpack(model)?, &saved.spec().options, &origin)?,
            None => None,
        };
        saved.validate(verdict, doubt);
        Ok(())
    }

    /// The warning that the result of a job that has ended needs, if any.
    pub fn warning(&self, store: &dyn Store, job: JobId) -> Result<Option<String>, StoreError> {
        let Some(incumbent) = store.read::<Incumbent>(Table::Incumbent.of(job))? else { return Ok(None) };
        let trouble = match self.check(&stored_model(store, job)?, &incumbent.values) {
            Ok(Ok(_)) => return Ok(None),
            Ok(Err(violations)) => format!("no longer passes the checker: {violations}"),
            Err(cause) => format!("could not be checked again: {cause}"),
        };
        Ok(Some(format!("this result is from an earlier release, and its solution {trouble}")))
    }
}
