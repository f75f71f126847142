//! One chain alone and without capacities: its least cost, and that with each setup forced off and on, by the
//! recursion of Wagner and Whitin run forward and backward. Costs may have any sign.

use pleach_engine::plugin::BlockRequest;

use super::chains::Chain;

/// The work is the square of a chain's length, at every node.
const LONGEST_CHAIN: usize = 200;

/// Each column's chain. A chain that is too long, or shares a column with another, has none.
pub fn owners(chains: &[Chain], num_cols: usize) -> Vec<Option<u32>> {
    let columns = |chain: &Chain| -> Vec<usize> {
        let stocks = chain.lots.iter().filter_map(|lot| lot.closing).chain(chain.lots[0].opening);
        chain.lots.iter().flat_map(|lot| [lot.make, lot.setup]).chain(stocks.map(|stock| stock.column)).collect()
    };
    let (mut uses, mut owners) = (vec![0u32; num_cols], vec![None; num_cols]);
    chains.iter().flat_map(columns).for_each(|column| uses[column] += 1);
    for (index, own) in chains.iter().map(columns).enumerate() {
        if chains[index].lots.len() <= LONGEST_CHAIN && own.iter().all(|&column| uses[column] == 1) {
            own.into_iter().for_each(|column| owners[column] = Some(index as u32));
        }
    }
    owners
}

/// A source of units, whose cost includes holding them to the end.
#[derive(Clone, Copy)]
struct Source {
    unit_cost: f64,
    /// Infinite if it is closed.
    setup_cost: f64,
    demand: f64,
}

/// The opening stock and then each lot, and the part of the cost that no choice among them changes.
fn sources(chain: &Chain, request: &BlockRequest) -> Option<(Vec<Source>, f64)> {
    let BlockRequest { costs, lower, upper, .. } = request;
    let (mut sources, mut constant, mut holding) = (Vec::with_capacity(chain.lots.len() + 1), 0.0, 0.0);
    for lot in chain.lots.iter().rev() {
        if let Some(stock) = lot.closing {
            holding += costs[stock.column];
            constant += costs[stock.column] * stock.floor;
        }
        constant -= holding * lot.demand;
        let (unit_cost, cost) = (costs[lot.make] + holding, costs[lot.setup]);
        let (is_on, is_off) = (lower[lot.setup] > 0.5, upper[lot.setup] < 0.5);
        // A setup that pays is taken, and so is a surplus that pays.
        constant += if is_on {
            cost
        } else if is_off {
            0.0
        } else {
            cost.min(0.0)
        };
        constant += if is_off { 0.0 } else { unit_cost.min(0.0) * lot.most };
        let setup_cost = if is_off || lot.most == 0.0 {
            f64::INFINITY
        } else if is_on {
            0.0
        } else {
            cost.max(0.0)
        };
        sources.push(Source { unit_cost, setup_cost, demand: lot.demand });
    }
    let opening = chain.lots[0].opening;
    let price = opening.map_or(0.0, |stock| costs[stock.column]);
    constant += opening.map_or(0.0, |stock| price * stock.floor);
    let setup_cost = if chain.may_buy { 0.0 } else { f64::INFINITY };
    sources.push(Source { unit_cost: price + holding, setup_cost, demand: 0.0 });
    sources.reverse();
    (!chain.may_buy || price + holding >= 0.0).then_some((sources, constant))
}

/// `None` if it cannot tell.
pub fn solve(chain: &Chain, request: &mut BlockRequest) -> Option<f64> {
    let (sources, constant) = sources(chain, request)?;
    let count = sources.len();
    pleach_clock::tick(300 + 30 * count + 2 * count * count);
    // The cost of meeting from `first` the demands up to each later period, with the period after that.
    let runs = |first: usize| {
        let Source { unit_cost, setup_cost, .. } = sources[first];
        sources[first..].iter().zip(first + 1..).scan(setup_cost, move |cost, (source, end)| {
            *cost += unit_cost * source.demand;
            Some((end, *cost))
        })
    };
    let skip = |period: usize| if sources[period].demand == 0.0 { 0.0 } else { f64::INFINITY };
    let least = |a: f64, b: f64| if a < b { a } else { b };

    // The least cost of the demands from each period on: in any way, and with production in that period.
    let (mut after, mut starting) = (vec![0.0; count + 1], vec![0.0; count]);
    for first in (0..count).rev() {
        starting[first] = runs(first).map(|(end, cost)| cost + after[end]).fold(f64::INFINITY, least);
        after[first] = least(starting[first], skip(first) + after[first + 1]);
    }
    // The least cost of the demands before each period, and of all with a run that passes over that period.
    let (mut before, mut passing, mut totals) =
        (vec![f64::INFINITY; count + 1], vec![f64::INFINITY; count], Vec::new());
    before[0] = 0.0;
    for first in 0..count {
        let start = before[first];
        before[first + 1] = least(before[first + 1], start + skip(first));
        passing[first] = least(passing[first], start + skip(first) + after[first + 1]);
        totals.clear();
        for (end, cost) in runs(first) {
            before[end] = least(before[end], start + cost);
            totals.push(start + cost + after[end]);
        }
        let mut longer = f64::INFINITY;
        for period in (first + 1..count).rev() {
            longer = least(longer, totals[period - first]);
            passing[period] = least(passing[period], longer);
        }
    }
    for (lot, period) in
        chain.lots.iter().zip(1..).filter(|(lot, _)| request.lower[lot.setup] < request.upper[lot.setup])
    {
        let cost = request.costs[lot.setup];
        let on = least(after[0] + cost.max(0.0), before[period] + starting[period]);
        request.forced.push((lot.setup, [constant + passing[period] - cost.min(0.0), constant + on]));
    }
    Some(constant + after[0]).filter(|value| value.is_finite())
}
