//! What the simplex method knows of each variable: all that a branch must save, but for the factors.

use super::basics::Basics;
use super::journal::{History, Journal};
use crate::region::Region;
use crate::variable::{Variable, resting_value, variable};

pub const NONBASIC: u32 = u32::MAX;
/// The direction of a nonbasic variable that lies between its bounds.
pub const EITHER_WAY: i8 = 2;
/// No variable is sent to a scaled bound beyond this only to mend the sign of its reduced cost.
pub const FAR: f64 = 1e6;

/// The part of the state that is copied whole.
#[derive(Clone, Default)]
pub struct Summary {
    pub num_rows: usize,
    pub num_slots: usize,
    /// Earlier slots hold only slacks.
    pub first_column_slot: usize,
    pub changes_seen: usize,
    /// Scaled, and without the offset. It is that of the shifted costs, less `anchor`.
    pub objective: f64,
    /// The sum of each shift times its variable's value at the time, so that shifting leaves the objective alone.
    pub anchor: f64,
    /// The variables whose costs are shifted, perhaps with repeats.
    pub shifted: Vec<u32>,
    pub needs_phase_one: bool,
    /// Whether the solve from the slack basis has yet to end. It is perturbed from its first pivot.
    pub is_cold: bool,
    /// The work of the pivots since values and reduced costs were last computed afresh.
    pub drift: usize,
    /// About how many of the entries that pricing reads are in fixed columns, and its work since it dropped some.
    pub fixed_nonzeros: usize,
    pub pricing_work: usize,
}

#[derive(Default)]
pub struct State {
    pub summary: Summary,
    pub basics: Basics,
    /// For each variable: its slot, or `NONBASIC`.
    pub slots: Journal<u32>,
    /// These three are zero for a basic variable. The reduced cost of a fixed column is not kept up.
    pub values: Journal<f64>,
    pub reduced_costs: Journal<f64>,
    /// The way it can move: 1 from its lower bound, -1 from its upper, 0 if it is fixed, or `EITHER_WAY`.
    pub directions: Journal<i8>,
    /// What has been added to its cost.
    pub shifts: Journal<f64>,
    /// Whether the bounds are those of the dual phase 1.
    pub is_phase_one: bool,
}

#[inline]
pub fn scaled_cost(region: &Region, id: usize) -> f64 {
    region.problem.scaled().cost.get(id).copied().unwrap_or(0.0)
}

impl State {
    pub fn histories(&mut self) -> impl Iterator<Item = &mut dyn History> {
        let own: [&mut dyn History; 5] =
            [&mut self.slots, &mut self.values, &mut self.reduced_costs, &mut self.directions, &mut self.shifts];
        own.into_iter().chain(self.basics.histories())
    }

    pub fn grow(&mut self, variables: usize) {
        self.slots.grow(variables);
        self.values.grow(variables);
        self.reduced_costs.grow(variables);
        self.directions.grow(variables);
        self.shifts.grow(variables);
    }

    pub fn num_variables(&self, region: &Region) -> usize {
        region.problem.num_cols() + self.summary.num_rows
    }

    /// The variable `id` at a scaled `value`, with a row's limits turned into its slack's bounds.
    #[inline(always)]
    pub fn variable(&self, region: &Region, id: usize, value: f64) -> Variable {
        let plain = variable(region, id, 0.0);
        let (mut lower, mut upper) =
            if id < region.problem.num_cols() { (plain.lower, plain.upper) } else { (-plain.upper, -plain.lower) };
        if self.is_phase_one {
            let reach = if lower <= -FAR && upper >= FAR { 1000.0 } else { 1.0 };
            (lower, upper) = (if lower > -FAR { 0.0 } else { -reach }, if upper < FAR { 0.0 } else { reach });
        }
        Variable { value, lower, upper, ..plain }
    }

    /// Makes a variable nonbasic at its value.
    #[inline(always)]
    pub fn rest(&mut self, variable: Variable) {
        let id = variable.id as usize;
        self.slots[id] = NONBASIC;
        self.values[id] = variable.value;
        self.directions[id] = match variable.lower < variable.upper {
            true if variable.is_loose() => EITHER_WAY,
            true => variable.direction() as i8,
            false => 0,
        };
    }

    /// Makes a variable nonbasic at its resting value.
    #[inline(always)]
    pub fn rest_at_bound(&mut self, variable: Variable, at_upper: bool) {
        self.rest(Variable { value: resting_value(variable.lower, variable.upper, at_upper), ..variable });
    }

    #[inline(always)]
    pub fn make_basic(&mut self, id: usize, slot: usize) {
        (self.slots[id], self.values[id], self.reduced_costs[id], self.directions[id]) = (slot as u32, 0.0, 0.0, 0);
    }

    #[inline]
    pub fn value(&self, id: usize) -> f64 {
        if self.slots[id] == NONBASIC { self.values[id] } else { self.basics.get(self.slots[id] as usize).value }
    }

    /// How fast the objective falls when a nonbasic variable moves the better way.
    #[inline(always)]
    pub fn attraction(&self, id: usize) -> f64 {
        let (cost, direction) = (self.reduced_costs[id], self.directions[id]);
        if direction == EITHER_WAY { cost.abs() } else { -cost * f64::from(direction) }
    }

    /// Adds to the cost of a nonbasic variable, until the shifts are removed.
    #[inline]
    pub fn shift(&mut self, id: usize, amount: f64) {
        if self.shifts[id] == 0.0 {
            self.summary.shifted.push(id as u32);
        }
        self.shifts[id] += amount;
        self.reduced_costs[id] += amount;
        self.summary.anchor += amount * self.values[id];
    }

    /// The basic columns, with their scaled values.
    pub fn basic_columns(&self, region: &Region) -> impl Iterator<Item = (usize, f64)> {
        let num_cols = region.problem.num_cols();
        self.column_slots().filter(move |entry| entry.0 < num_cols)
    }

    /// The variables and values of the slots that may hold columns.
    #[inline]
    pub fn column_slots(&self) -> impl ExactSizeIterator<Item = (usize, f64)> {
        let slots = self.summary.first_column_slot..self.summary.num_slots;
        slots.map(|slot| (self.basics.ids()[slot] as usize, self.basics.get(slot).value))
    }
}
