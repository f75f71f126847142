//! The state at one node, with the LP over it. Plug-ins see it only through their probes and views.

mod audit;
mod blocks;
mod cuts;
mod enforcing;
mod kept_basis;
mod learning;
mod probe;

use std::sync::Arc;

use pleach_clock::{Stopwatch, Work};
use pleach_lp::tolerance::{self, floor};
use pleach_lp::{Candidate, Limits, Region, Solver, Verdict};
use pleach_model::knowledge::{Cut, Tally};
use pleach_model::node::BoundChange;
use rand::SeedableRng;
use rand::rngs::SmallRng;

use crate::branch::Enforcer;
use crate::job::{Job, Plugins, Stage};
use crate::propagate::{self, Propagation};
use crate::separate::HeldCut;
use crate::state::{Cutoff, LARGEST_WHOLE, Mip, Offer, Probe, Profile, PseudoCosts, Reason, Signals, Timer};
use audit::KnownOptimum;
pub use cuts::WarmStart;
use kept_basis::BasisKeeper;

#[derive(Clone, Copy)]
struct Mark {
    changes: usize,
    rows: usize,
    decisions_seen: usize,
}

pub struct Workspace {
    pub job: Arc<Job>,
    pub stage: Arc<Stage>,
    pub mip: Arc<Mip>,
    pub profile: Profile,
    pub signals: Arc<Signals>,
    pub region: Region,
    pub lp: Solver,
    pub propagation: Propagation,
    pub enforcer: Option<Arc<dyn Enforcer>>,
    /// One for each row after the problem's own.
    pub cuts: Vec<HeldCut>,
    /// For the global pool, with the next report.
    pub published: Vec<Cut>,
    known_optimum: Option<KnownOptimum>,
    /// What has cut off the known optimum.
    fault: Option<String>,
    pub pseudo_costs: PseudoCosts,
    pub cutoff: Cutoff,
    /// The least bound of what was set aside only because of the gap.
    pub gap_floor: f64,
    /// The fractional columns of the last LP solution read.
    pub candidates: Vec<Candidate>,
    /// The last LP solution read in full.
    pub values: Vec<f64>,
    pub random: SmallRng,
    pub tally: Tally,
    /// How often it has improved the incumbent.
    pub improvements: u32,
    /// The work since the search began, and for a sub-problem the most that it may take.
    pub clock: Stopwatch,
    pub most_work: Work,
    /// For the search of a heuristic's sub-problem: that heuristic, and how many such searches enclose it.
    pub nesting: Option<(&'static str, u32)>,
    marks: Vec<Mark>,
    bases: BasisKeeper,
    /// How much of the trail the enforcer has followed.
    decisions_seen: usize,
}

/// Shows that the thread lives, however long an LP takes.
pub fn life_watcher(signals: &Arc<Signals>) -> Box<dyn FnMut(u64, f64) -> bool> {
    let signals = Arc::clone(signals);
    Box::new(move |_, _| {
        signals.show_life();
        true
    })
}

impl Workspace {
    pub fn new(
        job: Arc<Job>,
        stage: Arc<Stage>,
        signals: Arc<Signals>,
        seed: u64,
        nesting: Option<(&'static str, u32)>,
    ) -> Self {
        let (clock, mip, region) = (Stopwatch::start(), Arc::clone(&stage.mip), stage.mip.region());
        let profile = if nesting.is_some() { job.plugins.profile.nested() } else { job.plugins.profile };
        let own = Some(&job.plugins).filter(|_| !stage.is_presolved());
        let own_propagators = own.iter().flat_map(|own| &own.propagators).map(|make| make());
        let mut lp = Solver::new(&region, job.options.settings.lp).with_most_dense_cells(profile.most_dense_cells);
        if nesting.is_some() {
            lp.spare_fractions();
        }
        // Blocks are priced with the multipliers of all rows.
        if job.plugins.blocks.is_none() && !job.model.is_pure_lp() {
            lp.allow_running_proofs();
        }
        lp.watch(Some(life_watcher(&signals)));
        Self {
            propagation: Propagation::new(propagate::general(&mip).into_iter().chain(own_propagators).collect()),
            enforcer: own.and_then(|own| own.enforcer.clone()),
            pseudo_costs: PseudoCosts::new(mip.num_cols()),
            cutoff: Cutoff::new(mip.objective_step, f64::INFINITY, 0.0),
            gap_floor: f64::INFINITY,
            cuts: Vec::new(),
            published: Vec::new(),
            known_optimum: stage.epoch.and_then(|_| KnownOptimum::of(&job, &stage)),
            fault: None,
            candidates: Vec::new(),
            values: vec![0.0; mip.num_cols()],
            random: SmallRng::seed_from_u64(seed),
            tally: Tally::default(),
            improvements: 0,
            most_work: Work::MAX,
            marks: Vec::new(),
            bases: BasisKeeper::new(mip.num_cols(), mip.num_rows()),
            decisions_seen: 0,
            clock,
            nesting,
            mip,
            profile,
            region,
            lp,
            job,
            stage,
            signals,
        }
    }

    #[inline]
    pub fn update_cutoff(&mut self) {
        let incumbent = self.job.incumbent.objective();
        if incumbent < self.cutoff.incumbent {
            let problem = &self.mip;
            self.cutoff = Cutoff::new(problem.objective_step, incumbent, self.job.options.gap);
            self.propagation.limit_objective(self.cutoff.exact - problem.linear.offset);
        }
    }

    /// Records that something with this bound is left unexplored.
    #[inline]
    pub fn set_aside(&mut self, bound: f64) {
        if bound <= self.cutoff.exact {
            self.gap_floor = self.gap_floor.min(self.mip.round_bound(bound));
        }
    }

    /// Whether what has this bound can be left out. If so, it is set aside.
    #[inline]
    pub fn rules_out(&mut self, bound: f64) -> bool {
        let is_out = bound > self.cutoff.prune;
        if is_out {
            self.set_aside(bound);
        }
        is_out
    }

    /// Whether the incumbent is as good as `bound`, within the gap or within what floating point can tell.
    pub fn is_beyond_reach(&self, bound: f64) -> bool {
        let incumbent = self.cutoff.incumbent;
        bound > self.cutoff.prune
            || bound == f64::INFINITY
            || incumbent.is_finite() && incumbent - bound <= tolerance::AGREEMENT * incumbent.abs().max(1.0)
    }

    /// The job's own plug-ins, if this problem still has the columns that they know.
    pub fn own_plugins(&self) -> Option<&Plugins> {
        Some(&self.job.plugins).filter(|_| !self.stage.is_presolved())
    }

    pub fn has_own_separators(&self) -> bool {
        self.own_plugins().is_some_and(|own| !own.separators.is_empty())
    }

    /// How many states are saved.
    pub fn level(&self) -> usize {
        self.marks.len()
    }

    pub fn pop_to(&mut self, level: usize) {
        while self.level() > level {
            self.pop();
        }
    }

    /// How many changes on the trail hold in the whole tree.
    pub fn global_changes(&self) -> usize {
        self.marks.first().map_or(self.region.domain.trail().len(), |mark| mark.changes)
    }

    /// Solves the LP with proof.
    #[inline]
    pub fn solve(&mut self) -> Verdict {
        let verdict = if !self.follow_decisions() {
            Verdict::Pruned { bound: f64::INFINITY }
        } else {
            let limits = Limits { cutoff: self.cutoff.prune, pivots: u32::MAX, stop: &self.signals.stop };
            self.lp.solve(&self.region, limits)
        };
        self.audit(self.holds_known_optimum(), !matches!(verdict, Verdict::Pruned { .. }), "an LP bound");
        verdict
    }

    /// Tightens the integer columns whose reduced costs in the last certificate, which proved `bound`,
    /// would take the objective past the cut-off.
    #[inline]
    pub fn fix_by_reduced_costs(&mut self, bound: f64) {
        let (room, held) = (self.cutoff.prune - bound, self.holds_known_optimum());
        let certificate = &self.lp.certificate;

        let Region { problem, domain, .. } = &mut self.region;
        let mut least_excluded = f64::INFINITY;
        for column in certificate.reaching.iter().map(|&column| column as usize) {
            if problem.is_integer(column) {
                let cost = certificate.reduced_costs[column];
                let steps = floor(room / cost.abs() + tolerance::DATA);
                let (change, near) = if cost > 0.0 {
                    (BoundChange::at_most(column, domain.lower[column] + steps), domain.lower[column])
                } else {
                    (BoundChange::at_least(column, domain.upper[column] - steps), domain.upper[column])
                };
                if steps < 1e6 && near.abs() < LARGEST_WHOLE && domain.tighten(change, Reason::Bound) {
                    least_excluded = least_excluded.min(bound + (steps + 1.0) * cost.abs());
                }
            }
        }
        self.set_aside(least_excluded);
        self.audit(held, true, "reduced-cost fixing");
    }

    /// Offers `self.values` as a solution.
    pub fn offer_values(&mut self, source: &'static str) -> Offer {
        let source = self.nesting.map_or(source, |(heuristic, _)| heuristic);
        let offer = self.job.offer(&self.stage, &self.values, source, &self.signals);
        self.improvements += u32::from(offer == Offer::Improved);
        self.update_cutoff();
        offer
    }

    /// Runs `step`, charging its time to `activity`. Returns its work too.
    pub fn timed<T>(&mut self, activity: &str, step: impl FnOnce(&mut Self) -> T) -> (T, Work) {
        let timer = Timer::start();
        let result = step(self);
        (result, timer.charge(&mut self.tally, activity))
    }
}
