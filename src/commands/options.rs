//! Options that several subcommands take.

use std::path::PathBuf;

use clap::Args;
use pleach_problems::Subject;
use pleach_problems::fields::ReadOptions;
use pleach_problems::input::{self, Loaded};
use pleach_proto::access::{self, Access};
use pleach_proto::client::{Client, connect};
use pleach_proto::model::Packed;
use pleach_proto::v1::{self, JobResult, JobStatus};

use super::Exit;
use crate::display::{print, result_json, result_line, say};
use crate::error::Problem;
use crate::solution_file;

/// A smaller file is read before anyone could wonder, even if it is compressed.
const LEAST_ANNOUNCED_BYTES: u64 = 100_000;

pub fn warn(warning: &str) {
    say(&format!("warning: {warning}"));
}

#[derive(Args, Clone)]
pub struct Input {
    /// An MPS, LP or NL file or an instance of a problem family, plain or compressed with gzip, zstd, bzip2 or xz
    pub file: PathBuf,
    /// The file's format; auto goes by its content and name
    #[arg(long, default_value = "auto", ignore_case = true, value_parser = input::format_names())]
    format: String,
    /// The formulation, for a problem family that has several
    #[arg(long, value_name = "NAME")]
    pub formulation: Option<String>,
    /// Which problem to take from a gap file that holds several, counting from 1
    #[arg(long, value_name = "K")]
    problem: Option<usize>,
    /// Maximise, whatever an MPS, LP or NL file says; take the costs of a generalized assignment as profits
    #[arg(long, visible_alias = "maximize")]
    maximise: bool,
}

impl Input {
    pub fn read(&self) -> Result<Loaded, Problem> {
        let read_options = ReadOptions { maximise: self.maximise, problem: self.problem };
        if std::fs::metadata(&self.file).is_ok_and(|file| file.len() >= LEAST_ANNOUNCED_BYTES) {
            say(&format!("reading {}", self.file.display()));
        }
        let loaded = input::read(&self.file, &self.format.to_lowercase(), read_options, &crate::registry::snapshot())?;
        check_formulation(&loaded.subject, self.formulation.as_deref())?;
        Ok(loaded)
    }
}

fn check_formulation(subject: &Subject, name: Option<&str>) -> Result<(), Problem> {
    let verdict = name.map_or(Ok(()), |name| match subject {
        Subject::Linear(_) => Err("an MPS or LP file is its own formulation".into()),
        Subject::Family(instance) => instance.admits(name),
    });
    verdict.map_err(|reason| Problem::input(format!("--formulation does not apply: {reason}")))
}

#[derive(Args, Clone)]
pub struct Job {
    #[command(flatten)]
    input: Input,
    /// Stop after this long, with the best solution and bound so far
    #[arg(long, value_name = "SECONDS", allow_negative_numbers = true)]
    pub time_limit: Option<f64>,
    /// Stop after this many nodes
    #[arg(long, value_name = "N")]
    node_limit: Option<u64>,
    /// Stop after this much work, of which a thread does about 1e9 in a second
    #[arg(long, value_name = "N", allow_negative_numbers = true)]
    work_limit: Option<f64>,
    /// The job is optimal once |objective - bound| <= G * max(1, |objective|) [default: 1e-6]
    #[arg(long, value_name = "G", allow_negative_numbers = true)]
    gap: Option<f64>,
    /// A solution to start from; a partial one is completed, a bad one reported and ignored
    #[arg(long, value_name = "FILE")]
    start: Option<PathBuf>,
    /// A known optimum; the job fails, naming the step, if the search cuts it off
    #[arg(long, value_name = "FILE")]
    debug_solution: Option<PathBuf>,
    /// The random seed
    #[arg(long, value_name = "N", default_value_t = 0)]
    seed: u64,
    /// Change a setting: lp, bounding, presolve, root-cuts, node-cuts, pool, heuristics, conflicts, structure,
    /// cutting, general-cuts, ls-cuts, lot-covers, reverse-covers or nested-cuts
    #[arg(long = "set", value_name = "KEY=VALUE")]
    settings: Vec<String>,
}

/// A job that is ready to be sent.
pub struct Submission {
    pub subject: Subject,
    pub packed: Packed,
    pub header: v1::SubmitHeader,
}

impl Job {
    /// The options without the start, which needs the model.
    pub fn options(&self) -> Result<v1::JobOptions, Problem> {
        let &Self { time_limit, node_limit, work_limit, gap, seed, .. } = self;
        let formulation = self.input.formulation.as_ref().map(|name| format!("formulation={name}"));
        let options = v1::JobOptions {
            time_limit,
            node_limit,
            work_limit,
            gap,
            seed,
            settings: self.settings.iter().cloned().chain(formulation).collect(),
            ..v1::JobOptions::default()
        };
        options.validate(0).map_err(Problem::input)?;
        input::check_settings(&options.settings).map_err(Problem::input)?;
        Ok(options)
    }

    /// Reads the files, which may take long.
    pub fn prepare(&self) -> Result<Submission, Problem> {
        let mut options = self.options()?;
        let Loaded { subject, notes: mut warnings } = self.input.read()?;
        let (_, settings) = input::parse_settings(&options.settings).map_err(Problem::input)?;
        check_formulation(&subject, settings.formulation.as_deref())?;
        match self.start.as_ref().map(|path| solution_file::read(path, &subject)) {
            Some(Ok(file)) if file.stated.values.len() > subject.checker().outline().num_values => {
                warnings.push("the start is ignored: this family takes none".into());
            }
            Some(Ok(file)) => {
                (options.start_columns, options.start_values) = file.start(&subject);
                warnings.extend(file.warnings);
            }
            Some(Err(error)) => warnings.push(format!("the start is ignored: {error}")),
            None => {}
        }
        let mut notes = Vec::new();
        if let Some(path) = &self.debug_solution {
            let file = solution_file::read(path, &subject)?;
            options.debug_solution = file.whole(&subject);
            warnings.extend(file.warnings);
            let violations = subject.checker().check(&options.debug_solution).err();
            notes.extend(violations.map(|violations| format!("the debug solution is not feasible: {violations}")));
        }
        options.warnings = warnings;
        let name = self.input.file.file_name().unwrap_or_default().to_string_lossy().into_owned();
        Ok(Submission {
            packed: crate::cluster::pack(&subject)?,
            subject,
            header: v1::SubmitHeader { name, options: Some(options), notes },
        })
    }
}

#[derive(Args)]
pub struct Output {
    /// Write the best solution here: in MIPLIB's format, or as JSON or CSV if the name ends in .json or .csv. A
    /// lot-sizing or start-time plan can also be .svg
    #[arg(long, value_name = "OUT")]
    pub solution: Option<PathBuf>,
    /// Print the result as one JSON object
    #[arg(long)]
    pub json: bool,
}

impl Output {
    pub fn check(&self) -> Result<(), Problem> {
        self.solution.as_deref().map_or(Ok(()), solution_file::check_writable)
    }

    /// Says, before the solution is waited for, if it will not be what its name promises.
    pub fn warn_of_name(&self, subject: &Subject) {
        if let Some(warning) = self.solution.as_deref().and_then(|path| solution_file::misleading_name(path, subject)) {
            warn(&warning);
        }
    }

    /// Writes the solution and prints the result, the latter even if the former fails.
    pub fn deliver(&self, subject: Option<&Subject>, result: &JobResult) -> Exit {
        let written = self
            .solution
            .as_ref()
            .map(|path| solution_file::write(path, subject, result).map(|wrote| (wrote, path.display())));
        let summary = result.summary.clone().unwrap_or_default();
        if self.json {
            let mut object = result_json(&summary);
            if !result.warnings.is_empty() {
                object["warnings"] = result.warnings.clone().into();
            }
            print(object)?
        } else {
            print(result_line(&summary))?
        }
        if let Some((false, path)) = written.transpose()? {
            say(&format!("there is no solution, so {path} was not written"));
        }
        Ok(i32::from(summary.status() == JobStatus::Failed))
    }
}

#[derive(Args)]
pub struct Cluster {
    /// The coordinator's access file [default: ~/.pleach/access.toml]
    #[arg(long, value_name = "FILE", env = "PLEACH_ACCESS")]
    access: Option<PathBuf>,
}

impl Cluster {
    pub fn access_file(&self) -> PathBuf {
        self.access.clone().unwrap_or_else(|| access::default_directory().join(access::FILE_NAME))
    }

    /// How to name this cluster in a command that the user may copy.
    pub fn as_flag(&self) -> String {
        self.access
            .as_ref()
            .map(|file| format!(" --access '{}'", file.to_string_lossy().replace('\'', r"'\''")))
            .unwrap_or_default()
    }

    pub async fn connect(&self) -> Result<Client, Problem> {
        Ok(connect(&Access::read(&self.access_file()).map_err(Problem::input)?).await?)
    }
}

#[derive(Args)]
pub struct Threads {
    /// How many threads search [default: the cores of this machine, or of its Slurm allocation or cgroup]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..=4096))]
    threads: Option<u32>,
}

impl Threads {
    pub fn count(&self) -> u32 {
        self.threads.unwrap_or_else(crate::cluster::all_cores)
    }
}
