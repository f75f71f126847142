//! The basic variables of a tableau, stored by field so that scans over them are vectorised.

use crate::variable::Variable;
use crate::vector::{Block, LANES};

#[derive(Clone, Copy, Default)]
pub struct Group {
    pub values: Block,
    pub lower: Block,
    pub upper: Block,
    pub tolerances: Block,
}

/// Unused lanes hold zeros, which violate nothing.
#[derive(Default)]
pub struct Basic {
    pub ids: Vec<u32>,
    pub groups: Vec<Group>,
}

impl Basic {
    #[inline(always)]
    pub fn len(&self) -> usize {
        self.ids.len()
    }

    #[inline(always)]
    pub fn value(&self, row: usize) -> f64 {
        self.groups[row / LANES].values.0[row % LANES]
    }

    #[inline(always)]
    pub fn get(&self, row: usize) -> Variable {
        let (group, lane) = (&self.groups[row / LANES], row % LANES);
        let (value, lower, upper) = (group.values.0[lane], group.lower.0[lane], group.upper.0[lane]);
        Variable { value, lower, upper, id: self.ids[row], tolerance: group.tolerances.0[lane] as f32 }
    }

    #[inline(always)]
    pub fn set(&mut self, row: usize, variable: Variable) {
        let (group, lane) = (&mut self.groups[row / LANES], row % LANES);
        (group.values.0[lane], group.lower.0[lane], group.upper.0[lane]) =
            (variable.value, variable.lower, variable.upper);
        group.tolerances.0[lane] = f64::from(variable.tolerance);
        self.ids[row] = variable.id;
    }

    /// Each variable's id and value.
    #[inline(always)]
    pub fn values(&self) -> impl ExactSizeIterator<Item = (usize, f64)> {
        self.ids.iter().enumerate().map(|(row, &id)| (id as usize, self.value(row)))
    }

    #[inline(always)]
    pub fn push(&mut self, variable: Variable) {
        self.ids.push(variable.id);
        self.groups.resize(self.len().div_ceil(LANES), Group::default());
        self.set(self.len() - 1, variable);
    }

    #[inline(always)]
    pub fn swap_remove(&mut self, row: usize) {
        let last = self.len() - 1;
        self.set(row, self.get(last));
        self.set(last, Variable { value: 0.0, lower: 0.0, upper: 0.0, id: 0, tolerance: 0.0 });
        self.ids.pop();
        self.groups.truncate(last.div_ceil(LANES));
    }

    #[inline(always)]
    pub fn copy_from(&mut self, source: &Self) {
        self.ids.clone_from(&source.ids);
        self.groups.clone_from(&source.groups);
    }
}
