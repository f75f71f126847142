//! Reads a solution file in whichever layout it has.

use std::cell::RefCell;
use std::path::Path;

use pleach_model::format::solution::{self, Columns, ModelColumns, Reading, Stated};
use pleach_model::format::{Fault, ReadError};
use pleach_problems::fields::Object;
use pleach_problems::{Instance, Subject};

use super::csv::Table;
use super::{cplex, json};

pub struct SolutionFile {
    pub stated: Stated,
    /// Whether its writer leaves out the columns that are zero.
    pub omits_zeros: bool,
    pub warnings: Vec<String>,
}

impl SolutionFile {
    /// The values, if the file is taken to be whole.
    pub fn whole(&self, subject: &Subject) -> Vec<f64> {
        let missing = if let Subject::Family(instance) = subject { instance.missing_value() } else { 0.0 };
        self.stated.filled_with(missing)
    }

    /// The columns and values to start from. A solution that lacks only its zeros needs no search to complete it.
    pub fn start(&self, subject: &Subject) -> (Vec<u32>, Vec<f64>) {
        if self.omits_zeros && matches!(subject, Subject::Linear(_)) {
            let whole = self.whole(subject);
            if subject.checker().check(&whole).is_ok() {
                return (0..).zip(whole).unzip();
            }
        }
        self.stated.given().unzip()
    }
}

/// The columns of a family's compact model.
struct CompactColumns<'a> {
    instance: &'a dyn Instance,
    values: Vec<Option<f64>>,
    /// Takes the values with which names are tried.
    scratch: RefCell<Vec<Option<f64>>>,
}

impl Columns for CompactColumns<'_> {
    fn has(&self, name: &str) -> bool {
        let scratch = &mut self.scratch.borrow_mut();
        scratch.resize(self.values.len(), None);
        self.instance.solution_from_column(name, 0.0, scratch).is_ok()
    }

    fn set(&mut self, name: &str, value: f64) -> Result<(), String> {
        let given = self.instance.solution_from_column(name, value, &mut self.values);
        given.or_else(|cause| if solution::is_auxiliary(name) { Ok(()) } else { Err(cause) })
    }
}

/// Notes whether the file gives any value.
struct Watched<'a>(&'a mut dyn Columns, bool);

impl Columns for Watched<'_> {
    fn has(&self, name: &str) -> bool {
        self.0.has(name)
    }

    fn set(&mut self, name: &str, value: f64) -> Result<(), String> {
        self.1 = true;
        self.0.set(name, value)
    }
}

fn parse_layout(text: &str, document: Option<&Object>, columns: &mut dyn Columns) -> Result<Reading, Fault> {
    match document {
        Some(document) if json::is_from_gurobi(document) => json::parse_gurobi(document, columns),
        Some(document) => json::parse_own(document, columns),
        None if cplex::is_xml(text) => cplex::parse(text, columns),
        None if solution::is_known_text(text, columns) => solution::parse_text(text, columns),
        None => {
            match Table::by_headings(text).map_or_else(|| Table::by_content(text, columns), |table| Ok(Some(table)))? {
                Some(table) => table.parse(text, columns),
                None => solution::parse_text(text, columns),
            }
        }
    }
}

fn parse_columns(text: &str, document: Option<&Object>, columns: &mut dyn Columns) -> Result<Reading, Fault> {
    let mut columns = Watched(columns, false);
    let reading = parse_layout(text, document, &mut columns)?;
    let is_all_zero = reading.omits_zeros && reading.objective.is_some();
    if columns.1 || is_all_zero { Ok(reading) } else { Err(Fault::whole_file("the file is empty: it gives no value")) }
}

fn parse(text: &str, subject: &Subject) -> Result<(Reading, Vec<Option<f64>>), Fault> {
    let document = text.trim_start().starts_with('{').then(|| Object::parse(text)).transpose()?;
    match subject {
        Subject::Linear(model) => {
            let mut columns = ModelColumns::new(model);
            Ok((parse_columns(text, document.as_ref(), &mut columns)?, columns.into_values()))
        }
        Subject::Family(instance) => {
            let mut values = vec![None; instance.outline().num_values];
            if let Some(document) = document.as_ref().filter(|document| !json::is_from_gurobi(document)) {
                instance.solution_from_json(document, &mut values)?;
                return Ok((Reading { objective: json::objective(document)?, ..Reading::default() }, values));
            }
            let mut columns = CompactColumns { instance: &**instance, values, scratch: RefCell::default() };
            Ok((parse_columns(text, document.as_ref(), &mut columns)?, columns.values))
        }
    }
}

pub fn read(path: &Path, subject: &Subject) -> Result<SolutionFile, ReadError> {
    let (Reading { objective, omits_zeros, warnings }, values) =
        parse(&solution::read_text(path)?, subject).map_err(|fault| fault.in_file(path))?;
    let warnings = warnings.iter().map(|warning| format!("{}: {warning}", path.display())).collect();
    Ok(SolutionFile { stated: Stated { objective, values }, omits_zeros, warnings })
}
