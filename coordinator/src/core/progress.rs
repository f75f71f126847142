//! A job's clock, when its log gets a row of the progress table, and the rates shown in it.

use std::time::Duration;

use pleach_proto::v1::{self, JobStatus};

use super::run::Run;
use super::{Command, Context, Entry};

const LIVE_INTERVAL: Duration = Duration::from_millis(250);
/// Rows come a tenth of the job's age apart, within these limits.
const ROW_INTERVALS: (Duration, Duration) = (Duration::from_secs(1), Duration::from_secs(60));
/// After a longer time without an event, the coordinator was frozen, and the rest does not count.
const LONGEST_STEP: Duration = Duration::from_secs(2);

/// Its times are on the job's clock, except for `accounted`.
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
    pub fn new(now: Duration, elapsed: Duration, nodes: u64) -> Self {
        Self {
            accounted: now,
            busy: 0.0,
            offered: 0.0,
            marks: [(elapsed, nodes); 2],
            next_live: elapsed + LIVE_INTERVAL,
        }
    }
}

impl Run {
    /// Books the time since the last pass, during which the leases were about as they are now.
    pub fn account_time(&mut self, now: Duration) {
        let step = (now - std::mem::replace(&mut self.meter.accounted, now)).min(LONGEST_STEP);
        if self.is_running {
            let busy: u32 = self.crew.values().map(|member| member.leases().min(member.seats)).sum();
            self.elapsed += step;
            self.meter.busy += step.as_secs_f64() * f64::from(busy);
            self.meter.offered += step.as_secs_f64() * f64::from(self.seats);
        }
    }

    /// One less the open nodes' weight (Kilby, Slaney, Thiébaux and Walsh 2006). There is no estimate while a root is
    /// open, as one is behind every tree of a rising target but the last.
    pub fn tree_done(&self) -> Option<f64> {
        // Branch-and-price starts each tree one step below its root.
        let open = self.tree.weight() * if self.tally.columns_priced > 0 { 2.0 } else { 1.0 };
        (self.epoch.has_branched && open <= 1.0).then(|| (1.0 - open).min(1.0))
    }

    fn progress(&self) -> v1::Progress {
        let (since, nodes) = self.meter.marks[0];
        v1::Progress {
            summary: Some(self.summary(JobStatus::Running)),
            nodes_per_second: (self.nodes - nodes) as f64 / (self.elapsed - since).as_secs_f64().max(1e-3),
            workers: self.workers() as u32,
            columns: self.spec.is_priced.then_some(self.tally.columns_priced),
            busy: self.meter.busy / self.meter.offered.max(1e-9),
            ..v1::Progress::default()
        }
    }

    pub fn log_row(&self, new_solution_by: String, context: &mut Context) {
        let progress = v1::Progress { new_solution_by, ..self.progress() };
        context.commands.push(Command::Log(self.spec.id, Entry::Progress(progress)));
    }

    pub fn log_progress(&mut self, context: &mut Context) {
        let (age, last_row) = (self.elapsed, self.meter.marks[1].0);
        if age >= last_row + (last_row / 10).clamp(ROW_INTERVALS.0, ROW_INTERVALS.1) {
            self.log_row(String::new(), context);
            let marks = [self.meter.marks[1], (age, self.nodes)];
            self.meter = Meter { marks, ..Meter::new(self.meter.accounted, age, self.nodes) };
        } else if age >= self.meter.next_live {
            self.meter.next_live = age + LIVE_INTERVAL;
            let progress = v1::Progress { transient: true, ..self.progress() };
            context.commands.push(Command::Log(self.spec.id, Entry::Progress(progress)));
        }
    }
}
