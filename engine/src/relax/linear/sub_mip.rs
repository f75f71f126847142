//! Brief searches within the search: a heuristic's sub-problem, or a separate model.

use std::sync::{Arc, Mutex};

use pleach_clock::Work;
use pleach_lp::Domain;
use pleach_model::Model;
use pleach_model::node::Node;
use pleach_presolve::{Effort, Outcome};
use rand::Rng;
use rand::rngs::SmallRng;

use super::LinearRelaxation;
use super::workspace::Workspace;
use crate::heuristics::HeuristicProbe;
use crate::job::Job;
use crate::state::settings::Presolver;
use crate::state::{Event, Offer, Options, Signals, TreeSearch, lock};
use crate::tree::Tree;

const MOST_NODES: u64 = 2000;

/// Searches from the root until the nodes or the work are spent, and hands the workspace back.
fn run_briefly(mut workspace: Workspace, nodes: u64, work: Work) -> Workspace {
    workspace.most_work = work;
    let mut tree = Tree::new(LinearRelaxation::new(workspace));
    tree.add(vec![Node::root()]);
    tree.run(nodes);
    tree.relaxation.workspace
}

/// The best solution below `incumbent` that a short search of a separate model finds.
pub fn solve_briefly(model: Model, incumbent: f64, signals: &Arc<Signals>, nodes: u64, work: Work) -> Option<Vec<f64>> {
    let best = Arc::new(Mutex::new(None));
    let found = Arc::clone(&best);
    let job = Arc::new(Job::new(model, Options::default(), move |event| {
        if let Event::Solution { solution, .. } = event {
            *lock(&found) = Some(solution.values().to_vec());
        }
    }));
    job.incumbent.lower_to(incumbent);
    let stage = Arc::clone(job.original());
    run_briefly(Workspace::new(job, stage, Arc::clone(signals), 0, Some(("sub-MIP", 2))), nodes, work);
    lock(&best).take()
}

impl HeuristicProbe for Workspace {
    fn random(&mut self) -> &mut SmallRng {
        &mut self.random
    }

    fn guide(&self) -> Option<Arc<[f64]>> {
        if self.stage.epoch.is_some() {
            self.stage.follow_guide(self.job.original());
        }
        self.stage.board.guide().map(|(_, guide)| guide).filter(|guide| guide.len() == self.values.len())
    }

    fn global_domain(&self) -> Domain {
        let mut domain = self.region.domain.clone();
        domain.undo(self.global_changes());
        domain
    }

    fn offer(&mut self, point: &[f64], source: &'static str) -> Offer {
        self.values[..point.len()].copy_from_slice(point);
        self.offer_values(source)
    }

    fn search(&mut self, domain: &Domain, source: &'static str, budget: Work) {
        let job = Arc::clone(&self.job);
        // A start is completed on the submitted model, and must not be passed over.
        let permit = self.stage.epoch.is_some().then(|| job.sub_mips.take());
        if matches!(permit, Some(None)) {
            return;
        }
        let mut linear = self.mip.linear.clone();
        (linear.lower, linear.upper) = (domain.lower.to_vec(), domain.upper.to_vec());
        // Presolve loses the columns that the job's separators know, so their cuts could not be found again.
        if self.has_own_separators() {
            let is_open = |column: usize| linear.integer[column] && !domain.is_fixed(column);
            let cuts = self.cuts.iter().filter(|held| !held.is_local).map(|held| &held.cut);
            let useful: Vec<_> = cuts.filter(|cut| cut.entries().any(|(column, _)| is_open(column))).collect();
            useful.into_iter().for_each(|cut| linear.add_row(cut.entries(), f64::NEG_INFINITY, cut.upper));
        }
        let stage = if self.job.options.settings.presolve == Presolver::Off {
            self.stage.restricted(linear)
        } else {
            let options = pleach_presolve::Options { effort: Effort::Quick, ..Default::default() };
            let should_stop = || self.signals.should_stop();
            let outcome = pleach_presolve::presolve(&linear, &self.mip.side, &options, &should_stop, &mut drop);
            let Outcome::Reduced(presolved) = outcome else { return };
            drop(linear);
            self.stage.presolved(*presolved)
        };
        let (outermost, depth) = self.nesting.unwrap_or((source, 0));
        let (job, signals) = (Arc::clone(&job), Arc::clone(&self.signals));
        let inner = Workspace::new(job, Arc::new(stage), signals, self.random.random(), Some((outermost, depth + 1)));
        let inner = run_briefly(inner, MOST_NODES, budget);
        self.tally.pivots += inner.lp.effort().pivots + inner.tally.pivots;
        self.improvements += inner.improvements;
        self.update_cutoff();
    }
}
