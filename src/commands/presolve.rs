//! `pleach presolve`

use std::time::Instant;

use pleach_engine::{Unreduced, reduced_model};
use pleach_model::Model;
use serde_json::json;

use super::{Exit, export};
use crate::display::{print, say};

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    files: export::Args,
    /// Print the reduced model's size, and the seconds that presolve took, as one JSON object
    #[arg(long)]
    json: bool,
}

pub fn run(args: &Args) -> Exit {
    let model = args.files.read()?;
    say(&format!("read: {}", model.summary()));
    let start = Instant::now();
    let (reduced, status) = match reduced_model(&model) {
        Ok(reduced) => (reduced, "reduced"),
        Err(Unreduced::Infeasible) => (Model::clone(&model), "infeasible"),
        Err(Unreduced::InfeasibleOrUnbounded) => (Model::clone(&model), "infeasible or unbounded"),
    };
    let seconds = (start.elapsed().as_secs_f64() * 1e6).round() / 1e6;
    args.files.write(&reduced)?;
    let (rows, columns, nonzeros) = (reduced.rows.len(), reduced.columns.len(), reduced.matrix.nonzeros());
    if args.json {
        print(json!({"rows": rows, "columns": columns, "nonzeros": nonzeros, "seconds": seconds, "status": status}))?
    } else {
        print(format!("{status}: {rows} rows, {columns} columns, {nonzeros} nonzeros, in {seconds:.2}s"))?
    }
    Ok(0)
}
