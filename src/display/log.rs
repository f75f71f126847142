//! A job's events as a progress table, with a live last line on a terminal.

use indicatif::{ProgressBar, ProgressStyle};
use pleach_proto::client::Client;
use pleach_proto::v1::job_event::Kind as Entry;
use pleach_proto::v1::{self, Progress};
use tonic::Status;

use super::{number, percent, say, tree_done};

const ROWS_PER_HEADING: usize = 25;

pub struct JobLog {
    /// Draws nothing unless stderr is a terminal.
    live: ProgressBar,
    rows: usize,
    /// The sequence of the last entry shown.
    seen: u64,
    /// Seconds spent before the job was submitted.
    head_start: f64,
}

fn line(mark: char, cells: [&str; 10], columns: Option<&str>, remark: &str) -> String {
    let columns = columns.map(|columns| format!(" {columns:>11}")).unwrap_or_default();
    let [time, nodes, open, objective, bound, gap, rate, workers, busy, done] = cells;
    let line = format!(
        "{mark}{time:>8} {nodes:>11} {open:>8}{columns} {objective:>14} {bound:>14} {gap:>7} {rate:>8} {workers:>7} {busy:>5} {done:>4}  {remark}"
    );
    line.trim_end().to_owned()
}

impl JobLog {
    pub fn new(head_start: f64) -> Self {
        let style = ProgressStyle::with_template("{wide_msg}").unwrap_or_else(|_| ProgressStyle::default_spinner());
        Self { live: ProgressBar::new_spinner().with_style(style), rows: 0, seen: 0, head_start }
    }

    /// Shows the job's log until the job ends, leaving out what it has shown before.
    pub async fn follow(&mut self, client: &mut Client, job: u64) -> Result<v1::JobResult, Status> {
        let mut events = client.watch(v1::JobRef { id: job }).await?.into_inner();
        while let Some(event) = events.message().await? {
            let is_repeat = (1..=self.seen).contains(&event.sequence);
            self.seen = self.seen.max(event.sequence);
            match event.kind.filter(|_| !is_repeat) {
                Some(Entry::Note(note)) => self.live.suspend(|| say(&note)),
                Some(Entry::Progress(progress)) => self.show(progress),
                Some(Entry::Finished(result)) => return Ok(result),
                None => {}
            }
        }
        Err(Status::unavailable("the coordinator went away before the job ended"))
    }

    fn show(&mut self, progress: Progress) {
        let summary = progress.summary.unwrap_or_default();
        let cells = [
            format!("{:.1}s", self.head_start + summary.seconds),
            summary.nodes.to_string(),
            summary.open_nodes.to_string(),
            number(summary.objective),
            number(summary.bound),
            percent(summary.gap),
            format!("{:.0}", progress.nodes_per_second),
            progress.workers.to_string(),
            format!("{:.0}%", 100.0 * progress.busy),
            tree_done(&summary),
        ];
        let mark = if progress.new_solution_by.is_empty() { ' ' } else { '*' };
        let columns = progress.columns.map(|count| count.to_string());
        let remark = if progress.transient { &summary.activity } else { &progress.new_solution_by };
        let row = line(mark, cells.each_ref().map(String::as_str), columns.as_deref(), remark);
        if progress.transient {
            return self.live.set_message(super::plain(&row));
        }
        self.live.set_message("");
        self.live.suspend(|| {
            if self.rows.is_multiple_of(ROWS_PER_HEADING) {
                say(&line(
                    ' ',
                    ["time", "nodes", "open", "incumbent", "bound", "gap", "nodes/s", "workers", "busy", "done"],
                    columns.map(|_| "columns"),
                    "",
                ));
            }
            say(&row);
        });
        self.rows += 1;
    }
}

impl Drop for JobLog {
    fn drop(&mut self) {
        self.live.finish_and_clear();
    }
}
