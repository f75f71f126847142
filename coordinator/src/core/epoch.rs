//! What is known in terms of one numbering of the columns, and how it reaches workers.

use std::collections::BTreeMap;
use std::time::Duration;

use pleach_model::knowledge::{Cut, JobSet, PseudoCost};
use pleach_proto::{encode_pseudo_costs, v1};

use super::crew::Member;
use super::pool::Pool;
use super::run::Run;
use super::{Context, Message, WorkerId};

/// Each worker gets the pseudo-costs at most this often, and a larger crew gets them no faster in all.
const PSEUDO_COST_INTERVAL: Duration = Duration::from_millis(500);
const SMALL_CREW: usize = 32;

/// What a worker, or the store, has been told of the epoch's knowledge.
#[derive(Default)]
pub struct Cursor {
    pub cuts: u64,
    pub columns: u64,
    pub has_multipliers: bool,
    pub pseudo_cost_version: u64,
    pseudo_costs_sent: Option<Duration>,
}

#[derive(Default)]
pub struct Epoch {
    pub shape: Option<v1::Shape>,
    pub cuts: Pool<Cut>,
    pub columns: Pool<JobSet>,
    /// Those of a branch-and-price root.
    pub multipliers: Vec<f64>,
    pub pseudo_costs: BTreeMap<u32, PseudoCost>,
    pub pseudo_cost_version: u64,
    pub has_branched: bool,
    /// The job's nodes when the epoch began, and its seconds when it branched.
    pub nodes_before: u64,
    pub seconds_before: f64,
    pub assists: u32,
    /// `None` until the store has anything of this epoch.
    pub stored: Option<Cursor>,
}

impl Epoch {
    pub fn encoded_pseudo_costs(&self) -> Vec<v1::PseudoCost> {
        encode_pseudo_costs(self.pseudo_costs.iter().map(|(&column, &record)| (column, record)))
    }

    /// The cuts, columns and multipliers that a member has not had, and now and then the pseudo-costs.
    fn news(&self, member: &mut Member, is_depth_first: bool, crew: usize, now: Duration) -> Option<v1::Knowledge> {
        let (cursor, mut news) = (&mut member.cursor, v1::Knowledge::default());
        news.cuts.extend(self.cuts.since(&mut cursor.cuts).map(|(_, cut)| cut.clone().into()));
        news.columns.extend(self.columns.since(&mut cursor.columns).map(|(_, column)| column.clone().into()));
        if !cursor.has_multipliers && !self.multipliers.is_empty() {
            (cursor.has_multipliers, news.multipliers) = (true, self.multipliers.clone());
        }
        let interval = PSEUDO_COST_INTERVAL * crew.div_ceil(SMALL_CREW) as u32;
        if cursor.pseudo_cost_version < self.pseudo_cost_version
            && cursor.pseudo_costs_sent.is_none_or(|sent| now >= sent + interval)
        {
            (cursor.pseudo_cost_version, cursor.pseudo_costs_sent) = (self.pseudo_cost_version, Some(now));
            news.pseudo_costs = self.encoded_pseudo_costs();
        }
        if std::mem::replace(&mut member.is_depth_first, is_depth_first) != is_depth_first {
            news.depth_first = Some(is_depth_first);
        }
        (news != v1::Knowledge::default()).then_some(news)
    }
}

impl Run {
    pub fn share_knowledge(&mut self, id: WorkerId, context: &mut Context) {
        let (size, member) = (self.crew.len(), self.crew.get_mut(&id));
        if let Some(news) = member.and_then(|member| self.epoch.news(member, self.is_depth_first, size, context.now)) {
            context.send(id, Message::Knowledge(v1::Knowledge { job: self.spec.id, ..news }));
        }
    }

    pub fn share_with_crew(&mut self, context: &mut Context) {
        let size = self.crew.len();
        for (&id, member) in self.crew.iter_mut().filter(|(_, member)| member.seats > 0) {
            if let Some(news) = self.epoch.news(member, self.is_depth_first, size, context.now) {
                context.send(id, Message::Knowledge(v1::Knowledge { job: self.spec.id, ..news }));
            }
        }
    }
}
