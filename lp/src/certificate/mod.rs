//! Bounds that hold whatever errors an LP solver made.

mod running;
#[cfg(test)]
mod tests;

use pleach_clock::Stopwatch;
use pulp::{Arch, Simd, WithSimd};

use crate::backend::Multipliers;
use crate::compensated::Compensated;
use crate::problem::RowLimits;
use crate::region::Region;
use crate::sparse::SparseLp;
use crate::tolerance;
use crate::vector::{Block, LANES, Vector, add_multiple, exceeds, registers, registers_mut, set_bits};
use running::RunningProof;

/// For any multipliers y, with d = c − Aᵀy, no point of the region is better than
/// Σ min(yᵢ·lowerᵢ, yᵢ·upperᵢ) + Σ min(dⱼ·lⱼ, dⱼ·uⱼ) (Neumaier and Shcherbina 2004).
/// With c = 0, a positive value shows that the region is empty.
///
/// A basic column's dⱼ is zero but for round-off, which a missing or huge bound would magnify without end. So a dⱼ
/// that is no more than the round-off of its own sum counts as zero there, and the proof is marked as approximate.
pub struct Certificate {
    arch: Arch,
    /// After a running proof of a bound, only those of the cuts.
    pub multipliers: Multipliers,
    /// The d of the last proof.
    pub reduced_costs: Vector,
    /// The rows' share of the last proof: every point has d·x ≤ objective − `row_part`.
    pub row_part: f64,
    /// The columns that, moved to their other bound, would take the last bound past its cut-off.
    pub reaching: Vec<u32>,
    /// Whether the last proof took some round-off for zero.
    pub is_approximate: bool,
    /// Whether the last verdict rests on it, and not on a rational solve.
    pub is_current: bool,
    reaches: Vector,
    /// Each d in twice the precision, and the total size of its terms.
    sums: Vec<(Compensated, f64)>,
    /// That of emptiness, and that of a bound.
    running: [RunningProof; 2],
    /// The running proof whose d is in `reduced_costs`. It holds the vector of the whole proofs meanwhile.
    lender: Option<usize>,
}

/// What is to be proved: a bound on the objective, or that the region is empty.
#[derive(Clone, Copy)]
struct Claim {
    has_costs: bool,
    cutoff: f64,
    /// On a column of scale one, a reduced cost this small is round-off whatever its terms are.
    floor: f64,
}

impl Claim {
    fn of_bound(region: &Region, cutoff: f64) -> Self {
        Self { has_costs: true, cutoff, floor: region.problem.dual_floor }
    }
}

/// With fewer columns and rows, a whole proof in vector instructions costs no more than following the changes.
const LEAST_RUNNING: usize = if cfg!(test) { 0 } else { 3000 };
/// A ray is followed if there are this many columns for each of its nonzeros.
const SHORT_RAY: usize = if cfg!(test) { 0 } else { 8 };

/// Whether running proofs are worth trying. They are in working precision, so a wide problem has none.
pub(crate) fn is_large(region: &Region) -> bool {
    region.problem.num_cols() + region.rows.len() > LEAST_RUNNING && !region.problem.is_wide
}

fn weighted_limits<'a>(
    multipliers: &'a Multipliers,
    limits: &'a [RowLimits],
) -> impl Iterator<Item = (usize, f64, f64)> {
    let limit = |row: usize, weight: f64| if weight > 0.0 { limits[row].lower } else { limits[row].upper };
    multipliers.iter().map(move |&(row, weight)| (row, weight, limit(row, weight))).filter(|entry| entry.2.is_finite())
}

impl Certificate {
    pub fn new(arch: Arch) -> Self {
        Self {
            arch,
            multipliers: Vec::new(),
            reduced_costs: Vector::default(),
            row_part: 0.0,
            reaching: Vec::new(),
            is_approximate: false,
            is_current: false,
            reaches: Vector::default(),
            sums: Vec::new(),
            running: Default::default(),
            lender: None,
        }
    }

    /// The bound on the objective that the multipliers prove.
    pub fn bound(&mut self, region: &Region, cutoff: f64) -> f64 {
        self.prove(region, Claim::of_bound(region, cutoff))
    }

    /// The same from the duals of `lp`, at the cost of what has changed since the last call. `None` if a whole proof is
    /// needed, or has lately been cheaper.
    pub(crate) fn running_bound(&mut self, region: &Region, lp: &mut SparseLp, cutoff: f64) -> Option<f64> {
        self.take_back_loan();
        let (proof, start) = (&mut self.running[1], Stopwatch::start());
        if proof.rests() {
            return None;
        }
        let is_new = proof.begin(region, true);
        lp.follow_duals(region, is_new, |row, dual| proof.set_dual(region, row, dual), &mut self.multipliers);
        let bound = self.finish_running(region, Claim::of_bound(region, cutoff));
        let whole_work = 2 * region.problem.num_cols() + 2 * region.rows.len() + region.rows.matrix.nonzeros() / 2;
        self.running[1].account(start.elapsed(), whole_work as u64, bound.is_some());
        bound
    }

    /// For when the bounds may have changed off the trail.
    pub(crate) fn forget_bounds(&mut self) {
        self.running[1].invalidate();
    }

    fn take_back_loan(&mut self) {
        if let Some(lender) = self.lender.take() {
            std::mem::swap(&mut self.reduced_costs, &mut self.running[lender].reduced_costs);
        }
    }

    fn finish_running(&mut self, region: &Region, claim: Claim) -> Option<f64> {
        let lender = usize::from(claim.has_costs);
        let proof = &mut self.running[lender];
        let proved = proof.finish(region, &self.multipliers, claim, &mut self.reaching)?;
        std::mem::swap(&mut self.reduced_costs, &mut proof.reduced_costs);
        (self.row_part, self.is_approximate) = (proved.row_part, proved.is_approximate);
        (self.lender, self.is_current) = (Some(lender), true);
        Some(proved.bound)
    }

    /// Whether the multipliers show that the rows cannot be met, even allowing for round-off in their data.
    pub fn proves_empty(&mut self, region: &Region) -> bool {
        let (mut largest, mut margin) = (0.0f64, 0.0);
        for &(row, weight) in &self.multipliers {
            let limits = &region.rows.limits[row];
            largest = largest.max(weight.abs() * limits.scale.min(1.0));
            margin += weight.abs() * tolerance::data_round_off(limits.lower, limits.upper);
        }
        let claim = Claim { has_costs: false, cutoff: 0.0, floor: tolerance::ZERO * largest };
        let nonzeros = || self.multipliers.iter().map(|&(row, _)| region.rows.matrix.line(row).len()).sum::<usize>();
        let is_short = is_large(region) && SHORT_RAY * nonzeros() < region.problem.num_cols();
        let running = is_short.then(|| {
            self.take_back_loan();
            self.running[0].begin(region, false);
            self.finish_running(region, claim)
        });
        running.flatten().unwrap_or_else(|| self.prove(region, claim)) > margin
    }

    /// Says that the last verdict came from elsewhere.
    pub fn withdraw(&mut self) {
        self.reaching.clear();
        (self.is_current, self.is_approximate) = (false, false);
    }

    #[inline]
    fn prove(&mut self, region: &Region, claim: Claim) -> f64 {
        self.take_back_loan();
        self.is_current = true;
        if self.reaches.len() != region.problem.num_cols() {
            self.reaches = Vector::zeros(region.problem.num_cols());
            self.reduced_costs = self.reaches.clone();
        }
        let row_length = (region.rows.matrix.nonzeros() / region.rows.len().max(1)).min(region.problem.num_cols() / 8);
        pleach_clock::tick(40 + self.multipliers.len() * (4 + row_length) + region.problem.num_cols() / 2);
        let quick =
            (!region.problem.is_wide).then(|| self.arch.dispatch(QuickProof { certificate: self, region, claim }));
        let bound = quick.flatten().unwrap_or_else(|| self.prove_carefully(region, claim));
        if bound.is_finite() { bound } else { f64::NEG_INFINITY }
    }

    /// In twice the precision, so that large terms may cancel, and with each reduced cost judged by its own terms.
    fn prove_carefully(&mut self, region: &Region, claim: Claim) -> f64 {
        let Region { problem, rows, domain } = region;
        let weight = f64::from(u8::from(claim.has_costs));
        pleach_clock::tick(10 * problem.num_cols() + 20 * self.multipliers.len());
        self.sums.clear();
        self.sums.extend(problem.linear.cost.iter().map(|cost| ((weight * cost).into(), weight * cost.abs())));
        let mut total = Compensated::from(weight * problem.linear.offset);
        for (row, weight, limit) in weighted_limits(&self.multipliers, &rows.limits) {
            total.add_product(weight, limit);
            for (column, value) in rows.matrix.line(row) {
                self.sums[column].0.add_product(-weight, value);
                self.sums[column].1 += (weight * value).abs();
            }
        }
        (self.row_part, self.is_approximate) = (total.value(), false);

        let (most_noise, mut total_size) =
            (if claim.has_costs { problem.dual_ceiling } else { 1e3 * claim.floor }, 0.0);
        for (column, &(sum, size)) in self.sums.iter().enumerate() {
            let mut cost = sum.value();
            let bound = if cost > 0.0 { domain.lower[column] } else { domain.upper[column] };
            if bound.abs() >= tolerance::HUGE && cost != 0.0 {
                let inverse = problem.inverse_scale[column];
                let noise = (tolerance::DUAL * size).min(most_noise * inverse).max(tolerance::ROUND_OFF * size);
                if cost.abs() <= noise.max(claim.floor * inverse) {
                    (cost, self.is_approximate) = (0.0, true);
                }
            }
            if cost != 0.0 && bound != 0.0 {
                total.add_multiple(bound, sum);
                total_size += size * bound.abs();
            }
            self.reduced_costs[column] = cost;
        }
        let bound =
            total.value() - tolerance::ROUND_OFF * (0.1 * total.value().abs() + tolerance::ROUND_OFF * total_size);

        self.reaching.clear();
        let reach = |column: usize| self.reduced_costs[column].abs() * (domain.upper[column] - domain.lower[column]);
        let reaching =
            (0..problem.num_cols()).filter(|&column| bound <= claim.cutoff && reach(column) > claim.cutoff - bound);
        self.reaching.extend(reaching.map(|column| column as u32));
        bound
    }
}

/// The proof in working precision, for problems whose numbers are of like size.
struct QuickProof<'a> {
    certificate: &'a mut Certificate,
    region: &'a Region,
    claim: Claim,
}

impl WithSimd for QuickProof<'_> {
    /// `None` if it needs more care.
    type Output = Option<f64>;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> Option<f64> {
        let Certificate { multipliers, reduced_costs, row_part, reaches, reaching, is_approximate, .. } =
            self.certificate;
        let (Region { problem, rows, domain }, Claim { has_costs, cutoff, floor }) = (self.region, self.claim);
        if has_costs {
            reduced_costs.blocks.copy_from_slice(&problem.cost.blocks);
        } else {
            reduced_costs.blocks.fill(Block::default());
        }
        *row_part = if has_costs { problem.linear.offset } else { 0.0 };
        let mut row_size = 0.0;
        for (row, weight, limit) in weighted_limits(multipliers, &rows.limits) {
            *row_part += weight * limit;
            row_size += (weight * limit).abs();
            match rows.dense(row) {
                Some(dense) => add_multiple(simd, &mut reduced_costs.blocks, -weight, dense),
                None => {
                    let reduced_costs = &mut reduced_costs[..];
                    rows.matrix.line(row).for_each(|(column, value)| reduced_costs[column] -= weight * value);
                }
            }
        }

        let (zero, huge) = (simd.splat_f64s(0.0), simd.splat_f64s(tolerance::HUGE));
        let (noise, factor) = if has_costs { (&problem.dual_noise, 1.0) } else { (&problem.inverse_scale, floor) };
        let factor = simd.splat_f64s(factor);
        let (mut sum, mut size, mut dropped, mut unproved) = (zero, zero, zero, zero);
        let bounds = registers::<S>(&domain.lower.blocks).iter().zip(registers::<S>(&domain.upper.blocks));
        let columns = registers_mut::<S>(&mut reduced_costs.blocks).iter_mut().zip(registers::<S>(&noise.blocks));
        for (((cost, &noise), (&lower, &upper)), reach) in
            columns.zip(bounds).zip(registers_mut::<S>(&mut reaches.blocks))
        {
            let bound = simd.select_f64s(simd.greater_than_f64s(*cost, zero), lower, upper);
            let is_bounded = simd.less_than_f64s(simd.abs_f64s(bound), huge);
            let counts = simd.greater_than_f64s(simd.abs_f64s(*cost), simd.mul_f64s(noise, factor));
            let left_out = simd.select_f64s(is_bounded, zero, simd.abs_f64s(*cost));
            dropped = simd.add_f64s(dropped, left_out);
            unproved = simd.add_f64s(unproved, simd.select_f64s(counts, left_out, zero));
            *cost = simd.select_f64s(is_bounded, *cost, zero);
            let term = simd.mul_f64s(*cost, simd.select_f64s(is_bounded, bound, zero));
            sum = simd.add_f64s(sum, term);
            size = simd.add_f64s(size, simd.abs_f64s(term));
            let range = simd.select_f64s(counts, simd.sub_f64s(upper, lower), zero);
            *reach = simd.mul_f64s(simd.abs_f64s(*cost), range);
        }

        let round_off = tolerance::ROUND_OFF * (row_size + simd.reduce_sum_f64s(size));
        let bound = *row_part + simd.reduce_sum_f64s(sum) - round_off;
        let dropped = simd.reduce_sum_f64s(dropped);
        *is_approximate = dropped != 0.0;
        if *is_approximate && simd.reduce_sum_f64s(unproved) != 0.0
            || round_off > tolerance::LEAST_GAP * bound.abs().max(1.0)
        {
            return None;
        }
        reaching.clear();
        if bound <= cutoff {
            for (at, &block) in reaches.blocks.iter().enumerate() {
                let lanes = set_bits(exceeds(simd, block, Block::splat(cutoff - bound)));
                reaching.extend(lanes.map(|lane| (at * LANES + lane) as u32));
            }
        }
        Some(bound)
    }
}

/// Whether moving along `ray` lowers the objective and meets no bound or limit, but for the round-off of each sum.
pub fn is_improving_ray(region: &Region, mut ray: Vec<f64>) -> bool {
    let is_open = |variable: usize, rate: f64| {
        let (lower, upper) = region.variable_bounds(variable);
        if rate > 0.0 { upper } else { lower }.is_infinite()
    };
    let least = tolerance::ZERO * ray.iter().fold(0.0f64, |most, rate| most.max(rate.abs()));
    for (column, rate) in ray.iter_mut().enumerate() {
        *rate = if rate.abs() > least && is_open(column, *rate) { *rate } else { 0.0 };
    }
    // A sum along the ray, which is zero unless it stands out from its round-off.
    let rate = |entries: &mut dyn Iterator<Item = (usize, f64)>| {
        let terms = entries.map(|(column, value)| value * ray[column]);
        let (sum, size) = terms.fold((0.0, 0.0), |(sum, size), term| (sum + term, size + term.abs()));
        if sum.abs() <= 100.0 * tolerance::ROUND_OFF * size { 0.0 } else { sum }
    };
    rate(&mut region.problem.linear.cost.iter().copied().enumerate()) < 0.0
        && (0..region.rows.len()).all(|row| {
            let rate = rate(&mut region.rows.matrix.line(row));
            rate == 0.0 || is_open(ray.len() + row, rate)
        })
}
