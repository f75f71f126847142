//! Writes out what is left of the problem.

use pleach_clock::tick;
use pleach_lp::Linear;

use super::{Column, Halt, Problem};
use crate::numerics::{LOWER, UPPER};
use crate::postsolve::Step;
use crate::presolved::Presolved;

impl Problem<'_> {
    /// Whether the reduced model would have the column.
    pub fn is_column_left(&self, index: usize) -> bool {
        let column = &self.columns[index];
        let is_spent = column.is_fixed() && column.is_plain() && self.matrix.column(index).is_empty();
        !column.is_eliminated && !is_spent
    }

    pub fn finish(mut self) -> Result<Presolved, Halt> {
        tick(30 * self.columns.len());
        let (mut linear, mut row_blocks) = (Linear::default(), Vec::new());
        let mut numbers = vec![usize::MAX; self.columns.len()];
        for (index, number) in numbers.iter_mut().enumerate() {
            let Column { cost, bounds, is_integer, is_eliminated, .. } = self.columns[index];
            if self.is_column_left(index) {
                *number = linear.add_column(cost, bounds[LOWER], bounds[UPPER], is_integer);
                self.postsolve.origins.push(index as u32);
            } else if !is_eliminated {
                self.offset.add(cost, bounds[LOWER]);
                self.postsolve.push(index, Step::Fix { value: bounds[LOWER] }, []);
            }
        }
        linear.offset = self.offset.value();
        self.matrix.drop_columns();
        let mut terms = Vec::new();
        for row in 0..self.rows.len() {
            if self.rows[row].is_removed {
                continue;
            }
            self.poll()?;
            tick(30 + 20 * self.matrix.row(row).len());
            terms.extend(self.matrix.row(row).iter().map(|entry| (numbers[entry.index()], entry.value)));
            terms.sort_unstable_by_key(|term| term.0);
            linear.add_row(terms.drain(..), self.rows[row].limits[LOWER], self.rows[row].limits[UPPER]);
            row_blocks.extend(self.row_blocks.get(row));
        }
        let mut side = self.side;
        side.semis.iter_mut().for_each(|semi| semi.column = numbers[semi.column]);
        for switch in &mut side.switches {
            (switch.column, switch.slack) = (numbers[switch.column], numbers[switch.slack]);
        }
        let members = side.sets.iter_mut().flat_map(|set| &mut set.members);
        members.for_each(|member| *member = numbers[*member as usize] as u32);
        Ok(Presolved { linear, side, postsolve: self.postsolve, row_blocks })
    }
}
