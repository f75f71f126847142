//! The simulator's command line. Each command prints its figures as JSON.

use std::error::Error;
use std::process::ExitCode;

use clap::Parser;
use pleach_simulator::{faults, load, scale};
use serde_json::{Value, json};

/// Drives Pleach's coordinator with synthetic workers
#[derive(Parser)]
enum Command {
    /// Run seeds of faults against the core, checking the invariants at every step
    Faults {
        #[arg(long, default_value_t = 0)]
        first: u64,
        #[arg(long, default_value_t = 1)]
        seeds: u64,
    },
    /// Simulate many slots on one vast tree
    Scale(scale::Cluster),
    /// Load a real coordinator with connections, and time its leases
    Load(load::Load),
    /// Give a real coordinator's job many open nodes
    Fill(load::Fill),
}

fn run(command: Command) -> Result<Value, Box<dyn Error + Send + Sync>> {
    let runtime = || tokio::runtime::Builder::new_current_thread().enable_all().build();
    match command {
        Command::Faults { first, seeds } => {
            let mut experience = faults::Experience::default();
            (first..first + seeds).try_for_each(|seed| faults::run(seed, false, &mut experience))?;
            let faults::Experience { steps, faults, landmarks } = experience;
            Ok(json!({"seeds": seeds, "steps": steps, "faults": faults, "landmarks": landmarks}))
        }
        Command::Scale(cluster) => Ok(scale::run(cluster)),
        Command::Load(load) => runtime()?.block_on(load::run(load)),
        Command::Fill(fill) => runtime()?.block_on(load::fill(fill)),
    }
}

fn main() -> ExitCode {
    match run(Command::parse()) {
        Ok(figures) => println!("{figures}"),
        Err(failure) => {
            eprintln!("{failure}");
            return ExitCode::FAILURE;
        }
    }
    ExitCode::SUCCESS
}
