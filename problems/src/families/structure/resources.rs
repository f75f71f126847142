//! Finds the rows that limit what several chains make together.

use pleach_model::Model;

use super::chains::Chain;
use super::switches::sides;

#[derive(Clone, Copy, Debug)]
pub struct User {
    pub chain: usize,
    pub period: usize,
    pub unit_time: f64,
    pub setup_time: f64,
}

/// Σ (unit time × production + setup time × setup) ≤ capacity, with at most one lot of each chain.
#[derive(Clone, Debug)]
pub struct Resource {
    pub capacity: f64,
    pub users: Vec<User>,
}

pub fn find(model: &Model, chains: &[Chain]) -> Vec<Resource> {
    if chains.len() < 2 {
        return Vec::new();
    }
    let mut places = vec![None; model.columns.len()];
    for (index, chain) in chains.iter().enumerate() {
        chain.lots.iter().enumerate().for_each(|(period, lot)| places[lot.make] = Some((index, period)));
    }
    // The side in hand, less the terms that users have claimed, and the side in which each chain was last seen.
    let (mut unclaimed, mut last_seen) = (vec![0.0; model.columns.len()], vec![None; chains.len()]);
    let mut resources = Vec::new();
    for row in 0..model.rows.len() {
        for (sign, mut capacity) in sides(model, row) {
            model.matrix.line(row).for_each(|(column, value)| unclaimed[column] = sign * value);
            let mut users = Vec::new();
            for (column, _) in model.matrix.line(row) {
                if let Some((chain, period)) = places[column].filter(|_| unclaimed[column] > 0.0)
                    && last_seen[chain].replace((row, sign)) != Some((row, sign))
                {
                    let setup = chains[chain].lots[period].setup;
                    let setup_time = unclaimed[setup].max(0.0);
                    unclaimed[setup] -= setup_time;
                    users.push(User { chain, period, unit_time: std::mem::take(&mut unclaimed[column]), setup_time });
                }
            }
            for (column, _) in model.matrix.line(row) {
                let (value, bounds) = (std::mem::take(&mut unclaimed[column]), &model.columns[column]);
                if value != 0.0 {
                    let least = value * if value > 0.0 { bounds.lower } else { bounds.upper };
                    capacity -= if bounds.semi { least.min(0.0) } else { least };
                }
            }
            if users.len() > 1 && capacity.is_finite() && capacity >= 0.0 {
                resources.push(Resource { capacity, users });
            }
        }
    }
    resources
}
