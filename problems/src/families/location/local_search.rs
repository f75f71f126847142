//! Improves a solution by moving orders, and by opening, closing and swapping sites.
//!
//! With its production periods kept, a site's cost is at most linear in its orders. Moves are chosen under those
//! linear quotes, and kept only if the true cost falls.

use std::rc::Rc;

use pleach_clock::tick;

use super::prepared::Prepared;
use super::production::{Planner, dot};
use super::supply::scaled;

/// How many of the likeliest moves are tried before the search gives up, and the most that it makes.
const TRIES: usize = 4;
const MOST_MOVES: usize = 200;
const LEAST_SAVING: f64 = 1e-10;
/// This share of all demand is added to a site's own, so that its plan provides for every period.
const TRACE: f64 = 1e-7;

struct Quote {
    site: usize,
    fixed: f64,
    /// For each order.
    prices: Vec<f64>,
}

struct Layout {
    owners: Vec<u32>,
    cost: f64,
    /// Each open site with its demand.
    open: Vec<(usize, Vec<f64>)>,
}

/// What it is expected to save, the place of the quote that it drops, and the closed site's quote that it adds.
type Move = (f64, Option<usize>, Option<Rc<Quote>>);

struct Search<'a> {
    prepared: &'a Prepared,
    planner: Planner,
}

impl Search<'_> {
    fn quote(&mut self, site: usize, demand: &[f64]) -> Rc<Quote> {
        let Prepared { problem, supplies, profile, total, .. } = self.prepared;
        let (own, supply) = (&problem.sites[site], &supplies[site]);
        tick(supply.least_costs.len() * if supply.is_linear { 1 } else { 2 + demand.len() });
        let (mut fixed, mut prices) = (own.opening, supply.least_costs.clone());
        if !supply.is_linear {
            let demand: Vec<f64> = demand.iter().zip(profile).map(|(own, share)| own + TRACE * total * share).collect();
            let plan = self.planner.plan(own, &demand);
            let mut rates = plan.marginal_rates(own);
            fixed += plan.cost - dot(&rates, &demand);
            rates.iter_mut().zip(&supply.floors).for_each(|(rate, floor)| *rate -= floor);
            prices.iter_mut().enumerate().for_each(|(order, price)| *price += problem.at_rates(order, &rates));
        }
        Rc::new(Quote { site, fixed, prices })
    }

    fn layout(&mut self, owners: Vec<u32>) -> Layout {
        let Prepared { problem, supplies, .. } = self.prepared;
        tick(owners.len() * (5 + problem.periods()));
        let (mut demands, mut cost) = (vec![Vec::new(); supplies.len()], 0.0);
        for (order, site) in owners.iter().map(|&site| site as usize).enumerate() {
            demands[site].resize(problem.periods(), 0.0);
            problem.add_demand(order, &mut demands[site]);
            cost += supplies[site].least_costs[order];
        }
        let open: Vec<_> = demands.into_iter().enumerate().filter(|(_, demand)| !demand.is_empty()).collect();
        for (site, demand) in &open {
            let own = &problem.sites[*site];
            cost += own.opening + supplies[*site].excess(own, demand, &mut self.planner);
        }
        Layout { owners, cost, open }
    }

    fn cheapest_for_each(&mut self, quotes: &[Rc<Quote>]) -> Layout {
        let (mut owners, mut least) = (vec![quotes[0].site as u32; quotes[0].prices.len()], quotes[0].prices.clone());
        tick(quotes.len() * owners.len());
        for quote in &quotes[1..] {
            for ((owner, least), &price) in owners.iter_mut().zip(&mut least).zip(&quote.prices) {
                (*owner, *least) = if price < *least { (quote.site as u32, price) } else { (*owner, *least) };
            }
        }
        self.layout(owners)
    }

    /// Plans and reassigns in turn while that helps. Returns also the open sites' quotes.
    fn settle(&mut self, mut layout: Layout) -> (Layout, Vec<Rc<Quote>>) {
        loop {
            let quotes: Vec<_> = layout.open.iter().map(|(site, demand)| self.quote(*site, demand)).collect();
            let next = self.cheapest_for_each(&quotes);
            if !next.beats(&layout) {
                return (layout, quotes);
            }
            layout = next;
        }
    }
}

impl Layout {
    fn beats(&self, other: &Self) -> bool {
        self.cost < other.cost - LEAST_SAVING * other.cost.abs()
    }
}

/// The likeliest moves. One pass over the orders values a site's opening and all its swaps (Whitaker 1983).
fn likeliest_moves(open: &[Rc<Quote>], all: &[Rc<Quote>]) -> Vec<Move> {
    let best_two = |order: usize| {
        open.iter().enumerate().fold((0, f64::INFINITY, f64::INFINITY), |(place, first, second), (other, quote)| {
            let price = quote.prices[order];
            if price < first { (other, price, first) } else { (place, first, second.min(price)) }
        })
    };
    tick(3 * all.len() * open[0].prices.len());
    let choices: Vec<_> = (0..open[0].prices.len()).map(best_two).collect();
    let closed = all.iter().filter(|quote| open.iter().all(|other| other.site != quote.site));
    let mut moves = Vec::new();
    for added in closed.map(Some).chain([None]) {
        let mut saving = added.map_or(0.0, |quote| -quote.fixed);
        let mut closings: Vec<f64> = open.iter().map(|quote| quote.fixed).collect();
        for (order, &(place, first, second)) in choices.iter().enumerate() {
            let price = added.map_or(f64::INFINITY, |quote| quote.prices[order]);
            saving += (first - price).max(0.0);
            closings[place] -= (second.min(price) - first).max(0.0);
        }
        moves.extend(added.map(|quote| (saving, None, Some(Rc::clone(quote)))));
        let best = closings.into_iter().enumerate().max_by(|a, b| a.1.total_cmp(&b.1));
        moves.extend(best.map(|(place, closing)| (saving + closing, Some(place), added.cloned())));
    }
    moves.retain(|candidate| candidate.0.is_finite());
    moves.sort_unstable_by(|a, b| b.0.total_cmp(&a.0));
    moves.truncate(TRIES);
    moves
}

pub fn improve(prepared: &Prepared, owners: &mut [u32]) {
    let mut search = Search { prepared, planner: Planner::default() };
    let first = search.layout(owners.to_vec());
    let (mut layout, mut open) = search.settle(first);
    let typical = scaled(&prepared.profile, prepared.total / open.len() as f64);
    let all: Vec<_> = (0..prepared.supplies.len()).map(|site| search.quote(site, &typical)).collect();
    for _ in 0..MOST_MOVES {
        let better = likeliest_moves(&open, &all).into_iter().find_map(|(_, dropped, added)| {
            let kept = open.iter().enumerate().filter(|&(place, _)| Some(place) != dropped);
            let quotes: Vec<_> = kept.map(|(_, quote)| Rc::clone(quote)).chain(added).collect();
            let moved = search.cheapest_for_each(&quotes);
            Some(search.settle(moved)).filter(|(next, _)| next.beats(&layout))
        });
        let Some(better) = better else { break };
        (layout, open) = better;
    }
    owners.copy_from_slice(&layout.owners);
}
