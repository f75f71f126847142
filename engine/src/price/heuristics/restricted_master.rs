//! Searches the master as an integer program, over the known columns with the least reduced costs.

use std::sync::Arc;

use pleach_clock::{MILLISECOND, SECOND, Stopwatch, Work, tick};
use pleach_model::{Model, Row, Sparse};
use rand::rngs::SmallRng;

use super::{Heuristic, Probe};
use crate::price::{Blocks, Column};

const COLUMNS_PER_ROW: usize = 10;
const NODES: u64 = 500;
/// It first runs after this much of the search, and again once the search has had this many times its own work.
const FIRST_WAIT: Work = 200 * MILLISECOND;
const WAIT_MULTIPLE: Work = 10;

#[derive(Default)]
pub struct RestrictedMaster {
    work: Work,
}

/// The columns that are nearest to the best of their blocks under the root's multipliers, with their costs.
fn likeliest_columns(probe: &dyn Probe) -> Vec<(Arc<Column>, f64)> {
    let (shape, rows, columns) = (probe.layout().shape, probe.rows(), probe.columns());
    tick(150 * columns.len());
    let mut least = vec![f64::INFINITY; shape.num_blocks()];
    let mut ranked = Vec::new();
    for (column, cost) in columns {
        let reduced = cost - rows.worth(&column, probe.root().1);
        least[column.block()] = least[column.block()].min(reduced);
        ranked.push((reduced, column, cost));
    }
    ranked.sort_unstable_by(|a, b| (a.0 - least[a.1.block()]).total_cmp(&(b.0 - least[b.1.block()])));
    ranked.truncate(100 + COLUMNS_PER_ROW * (shape.items + rows.len()));
    ranked.into_iter().map(|(_, column, cost)| (column, cost)).collect()
}

fn master_model(probe: &mut dyn Probe, columns: &[(Arc<Column>, f64)]) -> Model {
    let restrictions = probe.subproblem().restrictions.clone();
    let (layout, rows) = (probe.layout(), probe.rows());
    let (items, blocks) = (layout.shape.items, layout.shape.num_distinct_blocks());
    let (mut model, mut by_column) = (Model::default(), Sparse::default());
    for (place, (column, cost)) in columns.iter().enumerate() {
        let upper = match layout.shape.blocks {
            Blocks::Identical { most, .. } if column.items(items).is_empty() => most as f64,
            _ => 1.0,
        };
        model.columns.push(pleach_model::Column { cost: *cost, upper, integer: true, ..Default::default() });
        model.column_names.add(&place.to_string());
        let convexity = (blocks > 0).then_some((items + column.block(), 1.0));
        let linking = rows.coefficients(column).into_iter().map(|(row, value)| (items + blocks + row, value));
        by_column.push(column.entries().filter(|&(variable, _)| variable < items).chain(convexity).chain(linking));
    }
    // A block that has only items may go without a column, which stands for its empty set.
    let needs_column = |block: usize| !layout.further(block).is_empty() && !probe.problem().may_close(block);
    let convexity = (0..blocks).map(|block| (f64::from(u8::from(needs_column(block))), 1.0));
    for (lower, upper) in std::iter::repeat_n((1.0, 1.0), items).chain(convexity).chain(rows.limits(&restrictions)) {
        model.row_names.add(&model.rows.len().to_string());
        model.rows.push(Row { lower, upper, indicator: None });
    }
    model.matrix = by_column.transposed(model.rows.len());
    model
}

impl Heuristic for RestrictedMaster {
    fn name(&self) -> &'static str {
        "restricted master"
    }

    fn run(&mut self, probe: &mut dyn Probe, _: &mut SmallRng) -> bool {
        if !probe.has_master() || probe.work() <= FIRST_WAIT + WAIT_MULTIPLE * self.work {
            return false;
        }
        let (start, columns) = (Stopwatch::start(), likeliest_columns(probe));
        let (model, budget) = (master_model(probe, &columns), (probe.work() / 10).clamp(SECOND / 10, 3 * SECOND));
        if let Some(values) = probe.solve_mip(model, NODES, budget) {
            let weighted = columns.iter().zip(values).map(|((column, _), value)| (&**column, value.round()));
            probe.offer(&Vec::from_iter(weighted.filter(|&(_, weight)| weight > 0.0)));
        }
        self.work += start.elapsed();
        true
    }
}
