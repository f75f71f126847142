//! The restricted master LP in HiGHS: a row for each job, and one for each distinct agent.

use std::sync::Arc;

use foldhash::{HashMap, HashMapExt};

use crate::price::context::Context;
use crate::price::{JobSet, Restrictions, Shape, Use};
use pleach_lp::Linear;
use pleach_lp::highs::{BasisStatus, Highs, Outcome};

/// HiGHS's numbers for its dual and primal simplex methods.
const STRATEGIES: [i32; 2] = [1, 4];

#[derive(Clone)]
pub struct Column {
    pub set: Arc<JobSet>,
    pub id: u64,
    pub cost: f64,
    /// Whether the global pool has it.
    pub is_shared: bool,
    /// Whether it came from there, and has yet to enter the LP.
    pub is_foreign: bool,
}

struct Held {
    column: Column,
    is_allowed: bool,
    /// The solves since it was last in use.
    age: u32,
}

/// A basis that outlasts the removal of its columns.
pub struct Basis {
    columns: Vec<Column>,
    rows: Vec<BasisStatus>,
}

pub struct MasterLp {
    highs: Highs,
    shape: Shape,
    held: Vec<Held>,
    places: HashMap<u64, usize>,
    row_limits: (Vec<f64>, Vec<f64>),
    /// Whether only columns have been added since a solve that ended feasible.
    is_feasible: bool,
    pub values: Vec<f64>,
    /// The duals, or a Farkas ray with a largest entry of one.
    pub duals: Vec<f64>,
    pub objective: f64,
    pub pivots: u64,
}

impl MasterLp {
    pub fn new(shape: Shape) -> Self {
        let height = shape.jobs + if shape.has_identical_agents() { 0 } else { shape.blocks() };
        let (mut highs, mut linear) = (Highs::new(), Linear::default());
        (0..height).for_each(|_| linear.add_row([], 1.0, 1.0));
        highs.pass(&linear);
        highs.set("solver", "simplex");
        highs.set("presolve", "off");
        highs.set("simplex_scale_strategy", 0);
        Self {
            highs,
            shape,
            held: Vec::new(),
            places: HashMap::new(),
            row_limits: (linear.row_lower, linear.row_upper),
            is_feasible: false,
            values: Vec::new(),
            duals: Vec::new(),
            objective: f64::INFINITY,
            pivots: 0,
        }
    }

    pub fn height(&self) -> usize {
        self.row_limits.0.len()
    }

    pub fn holds(&self, id: u64) -> bool {
        self.places.contains_key(&id)
    }

    pub fn columns(&self) -> impl Iterator<Item = &Column> {
        self.held.iter().map(|held| &held.column)
    }

    /// The columns of the last solution, with their values.
    pub fn support(&mut self) -> impl Iterator<Item = (&mut Column, f64)> {
        let all = self.held.iter_mut().zip(&self.values);
        all.filter(|(_, value)| **value > 1e-9).map(|(held, &value)| (&mut held.column, value))
    }

    /// The sum of a column's `duals`, where agents' rows without one count as zero.
    pub fn worth(&self, set: &JobSet, duals: &[f64]) -> f64 {
        let own = duals.get(self.shape.jobs + set.agent as usize).copied().unwrap_or(0.0);
        set.jobs.iter().fold(own, |sum, &job| sum + duals[job as usize])
    }

    /// Adds those that it does not hold, as allowed. Returns how many they were.
    pub fn add(&mut self, columns: impl IntoIterator<Item = Column>) -> usize {
        let (mut costs, mut starts, mut rows) = (Vec::new(), Vec::new(), Vec::new());
        for column in columns {
            if *self.places.entry(column.id).or_insert(self.held.len()) == self.held.len() {
                costs.push(column.cost);
                starts.push(rows.len() as u32);
                rows.extend(&column.set.jobs);
                rows.extend((self.height() > self.shape.jobs).then_some(self.shape.jobs as u32 + column.set.agent));
                self.held.push(Held { column, is_allowed: true, age: 0 });
            }
        }
        self.highs.add_unit_columns(&costs, &starts, &rows);
        costs.len()
    }

    /// Holds at zero the columns that the restrictions do not admit.
    pub fn restrict(&mut self, restrictions: &Restrictions) {
        let (mut places, mut upper) = (Vec::new(), Vec::new());
        for (place, held) in self.held.iter_mut().enumerate() {
            let is_allowed = restrictions.admits(&held.column.set);
            if std::mem::replace(&mut held.is_allowed, is_allowed) != is_allowed {
                places.push(place as i32);
                upper.push(if is_allowed { f64::INFINITY } else { 0.0 });
            }
        }
        if !places.is_empty() {
            self.highs.set_bounds(&places, &vec![0.0; places.len()], &upper);
        }
        let limits = |row: usize| match row.checked_sub(self.shape.jobs) {
            None if self.shape.has_identical_agents() && restrictions.owner(row).is_some() => (0.0, 0.0),
            Some(agent) if restrictions.use_of(agent) != Use::Open => (f64::NEG_INFINITY, 1.0),
            _ => (1.0, 1.0),
        };
        let row_limits: (Vec<_>, Vec<_>) = (0..self.height()).map(limits).unzip();
        self.is_feasible &= places.is_empty() && row_limits == self.row_limits;
        if row_limits != self.row_limits {
            self.highs.set_row_limits(&row_limits.0, &row_limits.1);
            self.row_limits = row_limits;
        }
    }

    pub fn solve(&mut self, context: &Context, most_pivots: u32) -> Outcome {
        if self.held.is_empty() {
            self.duals = self.row_limits.0.iter().map(|lower| lower.max(0.0)).collect();
            return Outcome::Infeasible;
        }
        self.highs.set("simplex_strategy", STRATEGIES[usize::from(self.is_feasible)]);
        self.highs.set("simplex_iteration_limit", most_pivots.min(i32::MAX as u32) as i32);
        let mut outcome = self.highs.run(&|| context.signals.should_stop());
        self.pivots += self.highs.iterations();
        self.highs.solution(&mut self.values, &mut self.duals);
        self.objective = self.held.iter().zip(&self.values).map(|(held, value)| held.column.cost * value).sum();
        self.is_feasible = outcome == Outcome::Optimal;
        if outcome == Outcome::Infeasible && most_pivots == u32::MAX {
            let ray = self.highs.dual_ray().unwrap_or_else(|| self.uncovered_rows());
            let largest = ray.iter().fold(0.0, |most: f64, value| most.max(value.abs()));
            self.duals = ray.iter().map(|value| value / largest).collect();
            outcome = if largest > 0.0 { outcome } else { Outcome::Other };
        }
        outcome
    }

    /// A ray for the infeasibility that HiGHS sees without a simplex run.
    fn uncovered_rows(&self) -> Vec<f64> {
        let mut ray: Vec<f64> = self.row_limits.0.iter().map(|lower| lower.max(0.0)).collect();
        for Held { column, .. } in self.held.iter().filter(|held| held.is_allowed) {
            column.set.jobs.iter().for_each(|&job| ray[job as usize] = 0.0);
            ray.get_mut(self.shape.jobs + column.set.agent as usize).into_iter().for_each(|entry| *entry = 0.0);
        }
        ray
    }

    /// Ages the columns by the last optimum. If there are more than `most`, removes and returns the stalest.
    pub fn age(&mut self, most: usize) -> Vec<Column> {
        for (held, &value) in self.held.iter_mut().zip(&self.values) {
            held.age = if value > 1e-9 { 0 } else { held.age + 1 };
        }
        if self.held.len() <= most || self.values.len() != self.held.len() {
            return Vec::new();
        }
        let statuses = self.highs.basis();
        let staleness = |held: &Held| match held.is_allowed {
            true => (held.column.cost - self.worth(&held.column.set, &self.duals)) * f64::from(held.age).sqrt(),
            false => f64::INFINITY,
        };
        let removable = (0..self.held.len()).filter(|&place| statuses[place] != BasisStatus::Basic);
        let mut ranked: Vec<_> = removable.map(|place| (staleness(&self.held[place]), place)).collect();
        ranked.sort_unstable_by(|a, b| b.0.total_cmp(&a.0));
        let mut is_removed = vec![false; self.held.len()];
        ranked.iter().take(self.held.len() - 2 * most / 3).for_each(|&(_, place)| is_removed[place] = true);
        self.highs.delete_columns(&is_removed);
        let mut marks = is_removed.iter();
        self.values.retain(|_| marks.next() == Some(&false));
        let mut marks = is_removed.iter();
        let removed = self.held.extract_if(.., |_| marks.next() == Some(&true)).map(|held| held.column).collect();
        self.places = self.held.iter().enumerate().map(|(place, held)| (held.column.id, place)).collect();
        removed
    }

    pub fn basis(&self) -> Basis {
        let mut statuses = self.highs.basis();
        let rows = statuses.split_off(self.held.len());
        let basic = self.held.iter().zip(statuses).filter(|(_, status)| *status == BasisStatus::Basic);
        Basis { columns: basic.map(|(held, _)| held.column.clone()).collect(), rows }
    }

    /// The restrictions must be set afterwards.
    pub fn restore(&mut self, basis: &Basis) {
        self.add(basis.columns.iter().filter(|column| !self.holds(column.id)).cloned().collect::<Vec<_>>());
        let mut statuses = vec![BasisStatus::Lower; self.held.len()];
        basis.columns.iter().for_each(|column| statuses[self.places[&column.id]] = BasisStatus::Basic);
        statuses.extend(&basis.rows);
        self.highs.set_basis(&statuses);
        self.is_feasible = false;
    }
}
