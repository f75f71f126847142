//! Finds rows over switched columns, each of which repeats the one before it and adds further columns.

use pleach_model::Model;

use super::switches::{Switch, sides};
use crate::algorithms::nested::separation::Level;

/// A column joins at most this many sets, which keeps the search linear in the model's size.
const MOST_SETS_PER_COLUMN: usize = 4;
/// Separation is quadratic in a set's levels.
const MOST_LEVELS: usize = 2000;

struct Growing {
    levels: Vec<Level>,
    rows: usize,
}

/// The factor by which the row in `dense` must be multiplied to repeat the levels' weights.
fn common_factor(levels: &[Level], dense: &[f64]) -> Option<f64> {
    let factor = levels[0].weight / dense[levels[0].flow];
    // The rows are relaxed by any difference, so only round-off is let through.
    let agrees = |level: &Level| (factor * dense[level.flow] - level.weight).abs() <= 1e-14 * level.weight;
    levels.iter().all(agrees).then_some(factor)
}

pub fn find(model: &Model, switches: &[Option<Switch>]) -> Vec<Vec<Level>> {
    let length = |row: usize| model.matrix.line(row).len();
    let mut candidates = Vec::new();
    for row in (0..model.rows.len()).filter(|&row| (2..=MOST_LEVELS).contains(&length(row))) {
        let suits = |sign: f64| model.matrix.line(row).all(|(at, value)| switches[at].is_some() && sign * value > 0.0);
        candidates.extend(sides(model, row).filter(|side| side.1 > 0.0 && suits(side.0)).map(|side| (row, side)));
    }
    candidates.sort_by_key(|&(row, _)| length(row));

    // A set is filed under its first column, which every row that extends it must have.
    let mut filed: foldhash::HashMap<usize, Vec<usize>> = Default::default();
    let (mut sets, mut dense) = (Vec::<Growing>::new(), vec![0.0; model.columns.len()]);
    for (row, (sign, limit)) in candidates {
        let columns = model.matrix.line(row).map(|(column, _)| column);
        model.matrix.line(row).for_each(|(column, value)| dense[column] = sign * value);
        let known = columns.clone().filter_map(|column| filed.get(&column)).flatten().copied();
        let shorter = known.filter(|&set| sets[set].levels.len() < length(row));
        let extended = shorter.filter_map(|set| Some((set, common_factor(&sets[set].levels, &dense)?)));
        let chosen = extended.max_by_key(|&(set, _)| sets[set].levels.len()).or_else(|| {
            let siblings = filed.entry(columns.clone().next()?).or_default();
            (siblings.len() < MOST_SETS_PER_COLUMN).then(|| {
                siblings.push(sets.len());
                sets.push(Growing { levels: Vec::new(), rows: 0 });
                (sets.len() - 1, 1.0)
            })
        });
        if let Some((set, factor)) = chosen {
            let Growing { levels, rows } = &mut sets[set];
            levels.iter().for_each(|level| dense[level.flow] = 0.0);
            levels.extend(columns.clone().filter(|&flow| dense[flow] != 0.0).filter_map(|flow| {
                let (Switch { column: switch, most }, weight) = (switches[flow]?, factor * dense[flow]);
                Some(Level { flow, weight, switch, alpha: weight * most, beta: factor * limit })
            }));
            *rows += 1;
        }
        columns.for_each(|column| dense[column] = 0.0);
    }
    sets.into_iter().filter(|set| set.rows > 1).map(|set| set.levels).collect()
}
