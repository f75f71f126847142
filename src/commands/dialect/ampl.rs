//! `pleach STUB -AMPL`, as AMPL, Pyomo and JuMP call a solver: it reads `STUB.nl` and writes `STUB.sol`.

use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::time::Instant;

use pleach_model::Quoted;
use pleach_model::format::nl::{self, Answer, Stub};
use pleach_model::format::{self, Parsed, Source};
use pleach_proto::v1::{JobStatus, JobSummary};

use super::RELEASE;
use super::job::Job;
use super::tool_options::{KEYS, ToolOptions};
use crate::commands::Exit;
use crate::display::{print, result_line};
use crate::error::Problem;
use crate::solution_file::check_writable;

/// AMPL names the variable after the program.
fn options_of_environment() -> String {
    let program = std::env::args_os().next().map(PathBuf::from).unwrap_or_default();
    let own = format!("{}_options", program.file_stem().unwrap_or_default().to_string_lossy());
    std::env::var(own).or_else(|_| std::env::var("pleach_options")).unwrap_or_default()
}

/// From `KEY=VALUE` or `KEY VALUE`, parted by spaces.
fn tool_options(text: &str) -> Result<ToolOptions, String> {
    let mut tool_options = ToolOptions::default();
    let mut words = text.split(|c: char| c.is_whitespace() || c == '=').filter(|word| !word.is_empty());
    while let Some(key) = words.next() {
        let value = words.next().ok_or_else(|| format!("the option {} has no value", Quoted(key)))?;
        // With -AMPL, the solution file is always wanted.
        if key != "wantsol" && !tool_options.set(key, value.trim_matches(['"', '\'']))? {
            return Err(format!("unknown option {}; there are {KEYS}, and the settings of --set", Quoted(key)));
        }
    }
    Ok(tool_options)
}

/// AMPL's `solve_result_num`, whose hundreds are the kind of ending.
fn result_code(summary: &JobSummary) -> u32 {
    match summary.status() {
        JobStatus::Optimal => 0,
        JobStatus::Infeasible => 200,
        JobStatus::Unbounded => 300,
        JobStatus::Limit | JobStatus::Cancelled if summary.objective.is_some() => 400,
        JobStatus::Limit | JobStatus::Cancelled => 470,
        _ => 500,
    }
}

pub async fn run(stub: &Path, arguments: &[OsString]) -> Exit {
    let began = Instant::now();
    let is_whole = stub.extension().is_some_and(|ending| ending == "nl");
    let file = if is_whole { stub.to_owned() } else { stub.with_added_extension("nl") };
    let answer_file = file.with_extension("sol");
    // An earlier answer must not pass for this one's.
    _ = std::fs::remove_file(&answer_file);
    let arguments = arguments.join(" ".as_ref());
    let tool_options =
        tool_options(&format!("{} {}", options_of_environment(), arguments.display())).map_err(Problem::input)?;
    let Stub { parsed: Parsed { mut model, notes }, start, header } =
        Source::open(&file).and_then(|source| nl::read(&source, &file)).map_err(|fault| fault.in_file(&file))?;
    check_writable(&answer_file)?;
    let result = Job { file: &file, model: &mut model, start, notes, tool_options, began }.solve().await?;
    let summary = result.summary.unwrap_or_default();
    let has_duals = summary.status() == JobStatus::Optimal && result.duals.len() == model.rows.len();
    let answer = Answer {
        message: &format!("{RELEASE}: {}", result_line(&summary)),
        code: result_code(&summary),
        duals: if has_duals && model.is_pure_lp() { &result.duals } else { &[] },
        values: &result.values,
    };
    format::create(&answer_file, |out| answer.write(&header, out))
        .map_err(|error| Problem::failure(Problem::writing(&answer_file, error)))?;
    print(answer.message)?;
    // The tools read a failure from the answer, and would not look at it after any other exit code.
    Ok(0)
}
