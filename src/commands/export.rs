//! `pleach export`

use std::path::PathBuf;

use pleach_model::format::{self, Format};
use pleach_problems::Subject;

use super::Exit;
use super::options::{Input, warn};
use crate::error::Problem;

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    input: Input,
    /// The file to write: NAME.mps or NAME.lp, with .gz, .zst, .bz2 or .xz added to compress it
    #[arg(short, long, value_name = "OUT")]
    output: PathBuf,
}

pub fn run(args: &Args) -> Exit {
    let path = &args.output;
    let format = Format::of_name(path)
        .ok_or_else(|| Problem::input(Problem::writing(path, "its name must end in .mps or .lp")))?;
    crate::solution_file::check_writable(path)?;
    let parsed = args.input.read()?;
    let model = match parsed.subject {
        Subject::Linear(model) => model,
        Subject::Family(instance) => (args.input.formulation.as_ref())
            .map_or_else(|| instance.compact(), |name| instance.formulate(name))
            .map_err(|cause| Problem::input(format!("{}: {cause}", args.input.file.display())))?
            .into(),
    };
    let notes = format::create(path, |out| format::write(&model, format, out));
    let notes = notes.map_err(|error| Problem::failure(Problem::writing(path, error)))?;
    parsed.notes.iter().chain(&notes).for_each(|note| warn(note));
    Ok(0)
}
