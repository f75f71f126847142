//! `pleach completions`

use clap_complete::Shell;

use super::{Exit, help};
use crate::display::print;

#[derive(clap::Args)]
pub struct Args {
    /// The shell that will read it
    shell: Shell,
}

pub fn run(args: &Args) -> Exit {
    // Written to memory first, since the generator panics on a closed pipe.
    let mut script = Vec::new();
    clap_complete::generate(args.shell, &mut help::grammar(), "pleach", &mut script);
    print(String::from_utf8_lossy(&script).trim_end())?;
    Ok(0)
}
