//! Where each activity's columns lie in a formulation, and what they say of its cost.

use super::StartTime;
use super::formulation::Formulation;

pub type Terms = Vec<(usize, f64)>;

/// The columns of one activity, besides its levels and its start.
pub struct Block {
    /// The first binary y, by start. In the search, one more stands for never. CM has none.
    pub switches: usize,
    /// The first of its w or z, or its μ.
    pub charges: usize,
    /// The first of the columns that hold its excess by period, if it has them.
    pub parts: Option<usize>,
    /// The cost that one of μ or of a part stands for.
    pub unit: f64,
    /// The least rate of any start, by period. Its *excess* is its variable cost above these; in CM, with the fixed cost.
    pub floors: Vec<f64>,
    /// The excess, as the formulation's columns state it.
    pub excess: Terms,
}

pub struct Layout {
    pub formulation: Formulation,
    pub blocks: Vec<Block>,
    pub num_cols: usize,
}

/// The place of w for a start and a period, among those of its activity.
pub fn pair(periods: usize, start: usize, period: usize) -> usize {
    start * (2 * periods + 1 - start) / 2 + period - start
}

pub fn sum(terms: &[(usize, f64)], point: &[f64]) -> f64 {
    terms.iter().map(|&(column, coefficient)| coefficient * point[column]).sum()
}

/// Adds up the coefficients of each column, and drops those that cancel.
pub fn merged(mut terms: Terms) -> Terms {
    terms.sort_by_key(|&(column, _)| column);
    let total = |same: &[(usize, f64)]| {
        let (total, size) = same.iter().fold((0.0, 0.0), |(total, size), term| (total + term.1, size + term.1.abs()));
        (total.abs() > 1e-14 * size).then_some((same[0].0, total))
    };
    terms.chunk_by(|a, b| a.0 == b.0).filter_map(total).collect()
}

impl Block {
    /// Appends minus the excess, which turns `terms ≤ limit` into a lower bound on it.
    pub fn subtract_excess(&self, terms: &mut Terms) {
        terms.extend(self.excess.iter().map(|&(column, coefficient)| (column, -coefficient)));
    }
}

impl Layout {
    /// An activity's values of y, without never.
    pub fn switches<'a>(&self, instance: &StartTime, index: usize, point: &'a [f64]) -> &'a [f64] {
        if self.formulation.has_switches() { &point[self.blocks[index].switches..][..instance.periods] } else { &[] }
    }

    /// What the objective charges an activity at a point.
    pub fn stated_cost(&self, instance: &StartTime, index: usize, point: &[f64]) -> f64 {
        let (activity, block) = (&instance.activities[index], &self.blocks[index]);
        let switches = self.switches(instance, index, point).iter().enumerate();
        let levels = block.floors.iter().zip(instance.levels(index, point));
        switches.map(|(start, share)| activity.fixed(start) * share).sum::<f64>()
            + levels.map(|(floor, level)| floor * level).sum::<f64>()
            + sum(&block.excess, point)
    }

    /// The point of the search's model that stands for a solution.
    pub fn point(&self, instance: &StartTime, solution: &[f64]) -> Vec<f64> {
        let mut point = solution.to_vec();
        point.resize(self.num_cols, 0.0);
        for (index, (activity, block)) in instance.activities.iter().zip(&self.blocks).enumerate() {
            let (start, levels) = (instance.start(index, solution), instance.levels(index, solution));
            point[instance.timing(index)] = start as f64;
            if self.formulation.has_switches() {
                point[block.switches + start] = 1.0;
            } else {
                point[block.charges] = activity.fixed(start) / block.unit;
            }
            for (period, &level) in levels.iter().enumerate().skip(start) {
                let excess = (activity.rate(start, period) - block.floors[period]) * level / block.unit;
                match self.formulation {
                    Formulation::Ef => point[block.charges + pair(instance.periods, start, period)] = level,
                    Formulation::Wl | Formulation::Ls => point[block.charges + start] += level,
                    Formulation::Lbl | Formulation::Cm => point[block.charges] += excess,
                }
                block.parts.inspect(|parts| point[parts + period] = excess);
            }
        }
        point
    }
}
