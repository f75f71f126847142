//! Solution files: MIPLIB's format, JSON or CSV, and a family's plan as CSV or SVG.

mod csv;

use std::io::{self, Write};
use std::path::Path;

use pleach_model::format::solution::{self, Stated};
use pleach_model::format::{self, Fault, ReadError};
use pleach_model::{Model, Names};
use pleach_problems::input::{Object, Sign};
use pleach_problems::{Instance, PlanFormat, Subject};
use pleach_proto::v1::{JobResult, JobStatus};
use serde_json::{Map, Value, json};

use crate::error::Problem;

fn linear_from_json(text: &str, model: &Model) -> Result<Stated, Fault> {
    #[derive(serde::Deserialize)]
    struct Document {
        objective: Option<f64>,
        columns: std::collections::BTreeMap<String, f64>,
    }
    let document: Document = serde_json::from_str(text).map_err(|error| Fault::at(error.line(), error.to_string()))?;
    let mut stated = Stated { objective: document.objective, ..Stated::blank(model) };
    document.columns.iter().try_for_each(|(name, &value)| stated.set(model, name, value)).map_err(Fault::whole_file)?;
    Ok(stated)
}

fn of_family(text: &str, is_json: bool, instance: &dyn Instance) -> Result<Stated, Fault> {
    let mut values = vec![None; instance.outline().width];
    let objective = if is_json {
        let document = Object::parse(text)?;
        instance.solution_from_json(&document, &mut values)?;
        document.get("objective").filter(|field| !field.is_null()).map(|field| field.number(Sign::Any)).transpose()?
    } else {
        solution::parse_pairs(text, |_| false, |name, value| instance.solution_from_column(name, value, &mut values))?
    };
    Ok(Stated { objective, values })
}

pub fn read(path: &Path, subject: &Subject) -> Result<Stated, ReadError> {
    let text = solution::read_text(path)?;
    let text = csv::as_pairs(&text).unwrap_or(text);
    let stated = match (subject, text.trim_start().starts_with('{')) {
        (Subject::Linear(model), false) => return solution::parse(&text, path, model),
        (Subject::Linear(model), true) => linear_from_json(&text, model),
        (Subject::Family(instance), is_json) => of_family(&text, is_json, &**instance),
    };
    stated.map_err(|fault| fault.in_file(path))
}

/// The values of a solution file that is taken to be whole.
pub fn whole(stated: &Stated, subject: &Subject) -> Vec<f64> {
    let missing = if let Subject::Family(instance) = subject { instance.missing_value() } else { 0.0 };
    stated.filled_with(missing)
}

/// Refuses a path that cannot be written, before any time is spent on the solution that would go there.
pub fn check_writable(path: &Path) -> Result<(), Problem> {
    let existed = path.symlink_metadata().is_ok();
    if existed && !path.is_file() && !path.is_dir() {
        return Ok(());
    }
    let opened = std::fs::OpenOptions::new().append(true).create(true).open(path);
    opened
        .and_then(|_| if existed { Ok(()) } else { std::fs::remove_file(path) })
        .map_err(|error| Problem::input(Problem::writing(path, error)))
}

fn named(names: &Names, values: impl IntoIterator<Item = f64>) -> Value {
    names.iter().zip(values).map(|(name, value)| (name.to_owned(), json!(value + 0.0))).collect::<Map<_, _>>().into()
}

fn linear_to_json(model: &Model, result: &JobResult, status: JobStatus) -> Value {
    let mut fields = json!({"columns": named(&model.column_names, result.values.iter().copied())});
    if status == JobStatus::Optimal && model.is_pure_lp() && result.duals.len() == model.rows.len() {
        let mut reduced_costs: Vec<f64> = model.columns.iter().map(|column| column.cost).collect();
        for (row, dual) in result.duals.iter().enumerate() {
            model.matrix.line(row).for_each(|(column, value)| reduced_costs[column] -= dual * value);
        }
        fields["duals"] = named(&model.row_names, result.duals.iter().copied());
        fields["reduced_costs"] = named(&model.column_names, reduced_costs);
    }
    fields
}

fn write_json(status: JobStatus, objective: f64, fields: Value, out: &mut dyn Write) -> io::Result<()> {
    let mut document =
        Map::from_iter([("status".into(), json!(status.word())), ("objective".into(), json!(objective))]);
    if let Value::Object(fields) = fields {
        document.extend(fields);
    }
    serde_json::to_writer_pretty(&mut *out, &document)?;
    writeln!(out)
}

/// Writes the result's solution, and says whether it had one.
pub fn write(path: &Path, subject: Option<&Subject>, result: &JobResult) -> Result<bool, Problem> {
    let found = result.summary.as_ref().and_then(|summary| Some((subject?, summary.status(), summary.objective?)));
    let Some((subject, status, objective)) = found else { return Ok(false) };
    let ends_in = |wanted| path.extension().is_some_and(|ending| ending.eq_ignore_ascii_case(wanted));
    let (is_json, is_csv, values) = (ends_in("json"), ends_in("csv"), &result.values);
    let plan_format = is_csv.then_some(PlanFormat::Csv).or(ends_in("svg").then_some(PlanFormat::Svg));
    let written = format::create(path, |out| match (subject, is_json) {
        (Subject::Linear(model), true) => write_json(status, objective, linear_to_json(model, result, status), out),
        (Subject::Linear(model), false) if is_csv => {
            csv::write(model.column_names.iter().zip(values.iter().copied()), out)
        }
        (Subject::Linear(model), false) => solution::write(model, objective, values, out),
        (Subject::Family(instance), true) => write_json(status, objective, instance.solution_to_json(values), out),
        (Subject::Family(instance), false) => {
            match plan_format.and_then(|kind| instance.solution_to_text(values, kind)) {
                Some(text) => out.write_all(text.as_bytes()),
                None if is_csv => csv::write(instance.solution_to_columns(values), out),
                None => solution::write_pairs(objective, instance.solution_to_columns(values), out),
            }
        }
    });
    written.map(|()| true).map_err(|error| Problem::failure(Problem::writing(path, error)))
}
