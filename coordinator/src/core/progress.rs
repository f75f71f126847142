//! When a job's log gets a row of the progress table, and the rates shown in it.

use std::time::Duration;

use pleach_proto::v1::{self, JobStatus};

use super::run::Run;
use super::{Command, Context, Entry};

const LIVE_INTERVAL: Duration = Duration::from_millis(250);
/// Rows come a tenth of the job's age apart, within these limits.
const ROW_INTERVALS: (Duration, Duration) = (Duration::from_secs(1), Duration::from_secs(60));

pub struct Meter {
    accounted: Duration,
    /// Slot-seconds since the last regular row: with work, and in all.
    busy: f64,
    offered: f64,
    /// The time and node count of the last two regular rows. Rates run from the older, since reports come in bursts.
    marks: [(Duration, u64); 2],
    next_live: Duration,
}

impl Meter {
    pub fn new(now: Duration) -> Self {
        Self { accounted: now, busy: 0.0, offered: 0.0, marks: [(now, 0); 2], next_live: now + LIVE_INTERVAL }
    }
}

impl Run {
    /// Books the time since the last event, during which the leases were as they are now.
    pub fn account_time(&mut self, context: &Context) {
        let seconds = (context.now - std::mem::replace(&mut self.meter.accounted, context.now)).as_secs_f64();
        for (worker, slots) in context.crew(&self.spec) {
            self.meter.busy += seconds * f64::from(self.tree.load(worker).all().min(slots));
            self.meter.offered += seconds * f64::from(slots);
        }
    }

    fn progress(&self, context: &Context) -> v1::Progress {
        let (since, nodes) = self.meter.marks[0];
        v1::Progress {
            summary: Some(self.summary(JobStatus::Running, context.now)),
            nodes_per_second: (self.nodes - nodes) as f64 / (context.now - since).as_secs_f64().max(1e-3),
            workers: context.crew(&self.spec).count() as u32,
            columns: self.spec.is_priced.then_some(self.tally.columns_priced),
            busy: self.meter.busy / self.meter.offered.max(1e-9),
            ..v1::Progress::default()
        }
    }

    pub fn log_row(&self, new_solution_by: String, context: &mut Context) {
        let progress = v1::Progress { new_solution_by, ..self.progress(context) };
        context.commands.push(Command::Log(self.spec.id, Entry::Progress(progress)));
    }

    pub fn log_progress(&mut self, context: &mut Context) {
        let (now, last_row) = (context.now, self.meter.marks[1].0);
        if now >= last_row + ((last_row - self.started) / 10).clamp(ROW_INTERVALS.0, ROW_INTERVALS.1) {
            self.log_row(String::new(), context);
            self.meter = Meter { marks: [self.meter.marks[1], (now, self.nodes)], ..Meter::new(now) };
        } else if now >= self.meter.next_live {
            self.meter.next_live = now + LIVE_INTERVAL;
            let progress = v1::Progress { transient: true, ..self.progress(context) };
            context.commands.push(Command::Log(self.spec.id, Entry::Progress(progress)));
        }
    }
}
