//! Bounds that hold whatever errors an LP solver made.

use pulp::{Arch, Simd, WithSimd};

use super::Multipliers;
use crate::region::Region;
use crate::tolerance;
use crate::vector::{Block, LANES, Vector, add_multiple, exceeds, registers, registers_mut, set_bits};

/// For any multipliers y, with d = c − Aᵀy, no point of the region is better than
/// Σ min(yᵢ·lowerᵢ, yᵢ·upperᵢ) + Σ min(dⱼ·lⱼ, dⱼ·uⱼ) (Neumaier and Shcherbina 2004).
/// With c = 0, a positive value shows that the region is empty.
pub struct Certificate {
    arch: Arch,
    pub multipliers: Multipliers,
    /// The d of the last proof.
    pub reduced_costs: Vector,
    /// The rows' share of the last proof: every point has d·x ≤ objective − `row_part`.
    pub row_part: f64,
    /// The columns that, moved to their other bound, would take the last bound past its cut-off.
    pub reaching: Vec<u32>,
    reaches: Vector,
}

impl Certificate {
    pub fn new(arch: Arch, width: usize) -> Self {
        Self {
            arch,
            multipliers: Vec::new(),
            reduced_costs: Vector::zeros(width),
            row_part: 0.0,
            reaches: Vector::zeros(width),
            reaching: Vec::new(),
        }
    }

    /// The bound on the objective that the multipliers prove.
    pub fn bound(&mut self, region: &Region, cutoff: f64) -> f64 {
        let problem = &region.problem;
        self.reduced_costs.blocks.copy_from_slice(&problem.cost.blocks);
        self.row_part = problem.linear.offset;
        self.arch.dispatch(Proof { certificate: self, region, negligible: problem.dual_tolerance, cutoff })
    }

    pub fn proves_empty(&mut self, region: &Region) -> bool {
        self.reduced_costs.blocks.fill(Block::default());
        self.row_part = 0.0;
        let sizes = self.multipliers.iter().map(|&(row, weight)| weight.abs() * region.rows.limits[row].scale.min(1e3));
        let negligible = 1e-3 * tolerance::DUAL * sizes.fold(0.0, f64::max);
        self.arch.dispatch(Proof { certificate: self, region, negligible, cutoff: 0.0 }) > 0.0
    }
}

struct Proof<'a> {
    certificate: &'a mut Certificate,
    region: &'a Region,
    negligible: f64,
    cutoff: f64,
}

impl WithSimd for Proof<'_> {
    type Output = f64;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> f64 {
        let Certificate { multipliers, reduced_costs, row_part, reaches, reaching, .. } = self.certificate;
        let Region { rows, domain, .. } = self.region;
        let mut row_size = 0.0;
        for &(row, weight) in multipliers.iter() {
            let limit = if weight > 0.0 { rows.limits[row].lower } else { rows.limits[row].upper };
            if limit.is_infinite() {
                continue;
            }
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

        let zero = simd.splat_f64s(0.0);
        let (huge, negligible) = (simd.splat_f64s(tolerance::HUGE), simd.splat_f64s(self.negligible));
        let (mut sum, mut size) = (zero, zero);
        let bounds = registers::<S>(&domain.lower.blocks).iter().zip(registers::<S>(&domain.upper.blocks));
        let columns = registers::<S>(&reduced_costs.blocks).iter().zip(registers_mut::<S>(&mut reaches.blocks));
        for ((&cost, reach), (&lower, &upper)) in columns.zip(bounds) {
            let bound = simd.select_f64s(simd.greater_than_f64s(cost, zero), lower, upper);
            let counts = simd.greater_than_f64s(simd.abs_f64s(cost), negligible);
            let used = simd.or_m64s(counts, simd.less_than_f64s(simd.abs_f64s(bound), huge));
            let term = simd.mul_f64s(cost, simd.select_f64s(used, bound, zero));
            sum = simd.add_f64s(sum, term);
            size = simd.add_f64s(size, simd.abs_f64s(term));
            let range = simd.select_f64s(counts, simd.sub_f64s(upper, lower), zero);
            *reach = simd.mul_f64s(simd.abs_f64s(cost), range);
        }

        let bound =
            *row_part + simd.reduce_sum_f64s(sum) - tolerance::ROUND_OFF * (row_size + simd.reduce_sum_f64s(size));
        reaching.clear();
        if bound <= self.cutoff {
            for (at, &block) in reaches.blocks.iter().enumerate() {
                reaching.extend(
                    set_bits(exceeds(simd, block, Block::splat(self.cutoff - bound)))
                        .map(|lane| (at * LANES + lane) as u32),
                );
            }
        }
        if bound.is_finite() { bound } else { f64::NEG_INFINITY }
    }
}
