//! Reads `--set KEY=VALUE` against the engine's settings and those of every family.

use pleach_engine::settings::{Group, SettingError, Settings, assign};

use crate::{FAMILIES, FamilySettings};

/// The defaults, changed by each `KEY=VALUE` in turn.
pub fn parse_settings(assignments: &[String]) -> Result<(Settings, FamilySettings), SettingError> {
    let (mut general, mut formulation) = (Settings::default(), None);
    let mut groups: Vec<_> = FAMILIES.iter().filter_map(|family| Some(family.settings?())).collect();
    let mut fields = general.fields();
    fields.push(("formulation", &mut formulation));
    fields.extend(groups.iter_mut().flat_map(|group| group.fields()));
    assignments.iter().try_for_each(|assignment| assign(&mut fields, assignment))?;
    Ok((general, FamilySettings { formulation, assignments: assignments.to_vec() }))
}

/// For a coordinator, which must refuse bad settings but knows no engine.
pub fn check_settings(assignments: &[String]) -> Result<(), String> {
    parse_settings(assignments).map(drop).map_err(|error| error.to_string())
}
