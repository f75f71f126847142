//! Searches the master as an integer program, over the known columns with the least reduced costs.

use std::time::Instant;

use pleach_model::{Model, Row, Sparse};

use super::{Heuristic, Root};
use crate::price::master::Column;
use crate::price::solver::Solver;
use crate::relax::linear::solve_briefly;

const COLUMNS_PER_JOB: usize = 10;
const NODES: u64 = 500;

/// It runs again only once the search has gone on for longer than it took.
pub struct RestrictedMaster {
    seconds: f64,
    started: Instant,
}

impl Default for RestrictedMaster {
    fn default() -> Self {
        Self { seconds: 0.0, started: Instant::now() }
    }
}

impl Heuristic for RestrictedMaster {
    fn name(&self) -> &'static str {
        "restricted master"
    }

    fn run(&mut self, solver: &mut Solver, root: &Root) -> bool {
        let (context, age) = (&mut solver.context, self.started.elapsed().as_secs_f64());
        let Some(master) = solver.master.as_ref().filter(|_| age > 0.2 + 10.0 * self.seconds) else { return false };
        let (start, shape) = (Instant::now(), context.shape);
        let agents = if shape.has_identical_agents() { 0 } else { shape.blocks() };
        let reduced = |column: &Column| {
            column.set.jobs.iter().fold(column.cost, |cost, &job| cost - root.state.multipliers[job as usize])
        };
        let mut least = vec![f64::INFINITY; shape.blocks()];
        for column in master.columns() {
            let least = &mut least[column.set.agent as usize];
            *least = least.min(reduced(column));
        }
        let mut ranked: Vec<_> =
            master.columns().map(|column| (reduced(column) - least[column.set.agent as usize], column)).collect();
        ranked.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
        ranked.truncate(100 + COLUMNS_PER_JOB * shape.jobs);

        let (mut model, mut by_column) = (Model::default(), Sparse::default());
        for (place, (_, Column { set, cost, .. })) in ranked.iter().enumerate() {
            model.columns.push(pleach_model::Column { cost: *cost, upper: 1.0, integer: true, ..Default::default() });
            model.column_names.add(&place.to_string());
            let own = (agents > 0).then_some(shape.jobs + set.agent as usize);
            by_column.push(set.jobs.iter().map(|&job| job as usize).chain(own).map(|row| (row, 1.0)));
        }
        for row in 0..shape.jobs + agents {
            model.rows.push(Row { lower: f64::from(u8::from(row < shape.jobs)), upper: 1.0, indicator: None });
            model.row_names.add(&row.to_string());
        }
        model.matrix = by_column.transposed(model.rows.len());
        let seconds = (0.1 * age).clamp(0.1, 3.0);
        if let Some(values) =
            solve_briefly(model, context.cutoff.incumbent, &context.signals, NODES, (1e9 * seconds) as u64)
        {
            let chosen = ranked.iter().zip(values).filter(|(_, value)| *value > 0.5);
            context.offer_columns(chosen.map(|((_, column), _)| &*column.set), self.name());
        }
        self.seconds += start.elapsed().as_secs_f64();
        true
    }
}
