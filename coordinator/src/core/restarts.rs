//! When a job gives up its tree for a new numbering of the columns. Workers only propose that.

use std::time::Duration;

use pleach_proto::v1::{self, JobStatus};

use super::epoch::{Cursor, Epoch};
use super::run::Run;
use super::{Context, Farewell, Message, WorkerId};

const MOST_RESTARTS: usize = 8;
/// Few nodes may still be much work.
const MOST_SECONDS_LOST: f64 = 60.0;
/// How long a tree waits for a worker that can read it, when all that are here cannot.
const MISFIT_GRACE: Duration = Duration::from_secs(5);

fn is_without_presolve(start: &v1::EpochStart) -> bool {
    start.restart.as_ref().is_some_and(|restart| restart.without_presolve)
}

impl Run {
    /// Whether the tree holds little enough work to give up for a tighter model. Once false, it is for the epoch.
    pub fn may_tighten(&self, context: &Context) -> bool {
        let is_small = self.nodes.saturating_sub(self.epoch.nodes_before) <= context.config.most_nodes_lost
            && self.elapsed.as_secs_f64() - self.epoch.seconds_before <= MOST_SECONDS_LOST;
        self.restarts.len() < MOST_RESTARTS && (is_small || !self.epoch.has_branched)
    }

    /// The report that proposes it has been applied, so declining loses no node. Later leases say to keep the tree.
    pub fn consider_restart(&mut self, restart: v1::Restart, context: &mut Context) {
        let (job, doubts_presolve) = (self.spec.id, restart.without_presolve);
        let start = v1::EpochStart { job, restart: Some(restart), ended: self.epoch.shape };
        if !doubts_presolve {
            if self.may_tighten(context) {
                context.note(job, "restarting with the columns fixed so far".into());
                self.drop_epoch(self.tree.bound(), context);
                self.begin_epoch(start, context);
            }
        } else if self.restarts.iter().any(is_without_presolve) {
            self.stop(JobStatus::Failed, "the model is numerically unsafe even without presolve", context);
        } else {
            let text = "restarting without presolve, which made the model numerically unsafe; the bound is withdrawn";
            context.note(job, text.into());
            self.drop_epoch(f64::NEG_INFINITY, context);
            self.begin_epoch(start, context);
            self.withdraw_bound(context);
        }
    }

    /// A new epoch renumbers the columns, so nothing of the old one but `bound` carries over.
    fn drop_epoch(&mut self, bound: f64, context: &mut Context) {
        self.revoke(|_| true, context);
        self.tree.start_over(bound);
        self.epoch = Epoch { nodes_before: self.nodes, ..Epoch::default() };
        self.crew.values_mut().for_each(|member| (member.cursor, member.fits) = (Cursor::default(), false));
    }

    fn begin_epoch(&mut self, start: v1::EpochStart, context: &mut Context) {
        self.broadcast(&Message::EpochStart(start.clone()), context);
        self.restarts.push(start);
    }

    /// Follows the drop of a tree whose presolve is in doubt. It saves at once, so that no crash brings that tree back.
    fn withdraw_bound(&mut self, context: &mut Context) {
        self.root_bound = None;
        if context.config.saves_trees {
            let mut writes = Vec::new();
            self.save(&mut writes);
            context.write(writes);
        }
        self.log_row(String::new(), context);
    }

    /// Searches the model as submitted from its root, with only the incumbent, and says `why` in the log.
    pub fn begin_again(&mut self, why: &str, context: &mut Context) {
        let text = format!(
            "{why}, so the search begins again at the root. The incumbent is kept; the bound, the {} open nodes, the \
             pools and the work of {} solved nodes are not",
            self.tree.open(),
            self.nodes
        );
        context.note(self.spec.id, text);
        self.drop_epoch(f64::NEG_INFINITY, context);
        self.disband(|_| true, context);
        // What was found unsafe stays so.
        self.restarts.retain(is_without_presolve);
        self.misfits.clear();
        self.set_guide(None, Vec::new());
        self.withdraw_bound(context);
        context.needs_sharing = true;
    }

    /// Takes a worker off the job because its presolve gives another model.
    pub fn set_misfit_aside(&mut self, id: WorkerId, context: &mut Context) {
        self.misfits.insert(id, context.now);
        self.lose(id, context);
    }

    /// Dismisses the misfits if another worker can read the tree. If none can, the tree gives way.
    pub fn judge_misfits(&mut self, context: &mut Context) {
        self.misfits.retain(|id, _| context.workers.contains_key(id));
        let Some(&since) = self.misfits.values().min() else { return };
        if self.crew.values().any(|member| member.fits) {
            let reason = "its presolve gives a different model, so it may be of another release or processor";
            context.farewells.extend(self.misfits.keys().map(|&id| (id, Farewell::Dismissed(reason.into()))));
        } else if context.now >= since + MISFIT_GRACE
            && !context.workers.iter().any(|(&id, worker)| self.can_use(id, worker))
        {
            self.begin_again("the workers presolve this model differently from those that built its tree", context);
        }
    }
}
