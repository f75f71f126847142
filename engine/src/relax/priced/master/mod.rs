//! Bounds a node by column generation. The LP only steers: the bound is always the Lagrangian one.

mod lp;
mod pricing;
mod reserve;
mod smoothing;

use std::rc::Rc;
use std::sync::Arc;

pub use lp::Basis;
use pleach_lp::highs::Outcome;
use pleach_model::knowledge::JobSet;

use super::context::{Bounded, Context};
use crate::price::{Column, Effort, LinkingRows, Pricing, Restrictions};
use lp::{Costed, MasterLp};
use pricing::Found;
use reserve::{Reserve, costed};
use smoothing::Smoothing;

const EXACT: Effort = Effort::Within(0.0);
/// A dear pricer is exact in at least one of this many rounds.
const EXACT_TURN: u32 = 4;
const PROBE_PIVOTS: u32 = 40;

/// A column enters the LP if its reduced cost is below minus this, relative to a cost of size one.
const ATTRACTIVE: f64 = 1e-9;
/// With a ray whose largest entry is one, a greater value proves infeasibility.
const FARKAS_PROOF: f64 = 1e-6;
/// A point this near to whole numbers is rounded, and offered to the checker.
const NEARLY_WHOLE: f64 = 1e-6;

pub struct Master {
    lp: MasterLp,
    reserve: Reserve,
    smoothing: Smoothing,
    /// The basis last saved, while the LP still stands at it.
    standing: Option<Rc<Basis>>,
}

impl Master {
    pub fn new(context: &Context) -> Self {
        Self {
            lp: MasterLp::new(context.shape),
            reserve: Reserve::default(),
            smoothing: Smoothing::new(context.shape.pricing != Pricing::Listed),
            standing: None,
        }
    }

    pub fn take_pivots(&mut self) -> u64 {
        std::mem::take(&mut self.lp.pivots)
    }

    pub fn take_published(&mut self) -> Vec<JobSet> {
        std::mem::take(&mut self.reserve.published)
    }

    pub fn num_rows(&self) -> usize {
        self.lp.num_rows()
    }

    /// Every column that this thread knows, with its cost.
    pub fn columns(&self) -> Vec<(Arc<Column>, f64)> {
        let all = self.lp.columns().chain(self.reserve.columns().filter(|costed| !self.lp.holds(costed.id)));
        all.map(|costed| (Arc::clone(&costed.column), costed.cost)).collect()
    }

    pub fn remember(&mut self, context: &Context, columns: Vec<Column>) {
        self.keep_in_reserve(columns.into_iter().filter_map(|column| costed(context, column)));
    }

    fn keep_in_reserve(&mut self, columns: impl IntoIterator<Item = Costed>) {
        columns.into_iter().filter(|costed| !self.lp.holds(costed.id)).for_each(|costed| self.reserve.add(costed));
    }

    pub fn save(&mut self) -> Rc<Basis> {
        Rc::clone(self.standing.get_or_insert_with(|| Rc::new(self.lp.basis())))
    }

    fn go_to(&mut self, rows: &LinkingRows, basis: &Rc<Basis>) {
        if self.standing.take().is_none_or(|standing| !Rc::ptr_eq(basis, &standing)) {
            self.lp.restore(rows, basis);
        }
    }

    /// Sets the LP up for a node. Without a basis, it starts from the known columns that fit, cheapest first.
    pub fn enter(
        &mut self,
        context: &mut Context,
        restrictions: &Restrictions,
        multipliers: &[f64],
        basis: Option<&Rc<Basis>>,
    ) {
        self.reserve.follow(context, |id| self.lp.holds(id));
        self.lp.extend_rows(&context.rows);
        if let Some(basis) = basis {
            self.go_to(&context.rows, basis);
        } else {
            self.remember(context, context.incumbent_columns().unwrap_or_default());
            let rank = |Costed { column, cost, .. }: &Costed| {
                restrictions.admits(column).then(|| cost - context.rows.worth(column, multipliers))
            };
            let columns = self.reserve.take(self.capacity() * 2 / 3, rank);
            self.add(context, columns);
        }
        self.standing = None;
        self.lp.restrict(&context.rows, restrictions);
    }

    fn capacity(&self) -> usize {
        200 + 5 * self.lp.num_rows()
    }

    fn add(&mut self, context: &mut Context, mut columns: Vec<Costed>) -> bool {
        for costed in columns.iter_mut().filter(|costed| !self.lp.holds(costed.id)) {
            context.tally.columns_from_pool += u64::from(std::mem::take(&mut costed.is_foreign));
        }
        self.lp.add(&context.rows, columns) > 0
    }

    /// The column's reduced cost, if that would bring it into the LP.
    fn attraction(lp: &MasterLp, rows: &LinkingRows, costed: &Costed, cost_weight: f64) -> Option<f64> {
        let cost = cost_weight * costed.cost;
        let reduced = cost - lp.worth(rows, &costed.column);
        (reduced < -ATTRACTIVE * cost.abs().max(1.0) && !lp.holds(costed.id)).then_some(reduced)
    }

    /// Adds the priced columns that the LP wants. Returns whether there were any.
    fn add_attractive(&mut self, context: &mut Context, mut columns: Vec<Costed>, cost_weight: f64) -> bool {
        columns.retain(|costed| Self::attraction(&self.lp, &context.rows, costed, cost_weight).is_some());
        context.tally.columns_priced += columns.len() as u64;
        self.add(context, columns)
    }

    fn add_from_reserve(&mut self, context: &mut Context, restrictions: &Restrictions, cost_weight: f64) -> bool {
        let rank = |costed: &Costed| {
            Self::attraction(&self.lp, &context.rows, costed, cost_weight)
                .filter(|_| restrictions.admits(&costed.column))
        };
        let columns = self.reserve.take(10 + self.lp.num_rows() / 4, rank);
        self.add(context, columns)
    }

    /// Improves `centre`, the best multipliers known, and leaves the LP's solution in the context's point. The pricer
    /// and the LP must have the restrictions.
    pub fn bound(&mut self, context: &mut Context, restrictions: &Restrictions, centre: &mut [f64]) -> Bounded {
        let (taken, is_listed) = (context.taken_cost(restrictions), context.shape.pricing == Pricing::Listed);
        let Found { value: mut best, columns, .. } = self.price(context, restrictions, centre, 1.0, EXACT);
        self.keep_in_reserve(columns);
        context.point.reset(&context.shape);
        for round in 0u32.. {
            if context.rules_out(best) {
                return Bounded::Pruned(best);
            }
            if context.signals.should_stop() || round > 20 && context.is_turn_over() {
                return Bounded::Paused(best);
            }
            match self.lp.solve(context, u32::MAX) {
                Outcome::Optimal => {}
                Outcome::Infeasible => {
                    let has_old = self.add_from_reserve(context, restrictions, 0.0);
                    let Found { value, columns, .. } =
                        self.price(context, restrictions, &self.lp.multipliers, 0.0, EXACT);
                    if value > FARKAS_PROOF {
                        return Bounded::Pruned(f64::INFINITY);
                    }
                    if self.add_attractive(context, columns, 0.0) || has_old || context.signals.should_stop() {
                        continue;
                    }
                    return Bounded::Open(best);
                }
                Outcome::Interrupted => return Bounded::Paused(best),
                // Nothing is pruned on a failure: the node is branched on without a point.
                _ => return Bounded::Open(best),
            }
            self.read_solution(context, restrictions);
            let objective = taken + self.lp.objective;
            if context.round_up(best) >= objective - 1e-9 * objective.abs().max(1.0) {
                break;
            }
            let stale = self.lp.age(&context.rows, self.capacity());
            self.keep_in_reserve(stale.into_iter().filter(|_| !is_listed));
            let has_old = !is_listed && self.add_from_reserve(context, restrictions, 1.0);
            let has_added = self.generate(context, restrictions, (centre, &mut best), round, has_old);
            if !has_added && !context.signals.should_stop() {
                break;
            }
        }
        if context.job.options.settings.pool {
            // The columns of a node's last solution are those most likely to serve its neighbours.
            self.lp.support().for_each(|(costed, _)| self.reserve.publish(costed, context.shape.items));
        }
        if context.rules_out(best) { Bounded::Pruned(best) } else { Bounded::Open(best) }
    }

    /// Prices ever nearer to the LP's duals until the LP has gained a column, and returns whether it has.
    fn generate(
        &mut self,
        context: &mut Context,
        restrictions: &Restrictions,
        (centre, best): (&mut [f64], &mut f64),
        round: u32,
        mut has_added: bool,
    ) -> bool {
        let duals = self.lp.multipliers.clone();
        for misses in 0.. {
            let weight = self.smoothing.weight(misses);
            let trial: Vec<f64> = duals.iter().zip(&*centre).map(|(dual, old)| dual + weight * (old - dual)).collect();
            // Only exact pricing moves the bound and the centre, so it has a regular turn.
            if context.shape.pricing == Pricing::Dear && misses == 0 && !round.is_multiple_of(EXACT_TURN) {
                let quick = self.price(context, restrictions, &trial, 1.0, Effort::Quick);
                if self.add_attractive(context, quick.columns, 1.0) {
                    return true;
                }
            }
            let Found { value, columns, gradient } = self.price(context, restrictions, &trial, 1.0, EXACT);
            if misses == 0 {
                self.smoothing.learn((0..duals.len()).map(|row| gradient[row] * (duals[row] - centre[row])).sum());
            }
            if value > *best {
                *best = value;
                centre.copy_from_slice(&trial);
            }
            has_added |= self.add_attractive(context, columns, 1.0);
            if has_added || weight == 0.0 || *best > context.limit() {
                break;
            }
        }
        has_added
    }

    /// Sets the point, and offers it if it is whole.
    fn read_solution(&mut self, context: &mut Context, restrictions: &Restrictions) {
        let (point, layout) = (&mut context.point, &context.job.layout);
        point.reset(&layout.shape);
        self.lp.support().for_each(|(costed, weight)| point.add(&layout.shape, Arc::clone(&costed.column), weight));
        let is_whole = |value: f64| (value - value.round()).abs() < NEARLY_WHOLE;
        let has_whole_weights = point.columns.iter().all(|&(_, weight)| is_whole(weight));
        // Columns that differ in other than binary variables can add up to a solution.
        let has_whole_sum = || {
            let is_integer = |original: usize| {
                original
                    .checked_sub(layout.first_further())
                    .is_none_or(|place| layout.linking.variables[place].is_integer)
            };
            !layout.has_only_items()
                && !layout.shape.has_identical_blocks()
                && point.originals(layout).into_iter().enumerate().all(|(at, value)| is_whole(value) || !is_integer(at))
        };
        if has_whole_weights || has_whole_sum() {
            let columns = point.columns.clone();
            let weighted = columns
                .iter()
                .map(|(column, weight)| (&**column, if has_whole_weights { weight.round() } else { *weight }));
            let taken = restrictions.taken().iter().map(|column| (column, 1.0));
            context.offer_columns(&Vec::from_iter(weighted.filter(|&(_, weight)| weight > 0.0).chain(taken)), "master");
        }
    }

    /// How much the LP's objective rises under tighter restrictions, with no pricing and few pivots. The LP must
    /// be entered again afterwards.
    pub fn probe(&mut self, context: &Context, basis: &Rc<Basis>, restrictions: &Restrictions) -> f64 {
        self.go_to(&context.rows, basis);
        self.lp.restrict(&context.rows, restrictions);
        match self.lp.solve(context, PROBE_PIVOTS) {
            Outcome::Optimal | Outcome::IterationLimit => self.lp.objective,
            _ => context.limit(),
        }
    }
}
