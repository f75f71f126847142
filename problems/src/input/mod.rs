//! Turns a file or a submission into a job, by way of the registry of families.

mod document;
mod formats;
mod registry;
mod settings;
mod subject;
mod warned;

pub use document::{instance_text, json_text};
pub use formats::{Loaded, format_names, read};
pub use registry::Registry;
pub use settings::{check_settings, parse_settings};
pub use subject::Subject;
