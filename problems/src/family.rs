//! What a problem family provides.

use std::ops::RangeInclusive;
use std::sync::Arc;

use clap::builder::RangedU64ValueParser;
use clap::{ArgMatches, Args, Command};
use pleach_engine::settings::{Group, assign};
use pleach_engine::{Event, Options, Searchable};
use pleach_model::Model;
use pleach_model::check::Checker;
use pleach_model::format::Fault;
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use serde_json::Value;

use crate::fields::{LARGEST_COUNT, Numbers, Object, ReadOptions, limit_table};

pub type Announce = Box<dyn Fn(Event) + Send + Sync>;

/// The forms, other than JSON, in which a family may write a solution for people to read.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum PlanFormat {
    Csv,
    Svg,
}

/// The settings of a job that the engine does not know.
#[derive(Clone, Debug, Default)]
pub struct FamilySettings {
    /// `None` is the family's default.
    pub formulation: Option<String>,
    /// Every `KEY=VALUE` of the job. All are known to be valid.
    pub(crate) assignments: Vec<String>,
}

impl FamilySettings {
    /// The job's values for a group that a [`Family`] declares.
    pub fn get<G: Group + Default>(&self) -> G {
        let mut group = G::default();
        for assignment in &self.assignments {
            // This fails only for the keys of other groups.
            _ = assign(&mut group.fields(), assignment);
        }
        group
    }
}

const ONE_FORMULATION: &str = "this family has only one";

/// An instance of a family. A solution is a list of values whose meaning is the family's own.
pub trait Instance: Checker {
    fn family(&self) -> &'static str;

    /// The fields of its JSON form, other than `problem` and `version`.
    fn to_json(&self) -> Value;

    /// The same problem as a linear model, or why there is none.
    fn compact(&self) -> Result<Model, String>;

    /// Whether it can be solved in the formulation of this name, and if not, why.
    fn admits(&self, _formulation: &str) -> Result<(), String> {
        Err(ONE_FORMULATION.into())
    }

    /// Like [`Self::compact`], in a formulation that it admits.
    fn formulate(&self, _formulation: &str) -> Result<Model, String> {
        Err(ONE_FORMULATION.into())
    }

    /// The search of this instance.
    fn job(self: Arc<Self>, options: Options, settings: &FamilySettings, announce: Announce) -> Arc<dyn Searchable>;

    /// The fields that describe a checked solution in the family's terms.
    fn solution_to_json(&self, values: &[f64]) -> Value;

    /// Whether [`Self::solution_to_text`] gives anything.
    fn has_plans(&self) -> bool {
        false
    }

    /// A checked solution in that format, if the family has it.
    fn solution_to_text(&self, _values: &[f64], _format: PlanFormat) -> Option<String> {
        None
    }

    /// Fills in the values that a description in JSON gives. Only a solution of no fixed length may add to them.
    fn solution_from_json(&self, document: &Object, values: &mut Vec<Option<f64>>) -> Result<(), Fault>;

    /// The nonzero columns of a checked solution in the compact model.
    fn solution_to_columns(&self, values: &[f64]) -> Vec<(String, f64)>;

    /// Fills in the values that one column of the compact model gives.
    fn solution_from_column(&self, name: &str, value: f64, values: &mut Vec<Option<f64>>) -> Result<(), String>;

    /// What a value that a solution file leaves out is taken to be.
    fn missing_value(&self) -> f64;
}

pub type Read = Result<Arc<dyn Instance>, Fault>;

/// A published format that is only a list of numbers.
pub struct TextFormat {
    /// As `--format` spells it.
    pub name: &'static str,
    /// Whether the counts in these numbers agree with how many there are.
    pub fits: fn(&[f64]) -> bool,
    /// The first word, in lower case, of the text that may follow the numbers.
    pub legend: Option<&'static str>,
    pub read: fn(&mut Numbers, &mut ReadOptions) -> Read,
}

/// The options of `pleach generate` for one family.
pub trait GeneratorOptions: Args {
    /// The fields of an instance's JSON form.
    fn draw(&self, random: &mut ChaCha8Rng) -> Result<Value, String>;
}

pub struct Generator {
    pub add_options: fn(Command) -> Command,
    /// From the options and a seed. The same ones give the same instance on every machine.
    pub run: fn(&ArgMatches, u64) -> Result<Value, String>,
}

impl Generator {
    pub(crate) const fn of<R: GeneratorOptions>() -> Self {
        Self {
            add_options: R::augment_args,
            run: |matches, seed| {
                R::from_arg_matches(matches)
                    .map_err(|error| error.to_string())?
                    .draw(&mut ChaCha8Rng::seed_from_u64(seed))
            },
        }
    }
}

pub struct Family {
    /// As the JSON key `problem` spells it.
    pub name: &'static str,
    pub read_json: fn(&Object, &mut ReadOptions) -> Read,
    pub text_format: Option<TextFormat>,
    /// The defaults of its own settings. Their keys are accepted on every model, so no other family may have them.
    pub settings: Option<fn() -> Box<dyn Group>>,
    pub generator: Generator,
}

/// For a generator's option that counts something.
pub fn count_option() -> RangedU64ValueParser<usize> {
    RangedU64ValueParser::new().range(1..=LARGEST_COUNT as u64)
}

/// A table of whole numbers drawn uniformly from `range`.
pub fn draw_table(
    random: &mut ChaCha8Rng,
    rows: usize,
    columns: usize,
    range: RangeInclusive<u32>,
) -> Result<Vec<Vec<u32>>, String> {
    limit_table(rows, columns)?;
    Ok((0..rows).map(|_| (0..columns).map(|_| random.random_range(range.clone())).collect()).collect())
}
