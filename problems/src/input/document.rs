//! A whole JSON instance, for readers that need more of its text than its fields give.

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

/// An object's values as written. Asking a [`super::Field`] for the wrong kind costs a search for its line.
pub struct Written<'a>(Vec<(String, &'a RawValue)>);

impl<'a> Written<'a> {
    /// Empty unless the text is an object.
    fn parse(text: &'a str) -> Self {
        let entries: BTreeMap<String, &RawValue> = serde_json::from_str(text).unwrap_or_default();
        Self(entries.into_iter().map(|(key, value)| (key.to_lowercase(), value)).collect())
    }

    fn get(&self, key: &str) -> Option<&'a str> {
        self.0.iter().find(|entry| entry.0 == key).map(|entry| entry.1.get())
    }

    pub fn is_list(&self, key: &str) -> bool {
        self.get(key).is_some_and(|text| text.starts_with('['))
    }

    /// In the case in which it was written.
    pub fn string(&self, key: &str) -> Option<String> {
        serde_json::from_str(self.get(key)?).ok()
    }

    pub fn objects_in(&self, key: &str) -> impl Iterator<Item = Self> {
        let objects: Option<Vec<&RawValue>> = self.get(key).and_then(|list| serde_json::from_str(list).ok());
        objects.into_iter().flatten().map(|object| Self::parse(object.get()))
    }
}

impl<'a> Document<'a> {
    pub fn parse(text: &'a str) -> Result<Self, Fault> {
        Ok(Self { object: Object::parse(text)?, text })
    }

    pub fn written(&self) -> Written<'a> {
        Written::parse(self.text)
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
