//! `pleach MODEL --options_file=FILE`, as PuLP's `HiGHS_CMD` calls HiGHS.
//!
//! PuLP ignores the exit code. It takes the status from the log file, and then the values from the solution file.

use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::time::Instant;

use pleach_model::Quoted;
use pleach_model::format::{self, Fault, Parsed, highs, solution};
use pleach_proto::v1::{JobStatus, JobSummary};

use super::RELEASE;
use super::job::Job;
use super::tool_options::ToolOptions;
use crate::commands::Exit;
use crate::display::{plain, print, result_line};
use crate::error::Problem;
use crate::solution_file::check_writable;

#[derive(Default)]
struct Call {
    tool_options: ToolOptions,
    log_file: Option<PathBuf>,
    solution_file: Option<PathBuf>,
    start_file: Option<PathBuf>,
    notes: Vec<String>,
}

impl Call {
    fn set(&mut self, key: &str, value: &str) -> Result<(), String> {
        let path = (!value.is_empty()).then(|| value.into());
        match key {
            "log_file" => self.log_file = path,
            "solution_file" => self.solution_file = path,
            "read_solution_file" => self.start_file = path,
            "write_solution_style" if value != "0" => return Err("write_solution_style must be 0".into()),
            "write_solution_style" | "write_solution_to_file" | "parallel" => {}
            _ if self.tool_options.set(key, value)? => {}
            _ => self.notes.push(format!("the option {} is ignored", Quoted(key))),
        }
        Ok(())
    }

    /// Reads on after a fault, so as to learn of the log file that should tell of it.
    fn read_options_file(&mut self, path: &Path) -> Result<(), Problem> {
        let mut verdict = Ok(());
        for (line, number) in solution::read_text(path)?.lines().map(str::trim).zip(1..) {
            let outcome = match line.split_once('=') {
                _ if line.is_empty() || line.starts_with('#') => Ok(()),
                Some((key, value)) => self.set(key.trim(), value.trim().trim_matches('"')),
                None => Err(format!("expected KEY=VALUE, found {}", Quoted(line))),
            };
            verdict = verdict.and(outcome.map_err(|cause| Fault::at(number, cause).in_file(path)));
        }
        Ok(verdict?)
    }

    fn read_arguments(&mut self, arguments: &[OsString]) -> Result<(), Problem> {
        let mut words = arguments.iter().map(|word| word.to_string_lossy().into_owned());
        while let Some(word) = words.next() {
            let pair = word.split_once('=').map(|(flag, value)| (flag, value.to_owned()));
            let pair = pair.or_else(|| Some((&word, words.next()?)));
            match pair.as_ref().and_then(|(flag, value)| Some((flag.strip_prefix("--")?, value))) {
                Some(("options_file", path)) => self.read_options_file(path.as_ref())?,
                // This is how PuLP asks for the relaxation.
                Some(("solver", method)) if method == "simplex" => self.tool_options.is_relaxed = true,
                Some((key, value)) => self.set(key, value).map_err(Problem::input)?,
                None => return Err(Problem::input(format!("expected --KEY=VALUE, found {}", Quoted(&word)))),
            }
        }
        Ok(())
    }

    async fn solve(&mut self, file: &Path, arguments: &[OsString]) -> Result<JobSummary, Problem> {
        let began = Instant::now();
        self.read_arguments(arguments)?;
        self.log_file.iter().chain(&self.solution_file).try_for_each(|path| check_writable(path))?;
        let Parsed { mut model, mut notes } = format::read_from_pulp(file)?;
        let start = self.start_file.as_ref().map(|path| highs::read_start(path, &model)).transpose();
        let start = start.map_err(|error| self.notes.push(format!("the start is ignored: {error}"))).ok().flatten();
        notes.extend_from_slice(&self.notes);
        let (start, tool_options) =
            (start.unwrap_or_default().given().collect(), std::mem::take(&mut self.tool_options));
        let result = Job { file, model: &mut model, start, notes, tool_options, began }.solve().await?;
        let summary = result.summary.unwrap_or_default();
        if let Some(path) = &self.solution_file {
            let found = summary.objective.map(|objective| (objective, &result.values[..]));
            format::create(path, |out| highs::write(&model, model_status(&summary), found, out))
                .map_err(|error| Problem::failure(Problem::writing(path, error)))?;
        }
        Ok(summary)
    }
}

fn model_status(summary: &JobSummary) -> &'static str {
    match summary.status() {
        JobStatus::Optimal => "Optimal",
        JobStatus::Infeasible => "Infeasible",
        JobStatus::Unbounded => "Unbounded",
        JobStatus::Limit if summary.reason.contains("time") => "Time limit reached",
        JobStatus::Limit => "Solution limit reached",
        JobStatus::Cancelled => "Interrupted by user",
        _ => "Solve error",
    }
}

pub async fn run(file: &Path, arguments: &[OsString]) -> Exit {
    let mut call = Call::default();
    let outcome = call.solve(file, arguments).await;
    let (status, has_solution, ending) = match &outcome {
        // PuLP reports any feasible solution as optimal, so only that of an optimum or a limit is owned up to.
        Ok(summary) => {
            let counts = matches!(summary.status(), JobStatus::Optimal | JobStatus::Limit | JobStatus::Cancelled);
            (model_status(summary), counts && summary.objective.is_some(), result_line(summary))
        }
        Err(Problem(error)) => ("Load error", false, format!("error: {}", plain(&error.to_string()))),
    };
    if let Some(path) = &call.log_file {
        let solution = if has_solution { "feasible" } else { "-" };
        let notes: String = call.notes.iter().map(|note| plain(note) + "\n").collect();
        let log = format!("{RELEASE}\nModel status : {status}\nSolution status : {solution}\n{notes}{ending}\n");
        format::create(path, |out| out.write_all(log.as_bytes()))
            .map_err(|error| Problem::failure(Problem::writing(path, error)))?;
    }
    let summary = outcome?;
    print(ending)?;
    Ok(i32::from(summary.status() == JobStatus::Failed))
}
