//! The proof of a large sparse LP, kept from node to node so that it costs what has changed.
//!
//! Each column's term is stored. A column whose bounds or whose rows' multipliers have changed gets its reduced cost
//! afresh from the matrix, and the totals are in twice the precision, so no round-off builds up.

use super::{Claim, weighted_limits};
use crate::backend::Multipliers;
use crate::compensated::Compensated;
use crate::region::Region;
use crate::tolerance;
use crate::vector::Vector;

/// Reaches are searched in blocks, each with an upper bound.
const BLOCK: usize = 64;
/// Any multipliers give a proof, so a dual that has moved by less than this share keeps its old value.
const LEAST_MOVE: f64 = 1e-13;
/// How many whole proofs' work it may lose before it rests, and may save up against that.
const CREDIT: (i64, i64) = (10, 50);
/// The least and the most proofs for which it rests.
const RESTS: (u32, u32) = (100, 10_000);

pub struct Proved {
    pub bound: f64,
    pub row_part: f64,
    pub is_approximate: bool,
}

/// What became of a reduced cost on a side with no bound.
#[derive(Clone, Copy, Default, PartialEq)]
enum Omission {
    #[default]
    None,
    RoundOff,
    TooLarge,
}

#[derive(Clone, Copy, Default)]
struct Term {
    value: f64,
    /// What the multipliers that are given whole add to the reduced cost.
    extra: f64,
    omission: Omission,
    is_stale: bool,
}

/// A sum from which terms are taken again, and that of their sizes.
#[derive(Clone, Copy, Default)]
struct Total(Compensated, Compensated);

impl Total {
    fn replace(&mut self, old: f64, new: f64) {
        if old != new {
            [-old, new].into_iter().for_each(|term| self.0.add_term(term));
            [-old.abs(), new.abs()].into_iter().for_each(|size| self.1.add_term(size));
        }
    }
}

#[derive(Default)]
pub struct RunningProof {
    is_valid: bool,
    pub reduced_costs: Vector,
    /// Of the problem's own rows. One whose limit is missing has zero.
    duals: Vec<f64>,
    terms: Vec<Term>,
    stale: Vec<u32>,
    with_extra: Vec<u32>,
    /// The domain's trail as it was: each entry's stamp and column.
    trail: Vec<(u64, u32)>,
    row_total: Total,
    column_total: Total,
    /// The columns with each kind of [`Omission`].
    omissions: [usize; 3],
    /// How far each integer column can raise the bound.
    reaches: Vec<f64>,
    ceilings: Vec<f64>,
    credit: i64,
    resting: u32,
    last_rest: u32,
}

impl RunningProof {
    pub fn invalidate(&mut self) {
        self.is_valid = false;
    }

    /// Whether it leaves this proof to the whole one.
    pub fn rests(&mut self) -> bool {
        let rests = self.resting > 0;
        self.resting -= u32::from(rests);
        rests
    }

    /// Books the `work` of a proof against that of a whole one.
    pub fn account(&mut self, work: u64, whole_work: u64, has_proved: bool) {
        let (work, whole) = (work as i64, whole_work as i64);
        self.credit = (self.credit + whole * i64::from(has_proved) - work).min(CREDIT.1 * whole);
        if self.credit < -CREDIT.0 * whole {
            self.last_rest = (2 * self.last_rest).clamp(RESTS.0, RESTS.1);
            (self.resting, self.credit, self.is_valid) = (self.last_rest, 0, false);
        }
    }

    fn mark(&mut self, column: u32) {
        if !std::mem::replace(&mut self.terms[column as usize].is_stale, true) {
            self.stale.push(column);
        }
    }

    /// Takes in the changes of bounds. True if it has started afresh, and so needs every dual.
    pub fn begin(&mut self, region: &Region, has_costs: bool) -> bool {
        let (num_cols, is_new) = (region.problem.num_cols(), !self.is_valid);
        if is_new {
            pleach_clock::tick(2 * num_cols);
            *self = Self {
                is_valid: true,
                reduced_costs: Vector::zeros(num_cols),
                duals: vec![0.0; if has_costs { region.problem.num_rows() } else { 0 }],
                terms: vec![Term::default(); num_cols],
                omissions: [num_cols, 0, 0],
                reaches: vec![0.0; if has_costs { num_cols } else { 0 }],
                ceilings: vec![0.0; num_cols.div_ceil(BLOCK)],
                credit: self.credit,
                last_rest: self.last_rest,
                ..Self::default()
            };
            (0..num_cols as u32)
                .filter(|&column| has_costs && region.problem.linear.cost[column as usize] != 0.0)
                .for_each(|column| self.mark(column));
        }
        // Without costs or duals, only the columns of the multipliers that are given whole have terms.
        if has_costs {
            let (entries, stamps) = (region.domain.trail(), region.domain.stamps());
            while let Some(&(stamp, column)) = self.trail.last()
                && stamps.get(self.trail.len() - 1) != Some(&stamp)
            {
                self.trail.pop();
                self.mark(column);
            }
            for at in self.trail.len()..entries.len() {
                self.trail.push((stamps[at], entries[at].change.column));
                self.mark(entries[at].change.column);
            }
        }
        is_new
    }

    #[inline]
    pub fn set_dual(&mut self, region: &Region, row: usize, dual: f64) {
        let old = self.duals[row];
        if (dual - old).abs() <= LEAST_MOVE * old.abs() {
            return;
        }
        let limit =
            |weight: f64| if weight > 0.0 { region.rows.limits[row].lower } else { region.rows.limits[row].upper };
        let dual = if limit(dual).is_finite() { dual } else { 0.0 };
        if dual != old {
            let term = |weight: f64| if weight == 0.0 { 0.0 } else { weight * limit(weight) };
            self.row_total.replace(term(old), term(dual));
            self.duals[row] = dual;
            let columns = region.rows.matrix.slices(row).0;
            pleach_clock::tick(10 + 2 * columns.len());
            columns.iter().for_each(|&column| self.mark(column));
        }
    }

    /// Replaces the multipliers that are given whole, and returns their rows' share.
    fn set_extra(&mut self, region: &Region, multipliers: &Multipliers) -> Total {
        while let Some(column) = self.with_extra.pop() {
            self.terms[column as usize].extra = 0.0;
            self.mark(column);
        }
        let mut total = self.row_total;
        for (row, weight, limit) in weighted_limits(multipliers, &region.rows.limits) {
            total.replace(0.0, weight * limit);
            for (column, value) in region.rows.matrix.line(row) {
                self.terms[column].extra -= weight * value;
                self.with_extra.push(column as u32);
                self.mark(column as u32);
            }
        }
        pleach_clock::tick(4 * self.with_extra.len());
        total
    }

    /// Works out a column's term again, by the rules of the whole proof. Returns the work.
    fn refresh(&mut self, region: &Region, column: usize, claim: Claim) -> usize {
        let (problem, lower, upper) = (&region.problem, region.domain.lower[column], region.domain.upper[column]);
        let (term, mut work) = (&mut self.terms[column], 12);
        let (mut cost, mut noise) = (term.extra, claim.floor * problem.inverse_scale[column]);
        if claim.has_costs {
            cost += problem.linear.cost[column] - problem.by_column.dot(column, &self.duals);
            (noise, work) = (problem.dual_noise[column], work + problem.by_column.line(column).len());
        }
        let (bound, counts) = (if cost > 0.0 { lower } else { upper }, cost.abs() > noise);
        let (cost, value, omission) = match bound.abs() < tolerance::HUGE {
            true => (cost, cost * bound, Omission::None),
            false if cost == 0.0 => (0.0, 0.0, Omission::None),
            false if cost.abs() <= noise => (0.0, 0.0, Omission::RoundOff),
            false => (0.0, 0.0, Omission::TooLarge),
        };
        self.column_total.replace(term.value, value);
        self.omissions[term.omission as usize] -= 1;
        self.omissions[omission as usize] += 1;
        (term.value, term.omission, term.is_stale, self.reduced_costs[column]) = (value, omission, false, cost);
        if claim.has_costs && problem.is_integer(column) {
            self.reaches[column] = if counts && cost != 0.0 { cost.abs() * (upper - lower) } else { 0.0 };
            self.ceilings[column / BLOCK] = self.ceilings[column / BLOCK].max(self.reaches[column]);
        }
        work
    }

    fn list_reaching(&mut self, room: f64, reaching: &mut Vec<u32>) {
        for (block, (reaches, ceiling)) in self.reaches.chunks(BLOCK).zip(&mut self.ceilings).enumerate() {
            if *ceiling > room {
                pleach_clock::tick(BLOCK);
                *ceiling = reaches.iter().copied().fold(0.0, f64::max);
                let columns = (block * BLOCK..).zip(reaches).filter(|&(_, &reach)| reach > room);
                reaching.extend(columns.map(|(column, _)| column as u32));
            }
        }
    }

    /// The proof by its duals and these `multipliers`. `None` if it needs more care.
    pub fn finish(
        &mut self,
        region: &Region,
        multipliers: &Multipliers,
        claim: Claim,
        reaching: &mut Vec<u32>,
    ) -> Option<Proved> {
        let (rows, mut work) = (self.set_extra(region, multipliers), 40 + self.ceilings.len());
        while let Some(column) = self.stale.pop() {
            work += self.refresh(region, column as usize, claim);
        }
        pleach_clock::tick(work);
        let row_part = rows.0.value() + if claim.has_costs { region.problem.linear.offset } else { 0.0 };
        let round_off = tolerance::ROUND_OFF * (rows.1.value() + self.column_total.1.value()).abs();
        let bound = row_part + self.column_total.0.value() - round_off;
        // A total that has once been no number stays so.
        self.is_valid = bound.is_finite();
        if !self.is_valid
            || self.omissions[Omission::TooLarge as usize] > 0
            || round_off > tolerance::LEAST_GAP * bound.abs().max(1.0)
        {
            return None;
        }
        reaching.clear();
        if bound <= claim.cutoff {
            self.list_reaching(claim.cutoff - bound, reaching);
        }
        Some(Proved { bound, row_part, is_approximate: self.omissions[Omission::RoundOff as usize] > 0 })
    }
}
