//! The (l,S) inequalities (Barany, Van Roy and Wolsey 1984), separated exactly.

use super::chains::Chain;
use super::{LEAST_VIOLATION, Propose};

pub const KIND: &str = "(l,S)";
/// A period joins S only if that gains this much.
const LEAST_GAIN: f64 = 1e-7;

/// For each l, the most violated Σ_{j∈S} (x_j − D_jl y_j) ≤ s_l, where D_jl is the demand of periods j to l.
pub fn separate(chain: &Chain, values: &[f64], add: Propose) {
    let lots = &chain.lots;
    // S with each D_jl. A period that has left it never returns, since D_jl only grows.
    let (mut members, mut terms) = (Vec::<(usize, f64)>::new(), Vec::new());
    for (last, lot) in lots.iter().enumerate() {
        members.push((last, 0.0));
        let mut violation = -lot.closing.map_or(0.0, |stock| stock.at(values));
        members.retain_mut(|(period, demand)| {
            *demand += lot.demand;
            let gain = values[lots[*period].make] - *demand * values[lots[*period].setup];
            violation += gain.max(0.0);
            gain > LEAST_GAIN
        });
        let Some(&(first, total)) = members.first().filter(|_| violation > LEAST_VIOLATION) else { continue };
        terms.clear();
        terms.extend(members.iter().map(|&(period, demand)| (lots[period].setup, -demand)));
        // The balances turn it into s_{k−1} + Σ_{j∈S} D_jl y_j + Σ_{j∉S} x_j ≥ D_kl, which may be shorter.
        let (stock, limit) = if last + 1 - first <= 2 * members.len() {
            let others = (first..=last).filter(|period| members.binary_search_by_key(period, |own| own.0).is_err());
            terms.extend(others.map(|period| (lots[period].make, -1.0)));
            (lots[first].opening, -total)
        } else {
            terms.extend(members.iter().map(|&(period, _)| (lots[period].make, 1.0)));
            (lot.closing, 0.0)
        };
        terms.extend(stock.map(|stock| (stock.column, -1.0)));
        add(KIND, &terms, limit - stock.map_or(0.0, |stock| stock.floor));
    }
}
