//! The general settings of `--set KEY=VALUE`, and the means to declare more. `docs/settings.md` documents each.

use std::fmt;

pub use pleach_lp::Backend;
use pleach_model::Quoted;

/// How branch-and-price bounds a node.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Bounding {
    /// Chosen from the cost of pricing.
    Auto,
    Master,
    Ascent,
}

/// Where the separators for a model's own structure run.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Cutting {
    /// At the root, and at other nodes for as long as that pays.
    Auto,
    /// Cut-and-branch.
    Root,
    /// Branch-and-cut, at every node.
    Tree,
}

/// Whose presolve a job gets.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Presolver {
    Own,
    /// Trees of the first release rest on it, so what it makes of a model must never change.
    Highs,
    Off,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Settings {
    pub lp: Backend,
    pub bounding: Bounding,
    pub cutting: Cutting,
    pub presolve: Presolver,
    pub root_cuts: bool,
    pub node_cuts: bool,
    pub pool: bool,
    pub heuristics: bool,
    pub conflicts: bool,
    pub general_cuts: bool,
    pub search: bool,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            lp: Backend::Auto,
            bounding: Bounding::Auto,
            cutting: Cutting::Auto,
            presolve: Presolver::Own,
            root_cuts: true,
            node_cuts: true,
            pool: true,
            heuristics: true,
            conflicts: true,
            general_cuts: true,
            search: true,
        }
    }
}

impl Group for Settings {
    fn fields(&mut self) -> Fields<'_> {
        vec![
            ("lp", &mut self.lp),
            ("bounding", &mut self.bounding),
            ("cutting", &mut self.cutting),
            ("presolve", &mut self.presolve),
            ("root-cuts", &mut self.root_cuts),
            ("node-cuts", &mut self.node_cuts),
            ("pool", &mut self.pool),
            ("heuristics", &mut self.heuristics),
            ("conflicts", &mut self.conflicts),
            ("general-cuts", &mut self.general_cuts),
            ("search", &mut self.search),
        ]
    }
}

impl Settings {
    /// The defaults, changed by each `KEY=VALUE` in turn. Only the general keys are known here.
    pub fn parse(assignments: &[String]) -> Result<Self, SettingError> {
        let mut settings = Self::default();
        assignments.iter().try_for_each(|assignment| assign(&mut settings.fields(), assignment))?;
        Ok(settings)
    }
}

/// Settings, each with its key.
pub type Fields<'a> = Vec<(&'static str, &'a mut dyn Value)>;

/// A struct of settings.
pub trait Group {
    fn fields(&mut self) -> Fields<'_>;
}

/// The type of a setting.
pub trait Value {
    /// Takes the value that `text`, in lower case, spells. An error says what it would take, such as "on or off".
    fn set(&mut self, text: &str) -> Result<(), String>;
}

/// [`Value::set`] for a type with two or more named values.
pub fn choose<T: Copy>(setting: &mut T, text: &str, choices: &[(&str, T)]) -> Result<(), String> {
    let chosen = choices.iter().find(|(name, _)| *name == text).ok_or_else(|| {
        let names: Vec<_> = choices.iter().map(|&(name, _)| name).collect();
        format!("{} or {}", names[..names.len() - 1].join(", "), names[names.len() - 1])
    })?;
    *setting = chosen.1;
    Ok(())
}

impl Value for Backend {
    fn set(&mut self, text: &str) -> Result<(), String> {
        use Backend::{Auto, Dense, Highs, Sparse};
        choose(self, text, &[("auto", Auto), ("dense", Dense), ("sparse", Sparse), ("highs", Highs)])
    }
}

impl Value for Bounding {
    fn set(&mut self, text: &str) -> Result<(), String> {
        choose(self, text, &[("auto", Self::Auto), ("master", Self::Master), ("ascent", Self::Ascent)])
    }
}

impl Value for Cutting {
    fn set(&mut self, text: &str) -> Result<(), String> {
        choose(self, text, &[("auto", Self::Auto), ("root", Self::Root), ("tree", Self::Tree)])
    }
}

impl Value for Presolver {
    fn set(&mut self, text: &str) -> Result<(), String> {
        let switch = text.parse().map(|is_on| *self = if is_on { Self::Own } else { Self::Off });
        switch.or_else(|_| choose(self, text, &[("on", Self::Own), ("off", Self::Off), ("highs", Self::Highs)]))
    }
}

impl Value for bool {
    fn set(&mut self, text: &str) -> Result<(), String> {
        text.parse().map(|value| *self = value).or_else(|_| choose(self, text, &[("on", true), ("off", false)]))
    }
}

impl Value for Option<String> {
    fn set(&mut self, text: &str) -> Result<(), String> {
        *self = Some(text.to_owned());
        Ok(())
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum SettingError {
    NoValue { assignment: String },
    UnknownKey { key: String, known: Vec<&'static str> },
    BadValue { key: String, value: String, allowed: String },
}

impl fmt::Display for SettingError {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::NoValue { assignment } => write!(f, "{} is not KEY=VALUE", Quoted(assignment)),
            Self::UnknownKey { key, known } => {
                write!(f, "unknown setting {}; there are {}", Quoted(key), known.join(", "))
            }
            Self::BadValue { key, value, allowed } => {
                write!(f, "the setting {key} takes {allowed}, not {}", Quoted(value))
            }
        }
    }
}

/// Applies one `KEY=VALUE` to the field that has its key.
pub fn assign(fields: &mut Fields, assignment: &str) -> Result<(), SettingError> {
    let (key, value) =
        assignment.split_once('=').ok_or_else(|| SettingError::NoValue { assignment: assignment.into() })?;
    let (key, value) = (key.trim().to_owned(), value.trim().to_ascii_lowercase());
    match fields.iter_mut().find(|(name, _)| *name == key) {
        Some((_, field)) => field.set(&value).map_err(|allowed| SettingError::BadValue { key, value, allowed }),
        None => Err(SettingError::UnknownKey { key, known: fields.iter().map(|&(name, _)| name).collect() }),
    }
}
