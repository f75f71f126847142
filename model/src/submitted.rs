//! What a job is about, in the form in which it travels.

use crate::Model;

#[derive(Clone, Debug)]
pub enum Submitted {
    Linear(Box<Model>),
    /// Only code that knows the family can read the instance.
    Family {
        name: String,
        json: String,
    },
}
