//! A model with its side constraints, its exact optimum and its checker.

use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use pleach_lp::exact::{Budget, Optimum, solve_mixed};
use pleach_lp::{Linear, Problem, Region};
use pleach_model::check::{Checker, ExactSum};
use pleach_model::side::SideConstraints;
use pleach_model::{Column, Indicator, Model, Row};

#[derive(Clone, Debug, Default)]
pub struct Instance {
    pub linear: Linear,
    pub side: SideConstraints,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Answer {
    Infeasible,
    Unbounded(Vec<f64>),
    Optimal(f64, Vec<f64>),
}

fn confined(mut linear: Linear, column: usize, lower: f64, upper: f64) -> Linear {
    linear.lower[column] = linear.lower[column].max(lower);
    linear.upper[column] = linear.upper[column].min(upper);
    linear
}

fn solve_plain(linear: &Linear) -> Option<Answer> {
    if linear.lower.iter().zip(&linear.upper).any(|(lower, upper)| lower > upper) {
        return Some(Answer::Infeasible);
    }
    let region = Region::new(Arc::new(Problem::new(linear.clone())));
    match solve_mixed(&region, f64::INFINITY, &mut Budget::new(30_000_000, &AtomicBool::new(false))).ok()? {
        Optimum::Pruned { .. } => Some(Answer::Infeasible),
        Optimum::Found { bound, point } => Some(Answer::Optimal(bound, point)),
        Optimum::Unbounded { point } => Some(Answer::Unbounded(point)),
        Optimum::BeyondFloats { .. } => None,
    }
}

impl Instance {
    /// One model for each way to decide the side constraints.
    fn cases(&self) -> Vec<Linear> {
        let mut cases = vec![self.linear.clone()];
        let mut split = |ways: &dyn Fn(&Linear) -> Vec<Linear>| cases = cases.iter().flat_map(ways).collect();
        for semi in &self.side.semis {
            let ranges = [(0.0, 0.0), (semi.lower, semi.upper)];
            split(&|case| ranges.map(|(lower, upper)| confined(case.clone(), semi.column, lower, upper)).into());
        }
        for switch in &self.side.switches {
            let at = |case: &Linear, value: f64| confined(case.clone(), switch.column, value, value);
            split(&|case| vec![confined(at(case, switch.value), switch.slack, 0.0, 0.0), at(case, 1.0 - switch.value)]);
        }
        for set in &self.side.sets {
            let only = |case: &Linear, used: &[u32]| {
                let unused = set.members.iter().filter(|member| !used.contains(member));
                unused.fold(case.clone(), |case, &member| confined(case, member as usize, 0.0, 0.0))
            };
            split(&|case| set.members.windows(set.kind.width()).map(|used| only(case, used)).collect());
        }
        cases
    }

    /// `None` if exact arithmetic gives up.
    pub fn solve(&self) -> Option<Answer> {
        self.cases().iter().try_fold(Answer::Infeasible, |best, case| {
            Some(match (best, solve_plain(case)?) {
                (Answer::Optimal(old, _), Answer::Optimal(new, point)) if new < old => Answer::Optimal(new, point),
                (Answer::Infeasible, other) | (_, other @ Answer::Unbounded(_)) | (other, _) => other,
            })
        })
    }

    /// Exact arithmetic moves the limits a little if a model has no point otherwise. This tells such a point apart.
    pub fn is_met_exactly(&self, point: &[f64]) -> bool {
        let Linear { matrix, row_lower, row_upper, .. } = &self.linear;
        (0..matrix.lines()).all(|row| {
            let size: f64 = matrix.line(row).map(|(column, value)| (value * point[column]).abs()).sum();
            (row_lower[row] - 1e-14 * size..=row_upper[row] + 1e-14 * size).contains(&matrix.dot(row, point))
        })
    }

    /// The objective, and the total size of its terms.
    pub fn objective(&self, point: &[f64]) -> (f64, f64) {
        let (mut sum, mut size) = (ExactSum::from_iter([self.linear.offset]), self.linear.offset.abs());
        for ((&cost, &value), &is_integer) in self.linear.cost.iter().zip(point).zip(&self.linear.integer) {
            sum.add_product(cost, value);
            // A continuous value near zero still carries the round-off of those that it was computed from.
            size += cost.abs() * value.abs().max(if is_integer { 0.0 } else { 0.01 });
        }
        (sum.value(), size)
    }

    pub fn check(&self, point: &[f64]) -> Result<(), String> {
        let Self { linear, side } = self;
        let mut model = Model { matrix: linear.matrix.clone(), sets: side.sets.clone(), ..Model::default() };
        for index in 0..linear.cost.len() {
            let (cost, lower, upper) = (linear.cost[index], linear.lower[index], linear.upper[index]);
            model.columns.push(Column { cost, lower, upper, integer: linear.integer[index], semi: false });
        }
        let limits = linear.row_lower.iter().zip(&linear.row_upper);
        model.rows.extend(limits.map(|(&lower, &upper)| Row { lower, upper, indicator: None }));
        for switch in &side.switches {
            let indicator = Some(Indicator { column: switch.column as u32, value: switch.value == 1.0 });
            model.rows.push(Row { lower: 0.0, upper: 0.0, indicator });
            model.matrix.push([(switch.slack, 1.0)]);
        }
        for semi in side.semis.iter().filter(|semi| point[semi.column].abs() > 1e-6) {
            model.rows.push(Row { lower: semi.lower, upper: semi.upper, indicator: None });
            model.matrix.push([(semi.column, 1.0)]);
        }
        (0..model.columns.len()).for_each(|column| _ = model.column_names.add(&format!("x{column}")));
        (0..model.rows.len()).for_each(|row| _ = model.row_names.add(&format!("r{row}")));
        model.validate()?;
        model.check(point).map(|_| ()).map_err(|violations| format!("{violations}, at {point:?}"))
    }

    pub fn describe(&self) -> String {
        let Linear { offset, cost, lower, upper, integer, matrix, row_lower, row_upper } = &self.linear;
        let column = |at: usize| {
            let kind = if integer[at] { "integer" } else { "" };
            format!("  x{at} in [{:?}, {:?}] costs {:?} {kind}\n", lower[at], upper[at], cost[at])
        };
        let row = |at: usize| {
            let terms: String = matrix.line(at).map(|(column, value)| format!(" {value:+?} x{column}")).collect();
            format!("  {:?} <={terms} <= {:?}\n", row_lower[at], row_upper[at])
        };
        let lines: String = (0..cost.len()).map(column).chain((0..matrix.lines()).map(row)).collect();
        format!("{lines}  offset {offset}, {:?}\n", self.side)
    }
}
