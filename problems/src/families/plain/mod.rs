//! A linear model of no family: it gets what its structure allows, and the separators that users add.

mod separators;

use std::sync::Arc;

use pleach_engine::{Job, Options, Searchable};
use pleach_model::Model;

pub use separators::{AddedSeparator, Cuts};

use super::structure;
use crate::{Announce, FamilySettings};

pub fn job(
    model: Arc<Model>,
    added: &[AddedSeparator],
    options: Options,
    settings: &FamilySettings,
    announce: Announce,
) -> Arc<dyn Searchable> {
    let mut plugins = structure::plugins(&model, settings.get(), options.settings.cutting, None);
    separators::add(added, &model, &mut plugins);
    Arc::new(Job::new(Arc::unwrap_or_clone(model), options, announce).with_plugins(plugins))
}
