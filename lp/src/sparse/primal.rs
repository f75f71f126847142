//! The primal simplex method, with the Devex pricing and ratio test of Harris (1973). It takes a feasible basis to
//! the optimum after the costs have changed.

use super::shifts::spread;
use super::state::NONBASIC;
use super::{Run, SparseLp};
use crate::backend::Status;
use crate::region::Region;
use crate::tolerance;
use crate::variable::Variable;

/// After this many steps of no length in a row, variables may pass their bounds a little.
const LONGEST_STALL: u32 = 30;

/// The variables that may be attractive, and the Devex weights.
struct Pricing {
    listed: Vec<u32>,
    is_listed: Vec<bool>,
    weights: Vec<f32>,
}

impl Pricing {
    fn list(&mut self, id: usize) {
        if !std::mem::replace(&mut self.is_listed[id], true) {
            self.listed.push(id as u32);
        }
    }
}

/// The basic variable that ends a primal step, and where it stops.
struct Block {
    slot: usize,
    value: f64,
    step: f64,
}

impl SparseLp {
    /// Starts from the only variables that are `attractive`. It leaves the basis dual feasible, if need be by shifts,
    /// and perhaps a little infeasible.
    pub(super) fn primal_simplex(&mut self, region: &Region, run: &mut Run, attractive: Vec<u32>) -> Status {
        let total = self.state.num_variables(region);
        let mut pricing = Pricing { listed: Vec::new(), is_listed: vec![false; total], weights: vec![1.0; total] };
        attractive.into_iter().for_each(|id| pricing.list(id as usize));
        self.spend(total / 4);
        let mut displaced = Vec::new();
        let status = self.primal_pivots(region, run, &mut pricing, &mut displaced);
        self.begin_moves();
        for id in displaced {
            if self.state.slots[id] == NONBASIC {
                let variable = self.state.variable(region, id, 0.0);
                let value = self.state.values[id].max(variable.lower).min(variable.upper);
                self.move_nonbasic(region, Variable { value, ..variable });
            }
        }
        self.end_moves();
        self.shift_wrong_signs(region, pricing.listed.into_iter().map(|id| id as usize));
        status
    }

    fn primal_pivots(
        &mut self,
        region: &Region,
        run: &mut Run,
        pricing: &mut Pricing,
        displaced: &mut Vec<usize>,
    ) -> Status {
        let (mut stalled, mut is_inaccurate) = (0, false);
        loop {
            if std::mem::take(&mut is_inaccurate) || self.factor.is_worn(1.0) {
                self.refactorise(region);
                self.compute_reduced_costs(region);
                self.compute_values(region);
                let attractive = |&id: &usize| self.state.attraction(id) > tolerance::SCALED_DUAL;
                (0..self.state.num_variables(region)).filter(attractive).for_each(|id| pricing.list(id));
            }
            let Some(id) = self.steepest(pricing) else { return Status::Optimal };
            if let Some(status) = self.interruption(run) {
                return status;
            }
            self.compute_column(region, id);
            let entering = self.state.variable(region, id, self.state.values[id]);
            let direction = -self.state.reduced_costs[id].signum();
            let far_bound = if direction > 0.0 { entering.upper } else { entering.lower };
            let block = self.blocking(region, direction, stalled > LONGEST_STALL);
            let Some(block) = block.filter(|block| block.step < (far_bound - entering.value).abs()) else {
                if far_bound.is_finite() {
                    self.begin_moves();
                    self.move_nonbasic(region, Variable { value: far_bound, ..entering });
                    self.end_moves();
                } else if self.factor.updates() == 0 {
                    return Status::Unbounded;
                } else {
                    is_inaccurate = true;
                }
                continue;
            };
            let weight = self.compute_row(block.slot);
            self.compute_pivot_row(region);
            let pivot = self.pivot_row.iter().find(|entry| entry.0 == id).map_or(0.0, |entry| entry.1);
            if !self.is_accurate(block.slot, pivot) {
                if self.factor.updates() == 0 {
                    return Status::Failed;
                }
                is_inaccurate = true;
                continue;
            }
            let leaving = self.state.basics.ids()[block.slot] as usize;
            stalled = if block.step * pivot.abs() > 1e-5 { 0 } else { stalled + 1 };
            self.pivot(region, block.slot, weight, id, block.value);
            displaced.push(leaving);

            let reference = f64::from(pricing.weights[id]) / (pivot * pivot);
            for (other, entry) in self.pivot_row.iter() {
                pricing.weights[other] = pricing.weights[other].max((entry * entry * reference) as f32);
                if self.state.attraction(other) > tolerance::SCALED_DUAL {
                    pricing.list(other);
                }
            }
            pricing.weights[leaving] = (reference as f32).max(1.0);
            pricing.list(leaving);
            if reference > 1e8 {
                pricing.weights.fill(1.0);
            }
            self.spend(4 * self.pivot_row.count());
        }
    }

    fn steepest(&mut self, pricing: &mut Pricing) -> Option<usize> {
        self.spend(4 * pricing.listed.len());
        let (mut best, mut most) = (None, -1.0);
        pricing.listed.retain(|&id| {
            let (id, attraction) = (id as usize, self.state.attraction(id as usize));
            pricing.is_listed[id] = attraction > tolerance::SCALED_DUAL;
            let merit = attraction * attraction / f64::from(pricing.weights[id]);
            if pricing.is_listed[id] && merit > most {
                (best, most) = (Some(id), merit);
            }
            pricing.is_listed[id]
        });
        best
    }

    /// The largest pivot among the variables that block within their tolerances. One that is past its bound stops
    /// where it is, since a step back would raise the objective.
    fn blocking(&mut self, region: &Region, direction: f64, is_stalled: bool) -> Option<Block> {
        self.spend(8 * self.column.count());
        let (state, seed) = (&self.state, self.effort.pivots << 32);
        let rates = self.column.nonzeros().filter(|entry| entry.1.abs() > tolerance::PIVOT);
        let rates = rates.map(|(slot, entry)| (slot, -direction * entry));
        let least_room = |slot: usize| if is_stalled { tolerance::PRIMAL * spread(seed + slot as u64) } else { 0.0 };
        let longest = rates.clone().fold(f64::INFINITY, |longest, (slot, rate)| {
            let basic = state.basics.get(slot);
            let room = if rate > 0.0 { basic.upper - basic.value } else { basic.value - basic.lower };
            longest.min((room.max(least_room(slot)) + tolerance::LEAST_VIOLATION) / rate.abs())
        });
        let (mut best, mut largest) = (None, 0.0);
        for (slot, rate) in rates.filter(|_| longest.is_finite()) {
            if rate.abs() > largest {
                let variable = state.variable(region, state.basics.ids()[slot] as usize, state.basics.get(slot).value);
                let bound = if rate > 0.0 { variable.upper } else { variable.lower };
                let (room, least) = ((bound - variable.value) * rate.signum(), least_room(slot));
                let (value, room) =
                    if room >= least { (bound, room) } else { (variable.value + least * rate.signum(), least) };
                if room / rate.abs() <= longest {
                    (best, largest) = (Some(Block { slot, value, step: room / rate.abs() }), rate.abs());
                }
            }
        }
        best
    }
}
