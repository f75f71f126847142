//! A job as the store has it, before it runs again.

use pleach_model::check::{Solution, Violations};
use pleach_model::knowledge::TreeOrigin;
use pleach_proto::{DEFAULT_GAP, relative_gap, v1};

use super::restarts::is_without_presolve;
use super::search::Search;
use crate::store::records::{Incumbent, JobSpec};
use crate::store::{Store, StoreError, Table, Write};

/// The name under which the first release's tally counts the cuts of HiGHS's root.
const HIGHS_CUTS: &str = "HiGHS's root";

pub struct SavedJob {
    pub(super) spec: JobSpec,
    pub(super) search: Search,
    /// With its objective, as a minimum.
    pub(super) incumbent: Option<(f64, v1::Solution)>,
    /// Why its tree must not be resumed, if it must not.
    pub(super) doubt: Option<String>,
    /// Why it cannot go on at all, if it cannot.
    pub(super) failure: Option<String>,
    /// What the store must get when it is resumed.
    pub(super) corrections: Vec<Write>,
}

impl SavedJob {
    pub fn read(store: &dyn Store, spec: JobSpec) -> Result<Self, StoreError> {
        let (job, search) = (spec.id, Search::read(&spec, store)?);
        let guide: v1::Solution = store.read(Table::Guide.of(job))?.unwrap_or_default();
        let incumbent = store
            .read(Table::Incumbent.of(job))?
            .map(|Incumbent { objective, values, source }| (objective, v1::Solution { job, values, source, ..guide }));
        Ok(Self { spec, search, incumbent, doubt: None, failure: None, corrections: Vec::new() })
    }

    /// The jobs that a coordinator resumes when it starts: those that have no result.
    pub fn unfinished(store: &dyn Store) -> Result<Vec<Self>, StoreError> {
        let mut jobs = Vec::new();
        for (_, spec) in store.read_all::<JobSpec>(Table::Spec.all())? {
            if store.last_index(Table::Result, spec.id)?.is_none() {
                jobs.push(Self::read(store, spec)?);
            }
        }
        Ok(jobs)
    }

    pub fn spec(&self) -> &JobSpec {
        &self.spec
    }

    pub(crate) fn incumbent_values(&self) -> Option<&[f64]> {
        self.incumbent.as_ref().map(|(_, solution)| &solution.values[..])
    }

    /// `None` if no worker has reported on it.
    pub(crate) fn tree_origin(&self) -> Option<TreeOrigin> {
        let restarts = self.search.restarts();
        let shapes = restarts.iter().filter_map(|start| start.ended).chain(self.search.epoch().shape);
        let origin = TreeOrigin {
            fingerprints: shapes.map(|shape| shape.fingerprint).collect(),
            has_left_presolve: restarts.iter().any(is_without_presolve),
            has_highs_cuts: self.search.totals().tally.cuts_found.contains_key(HIGHS_CUTS),
        };
        (!origin.fingerprints.is_empty()).then_some(origin)
    }

    /// Has it end as failed when it is resumed, with its tree as it is.
    pub(crate) fn fail(&mut self, reason: String) {
        self.failure = Some(reason);
    }

    /// Takes the checker's verdict on the incumbent, and any doubt about the tree, for a job of the first release.
    pub(crate) fn validate(&mut self, verdict: Option<Result<Solution, Violations>>, doubt: Option<&str>) {
        let job = self.spec.id;
        self.spec.is_validated = true;
        self.doubt = doubt.map(|doubt| format!("the stored tree is in doubt: {doubt}"));
        match (verdict, &mut self.incumbent) {
            (Some(Ok(checked)), Some((objective, solution))) => {
                // Workers prune with the checker's objective, and their reports are held against this one.
                let checked_objective = if self.spec.maximise { -checked.objective() } else { checked.objective() };
                if checked_objective > *objective && relative_gap(*objective, checked_objective) > DEFAULT_GAP {
                    self.doubt = Some("the stored incumbent is worse than it was taken to be".into());
                }
                (*objective, solution.values) = (checked_objective, checked.values().to_vec());
                let (values, source) = (solution.values.clone(), solution.source.clone());
                let stored = Incumbent { objective: checked_objective, values, source };
                self.corrections.push(Write::put(Table::Incumbent.of(job), stored));
            }
            (Some(Err(violations)), _) => {
                self.incumbent = None;
                self.doubt = Some(format!("the stored incumbent no longer passes the checker ({violations})"));
                self.corrections.extend([Table::Incumbent, Table::Guide].map(|table| Write::Delete(table.of(job))));
            }
            _ => {}
        }
    }
}
