//! A condensed simplex tableau: each basic variable as a combination of the nonbasic ones.

use bytemuck::{cast_slice, cast_slice_mut};
use pulp::Simd;

use super::basic::Basic;
use crate::tolerance;
use crate::variable::Variable;
use crate::vector::{Block, LANES, add_multiple, add_outer_product, set_multiple};

/// The lines of cells: the directions, the reduced costs, then one line for each basic variable.
pub const DIRECTIONS: usize = 0;
pub const COSTS: usize = 1;
pub const FIRST_ROW: usize = 2;

#[derive(Default)]
pub struct Tableau {
    cells: Vec<Block>,
    /// Blocks from one line to the next.
    stride: usize,
    pub basic: Basic,
    pub nonbasic: Vec<Variable>,
    /// In the problem's units, with its offset.
    pub objective: f64,
    /// How much of the domain's trail, and how many of the region's rows, it has taken in.
    pub changes_seen: usize,
    pub rows_seen: usize,
    /// Pivots since it was built from the original rows.
    pub age: u32,
    /// Whether the reduced costs are those of a changed objective.
    pub shifted: bool,
    pub may_have_loose: bool,
    /// Whether some row of the region is left out.
    pub is_partial: bool,
}

impl Tableau {
    /// Starts over with these nonbasic variables, no rows and zero costs.
    pub fn reset(&mut self, nonbasic: Vec<Variable>) {
        let stride = nonbasic.len().div_ceil(LANES);
        let mut cells = std::mem::take(&mut self.cells);
        cells.clear();
        cells.resize(FIRST_ROW * stride, Block::default());
        *self = Self { cells, stride, nonbasic, ..Self::default() };
    }

    /// Becomes a copy of `source` without the space of its removed columns.
    #[inline(always)]
    pub fn copy_from(&mut self, source: &Self) {
        self.stride = source.blocks();
        self.cells.clear();
        if self.stride == source.stride {
            self.cells.extend_from_slice(&source.cells);
        } else {
            (0..FIRST_ROW + source.basic.len()).for_each(|line| self.cells.extend_from_slice(source.line(line)));
        }
        self.basic.copy_from(&source.basic);
        self.nonbasic.clone_from(&source.nonbasic);
        (self.objective, self.age, self.shifted) = (source.objective, source.age, source.shifted);
        (self.changes_seen, self.rows_seen) = (source.changes_seen, source.rows_seen);
        (self.may_have_loose, self.is_partial) = (source.may_have_loose, source.is_partial);
    }

    #[inline(always)]
    pub fn blocks(&self) -> usize {
        self.nonbasic.len().div_ceil(LANES)
    }

    #[inline(always)]
    pub fn line(&self, line: usize) -> &[Block] {
        &self.cells[line * self.stride..][..self.blocks()]
    }

    #[inline(always)]
    pub fn line_mut(&mut self, line: usize) -> &mut [Block] {
        let blocks = self.blocks();
        &mut self.cells[line * self.stride..][..blocks]
    }

    #[inline(always)]
    pub fn cell(&self, line: usize, column: usize) -> f64 {
        cast_slice::<Block, f64>(&self.cells)[line * self.stride * LANES + column]
    }

    #[inline(always)]
    pub fn cell_mut(&mut self, line: usize, column: usize) -> &mut f64 {
        &mut cast_slice_mut::<Block, f64>(&mut self.cells)[line * self.stride * LANES + column]
    }

    #[inline(always)]
    pub fn update_direction(&mut self, column: usize) {
        let variable = self.nonbasic[column];
        self.may_have_loose |= variable.is_loose();
        *self.cell_mut(DIRECTIONS, column) = variable.direction();
    }

    /// Copies a column's entries in the rows into `scratch`.
    #[inline(always)]
    fn gather<'a>(&self, column: usize, scratch: &'a mut Vec<Block>) -> &'a mut [Block] {
        let groups = self.basic.groups.len();
        if scratch.len() < groups {
            scratch.resize(2 * groups, Block::default());
        }
        let entries = &mut scratch[..groups];
        if let Some(last) = entries.last_mut() {
            *last = Block::default();
        }
        let (cells, pitch) = (cast_slice::<Block, f64>(&self.cells), self.stride * LANES);
        let mut at = FIRST_ROW * pitch + column;
        for entry in &mut cast_slice_mut::<Block, f64>(entries)[..self.basic.len()] {
            *entry = cells[at];
            at += pitch;
        }
        entries
    }

    #[inline(always)]
    fn move_basic<S: Simd>(&mut self, simd: S, step: f64, entries: &[Block]) {
        for (group, entries) in self.basic.groups.iter_mut().zip(entries) {
            add_multiple(simd, std::slice::from_mut(&mut group.values), step, std::slice::from_ref(entries));
        }
    }

    /// Moves a nonbasic variable to `value`, and the basic ones with it.
    #[inline(always)]
    pub fn shift(&mut self, column: usize, value: f64, cost_scale: f64) {
        let step = value - std::mem::replace(&mut self.nonbasic[column].value, value);
        self.objective += cost_scale * step * self.cell(COSTS, column);
        let (cells, pitch) = (cast_slice::<Block, f64>(&self.cells), self.stride * LANES);
        let mut at = FIRST_ROW * pitch + column;
        for row in 0..self.basic.len() {
            self.basic.groups[row / LANES].values.0[row % LANES] += step * cells[at];
            at += pitch;
        }
    }

    /// Swaps a basic and a nonbasic variable, after moving the latter by `step`. Returns the lines it changed.
    #[inline(always)]
    pub fn exchange<S: Simd>(&mut self, simd: S, row: usize, column: usize, step: f64, scratch: &mut Scratch) -> usize {
        let (blocks, stride) = (self.blocks(), self.stride);
        let (pivot, cost) = (self.cell(FIRST_ROW + row, column), self.cell(COSTS, column));
        let inverse = 1.0 / pivot;
        // With 1/p − 1 in the pivot's place, one multiply-add also gives each line its new entry in that column.
        let pivot_line = &mut scratch.line[..blocks];
        set_multiple(simd, pivot_line, -inverse, self.line(FIRST_ROW + row));
        pivot_line[column / LANES].0[column % LANES] = inverse - 1.0;

        let leaving = self.basic.get(row);
        let entries = self.gather(column, &mut scratch.column);
        self.move_basic(simd, step, entries);
        let lines = add_outer_product(
            simd,
            &mut self.cells[FIRST_ROW * stride..],
            stride,
            entries,
            pivot_line,
            tolerance::ZERO,
        );
        add_multiple(simd, self.line_mut(COSTS), cost, pivot_line);
        set_multiple(simd, self.line_mut(FIRST_ROW + row), 1.0, pivot_line);
        *self.cell_mut(FIRST_ROW + row, column) = inverse;

        let entering = self.nonbasic[column];
        self.basic.set(row, Variable { value: entering.value + step, ..entering });
        self.nonbasic[column] = Variable { value: leaving.value + step * pivot, ..leaving };
        self.age += 1;
        lines
    }

    /// `target += factor × source`, for two different lines.
    #[inline(always)]
    pub fn add_line<S: Simd>(&mut self, simd: S, target: usize, factor: f64, source: usize) {
        let (blocks, stride) = (self.blocks(), self.stride);
        let (early, late) = self.cells.split_at_mut(target.max(source) * stride);
        let (early, late) = (&mut early[target.min(source) * stride..][..blocks], &mut late[..blocks]);
        if target < source { add_multiple(simd, early, factor, late) } else { add_multiple(simd, late, factor, early) }
    }

    /// Adds a basic variable with a line of zeros.
    #[inline(always)]
    pub fn add_row(&mut self, variable: Variable) {
        self.cells.resize(self.cells.len() + self.stride, Block::default());
        self.basic.push(variable);
    }

    /// Removes a row by moving the last one into its place.
    #[inline(always)]
    pub fn remove_row(&mut self, row: usize) {
        let last = self.cells.len() - self.stride;
        self.cells.copy_within(last.., (FIRST_ROW + row) * self.stride);
        self.cells.truncate(last);
        self.basic.swap_remove(row);
    }

    /// Removes a column by moving the last one into its place.
    #[inline(always)]
    pub fn remove_column(&mut self, column: usize) {
        let last = self.nonbasic.len() - 1;
        for line in cast_slice_mut::<Block, f64>(&mut self.cells).chunks_exact_mut(self.stride * LANES) {
            line[column] = line[last];
            line[last] = 0.0;
        }
        self.nonbasic.swap_remove(column);
    }
}

/// Working space for pivots.
#[derive(Default)]
pub struct Scratch {
    pub line: Vec<Block>,
    column: Vec<Block>,
}
