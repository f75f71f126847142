//! `pleach check`

use std::path::PathBuf;

use pleach_proto::relative_gap;

use super::Exit;
use super::options::{Input, warn};
use crate::display::{number, plain, print, say};
use crate::solution_file;

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    input: Input,
    /// A solution as Pleach, HiGHS, SCIP, CPLEX, Gurobi, Xpress or Cbc writes it, or as CSV; missing columns are zero
    solution: PathBuf,
}

pub fn run(args: &Args) -> Exit {
    let parsed = args.input.read()?;
    parsed.notes.iter().for_each(|note| warn(note));
    let file = solution_file::read(&args.solution, &parsed.subject)?;
    file.warnings.iter().for_each(|warning| warn(warning));
    let stated = &file.stated;
    match parsed.subject.checker().check(&file.whole(&parsed.subject)) {
        Ok(solution) => {
            print(format!("feasible: objective {}", number(Some(solution.objective()))))?;
            if stated.objective.is_some_and(|claimed| relative_gap(solution.objective(), claimed) > 1e-6) {
                say(&format!("the file states a different objective, {}", number(stated.objective)));
            }
            Ok(0)
        }
        Err(violations) => {
            print(format!(
                "infeasible: {} violation{}",
                violations.count,
                if violations.count == 1 { "" } else { "s" }
            ))?;
            violations.worst.iter().try_for_each(|violation| print(format!("  {}", plain(&violation.description))))?;
            Ok(1)
        }
    }
}
