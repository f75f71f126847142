//! `pleach export`

use std::path::PathBuf;
use std::sync::Arc;

use pleach_model::Model;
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

impl Args {
    fn output_format(&self) -> Result<Format, Problem> {
        let path = &self.output;
        Format::of_name(path).ok_or_else(|| Problem::input(Problem::writing(path, "its name must end in .mps or .lp")))
    }

    /// The model, or an instance's formulation. It is read only if there is somewhere to write.
    pub fn read(&self) -> Result<Arc<Model>, Problem> {
        self.output_format()?;
        crate::solution_file::check_writable(&self.output)?;
        let parsed = self.input.read()?;
        parsed.notes.iter().for_each(|note| warn(note));
        Ok(match parsed.subject {
            Subject::Linear(model) => model,
            Subject::Family(instance) => (self.input.formulation.as_ref())
                .map_or_else(|| instance.compact(), |name| instance.formulate(name))
                .map_err(|cause| Problem::input(format!("{}: {cause}", self.input.file.display())))?
                .into(),
        })
    }

    pub fn write(&self, model: &Model) -> Result<(), Problem> {
        let (path, format) = (&self.output, self.output_format()?);
        let notes = format::create(path, |out| format::write(model, format, out));
        notes.map_err(|error| Problem::failure(Problem::writing(path, error)))?.iter().for_each(|note| warn(note));
        Ok(())
    }
}

pub fn run(args: &Args) -> Exit {
    args.write(&*args.read()?).map(|()| 0)
}
