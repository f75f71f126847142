//! The families and plug-ins that a solve, a coordinator or a worker knows.

use std::sync::Arc;

use pleach_engine::{Options, Searchable};
use pleach_model::{Quoted, Submitted};

use super::document::VERSION;
use super::subject::Subject;
use super::warned::with_warnings;
use crate::families::extension::AddedFamily;
use crate::families::plain::{self, AddedSeparator};
use crate::family::Read;
use crate::fields::{Object, ReadOptions, Sign};
use crate::{Announce, FAMILIES, FamilySettings, Instance};

/// Opens submissions and makes jobs of them. The default has only the built-in families.
#[derive(Clone, Default)]
pub struct Registry {
    families: Vec<AddedFamily>,
    separators: Vec<AddedSeparator>,
    held: Option<Arc<dyn Instance>>,
}

impl Registry {
    /// The family under which a held instance is submitted.
    pub const HELD: &str = "in-memory";

    /// For a solve within one process, of an instance that holds code and so cannot travel.
    pub fn holding(instance: Arc<dyn Instance>) -> Self {
        Self { held: Some(instance), ..Self::default() }
    }

    pub fn add_separator(&mut self, separator: AddedSeparator) {
        self.separators.push(separator);
    }

    pub fn add_family(&mut self, family: AddedFamily) -> Result<(), String> {
        let name = family.name;
        if name.is_empty() || !name.bytes().all(|byte| matches!(byte, b'a'..=b'z' | b'0'..=b'9' | b'-')) {
            return Err(format!("the family name {} must be of lower case letters, digits and hyphens", Quoted(name)));
        }
        if self.family_names().chain([Self::HELD]).any(|known| known == name) {
            return Err(format!("there is already a family {}", Quoted(name)));
        }
        self.families.push(family);
        Ok(())
    }

    fn family_names(&self) -> impl Iterator<Item = &'static str> {
        FAMILIES.iter().map(|family| family.name).chain(self.families.iter().map(|family| family.name))
    }

    pub fn names(&self) -> Vec<String> {
        self.family_names().chain(self.held.as_ref().map(|_| Self::HELD)).map(str::to_owned).collect()
    }

    /// Reads an instance of the family that the text names.
    pub fn parse_json(&self, text: &str, read_options: &mut ReadOptions, notes: &mut Vec<String>) -> Read {
        let document = Object::parse(text)?;
        let problem = document.require("problem")?;
        let name = problem.word()?;
        if let Some(added) = self.families.iter().find(|family| family.name == name) {
            return added.instance(text, &self.separators);
        }
        let family = FAMILIES.iter().find(|family| family.name == name).ok_or_else(|| {
            let known: Vec<_> = self.family_names().collect();
            problem.fault(format!("is the unknown family {}; there are {}", Quoted(&name), known.join(", ")))
        })?;
        if let Some(version) = document.get("version")
            && version.number(Sign::Any)? != VERSION as f64
        {
            return Err(version.fault(format!("is not {VERSION}, the only one that this release reads")));
        }
        let instance = (family.read_json)(&document, read_options)?;
        // It is free for notes, as `description` is in every object.
        document.get("generator");
        notes.extend(document.into_warnings());
        Ok(instance)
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
        let instance =
            self.parse_json(&json, &mut ReadOptions::default(), &mut warnings).map_err(|fault| fault.cause)?;
        if instance.family() != name {
            return Err(format!("the instance is not of the family {}", Quoted(&name)));
        }
        Ok(Subject::Family(with_warnings(instance, warnings)))
    }

    pub fn job(
        &self,
        subject: Subject,
        options: Options,
        settings: &FamilySettings,
        announce: Announce,
    ) -> Arc<dyn Searchable> {
        match subject {
            Subject::Linear(model) => plain::job(model, &self.separators, options, settings, announce),
            Subject::Family(instance) => instance.job(options, settings, announce),
        }
    }
}
