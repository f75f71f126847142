//! A whole JSON instance, with the text that names are taken from.

use std::collections::BTreeMap;
use std::ops::Deref;

use pleach_model::format::Fault;
use serde_json::value::RawValue;

use super::Object;

pub struct Document<'a> {
    object: Object<'a>,
    text: &'a str,
}

impl<'a> Deref for Document<'a> {
    type Target = Object<'a>;

    fn deref(&self) -> &Object<'a> {
        &self.object
    }
}

fn value_of<'a>(object: &'a str, key: &str) -> Option<&'a str> {
    let entries: BTreeMap<String, &RawValue> = serde_json::from_str(object).ok()?;
    entries.into_iter().find(|entry| entry.0.to_lowercase() == key).map(|entry| entry.1.get())
}

impl<'a> Document<'a> {
    pub fn parse(text: &'a str) -> Result<Self, Fault> {
        Ok(Self { object: Object::parse(text)?, text })
    }

    /// The string `name` of each object in a list, in the case in which it was written.
    pub fn names_in(&self, list: &str) -> Vec<Option<String>> {
        let objects: Option<Vec<&RawValue>> = value_of(self.text, list).and_then(|list| serde_json::from_str(list).ok());
        objects.into_iter().flatten().map(|object| serde_json::from_str(value_of(object.get(), "name")?).ok()).collect()
    }
}

impl Object<'_> {
    /// Refuses a key that has not been asked for, other than `description`.
    pub fn refuse_unread(&self) -> Result<(), Fault> {
        let unknown = self.unread().find(|&key| key != "description").and_then(|key| self.get(key));
        unknown.map_or(Ok(()), |field| {
            let fault = field.fault("is not a known key");
            Err(Fault { cause: fault.cause.chars().take(200).flat_map(char::escape_debug).collect(), ..fault })
        })
    }
}
