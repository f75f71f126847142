//! The command lines of other solvers, through which modelling tools call Pleach unchanged.

mod ampl;
mod highs;
mod job;
mod tool_options;

use std::ffi::OsString;

use super::Exit;

pub enum Dialect {
    /// `pleach STUB -AMPL [KEY=VALUE...]`
    Ampl(Vec<OsString>),
    /// `pleach -v`
    AmplVersion,
    /// `pleach MODEL --options_file=FILE [--KEY=VALUE...]`
    Highs(Vec<OsString>),
}

impl Dialect {
    /// The dialect of this process's arguments, unless they are Pleach's own.
    pub fn of_arguments() -> Option<Self> {
        let arguments: Vec<_> = std::env::args_os().skip(1).collect();
        match &arguments[..] {
            [only] if only == "-v" => Some(Self::AmplVersion),
            [_, second, ..] if second == "-AMPL" => Some(Self::Ampl(arguments)),
            [_, second, ..] if second.to_string_lossy().starts_with("--options_file") => Some(Self::Highs(arguments)),
            _ => None,
        }
    }

    pub async fn run(self) -> Exit {
        match self {
            Self::Ampl(arguments) => ampl::run(arguments[0].as_ref(), &arguments[2..]).await,
            Self::AmplVersion => Ok(crate::display::print(RELEASE).map(|()| 0)?),
            Self::Highs(arguments) => highs::run(arguments[0].as_ref(), &arguments[1..]).await,
        }
    }
}

const RELEASE: &str = concat!("Pleach ", env!("CARGO_PKG_VERSION"));
