//! The restricted master LP in HiGHS: a row for each item, one for each distinct block, and then the linking rows.

use std::sync::Arc;

use foldhash::{HashMap, HashMapExt};
use pleach_clock::tick;
use pleach_lp::Linear;
use pleach_lp::highs::{BasisStatus, Highs, Outcome};
use pleach_model::Sparse;

use crate::price::{Column, LinkingRows, Restrictions, Shape, Use};
use crate::relax::priced::context::Context;

/// The values of HiGHS's `simplex_strategy` option, which its C interface does not name.
const DUAL_SIMPLEX: i32 = 1;
const PRIMAL_SIMPLEX: i32 = 4;

/// A column with what the master knows of it.
#[derive(Clone)]
pub struct Costed {
    pub column: Arc<Column>,
    pub id: u64,
    pub cost: f64,
    /// Whether the global pool has it.
    pub is_shared: bool,
    /// Whether it came from there, and has yet to enter the LP.
    pub is_foreign: bool,
}

struct Held {
    costed: Costed,
    nonzeros: usize,
    is_allowed: bool,
    /// The solves since it was last in use.
    age: u32,
}

/// A basis that outlasts the removal of its columns, and the arrival of cuts.
pub struct Basis {
    columns: Vec<Costed>,
    rows: Vec<BasisStatus>,
}

pub struct MasterLp {
    highs: Highs,
    shape: Shape,
    held: Vec<Held>,
    places: HashMap<u64, usize>,
    nonzeros: usize,
    row_limits: (Vec<f64>, Vec<f64>),
    /// Whether only columns have been added since a solve that ended feasible.
    is_feasible: bool,
    pub values: Vec<f64>,
    /// The duals, or a Farkas ray with a largest entry of one: of the items and linking rows, and of the blocks.
    pub multipliers: Vec<f64>,
    block_duals: Vec<f64>,
    pub objective: f64,
    pub pivots: u64,
}

impl MasterLp {
    pub fn new(shape: Shape) -> Self {
        let (mut highs, mut linear) = (Highs::new(), Linear::default());
        (0..shape.items + shape.num_distinct_blocks()).for_each(|_| linear.add_row([], 1.0, 1.0));
        highs.pass(&linear);
        highs.set("solver", "simplex");
        highs.set("presolve", "off");
        highs.set("simplex_scale_strategy", 0);
        Self {
            highs,
            shape,
            held: Vec::new(),
            places: HashMap::new(),
            nonzeros: 0,
            row_limits: (linear.row_lower, linear.row_upper),
            is_feasible: false,
            values: Vec::new(),
            multipliers: Vec::new(),
            block_duals: Vec::new(),
            objective: f64::INFINITY,
            pivots: 0,
        }
    }

    pub fn num_rows(&self) -> usize {
        self.row_limits.0.len()
    }

    fn first_linking_row(&self) -> usize {
        self.shape.items + self.shape.num_distinct_blocks()
    }

    pub fn holds(&self, id: u64) -> bool {
        self.places.contains_key(&id)
    }

    pub fn columns(&self) -> impl Iterator<Item = &Costed> {
        self.held.iter().map(|held| &held.costed)
    }

    /// The columns of the last solution, with their values.
    pub fn support(&mut self) -> impl Iterator<Item = (&mut Costed, f64)> {
        let all = self.held.iter_mut().zip(&self.values);
        all.filter(|(_, value)| **value > 1e-9).map(|(held, &value)| (&mut held.costed, value))
    }

    /// What the last duals pay for a column.
    pub fn worth(&self, rows: &LinkingRows, column: &Column) -> f64 {
        self.block_duals.get(column.block()).copied().unwrap_or(0.0) + rows.worth(column, &self.multipliers)
    }

    fn entries(&self, rows: &LinkingRows, column: &Column) -> impl Iterator<Item = (usize, f64)> {
        let (items, first) = (self.shape.items, self.first_linking_row());
        let convexity = (first > items).then_some((items + column.block(), 1.0));
        let linking = rows.coefficients(column).into_iter().map(move |(row, value)| (first + row, value));
        column.entries().filter(move |&(variable, _)| variable < items).chain(convexity).chain(linking)
    }

    /// Adds the linking rows that it lacks. The restrictions must be set afterwards.
    pub fn extend_rows(&mut self, rows: &LinkingRows) {
        let known = self.num_rows() - self.first_linking_row();
        if known == rows.len() {
            return;
        }
        let mut lines = vec![(Vec::new(), Vec::new()); rows.len() - known];
        for (held, place) in self.held.iter_mut().zip(0..) {
            for (row, value) in rows.coefficients(&held.costed.column).into_iter().filter(|&(row, _)| row >= known) {
                lines[row - known].0.push(place);
                lines[row - known].1.push(value);
                held.nonzeros += 1;
                self.nonzeros += 1;
            }
        }
        for (places, values) in lines {
            assert!(self.highs.add_row(&places, &values, f64::NEG_INFINITY, f64::INFINITY), "HiGHS refused a row");
            self.row_limits.0.push(f64::NEG_INFINITY);
            self.row_limits.1.push(f64::INFINITY);
        }
        self.is_feasible = false;
    }

    /// Adds those that it does not hold, as allowed. Returns how many they were.
    pub fn add(&mut self, rows: &LinkingRows, columns: impl IntoIterator<Item = Costed>) -> usize {
        let (mut costs, mut matrix) = (Vec::new(), Sparse::default());
        for costed in columns {
            if *self.places.entry(costed.id).or_insert(self.held.len()) == self.held.len() {
                let before = matrix.nonzeros();
                costs.push(costed.cost);
                matrix.push(self.entries(rows, &costed.column));
                self.held.push(Held { costed, nonzeros: matrix.nonzeros() - before, is_allowed: true, age: 0 });
            }
        }
        self.nonzeros += matrix.nonzeros();
        tick(100 * costs.len() + 10 * matrix.nonzeros());
        self.highs.add_columns(&costs, &matrix);
        costs.len()
    }

    /// Holds at zero the columns that the restrictions do not admit.
    pub fn restrict(&mut self, rows: &LinkingRows, restrictions: &Restrictions) {
        let (mut places, mut upper) = (Vec::new(), Vec::new());
        tick(30 * self.held.len() + 2 * self.nonzeros);
        for (place, held) in self.held.iter_mut().enumerate() {
            let is_allowed = restrictions.admits(&held.costed.column);
            if std::mem::replace(&mut held.is_allowed, is_allowed) != is_allowed {
                places.push(place as i32);
                upper.push(if is_allowed { f64::INFINITY } else { 0.0 });
            }
        }
        if !places.is_empty() {
            self.highs.set_bounds(&places, &vec![0.0; places.len()], &upper);
        }
        let limits = |row: usize| match row.checked_sub(self.shape.items) {
            None if self.shape.has_identical_blocks() && restrictions.owner(row).is_some() => (0.0, 0.0),
            Some(block) if restrictions.use_of(block) != Use::Open => (f64::NEG_INFINITY, 1.0),
            _ => (1.0, 1.0),
        };
        let row_limits: (Vec<_>, Vec<_>) =
            (0..self.first_linking_row()).map(limits).chain(rows.limits(restrictions)).unzip();
        self.is_feasible &= places.is_empty() && row_limits == self.row_limits;
        if row_limits != self.row_limits {
            self.highs.set_row_limits(&row_limits.0, &row_limits.1);
            self.row_limits = row_limits;
        }
    }

    /// Takes one value for each row of the LP.
    fn set_duals(&mut self, rows: &LinkingRows, mut duals: Vec<f64>) {
        self.block_duals = duals.drain(self.shape.items..self.first_linking_row()).collect();
        rows.project(&mut duals);
        self.multipliers = duals;
    }

    pub fn solve(&mut self, context: &Context, most_pivots: u32) -> Outcome {
        if self.held.is_empty() {
            self.set_duals(&context.rows, self.uncovered_rows(&context.rows));
            return Outcome::Infeasible;
        }
        self.highs.set("simplex_strategy", if self.is_feasible { PRIMAL_SIMPLEX } else { DUAL_SIMPLEX });
        self.highs.set("simplex_iteration_limit", most_pivots.min(i32::MAX as u32) as i32);
        let mut outcome = self.highs.run(&|| context.signals.should_stop());
        let (pivots, mut duals) = (self.highs.iterations(), Vec::new());
        self.pivots += pivots;
        tick(self.work(pivots as usize));
        self.highs.solution(&mut self.values, &mut duals);
        self.objective = self.held.iter().zip(&self.values).map(|(held, value)| held.costed.cost * value).sum();
        self.is_feasible = outcome == Outcome::Optimal;
        if outcome == Outcome::Infeasible && most_pivots == u32::MAX {
            let ray = self.highs.dual_ray().unwrap_or_else(|| self.uncovered_rows(&context.rows));
            let largest = ray.iter().fold(0.0, |most: f64, value| most.max(value.abs()));
            duals = ray.iter().map(|value| value / largest).collect();
            outcome = if largest > 0.0 { outcome } else { Outcome::Other };
        }
        self.set_duals(&context.rows, duals);
        outcome
    }

    /// About the time that HiGHS takes on a master, whose bases are far denser than those of most models.
    fn work(&self, pivots: usize) -> usize {
        let (rows, columns) = (self.num_rows(), self.held.len());
        let setup = 130_000 + 500 * rows + 200 * columns + 20 * self.nonzeros;
        setup + pivots * (2500 + 90 * rows + 15 * columns + 5 * self.nonzeros / 4)
    }

    /// A ray for the infeasibility that HiGHS sees without a simplex run.
    fn uncovered_rows(&self, rows: &LinkingRows) -> Vec<f64> {
        let sign = |(&lower, &upper): (&f64, &f64)| f64::from(i8::from(lower > 0.0) - i8::from(upper < 0.0));
        let mut ray: Vec<f64> = self.row_limits.0.iter().zip(&self.row_limits.1).map(sign).collect();
        for held in self.held.iter().filter(|held| held.is_allowed) {
            self.entries(rows, &held.costed.column).for_each(|(row, _)| ray[row] = 0.0);
        }
        ray
    }

    /// Ages the columns by the last optimum. If there are more than `most`, removes and returns the stalest.
    pub fn age(&mut self, rows: &LinkingRows, most: usize) -> Vec<Costed> {
        for (held, &value) in self.held.iter_mut().zip(&self.values) {
            held.age = if value > 1e-9 { 0 } else { held.age + 1 };
        }
        if self.held.len() <= most || self.values.len() != self.held.len() {
            return Vec::new();
        }
        tick(200 * self.held.len() + 5 * self.nonzeros);
        let statuses = self.highs.basis();
        let staleness = |held: &Held| match held.is_allowed {
            true => (held.costed.cost - self.worth(rows, &held.costed.column)) * f64::from(held.age).sqrt(),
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
        let removed = self.held.extract_if(.., |_| marks.next() == Some(&true)).map(|held| held.costed).collect();
        self.places = self.held.iter().enumerate().map(|(place, held)| (held.costed.id, place)).collect();
        self.nonzeros = self.held.iter().map(|held| held.nonzeros).sum();
        removed
    }

    pub fn basis(&self) -> Basis {
        let mut statuses = self.highs.basis();
        let rows = statuses.split_off(self.held.len());
        let basic = self.held.iter().zip(statuses).filter(|(_, status)| *status == BasisStatus::Basic);
        Basis { columns: basic.map(|(held, _)| held.costed.clone()).collect(), rows }
    }

    /// The restrictions must be set afterwards.
    pub fn restore(&mut self, rows: &LinkingRows, basis: &Basis) {
        self.add(rows, basis.columns.iter().filter(|costed| !self.holds(costed.id)).cloned().collect::<Vec<_>>());
        let mut statuses = vec![BasisStatus::Lower; self.held.len()];
        basis.columns.iter().for_each(|costed| statuses[self.places[&costed.id]] = BasisStatus::Basic);
        statuses.extend(&basis.rows);
        statuses.resize(self.held.len() + self.num_rows(), BasisStatus::Basic);
        // HiGHS factorises a basis that it is given, to check it.
        tick(500 * self.num_rows());
        self.highs.set_basis(&statuses);
        self.is_feasible = false;
    }
}
