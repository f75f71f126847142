//! The examples at the end of each `--help`.

use clap::{CommandFactory, FromArgMatches};

use super::Command;

const OVERVIEW: &str = "\
Examples:
  pleach solve model.mps.gz --time-limit 600 --solution best.sol
  pleach coordinator --listen 0.0.0.0:7711     # on one machine
  pleach worker                                # on each machine that should search
  pleach submit model.mps.gz                   # from anywhere

Modelling tools, which use the cluster that PLEACH_ACCESS names, or else this machine:
  PuLP   problem.solve(pulp.HiGHS_CMD(path=\"pleach\"))
  Pyomo  pyomo.environ.SolverFactory(\"asl:pleach\").solve(model)
  AMPL   option solver pleach; solve;";

/// Each is listed under the subcommand that it starts with.
const EXAMPLES: &[&str] = &[
    "solve model.mps.gz --time-limit 600 --solution best.sol",
    "solve model.lp --gap 0.01 --start known.sol --json",
    "solve model.mps --dir search   # the same command resumes after a stop",
    "solve c10200 --format gap --solution plan.json",
    "check model.mps best.sol",
    "generate gap --agents 10 --jobs 100 --class d --seed 3 > hard.json",
    "export hard.json -o hard.mps.gz",
    "export model.mps -o model.lp",
    "presolve model.mps.gz -o reduced.mps --json",
    "coordinator                         # for this machine only",
    "coordinator --listen 0.0.0.0:7711   # for others too",
    "worker",
    "worker --access worker.toml --threads 8",
    "submit model.mps.gz --solution best.sol",
    "submit model.mps.gz --detach --priority 5 --time-limit 3600",
    "jobs",
    "jobs --json",
    "workers --access client.toml",
    "watch 7",
    "cancel 7",
    "result 7 --wait --solution best.sol",
    "result 7 --json",
    "continue 7 --time-limit 7200",
    "remove 7 8",
    "rotate worker",
    "completions bash > ~/.local/share/bash-completion/completions/pleach",
    "completions zsh > ~/.zfunc/_pleach",
    "completions fish > ~/.config/fish/completions/pleach.fish",
];

pub fn grammar() -> clap::Command {
    Command::command().after_help(OVERVIEW).mut_subcommands(|subcommand| {
        let own = EXAMPLES.iter().filter(|example| example.split(' ').next() == Some(subcommand.get_name()));
        let lines: String = own.map(|example| format!("\n  pleach {example}")).collect();
        subcommand.after_help(format!("Examples:{lines}"))
    })
}

/// Exits with a message if the arguments are wrong, or ask for help.
pub(super) fn parse() -> Command {
    Command::from_arg_matches(&grammar().get_matches()).unwrap_or_else(|error| error.format(&mut grammar()).exit())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_help_has_examples_that_parse() {
        let all = grammar();
        for command in all.get_subcommands().chain([&all]) {
            let help = command.get_after_help().unwrap().to_string();
            let examples: Vec<_> = help.lines().filter(|line| line.starts_with("  pleach ")).collect();
            assert!(!examples.is_empty(), "{} has no example", command.get_name());
            for example in examples {
                let words = example.split_whitespace().take_while(|word| !["#", ">"].contains(word));
                grammar().try_get_matches_from(words).unwrap_or_else(|error| panic!("{example}: {error}"));
            }
        }
    }
}
