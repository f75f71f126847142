//! A dense dual simplex solver for small relaxations, where the trees are huge.
//!
//! The tableau is copied on branching, so backtracking costs nothing. Fixed columns are dropped from it, and
//! so are slack rows that are cheaper to check than to update.

mod basic;
mod lazy;
mod ratio;
mod simplex;
mod tableau;

use bytemuck::cast_slice;
use pulp::{Arch, Simd, WithSimd};

use crate::backend::{Basis, Candidate, Effort, Limits, Lp, Multipliers, Status};
use crate::region::Region;
use crate::tolerance;
use crate::variable::{Variable, resting_value, variable};
use crate::vector::{Block, set_bits};
use lazy::Activities;
use ratio::RatioTest;
pub use ratio::WIDEST;
use tableau::{COSTS, FIRST_ROW, Scratch, Tableau};

/// The tableau is rebuilt from the original rows after this many pivots, plus a few for each row.
const OLDEST: u32 = 400;
/// With at most this many rows, all stay in the tableau.
const FEW_ROWS: usize = 48;
/// A row with more scaled slack than this is dropped, and checked lazily from then on.
const LEAST_SLACK: f64 = 1e-3;
const ROWS_PER_ROUND: usize = 12;

/// A dual step that ended a solve, and so was never applied to the tableau.
#[derive(Clone, Copy)]
struct LastStep {
    row: usize,
    length: f64,
    /// Infinite for a step without end, which is a Farkas ray.
    objective: f64,
}

enum Place {
    Basic(usize),
    Nonbasic(usize),
    Absent,
}

pub struct DenseLp {
    arch: Arch,
    tableau: Box<Tableau>,
    #[expect(clippy::vec_box, reason = "a tableau changes hands at every node")]
    saved: Vec<Box<Tableau>>,
    #[expect(clippy::vec_box, reason = "as above")]
    spare: Vec<Box<Tableau>>,
    /// Each variable's row or column in the tableau. An entry is stale unless that place names the variable.
    places: Vec<u32>,
    cost_scale: f64,
    last_step: Option<LastStep>,
    ratio_test: RatioTest,
    scratch: Scratch,
    activities: Activities,
    values: Vec<f64>,

    broken: Vec<(usize, f64)>,
    effort: Effort,
}

impl Tableau {
    #[inline(always)]
    fn write_values(&self, region: &Region, values: &mut [f64]) {
        values.copy_from_slice(&region.domain.lower);
        let scales = region.problem.column_scale.as_slice();
        let nonbasic = self.nonbasic.iter().map(|variable| (variable.id as usize, variable.value));
        self.basic.values().chain(nonbasic).for_each(|(id, value)| {
            if let Some(scale) = scales.get(id) {
                values[id] = value * scale;
            }
        });
    }
}

impl DenseLp {
    /// Needs a `load` before it can solve.
    pub fn new(arch: Arch, region: &Region) -> Self {
        Self {
            arch,
            tableau: Box::default(),
            saved: Vec::new(),
            spare: Vec::new(),
            places: Vec::new(),
            cost_scale: region.problem.cost_scale,
            last_step: None,
            ratio_test: RatioTest::default(),
            scratch: Scratch::default(),
            activities: Activities::default(),
            values: Vec::new(),
            broken: Vec::new(),
            effort: Effort::default(),
        }
    }

    #[inline]
    pub fn bytes(&self) -> usize {
        (FIRST_ROW + 4 + self.tableau.basic.len()) * (1 + self.tableau.blocks()) * size_of::<Block>()
    }

    #[inline(always)]
    fn place(&self, id: usize) -> Place {
        let at = self.places[id] as usize;
        if self.tableau.basic.ids.get(at) == Some(&(id as u32)) {
            Place::Basic(at)
        } else if self.tableau.nonbasic.get(at).is_some_and(|variable| variable.id as usize == id) {
            Place::Nonbasic(at)
        } else {
            Place::Absent
        }
    }

    #[inline(always)]
    fn index_places(&mut self) {
        let places = self.places.as_mut_slice();
        self.tableau.basic.ids.iter().enumerate().for_each(|(row, &id)| places[id as usize] = row as u32);
        self.tableau
            .nonbasic
            .iter()
            .enumerate()
            .for_each(|(column, variable)| places[variable.id as usize] = column as u32);
    }

    /// Adds a row of the region, given that `self.values` holds the present point.
    #[inline(always)]
    fn add_row<S: Simd>(&mut self, simd: S, region: &Region, row: usize) {
        let id = region.problem.num_cols() + row;
        let line = FIRST_ROW + self.tableau.basic.len();
        self.places[id] = self.tableau.basic.len() as u32;
        self.tableau.add_row(variable(region, id, region.rows.matrix.dot(row, &self.values)));
        let inverse = 1.0 / region.rows.limits[row].scale;
        for (column, value) in region.rows.matrix.line(row) {
            let value = value * region.problem.column_scale[column] * inverse;
            match self.place(column) {
                Place::Basic(source) => self.tableau.add_line(simd, line, value, FIRST_ROW + source),
                Place::Nonbasic(at) => *self.tableau.cell_mut(line, at) += value,
                Place::Absent => {}
            }
        }
        self.effort.spend((region.rows.matrix.line(row).len() * (4 + self.tableau.blocks() / 2)) as u64);
    }

    #[inline(always)]
    fn add_all_rows<S: Simd>(&mut self, simd: S, region: &Region) {
        self.tableau.write_values(region, &mut self.values);
        for row in 0..region.rows.len() {
            if matches!(self.place(region.problem.num_cols() + row), Place::Absent) {
                self.add_row(simd, region, row);
            }
        }
        self.tableau.is_partial = false;
    }

    /// Adds the most violated of the rows left out, and says whether there were any.
    #[inline(always)]
    fn add_broken_rows<S: Simd>(&mut self, simd: S, region: &Region) -> bool {
        let mut broken = std::mem::take(&mut self.broken);
        self.tableau.write_values(region, &mut self.values);
        self.effort.spend(self.activities.broken_rows(region, &self.values, tolerance::PRIMAL, &mut broken) as u64);
        broken.retain(|&(row, _)| matches!(self.place(region.problem.num_cols() + row), Place::Absent));
        let most = ROWS_PER_ROUND.max(broken.len() / 4);
        if broken.len() > most {
            broken.select_nth_unstable_by(most, |a, b| b.1.total_cmp(&a.1));
            broken.truncate(most);
        }
        for &(row, _) in &broken {
            self.add_row(simd, region, row);
        }
        self.broken = broken;
        !self.broken.is_empty()
    }

    /// Takes in the bounds and rows that the region has gained.
    #[inline(always)]
    fn catch_up<S: Simd>(&mut self, simd: S, region: &Region) {
        let trail = region.domain.trail();
        for entry in &trail[self.tableau.changes_seen..] {
            let id = entry.change.column as usize;
            let inverse = 1.0 / region.problem.column_scale[id];
            let (lower, upper) = (region.domain.lower[id] * inverse, region.domain.upper[id] * inverse);
            match self.place(id) {
                Place::Basic(row) => {
                    self.tableau.basic.set(row, Variable { lower, upper, ..self.tableau.basic.get(row) })
                }
                Place::Nonbasic(column) => {
                    let old = self.tableau.nonbasic[column];
                    (self.tableau.nonbasic[column].lower, self.tableau.nonbasic[column].upper) = (lower, upper);
                    if old.value < lower || old.value > upper {
                        let value = old.value.max(lower).min(upper);
                        self.tableau.shift(column, value, self.cost_scale);
                    }
                    self.tableau.update_direction(column);
                }
                Place::Absent => {}
            }
        }
        self.tableau.changes_seen = trail.len();
        if self.tableau.rows_seen < region.rows.len() {
            self.tableau.rows_seen = region.rows.len();
            self.tableau.is_partial = true;
            self.places.resize(self.places.len().max(region.problem.num_cols() + region.rows.len()), 0);
            if region.rows.len() <= FEW_ROWS {
                self.add_all_rows(simd, region);
            }
        }
    }

    /// Builds the tableau from the original rows, by Gauss-Jordan elimination with partial pivoting.
    #[inline(always)]
    fn build<S: Simd>(&mut self, simd: S, region: &Region, basis: &Basis) {
        let (num_cols, domain) = (region.problem.num_cols(), &region.domain);
        self.values.resize(num_cols, 0.0);
        let mut wanted = vec![false; num_cols + region.rows.len()];
        let mut at_upper = wanted.clone();
        basis.basic_columns.iter().for_each(|&column| wanted[column as usize] = true);
        basis.columns_at_upper.iter().for_each(|&column| at_upper[column as usize] = true);
        basis.tight_rows.iter().for_each(|&(row, upper)| at_upper[num_cols + row as usize] = upper);
        let columns = (0..num_cols).filter(|&column| wanted[column] || !domain.is_fixed(column));
        let resting = |id: usize| resting_value(domain.lower[id], domain.upper[id], at_upper[id]);
        self.tableau.reset(columns.map(|column| variable(region, column, resting(column))).collect());
        self.tableau.changes_seen = domain.trail().len();
        self.ratio_test.reserve(self.tableau.nonbasic.len());
        self.scratch.line.resize(self.scratch.line.len().max(self.tableau.blocks()), Block::default());
        self.places.resize(self.places.len().max(wanted.len()), 0);
        self.index_places();
        self.tableau.write_values(region, &mut self.values);
        for &(row, _) in &basis.tight_rows {
            self.add_row(simd, region, row as usize);
        }

        let mut waiting: Vec<_> = basis.basic_columns.iter().map(|&id| self.places[id as usize] as usize).collect();
        let tableau = &mut self.tableau;
        for row in 0..tableau.basic.len() {
            let size = |at: usize| tableau.cell(FIRST_ROW + row, waiting[at]).abs();
            let largest = (0..waiting.len()).max_by(|&a, &b| size(a).total_cmp(&size(b)));
            if let Some(at) = largest.filter(|&at| size(at) > 10.0 * tolerance::PIVOT) {
                let lines = tableau.exchange(simd, row, waiting.swap_remove(at), 0.0, &mut self.scratch);
                self.effort.spend((4 * tableau.basic.len() + lines * tableau.blocks()) as u64);
            }
        }
        for column in 0..tableau.nonbasic.len() {
            let Variable { lower, upper, id, .. } = tableau.nonbasic[column];
            if id as usize >= num_cols {
                tableau.shift(column, resting_value(lower, upper, at_upper[id as usize]), self.cost_scale);
            }
            tableau.update_direction(column);
        }
        tableau.age = 0;
        self.index_places();
        self.restore_costs(simd, region);
        self.make_dual_feasible();
        self.catch_up(simd, region);
    }

    /// Moves each attractive column to its other bound, or where that is missing drops its cost for now.
    fn make_dual_feasible(&mut self) {
        for column in 0..self.tableau.nonbasic.len() {
            if self.is_attractive(column) {
                let tableau = &mut self.tableau;
                let Variable { lower, upper, .. } = tableau.nonbasic[column];
                let bound = if tableau.cell(COSTS, column) > 0.0 { lower } else { upper };
                if bound.abs() < 1e6 {
                    tableau.shift(column, bound, self.cost_scale);
                    tableau.update_direction(column);
                } else {
                    *tableau.cell_mut(COSTS, column) = 1e-6 * tableau.nonbasic[column].direction();
                    tableau.shifted = true;
                }
            }
        }
    }

    #[inline(always)]
    fn optimise<S: Simd>(&mut self, simd: S, region: &Region, limits: Limits) -> Status {
        self.last_step = None;
        self.catch_up(simd, region);
        let patience = 2000 + 50 * (region.rows.len() + self.tableau.nonbasic.len()) as u64;
        let last_pivot = self.effort.pivots + patience.min(u64::from(limits.pivots));
        loop {
            let mut status = self.dual_simplex(simd, limits, last_pivot);
            if status == Status::Optimal && self.tableau.is_partial && self.add_broken_rows(simd, region) {
                continue;
            }
            if status == Status::Optimal && self.tableau.shifted {
                self.restore_costs(simd, region);
                status = self.primal_simplex(simd, limits, last_pivot);
                if status == Status::Optimal {
                    continue;
                }
                self.tableau.shifted = true;
                if status == Status::Unbounded && self.tableau.is_partial {
                    self.add_all_rows(simd, region);
                    self.make_dual_feasible();
                    continue;
                }
            }
            let gave_up = status == Status::PivotLimit && patience < u64::from(limits.pivots);
            return if gave_up || self.tableau.objective.is_nan() { Status::Failed } else { status };
        }
    }

    /// Drops fixed columns, and slack rows when there are many rows.
    #[inline(always)]
    fn compact(&mut self, region: &Region) {
        let (num_cols, tableau) = (region.problem.num_cols() as u32, &mut self.tableau);
        for column in (0..tableau.nonbasic.len()).rev() {
            let variable = &tableau.nonbasic[column];
            // Fixed rows stay, because the duals and rays need them.
            if (variable.lower == variable.upper) & (variable.id < num_cols) {
                tableau.remove_column(column);
                if let Some(moved) = tableau.nonbasic.get(column) {
                    self.places[moved.id as usize] = column as u32;
                }
            }
        }
        if region.rows.len() <= FEW_ROWS {
            return;
        }
        for row in (0..tableau.basic.len()).rev() {
            let variable = tableau.basic.get(row);
            if variable.id >= num_cols
                && (variable.value - variable.lower).min(variable.upper - variable.value) > LEAST_SLACK
            {
                tableau.remove_row(row);
                tableau.is_partial = true;
                if let Some(&moved) = tableau.basic.ids.get(row) {
                    self.places[moved as usize] = row as u32;
                }
            }
        }
    }

    /// The rows' weights in `cost_weight × costs + row_weight × (basic variable − its line)`.
    fn combination(&self, region: &Region, cost_weight: f64, row: Option<(usize, f64)>, multipliers: &mut Multipliers) {
        let (tableau, num_cols) = (&self.tableau, region.problem.num_cols());
        let (line, row_weight) = row.map_or((COSTS, 0.0), |(row, weight)| (FIRST_ROW + row, weight));
        let (costs, entries) =
            (cast_slice::<Block, f64>(tableau.line(COSTS)), cast_slice::<Block, f64>(tableau.line(line)));
        let least = 1e-15 * (cost_weight + row_weight.abs());
        multipliers.clear();
        for (chunk, variables) in tableau.nonbasic.chunks(64).enumerate() {
            // A mask spares a hard-to-predict branch for each column.
            let slacks = variables
                .iter()
                .rev()
                .fold(0, |mask, variable| mask << 1 | u64::from(variable.id as usize >= num_cols));
            for column in set_bits(slacks).map(|bit| 64 * chunk + bit) {
                let (row, weight) = (
                    tableau.nonbasic[column].id as usize - num_cols,
                    cost_weight * costs[column] - row_weight * entries[column],
                );
                if weight.abs() > least {
                    multipliers.push((row, weight / region.rows.limits[row].scale));
                }
            }
        }
        if let Some(row) = row.and_then(|(row, _)| (tableau.basic.ids[row] as usize).checked_sub(num_cols)) {
            multipliers.push((row, row_weight / region.rows.limits[row].scale));
        }
    }
}

/// Defines a call that is compiled once for each instruction set.
macro_rules! vectorised {
    ($name:ident($($field:ident: $kind:ty),*) -> $output:ty, |$lp:ident, $simd:ident| $body:expr) => {
        struct $name<'a>(&'a mut DenseLp, $($kind),*);

        impl<'a> WithSimd for $name<'a> {
            type Output = $output;

            #[inline(always)]
            fn with_simd<S: Simd>(self, $simd: S) -> $output {
                let $name($lp, $($field),*) = self;
                $body
            }
        }
    };
}

vectorised!(Build(region: &'a Region, basis: &'a Basis) -> (), |lp, simd| lp.build(simd, region, basis));
vectorised!(Solve(region: &'a Region, limits: Limits<'a>) -> Status, |lp, simd| lp.optimise(simd, region, limits));
vectorised!(Push(region: &'a Region) -> (), |lp, simd| {
    lp.catch_up(simd, region);
    lp.compact(region);
    let mut copy = lp.spare.pop().unwrap_or_default();
    copy.copy_from(&lp.tableau);
    lp.effort.spend((50 + copy.basic.len() * (2 + copy.blocks())) as u64);
    lp.saved.push(std::mem::replace(&mut lp.tableau, copy));
});
impl Lp for DenseLp {
    fn load(&mut self, region: &Region, basis: &Basis) {
        self.last_step = None;
        self.arch.dispatch(Build(self, region, basis));
    }

    fn solve(&mut self, region: &Region, limits: Limits) -> Status {
        if self.tableau.age > OLDEST + 4 * self.tableau.basic.len() as u32 {
            self.load(region, &self.basis(region));
        }
        self.arch.dispatch(Solve(self, region, limits))
    }

    fn objective(&self) -> f64 {
        match self.last_step {
            Some(step) => step.objective,
            None if self.tableau.shifted => f64::NEG_INFINITY,
            None => self.tableau.objective,
        }
    }

    fn write_values(&self, region: &Region, values: &mut [f64]) {
        self.tableau.write_values(region, values);
    }

    fn fractional(&mut self, region: &Region, candidates: &mut Vec<Candidate>) {
        crate::variable::fractional(self.tableau.basic.values(), region, candidates);
    }

    fn multipliers(&self, region: &Region, multipliers: &mut Multipliers) {
        match self.last_step {
            Some(step) if step.objective.is_infinite() => {
                self.combination(region, 0.0, Some((step.row, step.length)), multipliers)
            }
            step => self.combination(
                region,
                self.cost_scale,
                step.map(|s| (s.row, s.length * self.cost_scale)),
                multipliers,
            ),
        }
    }

    fn tableau_row(&mut self, region: &Region, column: usize, multipliers: &mut Multipliers) -> bool {
        let Place::Basic(row) = self.place(column) else { return false };
        self.combination(region, 0.0, Some((row, -region.problem.column_scale[column])), multipliers);
        true
    }

    fn basis(&self, region: &Region) -> Basis {
        let num_cols = region.problem.num_cols() as u32;
        let mut basis = Basis::default();
        basis.basic_columns.extend(self.tableau.basic.ids.iter().copied().filter(|&id| id < num_cols));
        for variable in &self.tableau.nonbasic {
            let at_upper = variable.direction() < 0.0;
            match variable.id.checked_sub(num_cols) {
                Some(row) => basis.tight_rows.push((row, at_upper)),
                None => basis.columns_at_upper.extend(at_upper.then_some(variable.id)),
            }
        }
        basis
    }

    fn push(&mut self, region: &Region) {
        self.last_step = None;
        self.arch.dispatch(Push(self, region));
    }

    fn pop(&mut self) {
        if let Some(saved) = self.saved.pop() {
            self.spare.push(std::mem::replace(&mut self.tableau, saved));
            self.last_step = None;
            self.index_places();
        }
    }

    fn commit(&mut self) {
        self.spare.extend(self.saved.pop());
    }

    #[inline]
    fn effort(&self) -> Effort {
        self.effort
    }
}
