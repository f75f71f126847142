//! `pleach generate`

use clap::{Arg, ArgMatches, Command, value_parser};
use pleach_problems::FAMILIES;
use pleach_problems::input::json_text;

use super::Exit;
use crate::display::print;
use crate::error::Problem;

/// Each family is a subcommand with options of its own.
pub struct Args(ArgMatches);

impl clap::FromArgMatches for Args {
    fn from_arg_matches(matches: &ArgMatches) -> Result<Self, clap::Error> {
        Ok(Self(matches.clone()))
    }

    fn update_from_arg_matches(&mut self, matches: &ArgMatches) -> Result<(), clap::Error> {
        self.0.clone_from(matches);
        Ok(())
    }
}

impl clap::Args for Args {
    fn augment_args(command: Command) -> Command {
        let seed = Arg::new("seed").long("seed").value_name("N").help("The random seed");
        command
            .arg(seed.value_parser(value_parser!(u64)).default_value("1").global(true))
            .subcommands(FAMILIES.iter().map(|family| (family.generator.add_options)(Command::new(family.name))))
            .subcommand_required(true)
            .subcommand_value_name("FAMILY")
            .subcommand_help_heading("Families")
    }

    fn augment_args_for_update(command: Command) -> Command {
        Self::augment_args(command)
    }
}

pub fn run(Args(matches): &Args) -> Exit {
    let chosen = FAMILIES.iter().find_map(|family| Some((family, matches.subcommand_matches(family.name)?)));
    let (family, options) = chosen.ok_or_else(|| Problem::input("name a family"))?;
    let fields =
        (family.generator.run)(options, options.get_one("seed").copied().unwrap_or(1)).map_err(Problem::input)?;
    print(json_text(family.name, fields))?;
    Ok(0)
}
