//! Writes a solution as the name of its file says: in MIPLIB's format, JSON or CSV, or as a family's plan.

use std::io::{self, Write};
use std::path::Path;

use pleach_model::format::{self, solution};
use pleach_model::{Model, Names};
use pleach_problems::{PlanFormat, Subject};
use pleach_proto::v1::{JobResult, JobStatus};
use serde_json::{Map, Value, json};

use super::csv;
use crate::error::Problem;

/// The endings of formats in which Pleach writes no solution.
const FOREIGN_ENDINGS: &str = "7z arrow bas bmp db doc docx dot eps feather gdx gif h5 htm html jpeg jpg jsonl lp mat md \
    mps nl npy npz numbers ods odt parquet pdf pickle pkl png ppt pptx ps rtf slx sqlite svgz tar tex tgz tif tiff toml \
    tsv webp xls xlsb xlsm xlsx xml yaml yml zip";

/// A warning, if the name promises what the file will not hold.
pub fn misleading_name(path: &Path, subject: &Subject) -> Option<String> {
    let ending = format::plain_ending(path)?;
    let has_plans = matches!(subject, Subject::Family(instance) if instance.has_plans());
    let misleads = ending == "svg" && !has_plans || FOREIGN_ENDINGS.split(' ').any(|foreign| foreign == ending);
    let others = if has_plans { ".csv, .json or .svg" } else { ".csv or .json" };
    misleads.then(|| {
        format!("{} will hold text in MIPLIB's format, not .{ending}; for another, end it in {others}", path.display())
    })
}

/// Refuses a path that cannot be written, before any time is spent on the solution that would go there.
pub fn check_writable(path: &Path) -> Result<(), Problem> {
    let existed = path.exists();
    if existed && !path.is_file() && !path.is_dir() {
        return Ok(());
    }
    let opened = std::fs::OpenOptions::new().append(true).create(true).open(path);
    opened
        .and_then(|_| if existed { Ok(()) } else { path.canonicalize().and_then(std::fs::remove_file) })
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
    let ends_in = |wanted: &str| format::plain_ending(path).is_some_and(|ending| ending == wanted);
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
