//! The compact model of Sharkey (2008, section 9.1), with the rows `x ≤ y` that it lacks, and with no rows for
//! periods without demand, which would force a setup.
//!
//! `y_i` opens site i, `x_i_j` gives it customer j (`x_i_j_t` in period t), `z_i_s` sets it up in period s, and
//! `w_i_j_s_t` is the share of the customer's demand in t that it makes in s. Under a piecewise-linear cost the amount
//! made is `p_i_s_k` on the piece k with `u_i_s_k` at one; `q` and `v` say the same of the stock.

use pleach_model::Model;

use super::cost::{Cost, Curve};
use super::production::Planner;
use super::{Location, Variant};
use crate::families::common::compact::{Compact, indices, unknown_column};
use crate::families::common::owners;

const PRODUCTION: [&str; 2] = ["p", "u"];
const STOCK: [&str; 2] = ["q", "v"];

fn order_name(problem: &Location, order: usize) -> String {
    let order = &problem.orders[order];
    match problem.variant {
        Variant::Dynamic => format!("{}_{}", order.customer, order.periods.start),
        _ => order.customer.to_string(),
    }
}

/// The part of a cost that is not on its curve's pieces.
fn linear_rate(cost: &Cost) -> f64 {
    if let Some(Curve::Power { .. }) = cost.curve.as_deref() { cost.slope(1.0) } else { cost.line.rate }
}

/// Charges the pieces of a cost on an amount of at most `most`. They are concave, so one piece takes all of it.
fn add_pieces(model: &mut Compact, cost: &Cost, names: [String; 2], mut amount: Vec<(usize, f64)>, most: f64) {
    let Some(Curve::Pieces { lines, .. }) = cost.curve.as_deref() else { return };
    for (piece, line) in lines.iter().enumerate() {
        let part = model.continuous(&format!("{}_{piece}", names[0]), line.rate, 0.0, f64::INFINITY);
        let choice = model.binary(&format!("{}_{piece}", names[1]), line.fixed);
        model.at_most(&format!("piece_{}_{piece}", names[0]), [(part, 1.0), (choice, -most)], 0.0);
        amount.push((part, -1.0));
    }
    model.equal(&format!("amount_{}", names[0]), amount, 0.0);
}

fn add_production(model: &mut Compact, problem: &Location, index: usize) {
    let (site, periods, orders) = (&problem.sites[index], problem.periods(), problem.orders.len());
    let setup = |period: usize| model.binary(&format!("z_{index}_{period}"), site.production[period].line.fixed);
    let setups: Vec<usize> = (0..periods).map(setup).collect();
    let (mut made, mut held) = (vec![Vec::new(); periods], vec![Vec::new(); periods]);
    for order in 0..orders {
        let customer = problem.orders[order].customer;
        for (period, amount) in problem.amounts(order).filter(|&(_, amount)| amount > 0.0) {
            let (mut shares, mut carrying) = (vec![(index * orders + order, -1.0)], 0.0);
            for source in (0..=period).rev() {
                let name = format!("{index}_{customer}_{source}_{period}");
                carrying += if source < period { linear_rate(&site.holding[source]) } else { 0.0 };
                let cost = amount * (linear_rate(&site.production[source]) + carrying);
                let share = model.continuous(&format!("w_{name}"), cost, 0.0, f64::INFINITY);
                model.at_most(&format!("setup_{name}"), [(share, 1.0), (setups[source], -1.0)], 0.0);
                shares.push((share, 1.0));
                made[source].push((share, amount));
                (source..period)
                    .filter(|&at| site.holding[at].curve.is_some())
                    .for_each(|at| held[at].push((share, amount)));
            }
            model.equal(&format!("demand_{index}_{customer}_{period}"), shares, 0.0);
        }
    }
    let demand = problem.demand_of(0..orders);
    for (period, (made, held)) in made.into_iter().zip(held).enumerate() {
        let (names, most) = (
            |letters: [&str; 2]| letters.map(|letter| format!("{letter}_{index}_{period}")),
            demand[period..].iter().sum(),
        );
        add_pieces(model, &site.production[period], names(PRODUCTION), made, most);
        add_pieces(model, &site.holding[period], names(STOCK), held, most);
    }
}

pub fn model(problem: &Location) -> Result<Model, String> {
    let (sites, orders, has_production) =
        (problem.sites.len(), problem.orders.len(), problem.variant != Variant::Plain);
    let is_curved = |site: &super::Site| site.production.iter().chain(&site.holding).any(|cost| cost.lines().is_none());
    if let Some(site) = problem.sites.iter().position(is_curved) {
        return Err(format!("there is no linear model, since facility {site} has a cost that is a power or a root"));
    }
    let busy =
        (0..orders).flat_map(|order| problem.amounts(order)).filter(|&(_, amount)| has_production && amount > 0.0);
    let mut model =
        Compact::for_columns(sites.saturating_mul(orders + busy.map(|(period, _)| period + 1).sum::<usize>()))?;
    let names: Vec<String> = (0..orders).map(|order| order_name(problem, order)).collect();
    for site in 0..sites {
        for (order, name) in names.iter().enumerate() {
            model.binary(&format!("x_{site}_{name}"), problem.connection_cost(site, order));
        }
    }
    for (order, name) in names.iter().enumerate() {
        model.equal(&format!("assign_{name}"), (0..sites).map(|site| (site * orders + order, 1.0)), 1.0);
    }
    for site in 0..sites {
        let open = model.binary(&format!("y_{site}"), problem.sites[site].opening);
        for (order, name) in names.iter().enumerate() {
            model.at_most(&format!("open_{site}_{name}"), [(site * orders + order, 1.0), (open, -1.0)], 0.0);
        }
        if has_production {
            add_production(&mut model, problem, site);
        }
    }
    Ok(Model { name: crate::Instance::family(problem).to_owned(), ..model.0 })
}

/// The nonzero columns of a checked solution.
pub fn columns(problem: &Location, values: &[f64]) -> Vec<(String, f64)> {
    let mut columns = Vec::new();
    let by_site = owners::items_by_owner(values, problem.sites.len());
    for (index, orders) in by_site.into_iter().enumerate().filter(|(_, orders)| !orders.is_empty()) {
        columns.push((format!("y_{index}"), 1.0));
        columns.extend(orders.iter().map(|&order| (format!("x_{index}_{}", order_name(problem, order)), 1.0)));
        if problem.variant == Variant::Plain {
            continue;
        }
        let site = &problem.sites[index];
        let plan = Planner::default().plan(site, &problem.demand_of(orders.iter().copied()));
        for &order in &orders {
            let (customer, busy) = (problem.orders[order].customer, problem.amounts(order).filter(|each| each.1 > 0.0));
            columns.extend(
                busy.map(|(period, _)| (format!("w_{index}_{customer}_{}_{period}", plan.sources[period]), 1.0)),
            );
        }
        for period in 0..problem.periods() {
            columns.extend((plan.made[period] > 0.0).then(|| (format!("z_{index}_{period}"), 1.0)));
            for (cost, amount, [part, choice]) in [
                (&site.production[period], plan.made[period], PRODUCTION),
                (&site.holding[period], plan.stock[period], STOCK),
            ] {
                if let Some(Curve::Pieces { breaks, .. }) = cost.curve.as_deref().filter(|_| amount > 0.0) {
                    let place = format!("{index}_{period}_{}", Curve::piece_at(breaks, amount));
                    columns.extend([(format!("{part}_{place}"), amount), (format!("{choice}_{place}"), 1.0)]);
                }
            }
        }
    }
    columns
}

/// Only the `x` columns count: the others follow from them.
pub fn read_column(problem: &Location, name: &str, value: f64, values: &mut [Option<f64>]) -> Result<(), String> {
    let (sites, customers, periods) = (problem.sites.len(), problem.demand.len(), problem.periods());
    let assigned = match problem.variant {
        Variant::Dynamic => indices(name, "x", [sites, customers, periods]).and_then(|[site, customer, period]| {
            let found =
                problem.orders.binary_search_by_key(&(customer, period), |order| (order.customer, order.periods.start));
            Some([site, found.ok()?])
        }),
        _ => indices(name, "x", [sites, customers]),
    };
    if let Some([site, order]) = assigned {
        owners::give(&mut values[order], site, value);
        return Ok(());
    }
    let is_of_production = indices(name, "z", [sites, periods]).is_some()
        || indices(name, "w", [sites, customers, periods, periods]).is_some()
        || PRODUCTION.iter().chain(&STOCK).any(|letter| indices(name, letter, [sites, periods, usize::MAX]).is_some());
    let is_implied = indices(name, "y", [sites]).is_some() || is_of_production && problem.variant != Variant::Plain;
    if is_implied { Ok(()) } else { Err(unknown_column(name)) }
}
