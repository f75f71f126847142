//! A process's own log, as against a job's.

use std::backtrace::{Backtrace, BacktraceStatus};
use std::io::{self, IsTerminal, Write, stderr};
use std::panic::PanicHookInfo;

use pleach_proto::text::printable_json;
use tracing_subscriber::EnvFilter;

use super::say;
use crate::error::Error;

#[derive(Clone, Copy, Default, clap::ValueEnum)]
enum Format {
    #[default]
    Text,
    Json,
}

/// Stderr for whole lines of JSON.
struct JsonLines;

impl Write for JsonLines {
    fn write(&mut self, line: &[u8]) -> io::Result<usize> {
        stderr().write_all(printable_json(&String::from_utf8_lossy(line)).as_bytes()).map(|()| line.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// Writes the events of `log` as JSON, whatever the filter.
fn unfiltered(log: impl FnOnce()) {
    let logger = tracing_subscriber::fmt().with_writer(|| JsonLines).log_internal_errors(false);
    tracing::subscriber::with_default(logger.json().flatten_event(true).finish(), log);
}

fn log_panic(panic: &PanicHookInfo) {
    let (cause, location) = (panic.payload_as_str().unwrap_or("unknown"), panic.location().map(ToString::to_string));
    let backtrace = Some(Backtrace::capture()).filter(|trace| trace.status() == BacktraceStatus::Captured);
    let (backtrace, thread) = (backtrace.map(|trace| trace.to_string()), std::thread::current());
    unfiltered(|| tracing::error!(cause, location, thread = thread.name(), backtrace, "panicked"));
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
            Format::Json => {
                let logger = logger.with_writer(|| JsonLines).json().flatten_event(true);
                logger.with_current_span(false).with_span_list(false).init();
                std::panic::set_hook(Box::new(log_panic));
            }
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
            Format::Json => unfiltered(|| tracing::error!(cause = error.to_string(), "failed")),
        }
    }
}
