//! Turns a point that the search found into a vertex of the model's LP with the integer columns fixed.
//!
//! The search's points carry the tolerances of its LP, magnified by every big-M, and rest on cuts and propagated
//! bounds that have margins of their own. With the integer terms moved into the limits, none of that is left.

use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use pleach_lp::{Backend, Basis, Compensated, Limits, Linear, Problem, Region, Solver, Status, Verdict};
use pleach_model::Model;
use pleach_model::check::TOLERANCE;

/// What a rational solve may spend on a vertex: when it is only for good measure, and when nothing else gave one.
const SHORT_EXACT_WORK: u64 = 20_000_000;
const LONG_EXACT_WORK: u64 = 500_000_000;
/// A limit on the pivots times the rows, since a degenerate point can suggest a poor basis.
const MOST_PIVOT_ROWS: usize = 10_000_000;

pub enum Vertex {
    Found {
        point: Vec<f64>,
        is_exact: bool,
    },
    /// No values of the continuous columns go with these integer ones.
    Infeasible,
    Unknown,
}

/// The LP in a point's continuous columns, with its choices for sets, indicators and semi-continuous columns.
pub struct FixedLp<'a> {
    region: Region,
    lp: Solver,
    /// The model's column for each of the LP's.
    columns: Vec<usize>,
    point: Vec<f64>,
    stop: &'a AtomicBool,
}

/// Each column's bounds, given the choices that `point` makes.
fn decided_bounds(model: &Model, point: &[f64]) -> Vec<(f64, f64)> {
    let decide = |(column, &value): (&pleach_model::Column, &f64)| {
        let distance = (column.lower - value).max(value - column.upper).max(0.0);
        if column.integer {
            (value.round(), value.round())
        } else if column.semi && value.abs() < distance {
            (0.0, 0.0)
        } else {
            (column.lower, column.upper)
        }
    };
    let mut bounds: Vec<_> = model.columns.iter().zip(point).map(decide).collect();
    for set in &model.sets {
        let size = |window: &[u32]| window.iter().map(|&member| point[member as usize].abs()).sum::<f64>();
        let kept = set.members.windows(set.kind.width()).max_by(|a, b| size(a).total_cmp(&size(b)));
        for &member in set.members.iter().filter(|member| kept.is_some_and(|kept| !kept.contains(member))) {
            let (lower, upper) = &mut bounds[member as usize];
            (*lower, *upper) = (lower.max(0.0), upper.min(0.0));
        }
    }
    bounds
}

/// The values and the row activities, each with its bounds.
fn variables(region: &Region, values: &[f64]) -> impl Iterator<Item = (f64, (f64, f64))> {
    let terms = |row: usize| region.rows.matrix.line(row).map(|(column, factor)| (factor, values[column]));
    let activities = (0..region.rows.len()).map(move |row| Compensated::dot(0.0, terms(row)));
    values
        .iter()
        .copied()
        .chain(activities)
        .enumerate()
        .map(|(variable, value)| (value, region.variable_bounds(variable)))
}

/// The basis that a point suggests.
pub fn basis_at(region: &Region, values: &[f64]) -> Basis {
    let mut basis = Basis::default();
    for (variable, (value, (lower, upper))) in variables(region, values).enumerate() {
        let at_upper = upper - value < value - lower;
        let is_inside = (upper - value).min(value - lower) > 0.1 * TOLERANCE;
        match variable.checked_sub(values.len()) {
            None if is_inside => basis.basic_columns.push(variable as u32),
            None if at_upper => basis.columns_at_upper.push(variable as u32),
            Some(row) if !is_inside => basis.tight_rows.push((row as u32, at_upper)),
            _ => {}
        }
    }
    basis
}

impl<'a> FixedLp<'a> {
    pub fn new(model: &Model, point: &[f64], backend: Backend, stop: &'a AtomicBool) -> Self {
        let (bounds, mut point) = (decided_bounds(model, point), point[..model.columns.len()].to_vec());
        let (mut linear, mut places, mut columns) = (Linear::default(), vec![None; point.len()], Vec::new());
        for (column, &(lower, upper)) in bounds.iter().enumerate() {
            if lower == upper {
                point[column] = lower;
            } else {
                places[column] =
                    Some(linear.add_column(model.sense.sign() * model.columns[column].cost, lower, upper, false));
                columns.push(column);
            }
        }
        for (index, row) in model.rows.iter().enumerate() {
            let is_off = row.indicator.is_some_and(|on| (point[on.column as usize] > 0.5) != on.value);
            let entries = model.matrix.line(index).filter_map(|(column, value)| Some((places[column]?, value)));
            if !is_off && entries.clone().next().is_some() {
                let fixed =
                    model.matrix.line(index).filter(|&(column, _)| places[column].is_none() && point[column] != 0.0);
                let terms = fixed.map(|(column, value)| (-value, point[column]));
                let left = |limit: f64| if limit.is_finite() { Compensated::dot(limit, terms.clone()) } else { limit };
                linear.add_row(entries, left(row.lower), left(row.upper));
            }
        }
        pleach_clock::tick(3000 + 10 * model.matrix.nonzeros() + 80 * linear.matrix.nonzeros());
        let region = Region::new(Arc::new(Problem::new(linear)));
        Self { lp: Solver::new(&region, backend), region, columns, point, stop }
    }

    fn values(&self) -> Vec<f64> {
        self.columns.iter().map(|&column| self.point[column]).collect()
    }

    /// The most by which the point breaks a row or a bound.
    pub fn violation(&self) -> f64 {
        let values = self.values();
        let excesses =
            variables(&self.region, &values).map(|(value, (lower, upper))| (lower - value).max(value - upper));
        excesses.fold(0.0, f64::max)
    }

    fn limits(&self, pivots: u32) -> Limits<'a> {
        Limits { cutoff: f64::INFINITY, pivots, stop: self.stop }
    }

    fn found(&mut self) -> Vertex {
        let (mut values, mut point) = (vec![0.0; self.columns.len()], self.point.clone());
        self.lp.answer().write_values(&self.region, &mut values);
        for (at, (&column, value)) in self.columns.iter().zip(values).enumerate() {
            point[column] = value.max(self.region.domain.lower[at]).min(self.region.domain.upper[at]);
        }
        Vertex::Found { point, is_exact: self.lp.is_exact() }
    }

    fn vertex(&mut self, verdict: Option<Verdict>) -> Vertex {
        match verdict {
            Some(Verdict::Solved { .. } | Verdict::Unbounded) => self.found(),
            Some(Verdict::Pruned { .. }) => Vertex::Infeasible,
            _ => Vertex::Unknown,
        }
    }

    /// For a point that is nearly the vertex already.
    pub fn solve_from_point(&mut self) -> Vertex {
        if self.region.has_crossed_limits() {
            return Vertex::Infeasible;
        }
        let num_rows = self.region.rows.len();
        self.lp.load(&self.region, &basis_at(&self.region, &self.values()));
        let status =
            self.lp.estimate(&self.region, self.limits(200 + num_rows.min(MOST_PIVOT_ROWS / num_rows.max(1)) as u32));
        if self.region.problem.is_wide || status != Status::Optimal {
            match self.solve_exactly_within(SHORT_EXACT_WORK) {
                Vertex::Unknown => {}
                vertex => return vertex,
            }
        }
        if status == Status::Optimal { self.found() } else { Vertex::Unknown }
    }

    /// For a point of which only the integer columns need be right.
    pub fn solve_afresh(&mut self) -> Vertex {
        if self.region.has_crossed_limits() {
            return Vertex::Infeasible;
        }
        let verdict = self.lp.solve(&self.region, self.limits(u32::MAX));
        self.vertex(Some(verdict))
    }

    /// Goes on from the last solve, if that did not use fractions.
    pub fn solve_exactly(&mut self) -> Vertex {
        if self.lp.is_exact() { Vertex::Unknown } else { self.solve_exactly_within(LONG_EXACT_WORK) }
    }

    fn solve_exactly_within(&mut self, work: u64) -> Vertex {
        let verdict = self.lp.solve_exactly(&self.region, self.limits(u32::MAX), work);
        self.vertex(verdict)
    }
}

/// The short decimal that `value` is but for round-off, or else `value`.
pub fn tidy(value: f64) -> f64 {
    if value == value.round() || !value.is_finite() {
        return value;
    }
    let scale = 10f64.powi(8 - value.abs().max(1.0).log10() as i32).max(1.0);
    let short = (value * scale).round() / scale;
    if (short - value).abs() <= 1e-13 * value.abs().max(10.0) { short } else { value }
}
