//! The LP of the node in hand: which back end solves it, and what is done when an answer cannot be proved.

use pleach_model::settings::Backend;
use pulp::Arch;

use super::dense::{self, DenseLp};
use super::highs::HighsLp;
use super::sparse::SparseLp;
use super::{Basis, Certificate, Effort, Limits, Lp, Status};
use crate::region::Region;
use crate::tolerance;

/// The dense back end is chosen for at most this many cells, and only if they are at most `CELLS_PER_STEP` times
/// the steps of a revised pivot. It is that many because slack rows and zero entries are skipped.
const MOST_CHOSEN_CELLS: usize = 500_000;
const CELLS_PER_STEP: f64 = 80.0;
/// The limit where most rows are equations or tight cuts, which a tableau cannot skip.
const MOST_TIGHT_CELLS: usize = 100_000;
/// With more rows, the first solve goes to HiGHS, which can presolve.
const MOST_COLD_ROWS: usize = 1000;
/// Even when asked for, the dense back end takes no tableau with more cells.
const MOST_CELLS: usize = 20_000_000;
/// Beyond this, HiGHS gains more from very sparse solves than its calls cost.
const MOST_SPARSE_ROWS: usize = 30_000;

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
}

pub struct Relaxation {
    wanted: Backend,
    most_chosen_cells: usize,
    dense: DenseLp,
    sparse: SparseLp,
    highs: Option<HighsLp>,
    /// The back end of the present level, and those of the levels saved by `push`.
    owner: Kind,
    saved: Vec<Kind>,
    /// The back end that gave the last answer.
    speaker: Kind,
    /// Whether the owner has yet to be given a basis.
    is_cold: bool,
    pub certificate: Certificate,
}

impl Relaxation {
    pub fn new(region: &Region, wanted: Backend) -> Self {
        let arch = Arch::new();
        Self {
            wanted,
            most_chosen_cells: MOST_CHOSEN_CELLS,
            dense: DenseLp::new(arch, region),
            sparse: SparseLp::default(),
            highs: None,
            owner: Kind::Highs,
            saved: Vec::new(),
            speaker: Kind::Highs,
            is_cold: true,
            certificate: Certificate::new(arch, region.problem.width()),
        }
    }

    pub fn with_small_tableaus(self, are_small: bool) -> Self {
        Self { most_chosen_cells: if are_small { MOST_TIGHT_CELLS } else { MOST_CHOSEN_CELLS }, ..self }
    }

    #[inline]
    fn backend(&mut self, kind: Kind) -> &mut dyn Lp {
        match kind {
            Kind::Dense => &mut self.dense,
            Kind::Sparse => &mut self.sparse,
            Kind::Highs => self.highs.get_or_insert_with(HighsLp::new),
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

    #[inline]
    pub fn effort(&self) -> Effort {
        let all = [self.dense.effort(), self.sparse.effort(), self.highs.as_ref().map(Lp::effort).unwrap_or_default()];
        Effort {
            pivots: all.iter().map(|effort| effort.pivots).sum(),
            work: all.iter().map(|effort| effort.work).sum(),
        }
    }

    /// The back end that suits what is still free.
    fn suitable(&self, region: &Region) -> Kind {
        let (domain, height) = (&region.domain, region.rows.len());
        let free = domain.lower.iter().zip(domain.upper.iter()).filter(|(lower, upper)| lower < upper).count();
        let cells = free * height.min(2 * free).max(1);

        let sparse_cost = 12 * height + 2 * free + region.rows.matrix.nonzeros() * free / region.problem.width().max(1);
        match self.wanted {
            Backend::Dense if free * height <= MOST_CELLS && free + height < dense::WIDEST => Kind::Dense,
            Backend::Auto if cells < self.most_chosen_cells && (cells as f64) < CELLS_PER_STEP * sparse_cost as f64 => {
                Kind::Dense
            }
            _ if region.problem.width() == 0 => Kind::Dense,
            Backend::Highs => Kind::Highs,
            Backend::Auto if height > MOST_SPARSE_ROWS => Kind::Highs,
            _ => Kind::Sparse,
        }
    }

    /// Starts afresh from `basis`, with the back end that suits the region.
    pub fn load(&mut self, region: &Region, basis: &Basis) {
        let kind = self.suitable(region);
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
            _ => 24 * region.problem.width() + 200 * region.rows.len(),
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
        self.answer().solve(region, limits)
    }

    /// The bound that the duals or the ray of the last answer prove.
    #[inline]
    pub fn prove(&mut self, region: &Region, status: Status, cutoff: f64) -> f64 {
        let mut multipliers = std::mem::take(&mut self.certificate.multipliers);
        self.answer().multipliers(region, &mut multipliers);
        self.certificate.multipliers = multipliers;
        match status {
            Status::Infeasible if self.certificate.proves_empty(region) => f64::INFINITY,
            Status::Infeasible => f64::NEG_INFINITY,
            _ => self.certificate.bound(region, cutoff),
        }
    }

    /// One try by the speaker. `Err` holds the weak bound of a solution that is better than none.
    #[inline]
    fn attempt(&mut self, region: &Region, limits: Limits) -> Result<Verdict, Option<f64>> {
        let mut own_limits = Limits { cutoff: limits.cutoff + 1e-11 * limits.cutoff.abs(), ..limits };
        loop {
            let status = self.answer().solve(region, own_limits);
            let bound = match status {
                Status::Optimal | Status::Cutoff | Status::Infeasible => self.prove(region, status, limits.cutoff),
                Status::Stopped => return Ok(Verdict::Stopped),
                Status::Unbounded if self.speaker == Kind::Highs => return Ok(Verdict::Unbounded),
                _ => return Err(None),
            };
            if bound > limits.cutoff || bound == f64::INFINITY {
                return Ok(Verdict::Pruned { bound });
            }
            if status == Status::Optimal {
                let objective = self.answer().objective();
                let agrees = (objective - bound).abs() <= tolerance::AGREEMENT * objective.abs().max(1.0);
                return if agrees { Ok(Verdict::Solved { bound }) } else { Err(Some(bound.min(objective))) };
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
            if self.wanted == Backend::Auto
                && self.suitable(region) != Kind::Dense
                && region.rows.len() > MOST_COLD_ROWS
            {
                return self.solve_by_highs(region, limits, &Basis::default());
            }
            self.load(region, &Basis::default());
        }
        self.speaker = self.owner;
        self.attempt(region, limits).unwrap_or_else(|_| self.retry(region, limits))
    }

    /// Solves again from a fresh factorisation, and failing that by HiGHS.
    #[cold]
    pub fn retry(&mut self, region: &Region, limits: Limits) -> Verdict {
        self.speaker = self.owner;
        let basis = self.answer().basis(region);
        self.answer().load(region, &basis);
        self.attempt(region, limits).unwrap_or_else(|_| self.solve_by_highs(region, limits, &basis))
    }

    /// Solves by HiGHS from `basis`, and failing that from nothing with tight tolerances.
    pub fn solve_by_highs(&mut self, region: &Region, limits: Limits, basis: &Basis) -> Verdict {
        self.speaker = Kind::Highs;
        let mut result = Err(None);
        for (strict, basis) in [(false, basis), (true, &Basis::default())] {
            let highs = self.highs.get_or_insert_with(HighsLp::new);
            highs.load(region, basis);
            highs.set_strict(strict);
            result = self.attempt(region, limits);
            if result.is_ok() {
                break;
            }
        }
        let verdict = result.unwrap_or_else(|bound| bound.map_or(Verdict::Failed, |bound| Verdict::Solved { bound }));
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

    /// Solves by HiGHS with tight tolerances, for a point that the checker refused.
    pub fn solve_strictly(&mut self, region: &Region, limits: Limits) -> Verdict {
        self.speaker = Kind::Highs;
        let highs = self.highs.get_or_insert_with(HighsLp::new);
        highs.load(region, &Basis::default());
        highs.set_strict(true);
        self.attempt(region, limits).unwrap_or(Verdict::Failed)
    }
}
