//! A model presolved for its own sake, to be written to a file.

use pleach_model::{Column, Indicator, Model, Row};
use pleach_presolve::{Options, Outcome, Presolved};

use crate::state::Mip;

/// Why there is no reduced model.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Unreduced {
    Infeasible,
    InfeasibleOrUnbounded,
}

/// A model with the same optimum and sense. Its columns keep their names, though presolve may have changed their units.
pub fn reduced_model(model: &Model) -> Result<Model, Unreduced> {
    let mip = Mip::of_model(model);
    match pleach_presolve::presolve(&mip.linear, &mip.side, &Options::default(), &|| false, &mut drop) {
        Outcome::Reduced(presolved) => Ok(as_model(*presolved, model)),
        Outcome::Infeasible => Err(Unreduced::Infeasible),
        Outcome::NoOptimum | Outcome::Stopped => Err(Unreduced::InfeasibleOrUnbounded),
    }
}

fn as_model(Presolved { linear, side, postsolve, .. }: Presolved, original: &Model) -> Model {
    let (name, sense, sign) = (original.name.clone(), original.sense, original.sense.sign());
    let (offset, matrix) = (sign * linear.offset + 0.0, linear.matrix);
    let mut model = Model { name, sense, offset, matrix, sets: side.sets, ..Model::default() };
    for (column, &origin) in postsolve.origins().iter().enumerate() {
        let (lower, upper, integer) = (linear.lower[column], linear.upper[column], linear.integer[column]);
        model.columns.push(Column { cost: sign * linear.cost[column] + 0.0, lower, upper, integer, semi: false });
        match (origin as usize).checked_sub(original.columns.len()) {
            None => model.column_names.add_distinct(original.column_names.get(origin as usize)),
            Some(indicator) => model.column_names.add_distinct(&format!("slack{indicator}")),
        };
    }
    for semi in side.semis {
        let column = &mut model.columns[semi.column];
        let semi =
            (semi.lower.max(column.lower), semi.upper.min(column.upper), (column.lower..=column.upper).contains(&0.0));
        (column.lower, column.upper, column.semi) = semi;
    }
    let limits = linear.row_lower.into_iter().zip(linear.row_upper);
    model.rows.extend(limits.map(|(lower, upper)| Row { lower, upper, indicator: None }));
    for switch in side.switches {
        model.matrix.push([(switch.slack, 1.0)]);
        let indicator = Some(Indicator { column: switch.column as u32, value: switch.value == 1.0 });
        model.rows.push(Row { lower: 0.0, upper: 0.0, indicator });
    }
    (0..model.rows.len()).for_each(|row| _ = model.row_names.add(&format!("r{row}")));
    model
}
