//! A job's clock, when its log gets a row of the progress table, and the rates shown in it.

use std::time::Duration;

use super::members::Members;
use super::totals::Totals;

const LIVE_INTERVAL: Duration = Duration::from_millis(250);
/// Rows come a tenth of the job's age apart, within these limits.
const ROW_INTERVALS: (Duration, Duration) = (Duration::from_secs(1), Duration::from_secs(60));
/// After a longer time without an event, the coordinator was frozen, and the rest does not count.
const LONGEST_STEP: Duration = Duration::from_secs(2);

/// Its times are on the job's clock, except for `accounted`.
pub struct Clock {
    accounted: Duration,
    /// Slot-seconds since the last regular row: with work, and in all.
    busy: f64,
    offered: f64,
    /// The time and node count of the last two regular rows. Rates run from the older, since reports come in bursts.
    marks: [(Duration, u64); 2],
    next_live: Duration,
}

pub enum Row {
    Regular,
    /// It only refreshes the live line.
    Transient,
}

impl Clock {
    pub fn new(now: Duration, &Totals { elapsed, nodes, .. }: &Totals) -> Self {
        Self {
            accounted: now,
            busy: 0.0,
            offered: 0.0,
            marks: [(elapsed, nodes); 2],
            next_live: elapsed + LIVE_INTERVAL,
        }
    }

    /// Returns the time since the last call that counts. The leases were about as they are now for all of it.
    pub fn advance(&mut self, now: Duration, is_running: bool, members: &Members) -> Duration {
        let step = (now - std::mem::replace(&mut self.accounted, now)).min(LONGEST_STEP);
        if !is_running {
            return Duration::ZERO;
        }
        let busy: u32 = members.iter().map(|(_, member)| member.leases().min(member.slots)).sum();
        self.busy += step.as_secs_f64() * f64::from(busy);
        self.offered += step.as_secs_f64() * f64::from(members.slots());
        step
    }

    pub fn nodes_per_second(&self, totals: &Totals) -> f64 {
        let (since, nodes) = self.marks[0];
        (totals.nodes - nodes) as f64 / (totals.elapsed - since).as_secs_f64().max(1e-3)
    }

    pub fn busy_share(&self) -> f64 {
        self.busy / self.offered.max(1e-9)
    }

    pub fn due_row(&self, age: Duration) -> Option<Row> {
        let last_row = self.marks[1].0;
        if age >= last_row + (last_row / 10).clamp(ROW_INTERVALS.0, ROW_INTERVALS.1) {
            return Some(Row::Regular);
        }
        (age >= self.next_live).then_some(Row::Transient)
    }

    pub fn mark(&mut self, row: Row, totals: &Totals) {
        match row {
            Row::Regular => {
                let marks = [self.marks[1], (totals.elapsed, totals.nodes)];
                *self = Self { marks, ..Self::new(self.accounted, totals) };
            }
            Row::Transient => self.next_live = totals.elapsed + LIVE_INTERVAL,
        }
    }
}
