//! The bound-flipping ratio test of the dual simplex method.

use pulp::Simd;

use super::tableau::{COSTS, DIRECTIONS, FIRST_ROW, Tableau};
use crate::tolerance;
use crate::vector::{Block, Vector, registers, registers_mut};

/// A key's low bits hold its column, so that the least key names its own place.
const PLACE_BITS: u64 = (1 << 20) - 1;
pub const WIDEST: usize = PLACE_BITS as usize;

pub struct Entering {
    pub column: usize,

    /// The rise of the scaled objective, flips included.
    pub gain: f64,
}

#[derive(Default)]
pub struct RatioTest {
    keys: Vec<Block>,
    places: Vector,
    /// The columns that move to their other bound.
    pub flips: Vec<usize>,
}

impl RatioTest {
    pub fn reserve(&mut self, num_cols: usize) {
        if num_cols > self.places.len() {
            self.places = Vector::zeros(num_cols);
            self.places.iter_mut().enumerate().for_each(|(place, bits)| *bits = f64::from_bits(place as u64));
            self.keys = self.places.blocks.clone();
        }
    }

    /// Chooses the column that moves the variable of `row` by `violation` in the direction `sign`.
    /// `None` if all columns together cannot. Columns are ranked by (|d| + ε) / |α|, Harris's bound on the
    /// step, which prefers the large pivot among ties.
    #[inline(always)]
    pub fn choose<S: Simd>(
        &mut self,
        simd: S,
        tableau: &mut Tableau,
        row: usize,
        sign: f64,
        violation: f64,
    ) -> Option<Entering> {
        let line = FIRST_ROW + row;
        if tableau.may_have_loose {
            point_loose_columns(tableau, line, sign);
        }
        let keys = &mut self.keys[..tableau.blocks()];
        let (zero, never) = (simd.splat_f64s(0.0), simd.splat_f64s(f64::INFINITY));
        let (least_pivot, slack) = (simd.splat_f64s(tolerance::PIVOT), simd.splat_f64s(tolerance::HARRIS));
        let (signs, high_bits) = (simd.splat_f64s(sign), simd.splat_f64s(f64::from_bits(!PLACE_BITS)));
        let mut least = never;
        let columns = registers::<S>(tableau.line(DIRECTIONS)).iter().zip(registers::<S>(tableau.line(COSTS)));
        let entries = registers::<S>(tableau.line(line)).iter().zip(registers::<S>(&self.places.blocks));
        for (key, ((&direction, &cost), (&entry, &place))) in
            registers_mut::<S>(keys).iter_mut().zip(columns.zip(entries))
        {
            let pivot = simd.mul_f64s(simd.mul_f64s(direction, signs), entry);
            let cost = simd.add_f64s(simd.max_f64s(simd.mul_f64s(cost, direction), zero), slack);
            let ratio = simd.or_f64s(simd.and_f64s(simd.div_f64s(cost, pivot), high_bits), place);
            *key = simd.select_f64s(simd.greater_than_f64s(pivot, least_pivot), ratio, never);
            least = simd.min_f64s(least, *key);
        }

        self.flips.clear();
        let mut key = simd.reduce_min_f64s(least);
        let (mut remaining, mut gain) = (violation, 0.0);
        let enough = f64::from(tableau.basic.get(row).tolerance);
        let mut previous: Option<(Entering, f64)> = None;
        while key < f64::INFINITY {
            let column = (key.to_bits() & PLACE_BITS) as usize;
            let variable = &tableau.nonbasic[column];
            let (pivot, cost) = (tableau.cell(line, column).abs(), tableau.cell(COSTS, column).abs());
            let range = variable.upper - variable.lower;
            let entering = Entering { column, gain: gain + cost * remaining / pivot };
            if remaining - pivot * range <= enough || variable.is_loose() {
                // A shorter step is better than a tiny pivot.
                if let Some((earlier, _)) = previous.filter(|&(_, earlier)| pivot < 1e-4 * earlier.min(1.0)) {
                    self.flips.pop();
                    return Some(earlier);
                }
                return Some(entering);
            }
            previous = Some((entering, pivot));
            remaining -= pivot * range;
            gain += cost * range;
            self.flips.push(column);
            key = least_above(simd, keys, key);
        }
        None
    }
}

#[inline(always)]
fn least_above<S: Simd>(simd: S, keys: &[Block], floor: f64) -> f64 {
    let (floor, never) = (simd.splat_f64s(floor), simd.splat_f64s(f64::INFINITY));
    let mut least = never;
    for &key in registers::<S>(keys) {
        least = simd.min_f64s(least, simd.select_f64s(simd.greater_than_f64s(key, floor), key, never));
    }
    simd.reduce_min_f64s(least)
}

/// Turns each column that can move either way to the way that helps.
#[cold]
fn point_loose_columns(tableau: &mut Tableau, line: usize, sign: f64) {
    tableau.may_have_loose = false;
    for column in 0..tableau.nonbasic.len() {
        if tableau.nonbasic[column].is_loose() {
            tableau.may_have_loose = true;
            *tableau.cell_mut(DIRECTIONS, column) = (sign * tableau.cell(line, column)).signum();
        }
    }
}
