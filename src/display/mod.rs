//! What the user reads: logs on stderr, results and tables on stdout, and the status page.

mod log;
mod logging;
mod page;
mod plot;
mod summary;
mod tables;

use std::io::{self, Write};

use pleach_proto::text::{printable, printable_json};
use pleach_proto::v1::JobSummary;

pub use log::JobLog;
pub use logging::Logging;
pub use page::status_page;
pub use plot::plot;
pub use summary::{closing_summary, result_json, result_line};
pub use tables::{JOB_HEADING, WORKER_HEADING, job_row, warnings, worker_row};

/// Text from a file or from another machine, made safe for a terminal.
pub fn plain(text: &str) -> String {
    printable(text)
}

/// The same for HTML and SVG.
fn markup(text: &str) -> String {
    pleach_problems::families::common::markup::xml_text(&plain(text))
}

/// Writes a line of the log. A closed stderr must not stop a solve.
pub fn say(line: &str) {
    _ = writeln!(io::stderr(), "{}", plain(line));
}

/// Writes a line of output, in which users' text is either [`plain`] or JSON. A reader that has stopped reading is no error.
pub fn print(line: impl std::fmt::Display) -> io::Result<()> {
    writeln!(io::stdout(), "{}", printable_json(&line.to_string()))
        .or_else(|error| if error.kind() == io::ErrorKind::BrokenPipe { Ok(()) } else { Err(error) })
}

/// A value to ten significant digits, or a dash.
pub fn number(value: Option<f64>) -> String {
    value
        .and_then(|value| format!("{value:.9e}").parse().ok())
        .map_or("-".into(), |rounded| pleach_model::format::Number(rounded).to_string())
}

pub fn percent(share: Option<f64>) -> String {
    match share {
        None => "-".into(),
        Some(10.0..) => ">999%".into(),
        Some(share) if share > 0.0 && share < 1e-4 => "<0.01%".into(),
        Some(share) => format!("{:.2}%", 100.0 * share),
    }
}

/// The estimate of how much of a tree is done, rounded down so that only a finished one shows 100%.
fn tree_done(job: &JobSummary) -> String {
    let most = if job.open_nodes == 0 { 100.0 } else { 99.0 };
    job.tree_done.map_or("-".into(), |share| format!("{}%", (100.0 * share).floor().min(most)))
}

/// Prints rows under a heading, each column as wide as it needs.
pub fn print_table<const N: usize>(heading: [&str; N], rows: impl Iterator<Item = [String; N]>) -> io::Result<()> {
    let rows: Vec<_> =
        std::iter::once(heading.map(str::to_owned)).chain(rows.map(|row| row.map(|cell| plain(&cell)))).collect();
    let widths: [usize; N] =
        std::array::from_fn(|at| rows.iter().map(|row| row[at].chars().count()).max().unwrap_or(0));
    rows.iter().try_for_each(|row| {
        let cells: Vec<_> =
            row.iter().zip(widths).map(|(cell, width)| format!("{cell:<width$}", width = width.min(1000))).collect();
        print(cells.join("  ").trim_end())
    })
}
