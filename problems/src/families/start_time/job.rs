//! Gives the engine an instance's model, cuts, heuristics and branching.

use std::sync::Arc;

use pleach_engine::specialist::{CutRequest, OwnBranching, SpecialHeuristic, Specialist};
use pleach_engine::{Job, Options, Searchable};

use super::planner::Planner;
use super::{StartTime, cuts, search};
use crate::{Announce, FamilySettings};

pub fn job(
    instance: Arc<StartTime>,
    mut options: Options,
    settings: &FamilySettings,
    announce: Announce,
) -> Arc<dyn Searchable> {
    let (mut planner, model) = Planner::new(instance, &options.settings, settings);
    options.start = planner.start_columns(&options.start);
    if let Some(known) = options.known_optimum.take() {
        options.known_optimum = planner.point(&known);
        planner.notes.extend(options.known_optimum.is_none().then(|| "the debug solution is not a plan".into()));
    }
    let planner = Arc::new(planner);
    let specialist = Box::new(Shared(Arc::clone(&planner)));
    Arc::new(Job::new(model, options, announce).with_specialist(Some(specialist)).formulating(planner))
}

/// Each thread's heuristics hold the planner too.
struct Shared(Arc<Planner>);

impl Specialist for Shared {
    fn notes(&self) -> Vec<String> {
        self.0.notes.clone()
    }

    fn outweighs_presolve(&self) -> bool {
        true
    }

    fn separate(&self, request: &mut CutRequest) {
        cuts::separate(&self.0, request.values, request);
        if self.0.style.has_parts {
            cuts::covers::separate(&self.0, request.values, request);
        }
    }

    fn first_solutions(&self, should_stop: &dyn Fn() -> bool, offer: &mut dyn FnMut(&[f64], &'static str)) {
        search::first_plans(&self.0, should_stop, offer);
    }

    fn heuristics(&self) -> Vec<Box<dyn SpecialHeuristic>> {
        search::heuristics(&self.0)
    }

    fn branching(&self) -> Option<&dyn OwnBranching> {
        Some(&*self.0)
    }
}
