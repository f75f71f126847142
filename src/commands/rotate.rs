//! `pleach rotate`

use std::path::PathBuf;

use pleach_coordinator::Role;

use super::Exit;
use crate::display::say;
use crate::error::Problem;

#[derive(Clone, Copy, clap::ValueEnum)]
enum TokenScope {
    /// Every token
    All,
    /// That of access.toml
    Owner,
    /// That of client.toml
    Client,
    /// That of worker.toml
    Worker,
    /// That of monitor.token
    Monitor,
}

#[derive(clap::Args)]
pub struct Args {
    /// Whose token to replace
    #[arg(default_value = "all")]
    token: TokenScope,
    /// The coordinator's directory [default: ~/.pleach]
    #[arg(long, value_name = "DIR")]
    dir: Option<PathBuf>,
}

pub fn run(args: Args) -> Exit {
    let directory = args.dir.unwrap_or_else(pleach_proto::access::default_directory);
    let roles: &[Role] = match args.token {
        TokenScope::All => &Role::ALL,
        TokenScope::Owner => &[Role::Owner],
        TokenScope::Client => &[Role::Client],
        TokenScope::Worker => &[Role::Worker],
        TokenScope::Monitor => &[Role::Monitor],
    };
    pleach_coordinator::rotate(&directory, roles).map_err(Problem::input)?;
    for role in roles {
        say(&format!("{} has a new token; replace any copies of it", directory.join(role.file_name()).display()));
    }
    Ok(0)
}
