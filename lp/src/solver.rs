//! The LP of a region: which back end solves it, and what is done when an answer cannot be proved.

use std::sync::atomic::Ordering;

use pulp::Arch;

use crate::backend::{Basis, Effort, Limits, Lp, Status, Watcher};
use crate::certificate::{self, Certificate};
use crate::dense::{self, DenseLp};
use crate::exact::{Allowance, ExactLp};
use crate::highs::HighsLp;
use crate::region::Region;
use crate::sparse::SparseLp;
use crate::tolerance;

/// The dense back end is chosen for at most this many cells, and only if they are at most `CELLS_PER_STEP` times
/// the steps of a revised pivot. It is that many because slack rows and zero entries are skipped.
const MOST_CHOSEN_CELLS: usize = 500_000;
const CELLS_PER_STEP: f64 = 80.0;
/// Even when asked for, the dense back end takes no tableau with more cells.
const MOST_CELLS: usize = 20_000_000;
/// With more nonzeros, HiGHS's copy of the model is dropped once its answer has been used.
const MOST_IDLE_NONZEROS: usize = 20_000;
/// With at most this many cells, a rational solve costs less than a call to HiGHS.
const MOST_TINY_CELLS: usize = 2500;

/// The back end asked for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Backend {
    /// Chosen from the size of what is still free.
    Auto,
    Dense,
    Sparse,
    Highs,
}

/// A proved answer.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Verdict {
    /// The LP has a solution to branch on. The certificate proves `bound`.
    Solved {
        bound: f64,
    },
    /// The bound is above the cut-off; it is infinite for an empty region.
    Pruned {
        bound: f64,
    },
    /// There is a checked ray, along which the objective falls without end.
    Unbounded,
    Stopped,
    /// No back end gave a usable answer.
    Failed,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Kind {
    Dense,
    Sparse,
    Highs,
    /// It only ever speaks.
    Exact,
}

pub struct Solver {
    wanted: Backend,
    most_chosen_cells: usize,
    dense: DenseLp,
    sparse: SparseLp,
    highs: Option<HighsLp>,
    /// What the instances of HiGHS that were dropped had spent.
    dropped: Effort,
    exact: ExactLp,
    /// For rational solves: of LPs whose proofs took round-off for zero, and of those with no proof at all.
    verifying: Allowance,
    rescuing: Allowance,
    /// The back end of the present level, and those of the levels saved by `push`.
    owner: Kind,
    saved: Vec<Kind>,
    /// The back end that gave the last answer.
    speaker: Kind,
    /// Whether the owner has yet to be given a basis.
    is_cold: bool,
    has_running_proofs: bool,
    pub certificate: Certificate,
}

fn is_tiny(region: &Region) -> bool {
    region.problem.num_cols() * region.rows.len() <= MOST_TINY_CELLS
}

impl Solver {
    pub fn new(region: &Region, wanted: Backend) -> Self {
        let arch = Arch::new();
        pleach_clock::tick(10 * region.rows.len() + 5 * region.problem.num_cols());
        // Beside large numbers a real cost can pass for round-off. With numbers of like size that is next to unknown.
        let verifying = match (region.problem.is_wide, is_tiny(region)) {
            (true, true) => Allowance::new(300_000_000, 0.2),
            (true, false) => Allowance::new(50_000_000, 0.05),
            (false, true) => Allowance::new(1_000_000, 0.0),
            (false, false) => Allowance::new(0, 0.0),
        };
        Self {
            wanted,
            most_chosen_cells: MOST_CHOSEN_CELLS,
            dense: DenseLp::new(arch, region),
            sparse: SparseLp::default(),
            highs: None,
            dropped: Effort::default(),
            exact: ExactLp::default(),
            verifying,
            rescuing: Allowance::new(5_000_000_000, 1.0),
            owner: Kind::Highs,
            saved: Vec::new(),
            speaker: Kind::Highs,
            is_cold: true,
            has_running_proofs: false,
            certificate: Certificate::new(arch),
        }
    }

    pub fn with_most_dense_cells(self, most_chosen_cells: usize) -> Self {
        Self { most_chosen_cells, ..self }
    }

    /// During a solve by the sparse back end or HiGHS, `watcher` is called after about every 20 ms of work, with the solver's pivots and the
    /// objective, which is minus infinity if unknown. If it returns false the solve stops, and the next goes on.
    pub fn watch(&mut self, watcher: Option<Watcher>) {
        self.sparse.watcher = watcher;
    }

    /// Lets a large LP's bound be proved at the cost of what has changed. The certificate may then list only the cuts'
    /// multipliers, and only integer columns as reaching.
    pub fn allow_running_proofs(&mut self) {
        self.has_running_proofs = true;
    }

    /// For a heuristic's search, whose bounds prove nothing.
    pub fn spare_fractions(&mut self) {
        (self.verifying, self.rescuing) = (Allowance::new(0, 0.0), Allowance::new(20_000_000, 0.1));
    }

    #[inline]
    fn backend(&mut self, kind: Kind) -> &mut dyn Lp {
        match kind {
            Kind::Dense => &mut self.dense,
            Kind::Sparse => &mut self.sparse,
            Kind::Highs => self.highs.get_or_insert_with(HighsLp::new),
            Kind::Exact => &mut self.exact,
        }
    }

    /// The back end that holds the last answer.
    #[inline]
    pub fn answer(&mut self) -> &mut dyn Lp {
        self.backend(self.speaker)
    }

    pub fn is_dense(&self) -> bool {
        self.owner == Kind::Dense
    }

    /// Whether the last answer was worked out in fractions.
    pub fn is_exact(&self) -> bool {
        self.speaker == Kind::Exact
    }

    #[inline]
    pub fn effort(&self) -> Effort {
        let highs = self.highs.as_ref().map(Lp::effort).unwrap_or_default();
        let all = [self.dense.effort(), self.sparse.effort(), highs, self.dropped];
        Effort {
            pivots: all.iter().map(|effort| effort.pivots).sum(),
            work: all.iter().map(|effort| effort.work).sum::<u64>() + self.exact.effort().work,
        }
    }

    /// The back end that suits what is still free.
    fn suitable(&self, region: &Region) -> Kind {
        let (free, num_rows) = (region.domain.num_free(), region.rows.len());
        let cells = free * num_rows.min(2 * free).max(1);

        let sparse_cost =
            12 * num_rows + 2 * free + region.rows.matrix.nonzeros() * free / region.problem.num_cols().max(1);
        match self.wanted {
            Backend::Dense if free * num_rows <= MOST_CELLS && free + num_rows < dense::WIDEST => Kind::Dense,
            Backend::Auto if cells < self.most_chosen_cells && (cells as f64) < CELLS_PER_STEP * sparse_cost as f64 => {
                Kind::Dense
            }
            _ if region.problem.num_cols() == 0 => Kind::Dense,
            Backend::Highs => Kind::Highs,
            _ => Kind::Sparse,
        }
    }

    /// Starts afresh from `basis`, with the back end that suits the region.
    pub fn load(&mut self, region: &Region, basis: &Basis) {
        let kind = self.suitable(region);
        self.certificate.forget_bounds();
        // HiGHS keeps one model for all levels, so a level above it cannot be handed back to it.
        self.owner = if self.saved.is_empty() || kind != Kind::Highs { kind } else { self.owner };
        (self.speaker, self.is_cold) = (self.owner, false);
        self.backend(self.owner).load(region, basis);
    }

    /// Hands this level and those below it to the dense back end, if enough has been fixed.
    /// If so, it returns true and the LP must be solved again.
    #[inline]
    pub fn reconsider(&mut self, region: &Region) -> bool {
        let switches = self.owner != Kind::Dense && self.suitable(region) == Kind::Dense;
        if switches {
            let basis = self.answer().basis(region);
            self.load(region, &basis);
        }
        switches
    }

    /// About how much memory a `push` takes.
    #[inline]
    pub fn level_bytes(&self, region: &Region) -> usize {
        match self.owner {
            Kind::Dense => self.dense.bytes(),
            Kind::Sparse => self.sparse.level_bytes(),
            _ => 24 * region.problem.num_cols() + 200 * region.rows.len(),
        }
    }

    #[inline]
    pub fn push(&mut self, region: &Region) {
        if self.is_cold {
            self.load(region, &Basis::default());
        }
        self.saved.push(self.owner);
        self.backend(self.owner).push(region);
    }

    #[inline]
    pub fn pop(&mut self) {
        if let Some(owner) = self.saved.pop() {
            (self.owner, self.speaker) = (owner, owner);
            self.backend(owner).pop();
        }
    }

    pub fn commit(&mut self) {
        if let Some(owner) = self.saved.pop() {
            self.backend(owner).commit();
        }
    }

    /// Solves without proof or retry, for heuristics and estimates.
    #[inline]
    pub fn estimate(&mut self, region: &Region, limits: Limits) -> Status {
        self.speaker = self.owner;
        self.run(region, limits)
    }

    /// Lets the speaker solve.
    #[inline]
    fn run(&mut self, region: &Region, limits: Limits) -> Status {
        if self.speaker == Kind::Sparse {
            let is_idle = self.wanted != Backend::Highs && region.rows.matrix.nonzeros() > MOST_IDLE_NONZEROS;
            if let Some(Effort { pivots, work }) = self.highs.take_if(|_| is_idle).map(|highs| highs.effort()) {
                self.dropped = Effort { pivots: self.dropped.pivots + pivots, work: self.dropped.work + work };
            }
            self.sparse.other_pivots = self.effort().pivots - self.sparse.effort().pivots;
        } else if let (Kind::Highs, Some(highs)) = (self.speaker, &mut self.highs) {
            highs.watcher = self.sparse.watcher.take();
            let status = highs.solve(region, limits);
            self.sparse.watcher = highs.watcher.take();
            return status;
        }
        self.answer().solve(region, limits)
    }

    /// The bound that the duals or the ray of the last answer prove, perhaps by taking round-off for zero.
    #[inline]
    fn certify(&mut self, region: &Region, status: Status, cutoff: f64) -> f64 {
        if self.speaker == Kind::Sparse
            && self.has_running_proofs
            && status != Status::Infeasible
            && certificate::is_large(region)
            && let Some(bound) = self.certificate.running_bound(region, &mut self.sparse, cutoff)
        {
            return bound;
        }
        let mut multipliers = std::mem::take(&mut self.certificate.multipliers);
        self.answer().multipliers(region, &mut multipliers);
        self.certificate.multipliers = multipliers;
        match status {
            Status::Infeasible if self.certificate.proves_empty(region) => f64::INFINITY,
            Status::Infeasible => f64::NEG_INFINITY,
            _ => self.certificate.bound(region, cutoff),
        }
    }

    /// The bound that the last answer proves, where [`Self::solve`] would not go on to verify it.
    #[inline]
    pub fn prove(&mut self, region: &Region, status: Status, cutoff: f64) -> f64 {
        let bound = self.certify(region, status, cutoff);
        let is_doubted = self.certificate.is_approximate && self.verifying.available(self.float_work()).is_some();
        if is_doubted { f64::NEG_INFINITY } else { bound }
    }

    #[inline]
    fn float_work(&self) -> u64 {
        self.effort().work - self.exact.effort().work
    }

    /// Solves in fractions from the basis of the last answer, which stands if `work` is not enough.
    pub fn solve_exactly(&mut self, region: &Region, limits: Limits, work: u64) -> Option<Verdict> {
        let basis = self.answer().basis(region);
        self.exact.load(region, &basis);
        self.exact.budget = work;
        let verdict = match (self.exact.solve(region, limits), self.exact.objective()) {
            (Status::Optimal, bound) if bound > limits.cutoff => Verdict::Pruned { bound },
            (Status::Optimal, bound) => Verdict::Solved { bound },
            (Status::Infeasible, _) => Verdict::Pruned { bound: f64::INFINITY },
            (Status::Unbounded, _) => Verdict::Unbounded,
            _ => return limits.stop.load(Ordering::Relaxed).then_some(Verdict::Stopped),
        };
        self.speaker = Kind::Exact;
        self.certificate.withdraw();
        self.exact.multipliers(region, &mut self.certificate.multipliers);
        Some(verdict)
    }

    /// Like [`Self::solve_exactly`], on one of the allowances.
    #[cold]
    fn solve_on(
        &mut self,
        allowance: fn(&mut Self) -> &mut Allowance,
        region: &Region,
        limits: Limits,
    ) -> Option<Verdict> {
        let (float_work, before) = (self.float_work(), self.exact.effort().work);
        let work = allowance(self).available(float_work)?;
        let verdict = self.solve_exactly(region, limits, work);
        let spent = self.exact.effort().work - before;
        allowance(self).charge(spent, verdict.is_some());
        verdict
    }

    fn rescue(&mut self, region: &Region, limits: Limits) -> Option<Verdict> {
        self.solve_on(|this| &mut this.rescuing, region, limits)
    }

    /// Replaces a verdict that took round-off for zero by an exact one, if that can be afforded.
    #[inline]
    fn verified(&mut self, verdict: Verdict, region: &Region, limits: Limits) -> Verdict {
        let is_approximate = self.certificate.is_approximate || verdict == Verdict::Unbounded;
        if !is_approximate || self.verifying.available(self.float_work()).is_none() {
            return verdict;
        }
        self.solve_on(|this| &mut this.verifying, region, limits).unwrap_or(verdict)
    }

    fn has_checked_ray(&mut self, region: &Region) -> bool {
        self.speaker == Kind::Highs && self.highs.as_mut().is_some_and(|highs| highs.has_improving_ray(region))
    }

    /// One try by the speaker. `Err` holds the weak bound of a solution that is better than none.
    #[inline]
    fn attempt(&mut self, region: &Region, limits: Limits) -> Result<Verdict, Option<f64>> {
        let mut own_limits = Limits { cutoff: limits.cutoff + 1e-11 * limits.cutoff.abs(), ..limits };
        loop {
            let status = self.run(region, own_limits);
            let bound = match status {
                Status::Optimal | Status::Cutoff | Status::Infeasible => self.certify(region, status, limits.cutoff),
                Status::Stopped => return Ok(Verdict::Stopped),
                Status::Unbounded if self.has_checked_ray(region) => {
                    return Ok(self.verified(Verdict::Unbounded, region, limits));
                }
                _ => return Err(None),
            };
            if bound > limits.cutoff || bound == f64::INFINITY {
                return Ok(self.verified(Verdict::Pruned { bound }, region, limits));
            }
            if status == Status::Optimal {
                let objective = self.answer().objective();
                let agrees = (objective - bound).abs() <= tolerance::AGREEMENT * objective.abs().max(1.0);
                return match agrees {
                    true => Ok(self.verified(Verdict::Solved { bound }, region, limits)),
                    false => Err(Some(bound.min(objective))),
                };
            }
            if status == Status::Infeasible || own_limits.cutoff.is_infinite() {
                return Err(None);
            }
            own_limits.cutoff = f64::INFINITY;
        }
    }

    #[inline]
    pub fn solve(&mut self, region: &Region, limits: Limits) -> Verdict {
        if self.is_cold {
            self.load(region, &Basis::default());
        }
        self.speaker = self.owner;
        self.attempt(region, limits).unwrap_or_else(|_| self.retry(region, limits))
    }

    /// Solves again from a fresh factorisation, and failing that by other means.
    #[cold]
    fn retry(&mut self, region: &Region, limits: Limits) -> Verdict {
        self.speaker = self.owner;
        let basis = self.answer().basis(region);
        self.answer().load(region, &basis);
        let verdict =
            self.attempt(region, limits).ok().or_else(|| is_tiny(region).then(|| self.rescue(region, limits))?);
        verdict.unwrap_or_else(|| self.solve_by_highs(region, limits, &basis))
    }

    fn load_highs(&mut self, region: &Region, basis: &Basis, is_strict: bool) {
        self.speaker = Kind::Highs;
        let highs = self.highs.get_or_insert_with(HighsLp::new);
        highs.load(region, basis);
        highs.set_strict(is_strict);
    }

    /// Solves by HiGHS from `basis`; failing that with tight tolerances, from where it stopped and then from
    /// nothing; and at last in fractions.
    pub fn solve_by_highs(&mut self, region: &Region, limits: Limits, basis: &Basis) -> Verdict {
        self.load_highs(region, basis, false);
        let mut result = self.attempt(region, limits);
        for is_warm in [true, false] {
            if result.is_err() {
                let basis = if is_warm { self.answer().basis(region) } else { Basis::default() };
                self.load_highs(region, &basis, true);
                result = self.attempt(region, limits);
            }
        }
        let verdict = result.unwrap_or_else(|weak| {
            self.rescue(region, limits).or(weak.map(|bound| Verdict::Solved { bound })).unwrap_or(Verdict::Failed)
        });
        if matches!(verdict, Verdict::Solved { .. }) && (self.is_cold || self.owner != Kind::Highs) {
            if std::mem::take(&mut self.is_cold) {
                self.owner = self.suitable(region);
            }
            let basis = self.answer().basis(region);
            if self.owner != Kind::Highs {
                self.backend(self.owner).load(region, &basis);
            }
        }
        verdict
    }

    /// Solves with less tolerance than the last answer had, which the checker refused or which left a gap: with none
    /// if that is cheap or `is_last_try`, and else by HiGHS with tight ones.
    pub fn solve_strictly(&mut self, region: &Region, limits: Limits, is_last_try: bool) -> Verdict {
        if (is_last_try || is_tiny(region))
            && let Some(verdict) = self.rescue(region, limits)
        {
            return verdict;
        }
        if is_last_try {
            return Verdict::Failed;
        }
        self.load_highs(region, &Basis::default(), true);
        self.attempt(region, limits).unwrap_or(Verdict::Failed)
    }
}
