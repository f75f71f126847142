//! Prices an agent by a knapsack: linear, by a table over weight and load, or by branch-and-bound.

use std::sync::Arc;

use pleach_clock::tick;
use pleach_engine::price::{ColumnSink, Forced, Priced, Pricer, Request, Restrictions};

use super::partition::{Prepared, Tabulated};
use crate::algorithms::knapsack::{self, Guided, Item, Linear, Piece, Table};
use crate::algorithms::load_cost::Shifted;
use crate::families::common::pricing::knapsack_limits;

const LINEAR_NODES: u64 = 1_000_000;
const NONLINEAR_NODES: u64 = 20_000;
/// Past this many cells, forcing goes by the continuous bound.
const MOST_FORCING_CELLS: f64 = 2e6;
/// The guided search gets one step for this many cells of the table, and sits out some calls if that is too few.
const CELLS_FOR_A_STEP: f64 = 256.0;
const PAUSE_AFTER_FAILURE: u32 = 8;

/// An agent's knapsack under the restrictions.
#[derive(Default)]
struct Knapsack {
    /// The free items that fit, each with its cost in the place of a profit.
    offers: Vec<Piece>,
    /// The free items that it may take, but that do not fit.
    too_heavy: Vec<u32>,
    /// What its own items leave and have. The load is there twice: as it is, and in the units of a table.
    room: f64,
    cost: f64,
    load: f64,
    units: usize,
    /// The rate for weight that last suited the guided search, and the calls that it has yet to sit out.
    rate: f64,
    pause: u32,
}

pub struct KnapsackPricer {
    prepared: Arc<Prepared>,
    knapsacks: Vec<Knapsack>,
    linear: Linear,
    guided: Guided,
    /// The first `count` are the items worth taking.
    pieces: Vec<Piece>,
    count: usize,
    costs: Vec<f64>,
    chosen: Vec<u32>,
}

fn profit_of(offer: &Piece, request: &Request) -> f64 {
    request.prices[offer.id as usize] - request.cost_weight * offer.profit
}

impl KnapsackPricer {
    pub fn new(prepared: Arc<Prepared>) -> Self {
        Self {
            knapsacks: prepared.scaled.iter().map(|_| Knapsack::default()).collect(),
            linear: Linear::default(),
            guided: Guided::default(),
            pieces: vec![Piece::default(); prepared.problem.num_items()],
            count: 0,
            costs: Vec::new(),
            chosen: Vec::new(),
            prepared,
        }
    }

    /// Gathers the items that earn more than `rise` for each unit of their load.
    #[inline]
    fn gather(&mut self, agent: usize, request: &Request, rise: f64) {
        let mut count = 0;
        for offer in &self.knapsacks[agent].offers {
            let profit = profit_of(offer, request);
            self.pieces[count] = Piece { profit, ..*offer };
            count += usize::from(profit > rise * f64::from(offer.load));
        }
        tick(15 + 3 * self.knapsacks[agent].offers.len() / 2);
        self.count = count;
    }

    /// Gathers the items and the cost of each load within reach. Returns the least that a unit of load costs.
    fn gather_loaded(&mut self, agent: usize, request: &Request, tabulated: &Tabulated) -> f64 {
        let &Knapsack { units, room, .. } = &self.knapsacks[agent];
        let least = tabulated.least_rises[units];
        // A cost that allows a load again after barring a lower one can make any item worth taking.
        let rise = if least.is_finite() { request.cost_weight * least.min(1e100) } else { -1e100 };
        self.gather(agent, request, rise);
        let pieces = &self.pieces[..self.count];
        tick(25 * pieces.len());
        let most = knapsack::most_within(pieces.iter().map(|piece| (f64::from(piece.load), piece.weight)), room);
        let costs = tabulated.costs[units..].iter().take((most + 1e-6) as usize + 1);
        self.costs.clear();
        self.costs.extend(costs.map(|&cost| if cost.is_finite() { request.cost_weight * cost } else { cost }));
        rise
    }

    /// The guided search goes first, for a part of the time that the table over weight and load would take.
    fn by_tables(&mut self, agent: usize) -> f64 {
        let (Knapsack { room, rate, pause, .. }, pieces) = (&mut self.knapsacks[agent], &self.pieces[..self.count]);
        if *pause > 0 {
            *pause -= 1;
        } else {
            let steps = Table::cells(pieces.len(), *room, self.costs.len() as f64) / CELLS_FOR_A_STEP;
            match self.guided.solve(pieces, (*room, &self.costs), rate, steps as usize, &mut self.chosen) {
                Some(profit) => return profit,
                None => *pause = PAUSE_AFTER_FAILURE,
            }
        }
        self.linear.table.fill(pieces, *room as usize, &self.costs);
        self.linear.table.best_set(pieces, &mut self.chosen)
    }

    fn by_branching(&mut self, agent: usize, request: &Request) -> (f64, bool) {
        let (knapsack, own) = (&self.knapsacks[agent], &self.prepared.problem.agents[agent]);
        let Some(load) = &own.load else { return (f64::INFINITY, false) };
        let as_item = |offer: &Piece| Item {
            profit: profit_of(offer, request),
            load: load.amounts[offer.id as usize],
            weight: offer.weight,
        };
        let items: Vec<Item> = knapsack.offers.iter().map(as_item).collect();
        let cost = Shifted { cost: &*load.cost, base: knapsack.load, weight: request.cost_weight };
        let (bound, set) = knapsack::search(&items, knapsack.room, &cost, knapsack_limits(request, NONLINEAR_NODES));
        self.chosen.extend(set.iter().flatten().map(|&place| knapsack.offers[place].id));
        (bound, set.is_some())
    }

    /// Forcing by the continuous knapsack: an item costs the bound what its profit differs from the going rate.
    fn force_by_rate(&mut self, agent: usize, request: &Request, best: f64, forced: &mut Vec<Forced>) {
        let knapsack = &self.knapsacks[agent];
        let (_, rate, upper) = Linear::relax(&mut self.pieces[..self.count], knapsack.room);
        forced.extend(knapsack.offers.iter().map(|offer| {
            let (excess, upper) = (profit_of(offer, request) - rate * offer.weight, upper * (1.0 + 1e-12));
            Forced {
                item: offer.id,
                with: best.min(upper + excess.min(0.0)),
                without: best.min(upper - excess.max(0.0)),
            }
        }));
    }

    /// Forcing by the table that was just filled.
    fn force_by_table(&mut self, agent: usize, request: &Request, rise: f64, forced: &mut Vec<Forced>) -> f64 {
        let (knapsack, table) = (&self.knapsacks[agent], &mut self.linear.table);
        let best = table.best_within(knapsack.room as usize);
        table.force(&self.pieces[..self.count], |item, with, without| forced.push(Forced { item, with, without }));
        for offer in &knapsack.offers {
            let gain = profit_of(offer, request) - rise * f64::from(offer.load);
            if gain <= 0.0 {
                let with = gain + table.best_within((knapsack.room - offer.weight) as usize);
                forced.push(Forced { item: offer.id, with, without: best });
            }
        }
        best
    }

    fn is_overloaded(&self, agent: usize) -> bool {
        let (knapsack, tabulated) = (&self.knapsacks[agent], &self.prepared.scaled[agent].tabulated);
        knapsack.room < 0.0 || tabulated.as_ref().is_some_and(|table| knapsack.units >= table.costs.len())
    }

    /// The bound on the free items' profit less the cost of the load, and whether `chosen` holds a set.
    #[inline]
    fn solve(&mut self, agent: usize, request: &Request) -> (f64, bool) {
        self.chosen.clear();
        if self.prepared.problem.agents[agent].load.is_none() {
            self.gather(agent, request, 0.0);
            let (room, is_whole) = (self.knapsacks[agent].room, self.prepared.scaled[agent].is_whole);
            let pieces = &mut self.pieces[..self.count];
            return (
                self.linear.solve(pieces, room, is_whole, knapsack_limits(request, LINEAR_NODES), &mut self.chosen),
                true,
            );
        }
        let prepared = Arc::clone(&self.prepared);
        let Some(tabulated) = &prepared.scaled[agent].tabulated else { return self.by_branching(agent, request) };
        self.gather_loaded(agent, request, tabulated);
        (self.by_tables(agent), true)
    }

    fn answer(&self, agent: usize, request: &Request, profit: f64) -> Priced {
        if profit == f64::NEG_INFINITY {
            Priced::NoColumn
        } else {
            Priced::AtMost(profit - request.cost_weight * self.knapsacks[agent].cost)
        }
    }
}

impl Pricer for KnapsackPricer {
    fn restrict(&mut self, restrictions: &Restrictions) {
        let (agents, scaled) = (&self.prepared.problem.agents, &self.prepared.scaled);
        let units = |agent: usize, item: usize| scaled[agent].tabulated.as_ref().map_or(0, |table| table.loads[item]);
        for (index, knapsack) in self.knapsacks.iter_mut().enumerate() {
            (knapsack.room, knapsack.cost) = (scaled[index].capacity, agents[index].opening.unwrap_or(0.0));
            (knapsack.load, knapsack.units) = (0.0, 0);
        }
        for item in 0..self.pieces.len() {
            if let Some(index) = restrictions.owner(item) {
                let knapsack = &mut self.knapsacks[index];
                knapsack.room -= scaled[index].weights[item];
                knapsack.cost += agents[index].costs[item];
                knapsack.load += agents[index].load_of(item);
                knapsack.units += units(index, item) as usize;
            }
        }
        for (index, knapsack) in self.knapsacks.iter_mut().enumerate() {
            knapsack.offers.clear();
            knapsack.too_heavy.clear();
            restrictions.allowed_items(index).for_each(|item| {
                let (profit, weight) = (agents[index].costs[item], scaled[index].weights[item]);
                match weight <= knapsack.room {
                    true => knapsack.offers.push(Piece { profit, weight, load: units(index, item), id: item as u32 }),
                    false => knapsack.too_heavy.push(item as u32),
                }
            });
            tick(10 + 4 * (knapsack.offers.len() + knapsack.too_heavy.len()));
        }
    }

    fn price(&mut self, agent: usize, request: Request, sets: &mut ColumnSink) -> Priced {
        if self.is_overloaded(agent) {
            return Priced::NoColumn;
        }
        let (profit, has_set) = self.solve(agent, &request);
        if has_set && profit.is_finite() {
            sets.push(self.chosen.iter().copied());
        }
        self.answer(agent, &request, profit)
    }

    fn price_forcing(&mut self, agent: usize, request: Request, forced: &mut Vec<Forced>) -> Priced {
        if self.is_overloaded(agent) {
            return Priced::NoColumn;
        }
        let (prepared, start, room) = (Arc::clone(&self.prepared), forced.len(), self.knapsacks[agent].room);
        let (scaled, is_linear) = (&prepared.scaled[agent], prepared.problem.agents[agent].load.is_none());
        let best = if let Some(tabulated) = &scaled.tabulated {
            let rise = self.gather_loaded(agent, &request, tabulated);
            self.linear.table.fill(&self.pieces[..self.count], room as usize, &self.costs);
            self.force_by_table(agent, &request, rise, forced)
        } else if is_linear
            && scaled.is_whole
            && Table::cells(self.knapsacks[agent].offers.len(), room, 1.0) < MOST_FORCING_CELLS
        {
            self.gather(agent, &request, 0.0);
            self.linear.table.fill(&self.pieces[..self.count], room as usize, &[0.0]);
            self.force_by_table(agent, &request, 0.0, forced)
        } else {
            let best = self.solve(agent, &request).0;
            if is_linear {
                self.force_by_rate(agent, &request, best, forced);
            }
            best
        };
        let knapsack = &self.knapsacks[agent];
        forced.extend(knapsack.too_heavy.iter().map(|&item| Forced { item, with: f64::NEG_INFINITY, without: best }));
        let own_cost = request.cost_weight * knapsack.cost;
        forced[start..]
            .iter_mut()
            .for_each(|entry| (entry.with, entry.without) = (entry.with - own_cost, entry.without - own_cost));
        self.answer(agent, &request, best)
    }
}
