//! The heading that every family's JSON form shares.

use serde_json::{Value, json};

use crate::Instance;

/// The version of every family's JSON form.
pub(super) const VERSION: usize = 1;

/// A whole JSON document from an instance's fields, with one key to a line.
pub fn json_text(family: &str, fields: Value) -> String {
    let heading = json!({"problem": family, "version": VERSION});
    let fields = [&heading, &fields].into_iter().filter_map(Value::as_object).flatten();
    let lines: Vec<_> = fields.map(|(key, value)| format!(" {}: {value}", json!(key))).collect();
    format!("{{\n{}\n}}", lines.join(",\n"))
}

pub fn instance_text(instance: &dyn Instance) -> String {
    json_text(instance.family(), instance.to_json())
}
