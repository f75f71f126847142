//! A process's own log, as against a job's.

use std::io::{IsTerminal, stderr};

use tracing_subscriber::EnvFilter;

use super::say;
use crate::error::Error;

#[derive(Clone, Copy, Default, clap::ValueEnum)]
enum Format {
    #[default]
    Text,
    Json,
}

#[derive(Clone, Copy, Default, clap::Args)]
pub struct Logging {
    /// Write the log as text, or as one JSON object a line; RUST_LOG filters it
    #[arg(long, value_name = "FORMAT", env = "PLEACH_LOG_FORMAT", default_value = "text")]
    log_format: Format,
}

impl Logging {
    /// Logs from `level` up, unless `RUST_LOG` says otherwise.
    pub fn start(self, level: &str) -> Self {
        let wanted = std::env::var(EnvFilter::DEFAULT_ENV).ok().filter(|filter| !filter.is_empty());
        let (filter, fault) = match EnvFilter::try_new(wanted.as_deref().unwrap_or(level)) {
            Ok(filter) => (filter, None),
            Err(fault) => (EnvFilter::new(level), Some(fault.to_string())),
        };
        let logger = tracing_subscriber::fmt().with_env_filter(filter).with_writer(stderr).log_internal_errors(false);
        match self.log_format {
            Format::Text => logger.with_target(false).with_ansi(stderr().is_terminal()).init(),
            Format::Json => logger.json().flatten_event(true).with_current_span(false).with_span_list(false).init(),
        }
        if let Some(cause) = fault {
            tracing::warn!(cause, "RUST_LOG is ignored");
        }
        self
    }

    /// Says why the process ends, whatever the filter.
    pub fn report(self, error: &Error) {
        match self.log_format {
            Format::Text => say(&format!("error: {error}")),
            Format::Json => {
                let unfiltered = tracing_subscriber::fmt().with_writer(stderr).json().flatten_event(true).finish();
                tracing::subscriber::with_default(unfiltered, || tracing::error!(cause = error.to_string(), "failed"));
            }
        }
    }
}
