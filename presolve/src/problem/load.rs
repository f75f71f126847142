//! Builds the problem from the given model.

use pleach_clock::tick;
use pleach_lp::{Linear, Span};
use pleach_model::side::SideConstraints;

use super::{Column, Halt, Home, Matrix, Problem, Queue, Roles, Row};
use crate::numerics::{FEASIBILITY, MOST_FACTOR, Sum, is_rounded, whole_bounds};
use crate::options::Options;
use crate::postsolve::Postsolve;
use crate::statistics::{Reduction, Statistics};

/// Limits that cross by no more than the checker allows meet in the middle.
fn uncrossed([lower, upper]: [f64; 2]) -> Result<[f64; 2], Halt> {
    if lower <= upper {
        Ok([lower + 0.0, upper + 0.0])
    } else if lower - upper <= FEASIBILITY {
        Ok([0.5 * (lower + upper); 2])
    } else {
        Err(Halt::Infeasible)
    }
}

fn load_column(linear: &Linear, column: usize) -> Result<Column, Halt> {
    let (mut bounds, is_integer) = ([linear.lower[column], linear.upper[column]], linear.integer[column]);
    if is_integer {
        bounds = whole_bounds(bounds);
    }
    let bounds = uncrossed(bounds)?;
    Ok(Column {
        cost: linear.cost[column],
        bounds,
        implied: bounds,
        is_integer,
        is_kept: false,
        is_eliminated: false,
        roles: Roles::default(),
        tightenings: 0,
        probes: 0,
        rescalings: 0,
    })
}

fn load_row(linear: &Linear, row: usize) -> Result<Row, Halt> {
    Ok(Row {
        limits: uncrossed([linear.row_lower[row], linear.row_upper[row]])?,
        activity: Default::default(),
        num_continuous: 0,
        num_fractional: 0,
        is_tolerant: true,
        is_removed: false,
    })
}

fn homes(linear: &Linear, row_blocks: &[Option<u32>]) -> Vec<Home> {
    let mut homes = vec![Home::Master; if row_blocks.is_empty() { 0 } else { linear.cost.len() }];
    for (row, block) in row_blocks.iter().enumerate().filter_map(|(row, block)| Some((row, Home::Block((*block)?)))) {
        for (column, _) in linear.matrix.line(row) {
            homes[column] = if homes[column] == Home::Master || homes[column] == block { block } else { Home::Several };
        }
    }
    homes
}

impl<'a> Problem<'a> {
    pub fn load(
        linear: &Linear,
        side: &SideConstraints,
        options: &Options<'a>,
        reductions: &[Reduction],
        should_stop: &'a dyn Fn() -> bool,
    ) -> Result<Self, Halt> {
        let (num_rows, num_cols) = (linear.matrix.lines(), linear.cost.len());
        let (starts, indices, values) = linear.matrix.parts();
        assert!([0, num_rows].contains(&options.row_blocks.len()), "there is one block for each row, or none at all");
        tick(4 * indices.len() + 60 * (num_rows + num_cols));
        let mut column_lengths = vec![0; num_cols];
        indices.iter().for_each(|&column| column_lengths[column as usize] += 1);
        let row_lengths = starts.windows(2).map(|pair| pair[1] - pair[0]);
        let span = Span::of(values.iter().copied());
        let mut problem = Self {
            matrix: Matrix::with_capacities(row_lengths, column_lengths.into_iter(), should_stop)
                .ok_or(Halt::Stopped)?,
            columns: (0..num_cols).map(|column| load_column(linear, column)).collect::<Result<_, _>>()?,
            rows: (0..num_rows).map(|row| load_row(linear, row)).collect::<Result<_, _>>()?,
            side: side.clone(),
            switches_by_column: Vec::new(),
            offset: Sum::of(linear.offset),
            postsolve: Postsolve { num_original_cols: num_cols, ..Postsolve::default() },
            changed_rows: Queue::new(num_rows),
            changed_columns: Queue::new(num_cols),
            allows_dual: options.rows_are_whole_model,
            effort: options.effort,
            statistics: Statistics::default(),
            cursors: Default::default(),
            is_enabled: Reduction::ALL.map(|reduction| reductions.contains(&reduction)),
            row_blocks: options.row_blocks,
            homes: homes(linear, options.row_blocks),
            coefficient_range: Span { least: span.least.min(1.0 / MOST_FACTOR), most: span.most.max(MOST_FACTOR) },
            has_rounded_data: linear.cost.iter().any(|&cost| is_rounded(cost)),
            costs: Span::of(linear.cost.iter().copied()),
            given_size: indices.len() + num_rows + num_cols,
            should_stop,
            next_poll: 0,
        };
        options.kept_columns.iter().for_each(|&column| problem.columns[column as usize].is_kept = true);
        problem.assign_roles();
        for row in 0..num_rows {
            problem.poll()?;
            tick(40 * linear.matrix.line(row).len());
            for (column, value) in linear.matrix.line(row).filter(|entry| entry.1 != 0.0) {
                problem.has_rounded_data = problem.has_rounded_data || is_rounded(value);
                problem.matrix.insert(row, column, value);
                problem.account(1, row, column, value);
                let column = &problem.columns[column];
                problem.rows[row].is_tolerant &= column.is_integer || column.roles.is_slack;
            }
            problem.touch_row(row);
        }
        Ok(problem)
    }

    /// Gives the columns of the side constraints their roles.
    pub fn assign_roles(&mut self) {
        let Self { side, columns, switches_by_column, .. } = self;
        tick(30 * side.switches.len());
        *switches_by_column = side.switches.iter().map(|switch| switch.column).zip(0..).collect();
        switches_by_column.sort_unstable();
        side.semis.iter().for_each(|semi| columns[semi.column].roles.is_semi = true);
        for switch in &side.switches {
            columns[switch.slack].roles.is_slack = true;
            columns[switch.column].roles.switches[usize::from(switch.value > 0.5)] = true;
        }
        let members = side.sets.iter().flat_map(|set| &set.members);
        members.for_each(|&member| columns[member as usize].roles.is_in_set = true);
    }
}
