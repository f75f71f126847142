//! Finds demand that the capacities cannot meet even with everything started, and says where.

use super::StartTime;
use super::network::Network;
use crate::families::common::markup::short;

/// A smaller shortage, relative to the demand, is left to the search and the checker's tolerance.
const MARGIN: f64 = 1e-5;
const MOST_NAMED: usize = 10;

/// Whether filling the arcs one by one meets the demand, which spares most periods a flow problem.
fn is_plainly_enough(instance: &StartTime, period: usize) -> bool {
    let mut wanted: Vec<f64> = instance.demand.iter().map(|row| row[period]).collect();
    let mut left: Vec<f64> = instance.plants.iter().map(|&plant| instance.activities[plant].capacity[period]).collect();
    for activity in &instance.activities {
        let Some(node) = activity.demand else { continue };
        let sent = activity.capacity[period].min(wanted[node]).min(left[activity.supply]);
        wanted[node] -= sent;
        left[activity.supply] -= sent;
    }
    wanted.iter().all(|&amount| amount == 0.0)
}

/// The capacities must already follow the ramping limits.
pub fn first(instance: &StartTime) -> Option<String> {
    (0..instance.periods).filter(|&period| !is_plainly_enough(instance, period)).find_map(|period| {
        let (nodes, missing) = Network::starved(instance, period);
        let needed: f64 = nodes.iter().map(|&node| instance.demand[node][period]).sum();
        (missing > MARGIN * needed.max(1.0)).then(|| {
            let named: Vec<_> = nodes.iter().take(MOST_NAMED).map(usize::to_string).collect();
            let subject = match nodes.len() {
                1 => format!("demand node {} needs", named[0]),
                ..=MOST_NAMED => format!("demand nodes {} together need", named.join(", ")),
                count => format!("demand nodes {} and {} more together need", named.join(", "), count - MOST_NAMED),
            };
            format!(
                "infeasible: in period {period} (counting from 0), {subject} {}, and the capacities can bring at most {}",
                short(needed),
                short(needed - missing)
            )
        })
    })
}
