//! What a job is about.

use std::sync::Arc;

use pleach_model::Model;
use pleach_model::check::Checker;

use crate::Instance;

#[derive(Clone)]
pub enum Subject {
    Linear(Arc<Model>),
    Family(Arc<dyn Instance>),
}

impl Subject {
    pub fn checker(&self) -> Arc<dyn Checker> {
        match self {
            Self::Linear(model) => Arc::<Model>::clone(model),
            Self::Family(instance) => Arc::<dyn Instance>::clone(instance),
        }
    }
}
