//! The families and separators that a program built on the library adds to this process.

mod linear;
mod partition;
mod priced;
mod separators;

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use pleach_model::format::Fault;
use pleach_model::{Model, Quoted};
use serde_json::{Map, Value};

pub use partition::{Partition, Pricing};
pub use separators::Cuts;
pub(crate) use separators::with_separators;

use crate::family::Read;
use crate::{FAMILIES, Registry};

pub enum Kind {
    Linear(Arc<Model>),
    Priced(Arc<dyn Partition>),
}

type Reader = Arc<dyn Fn(&str) -> Result<Kind, String> + Send + Sync>;
type Separator = Box<dyn Fn(&[f64], &mut Cuts) + Send + Sync>;
type Preparer = Arc<dyn Fn(&Arc<Model>) -> Option<Separator> + Send + Sync>;

struct Added {
    families: Vec<(&'static str, Reader)>,
    separators: Vec<(&'static str, Preparer)>,
}

/// A user's code never runs under this lock.
fn added() -> MutexGuard<'static, Added> {
    static ADDED: Mutex<Added> = Mutex::new(Added { families: Vec::new(), separators: Vec::new() });
    ADDED.lock().unwrap_or_else(PoisonError::into_inner)
}

pub fn add_separator(name: &'static str, prepare: Preparer) {
    added().separators.push((name, prepare));
}

pub fn add_family(name: &'static str, read: Reader) -> Result<(), String> {
    if name.is_empty() || !name.bytes().all(|byte| matches!(byte, b'a'..=b'z' | b'0'..=b'9' | b'-')) {
        return Err(format!("the family name {} must be of lower case letters, digits and hyphens", Quoted(name)));
    }
    let families = &mut added().families;
    let built_in = FAMILIES.iter().map(|family| family.name).chain([Registry::HELD]);
    if built_in.chain(families.iter().map(|family| family.0)).any(|known| known == name) {
        return Err(format!("there is already a family {}", Quoted(name)));
    }
    families.push((name, read));
    Ok(())
}

pub(crate) fn family_names() -> Vec<&'static str> {
    added().families.iter().map(|family| family.0).collect()
}

/// `None` unless the family is an added one.
pub(crate) fn read_instance(family: &str, text: &str) -> Option<Read> {
    let (family, read) = added().families.iter().find(|known| known.0 == family)?.clone();
    let instance = || -> Read {
        let mut fields: Map<String, Value> =
            serde_json::from_str(text).map_err(|error| Fault::at(error.line().max(1), error.to_string()))?;
        fields.retain(|key, _| !["problem", "version"].contains(&key.to_lowercase().as_str()));
        Ok(match read(text).map_err(Fault::whole_file)? {
            Kind::Linear(model) => Arc::new(linear::Linear { family, fields: fields.into(), model }),
            Kind::Priced(own) => Arc::new(priced::Priced::new(family, fields.into(), own).map_err(Fault::whole_file)?),
        })
    };
    Some(instance())
}
