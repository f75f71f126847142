//! The families that this program knows.

use std::sync::Arc;

use pleach_model::{Quoted, Submitted};

use crate::input::{self, Wishes};
use crate::{Family, Instance, Subject};

pub static FAMILIES: &[Family] = &[
    crate::gap::FAMILY,
    crate::nonlinear_gap::FAMILY,
    crate::capacitated_location::FAMILY,
    crate::bin_packing::FAMILY,
    crate::set_partitioning::FAMILY,
    crate::lot_sizing::FAMILY,
    crate::start_time::FAMILY,
    crate::location::WITH_PRODUCTION,
    crate::location::PLAIN,
    crate::infinite_flow::FAMILY,
];

/// Opens submissions for a coordinator or a worker.
#[derive(Clone, Default)]
pub struct Registry {
    held: Option<Arc<dyn Instance>>,
}

impl Registry {
    /// The family under which a held instance is submitted.
    pub const HELD: &str = "in-memory";

    /// For a solve within one process, of an instance that holds code and so cannot travel.
    pub fn holding(instance: Arc<dyn Instance>) -> Self {
        Self { held: Some(instance) }
    }

    pub fn names(&self) -> Vec<String> {
        let held = self.held.as_ref().map(|_| Self::HELD);
        FAMILIES
            .iter()
            .map(|family| family.name)
            .chain(crate::extension::family_names())
            .chain(held)
            .map(str::to_owned)
            .collect()
    }

    pub fn open(&self, submitted: Submitted) -> Result<Subject, String> {
        let (name, json) = match submitted {
            Submitted::Linear(model) => return Ok(Subject::Linear(model.into())),
            Submitted::Family { name, json } => (name, json),
        };
        if let Some(held) = self.held.clone().filter(|_| name == Self::HELD) {
            return Ok(Subject::Family(held));
        }
        let mut warnings = Vec::new();
        let instance = input::parse_json(&json, &mut Wishes::default(), &mut warnings).map_err(|fault| fault.cause)?;
        if instance.family() != name {
            return Err(format!("the instance is not of the family {}", Quoted(&name)));
        }
        Ok(Subject::Family(input::with_warnings(instance, warnings)))
    }
}
