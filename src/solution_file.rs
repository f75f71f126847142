//! Solution files: MIPLIB's format, or JSON.

use std::io::{self, Write};
use std::path::Path;

use pleach_model::format::solution::{self, Stated};
use pleach_model::format::{self, ReadError};
use pleach_model::{Model, Names};
use pleach_proto::v1::{JobResult, JobStatus};
use serde_json::{Map, Value, json};

use crate::error::Problem;

pub fn read(path: &Path, model: &Model) -> Result<Stated, ReadError> {
    #[derive(serde::Deserialize)]
    struct Document {
        objective: Option<f64>,
        columns: std::collections::BTreeMap<String, f64>,
    }
    let text = solution::read_text(path)?;
    if !text.trim_start().starts_with('{') {
        return solution::parse(&text, path, model);
    }
    let fault = |line, cause| ReadError { file: path.to_owned(), line, cause };
    let document: Document =
        serde_json::from_str(&text).map_err(|error| fault(Some(error.line()), error.to_string()))?;
    let mut stated = Stated { objective: document.objective, ..Stated::blank(model) };
    document
        .columns
        .iter()
        .try_for_each(|(name, &value)| stated.set(model, name, value))
        .map_err(|cause| fault(None, cause))?;
    Ok(stated)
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

fn write_json(
    model: &Model,
    result: &JobResult,
    status: JobStatus,
    objective: f64,
    out: &mut dyn Write,
) -> io::Result<()> {
    let columns = named(&model.column_names, result.values.iter().copied());
    let mut document = json!({"status": status.word(), "objective": objective, "columns": columns});
    if status == JobStatus::Optimal && model.is_pure_lp() && result.duals.len() == model.rows.len() {
        let mut reduced_costs: Vec<f64> = model.columns.iter().map(|column| column.cost).collect();
        for (row, dual) in result.duals.iter().enumerate() {
            model.matrix.line(row).for_each(|(column, value)| reduced_costs[column] -= dual * value);
        }
        document["duals"] = named(&model.row_names, result.duals.iter().copied());
        document["reduced_costs"] = named(&model.column_names, reduced_costs);
    }
    serde_json::to_writer_pretty(&mut *out, &document)?;
    writeln!(out)
}

/// Writes the result's solution, and says whether it had one.
pub fn write(path: &Path, model: &Model, result: &JobResult) -> Result<bool, Problem> {
    let Some((status, objective)) =
        result.summary.as_ref().and_then(|summary| Some((summary.status(), summary.objective?)))
    else {
        return Ok(false);
    };
    let written = format::create(path, |out| match path.extension() {
        Some(ending) if ending.eq_ignore_ascii_case("json") => write_json(model, result, status, objective, out),
        _ => solution::write(model, objective, &result.values, out),
    });
    written.map(|()| true).map_err(|error| Problem::failure(Problem::writing(path, error)))
}
