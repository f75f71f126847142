//! The solution files of HiGHS's command line, as far as PuLP writes and reads them.

use std::io::{self, Write};
use std::path::Path;

use super::solution::{self, Stated};
use super::{Fault, Number, ReadError, number};
use crate::{Model, Quoted};

/// Reads the `# Columns` part. PuLP also lists variables that it left out of the model, and those are passed over.
pub fn read_start(path: &Path, model: &Model) -> Result<Stated, ReadError> {
    let (text, mut stated) = (solution::read_text(path)?, Stated::blank(model));
    let mut lines = text.lines().map(str::trim).zip(1..);
    if !lines.any(|(line, _)| line.starts_with("# Columns")) {
        return Err(Fault::whole_file("there is no line \"# Columns\"").in_file(path));
    }
    let mut read_line = |line: &str| match line.rsplit_once([' ', '\t']) {
        Some((name, _)) if model.column_names.find(name.trim_end()).is_none() => Ok(()),
        Some((name, value)) => stated.set(model, name.trim_end(), number::parse(value)?),
        None => Err(format!("expected a name and a value, found {}", Quoted(line))),
    };
    for (line, number) in lines.take_while(|(line, _)| !line.starts_with("# Rows")).filter(|(line, _)| !line.is_empty())
    {
        read_line(line).map_err(|cause| Fault::at(number, cause).in_file(path))?;
    }
    Ok(stated)
}

/// `found` is the best solution, with its objective.
pub fn write(model: &Model, status: &str, found: Option<(f64, &[f64])>, out: &mut dyn Write) -> io::Result<()> {
    writeln!(out, "Model status\n{status}\n\n# Primal solution values")?;
    let Some((objective, values)) = found else { return writeln!(out, "None") };
    writeln!(out, "Feasible\nObjective {}\n# Columns {}", Number(objective), values.len())?;
    model.column_names.iter().zip(values).try_for_each(|(name, &value)| writeln!(out, "{name} {}", Number(value)))?;
    writeln!(out, "# Rows {}", model.rows.len())?;
    let mut rows = model.row_names.iter().enumerate();
    rows.try_for_each(|(row, name)| writeln!(out, "{name} {}", Number(model.matrix.dot(row, values))))
}
