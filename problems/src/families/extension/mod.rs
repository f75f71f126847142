//! The families that a program built on the library adds.

mod linear;
mod partition;
mod priced;

use std::sync::Arc;

use pleach_model::Model;
use pleach_model::format::Fault;
use serde_json::{Map, Value};

pub use partition::{Partition, Pricing};

use super::plain::AddedSeparator;
use crate::family::Read;

pub enum Kind {
    Linear(Arc<Model>),
    Priced(Arc<dyn Partition>),
}

type Reader = Arc<dyn Fn(&str) -> Result<Kind, String> + Send + Sync>;

/// A user's family.
#[derive(Clone)]
pub struct AddedFamily {
    pub name: &'static str,
    /// Gets the text of a JSON file.
    pub read: Reader,
}

impl AddedFamily {
    /// An instance that is a linear model is solved with `separators`.
    pub(crate) fn instance(&self, text: &str, separators: &[AddedSeparator]) -> Read {
        let mut fields: Map<String, Value> =
            serde_json::from_str(text).map_err(|error| Fault::at(error.line().max(1), error.to_string()))?;
        fields.retain(|key, _| !["problem", "version"].contains(&key.to_lowercase().as_str()));
        let (family, fields) = (self.name, fields.into());
        Ok(match (self.read)(text).map_err(Fault::whole_file)? {
            Kind::Linear(model) => Arc::new(linear::Linear { family, fields, model, separators: separators.to_vec() }),
            Kind::Priced(own) => Arc::new(priced::Priced::new(family, fields, own).map_err(Fault::whole_file)?),
        })
    }
}
