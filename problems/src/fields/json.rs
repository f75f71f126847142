//! JSON that is read field by field, so that every fault can name its field and its line.

use std::cell::{Cell, RefCell};
use std::collections::BTreeMap;
use std::fmt::{self, Display};
use std::rc::Rc;

use pleach_model::Quoted;
use pleach_model::format::Fault;
use serde::de::{Deserialize, Deserializer, MapAccess, Visitor};
use serde_json::value::RawValue;

use super::{LARGEST_COUNT, Sign, limit_table, whole_within};

const MOST_IGNORED_NAMED: usize = 20;

/// The keys that nobody asked for, in all of a document's objects.
#[derive(Default)]
struct Ignored {
    paths: Vec<String>,
    others: usize,
}

/// A value that is not yet parsed.
pub struct Field<'a> {
    document: &'a str,
    /// A part of `document`.
    text: &'a str,
    /// Such as `g[2].kind`.
    path: String,
    ignored: Rc<RefCell<Ignored>>,
}

/// Its keys match in any case. Those not asked for by the time it is dropped count as ignored.
pub struct Object<'a> {
    field: Field<'a>,
    /// Each with whether it has been asked for.
    entries: BTreeMap<String, (&'a str, Cell<bool>)>,
}

/// The entries of an object, repeated keys included.
struct Entries<'a>(Vec<(String, &'a RawValue)>);

impl<'a> Deserialize<'a> for Entries<'a> {
    fn deserialize<D: Deserializer<'a>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_map(Entries(Vec::new()))
    }
}

impl<'a> Visitor<'a> for Entries<'a> {
    type Value = Self;

    fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str("an object")
    }

    fn visit_map<M: MapAccess<'a>>(mut self, mut map: M) -> Result<Self, M::Error> {
        while let Some(entry) = map.next_entry()? {
            self.0.push(entry);
        }
        Ok(self)
    }
}

impl<'a> Field<'a> {
    /// `predicate` ends a sentence whose subject is this field.
    pub fn fault(&self, predicate: impl Display) -> Fault {
        let before = &self.document[..self.text.as_ptr().addr() - self.document.as_ptr().addr()];
        let subject = if self.path.is_empty() { "the document" } else { &self.path };
        Fault::at(1 + before.matches('\n').count(), format!("{subject} {predicate}"))
    }

    fn parse<T: Deserialize<'a>>(&self, kind: &str) -> Result<T, Fault> {
        serde_json::from_str(self.text).map_err(|_| self.fault(format!("must be {kind}, not {}", Quoted(self.text))))
    }

    fn entry(&self, index: usize, raw: &'a RawValue) -> Self {
        self.part(raw.get(), format!("{}[{index}]", self.path))
    }

    fn part(&self, text: &'a str, path: String) -> Self {
        Self { document: self.document, text, path, ignored: Rc::clone(&self.ignored) }
    }

    fn path_to(&self, key: &str) -> String {
        if self.path.is_empty() { key.to_owned() } else { format!("{}.{key}", self.path) }
    }

    /// As the document spells it.
    pub fn text(&self) -> &'a str {
        self.text
    }

    pub fn is_null(&self) -> bool {
        self.text == "null"
    }

    pub fn is_list(&self) -> bool {
        self.text.starts_with('[')
    }

    pub fn string(&self) -> Result<String, Fault> {
        self.parse("a string")
    }

    pub fn boolean(&self) -> Result<bool, Fault> {
        self.parse("true or false")
    }

    /// A string, in lower case.
    pub fn word(&self) -> Result<String, Fault> {
        self.string().map(|word| word.to_lowercase())
    }

    pub fn number(&self, sign: Sign) -> Result<f64, Fault> {
        let value = self.parse("a number")?;
        sign.why_invalid(value).map_or(Ok(value), |why_invalid| Err(self.fault(why_invalid)))
    }

    pub fn count(&self) -> Result<usize, Fault> {
        whole_within(self.number(Sign::Any)?, 1, LARGEST_COUNT).map_err(|why_invalid| self.fault(why_invalid))
    }

    /// One of `count` things, from 0.
    pub fn index(&self, count: usize) -> Result<usize, Fault> {
        whole_within(self.number(Sign::Any)?, 0, count - 1).map_err(|why_invalid| self.fault(why_invalid))
    }

    fn raw_entries(&self, length: Option<(usize, &str)>) -> Result<Vec<&'a RawValue>, Fault> {
        let entries: Vec<&RawValue> = self.parse("a list")?;
        match length {
            Some((length, things)) if length != entries.len() => {
                Err(self.fault(format!("has {} entries, but there are {length} {things}", entries.len())))
            }
            _ => Ok(entries),
        }
    }

    /// `length`, if the list must have one, comes with the name of what it counts.
    pub fn list(&self, length: Option<(usize, &str)>) -> Result<impl Iterator<Item = Self>, Fault> {
        Ok(self.raw_entries(length)?.into_iter().enumerate().map(|(index, raw)| self.entry(index, raw)))
    }

    pub fn numbers(&self, length: Option<(usize, &str)>, sign: Sign) -> Result<Vec<f64>, Fault> {
        let entries = self.raw_entries(length)?.into_iter().enumerate();
        // Only a faulty entry is worth the making of its path.
        let number = |(index, raw): (usize, &'a RawValue)| match raw.get().parse() {
            Ok(value) if sign.why_invalid(value).is_none() => Ok(value),
            _ => self.entry(index, raw).number(sign),
        };
        entries.map(number).collect()
    }

    /// A list with an entry for each period, or one number for them all. None may be negative.
    pub fn by_period(&self, periods: usize) -> Result<Vec<f64>, Fault> {
        if self.is_list() {
            self.numbers(Some((periods, "periods")), Sign::NotNegative)
        } else {
            self.number(Sign::NotNegative).map(|all| vec![all; periods])
        }
    }

    /// A list of indices below `count`.
    pub fn indices(&self, count: usize) -> Result<Vec<usize>, Fault> {
        match serde_json::from_str::<Vec<usize>>(self.text) {
            Ok(indices) if indices.iter().all(|&index| index < count) => Ok(indices),
            _ => self.list(None)?.map(|entry| entry.index(count)).collect(),
        }
    }

    pub fn table(&self, rows: (usize, &str), columns: (usize, &str), sign: Sign) -> Result<Vec<Vec<f64>>, Fault> {
        limit_table(rows.0, columns.0).map_err(|cause| self.fault(format!("is too large: {cause}")))?;
        self.list(Some(rows))?.map(|row| row.numbers(Some(columns), sign)).collect()
    }

    /// An object of numbers, whose keys keep their case.
    pub fn named_numbers(&self) -> Result<BTreeMap<String, f64>, Fault> {
        self.parse("an object of numbers")
    }

    pub fn object(self) -> Result<Object<'a>, Fault> {
        let entries = self.parse("an object")?;
        Object::new(self, entries)
    }
}

impl<'a> Object<'a> {
    pub fn parse(document: &'a str) -> Result<Self, Fault> {
        let entries =
            serde_json::from_str(document).map_err(|error| Fault::at(error.line().max(1), error.to_string()))?;
        Self::new(Field { document, text: document.trim_start(), path: String::new(), ignored: Rc::default() }, entries)
    }

    fn new(field: Field<'a>, Entries(listed): Entries<'a>) -> Result<Self, Fault> {
        let mut object = Self { field, entries: BTreeMap::new() };
        for (key, raw) in listed {
            if object.entries.insert(key.to_lowercase(), (raw.get(), Cell::new(false))).is_some() {
                let repeat = object.field.part(raw.get(), object.field.path.clone());
                return Err(repeat.fault(format!("has the key {} twice", Quoted(&key))));
            }
        }
        Ok(object)
    }

    pub fn get(&self, key: &str) -> Option<Field<'a>> {
        let (text, is_read) = self.entries.get(key)?;
        is_read.set(true);
        Some(self.field.part(text, self.field.path_to(key)))
    }

    /// Like [`Self::get`], with `null` taken as absent.
    pub fn given(&self, key: &str) -> Option<Field<'a>> {
        self.get(key).filter(|field| !field.is_null())
    }

    pub fn fault(&self, predicate: impl Display) -> Fault {
        self.field.fault(predicate)
    }

    pub fn require(&self, key: &str) -> Result<Field<'a>, Fault> {
        self.get(key).ok_or_else(|| self.field.fault(format!("lacks the key \"{key}\"")))
    }

    /// Refuses a key that has not been asked for, other than `description`.
    pub fn refuse_unread(&self) -> Result<(), Fault> {
        let unknown = self.unread().next().and_then(|key| self.get(key));
        unknown.map_or(Ok(()), |field| {
            let fault = field.fault("is not a known key");
            Err(Fault { cause: fault.cause.chars().take(200).flat_map(char::escape_debug).collect(), ..fault })
        })
    }

    fn unread(&self) -> impl Iterator<Item = &str> {
        let unread = self.entries.iter().filter(|(_, (_, is_read))| !is_read.get()).map(|(key, _)| key.as_str());
        unread.filter(|&key| key != "description")
    }

    /// Names the keys that were ignored, in this object and in those within it.
    pub(crate) fn into_warnings(self) -> Vec<String> {
        // This object's own keys come first, so that they are among those named.
        let (ignored, nested) = (Rc::clone(&self.field.ignored), self.field.ignored.take());
        drop(self);
        let Ignored { paths, others } = ignored.take();
        let others = others + nested.others;
        let named = paths.iter().chain(&nested.paths).map(|path| format!("the key {} is ignored", Quoted(path)));
        named.chain((others > 0).then(|| format!("{others} more keys are ignored"))).collect()
    }
}

impl Drop for Object<'_> {
    fn drop(&mut self) {
        let ignored = &mut *self.field.ignored.borrow_mut();
        for key in self.unread() {
            if ignored.paths.len() < MOST_IGNORED_NAMED {
                ignored.paths.push(self.field.path_to(key));
            } else {
                ignored.others += 1;
            }
        }
    }
}
