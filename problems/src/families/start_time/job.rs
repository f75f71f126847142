//! Gives the engine an instance's model, cuts, heuristics and branching.

use std::sync::Arc;

use pleach_engine::plugin::{Heuristics, Plugins, Profile, Rounds};
use pleach_engine::{Job, Options, Searchable};

use super::planner::Planner;
use super::{StartTime, cuts, search};
use crate::{Announce, FamilySettings};

/// The cuts stand in for rows and are found exactly, so their rounds go on for as long as they gain. The general
/// separators cost more than they gain, and the general heuristics need the rows to be the whole model.
const PROFILE: Profile = Profile {
    cuts_are_rows: true,
    own_rounds: Rounds { least_gain: 0.005, ample_work: u64::MAX },
    general_rounds: None,
    most_cosine: Profile::GENERAL.most_cosine,
    heuristics: Heuristics::None,
    plunge_multiple: 10.0,
    ..Profile::OWN_CUTS
};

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
    let enforcer = Some(Arc::clone(&planner) as _);
    let mut plugins = Plugins { profile: PROFILE, notes: planner.notes.clone(), enforcer, ..Plugins::default() };
    plugins.add_separator(&planner, cuts::Cuts);
    search::add_heuristics(&planner, &mut plugins);
    Arc::new(Job::new(model, options, announce).with_plugins(plugins).formulating(planner))
}
