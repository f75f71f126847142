//! The command line: one file for each subcommand, and `options` for what they share.

mod cancel;
mod check;
mod completions;
mod r#continue;
mod coordinator;
mod dialect;
mod export;
mod generate;
mod help;
mod jobs;
mod options;
mod presolve;
mod remove;
mod result;
mod rotate;
mod solve;
mod submit;
mod watch;
mod worker;
mod workers;

use std::io::Write;

use clap::Parser;
use tokio::signal::unix::{Signal, SignalKind, signal};

use crate::display::Logging;
use crate::error::{Error, Problem};

/// The exit code, or why there is no answer.
type Exit = Result<i32, Problem>;

/// A distributed branch-cut-and-price solver for mixed-integer programs
#[derive(Parser)]
#[command(name = "pleach", version)]
enum Command {
    /// Solve a model on this machine
    Solve(solve::Args),
    /// Check a solution against a model
    Check(check::Args),
    /// Write a random instance of a problem family, as JSON
    Generate(generate::Args),
    /// Write a model, or an instance's compact model, as MPS or LP
    Export(export::Args),
    /// Write a model as presolve reduces it
    Presolve(presolve::Args),
    /// Run a cluster's coordinator
    Coordinator(coordinator::Args),
    /// Run a worker for a coordinator
    Worker(worker::Args),
    /// Send a model to a cluster and follow its job
    Submit(submit::Args),
    /// List a cluster's jobs
    Jobs(jobs::Args),
    /// List a cluster's workers
    Workers(workers::Args),
    /// Follow a job's log
    Watch(watch::Args),
    /// Stop a job, keeping its best solution
    Cancel(cancel::Args),
    /// Show a job's result
    Result(result::Args),
    /// Go on with a stopped job, or change the limits of one that has not ended
    Continue(r#continue::Args),
    /// Delete jobs that have ended
    Remove(remove::Args),
    /// Replace a coordinator's tokens
    Rotate(rotate::Args),
    /// Write a script that completes these commands in a shell
    Completions(completions::Args),
    #[command(skip)]
    Dialect(dialect::Dialect),
}

/// Ctrl-C and SIGTERM, from the moment it is made.
struct Interrupts([Signal; 2]);

impl Interrupts {
    fn listen() -> std::io::Result<Self> {
        Ok(Self([signal(SignalKind::interrupt())?, signal(SignalKind::terminate())?]))
    }

    async fn next(&mut self) {
        let [interrupt, terminate] = &mut self.0;
        tokio::select! {
            _ = interrupt.recv() => {}
            _ = terminate.recv() => {}
        }
    }
}

async fn run(command: Command) -> Exit {
    match command {
        Command::Solve(args) => solve::run(args).await,
        Command::Check(args) => check::run(&args),
        Command::Generate(args) => generate::run(&args),
        Command::Export(args) => export::run(&args),
        Command::Presolve(args) => presolve::run(&args),
        Command::Coordinator(args) => coordinator::run(args).await,
        Command::Worker(args) => worker::run(args).await,
        Command::Submit(args) => submit::run(args).await,
        Command::Jobs(args) => jobs::run(args).await,
        Command::Workers(args) => workers::run(args).await,
        Command::Watch(args) => watch::run(args).await,
        Command::Cancel(args) => cancel::run(args).await,
        Command::Result(args) => result::run(args).await,
        Command::Continue(args) => r#continue::run(args).await,
        Command::Remove(args) => remove::run(args).await,
        Command::Rotate(args) => rotate::run(args),
        Command::Completions(args) => completions::run(&args),
        Command::Dialect(dialect) => dialect.run().await,
    }
}

/// Runs the `pleach` program on this process's arguments, with any [extensions](crate::extension), and exits.
pub fn run_command_line() -> ! {
    let command = dialect::Dialect::of_arguments().map_or_else(help::parse, Command::Dialect);
    let logging = match &command {
        Command::Coordinator(args) => args.logging.start("info"),
        Command::Worker(args) => args.logging.start("info"),
        _ => Logging::default().start("warn"),
    };
    let runtime = match command {
        Command::Coordinator(_) => tokio::runtime::Runtime::new(),
        _ => crate::cluster::light_runtime(),
    };
    // The runtime is never dropped, since that would wait for a reader that a time limit has abandoned.
    let exit = runtime.as_ref().map_err(Problem::failure).and_then(|runtime| runtime.block_on(run(command)));
    let code = exit.unwrap_or_else(|Problem(error)| {
        logging.report(&error);
        if matches!(error, Error::Input(_)) { 2 } else { 1 }
    });
    _ = std::io::stdout().flush();
    pleach_coordinator::store::release_claims();
    pleach_engine::exit_at_once(code)
}
