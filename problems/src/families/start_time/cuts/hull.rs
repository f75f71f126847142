//! Cuts (25) and (26): the plane that supports the convex hull of an activity's cost at given levels.
//!
//! The dual of (25) writes the levels as the cheapest mix of corners, each a start and a set of periods at capacity.
//! A primal simplex solves it with one row for each period in use, and finds its entering corners by inspection.

use crate::families::start_time::Activity;
use crate::families::start_time::planner::ZERO_LEVEL;

const PIVOT: f64 = 1e-9;
const PIVOTS_PER_ROW: usize = 30;
/// Over very long horizons the simplex stops early, and its plane is then only weaker.
const MOST_WORK: usize = 200_000_000;

/// The cost is at least `constant + Σ rate × level`.
pub struct Plane {
    pub constant: f64,
    pub rates: Vec<f64>,
}

struct Mix<'a> {
    activity: &'a Activity,
    interval: (usize, usize),
    /// The periods in use, fullest first. Row 0 makes the weights sum to one, and row k is for `used[k − 1]`.
    used: Vec<usize>,
    /// The basis's inverse by rows, its corners' weights, and the duals.
    inverse: Vec<Vec<f64>>,
    weights: Vec<f64>,
    duals: Vec<f64>,
}

impl<'a> Mix<'a> {
    /// Begins with the staircase: the corners with the fullest 0, 1, 2, … periods at capacity.
    fn new(activity: &'a Activity, levels: &[f64], interval: (usize, usize)) -> Self {
        let fill = |t: usize| (levels[t] / activity.capacity[t]).min(1.0);
        let mut used: Vec<_> =
            (interval.0..levels.len()).filter(|&t| levels[t] > ZERO_LEVEL && activity.capacity[t] > 0.0).collect();
        used.sort_by(|&a, &b| fill(b).total_cmp(&fill(a)).then(b.cmp(&a)));
        let rows = used.len() + 1;
        let fills: Vec<f64> = [1.0].into_iter().chain(used.iter().map(|&t| fill(t))).chain([0.0]).collect();
        // Unequal nudges keep the pivots from cycling.
        let weights = (0..rows).map(|k| fills[k] - fills[k + 1] + 1e-11 * (2.0 + (k as f64).sin())).collect();
        let inverse = (0..rows).map(|k| (0..rows).map(|at| f64::from(at == k) - f64::from(at == k + 1)).collect());
        let mut costs: Vec<_> = (interval.0..=interval.1).map(|start| activity.fixed(start)).collect();
        let least = |costs: &[f64]| costs.iter().copied().fold(f64::INFINITY, f64::min);
        let mut duals = vec![least(&costs)];
        for &t in &used {
            let before = least(&costs);
            costs.truncate(t + 1 - interval.0);
            (interval.0..)
                .zip(&mut costs)
                .for_each(|(start, cost)| *cost += activity.capacity[t] * activity.rate(start, t));
            duals.push(least(&costs) - before);
        }
        Self { activity, interval, used, inverse: inverse.collect(), weights, duals }
    }

    /// The rows whose periods a start would gain by filling, each with that gain.
    fn gains(&self, start: usize) -> impl Iterator<Item = (usize, f64)> {
        let allowed = (1..).zip(&self.used).filter(move |&(_, &t)| t >= start);
        let gain = move |(row, &t): (usize, &usize)| {
            (row, self.duals[row] - self.activity.capacity[t] * self.activity.rate(start, t))
        };
        allowed.map(gain).filter(|&(_, gain)| gain > 0.0)
    }

    /// How far the start's best corner lies above the duals' plane through the origin.
    fn height(&self, start: usize) -> f64 {
        self.activity.fixed(start) - self.gains(start).map(|(_, gain)| gain).sum::<f64>()
    }

    fn lowest(&self) -> (usize, f64) {
        let heights = (self.interval.0..=self.interval.1).map(|start| (start, self.height(start)));
        heights.fold((0, f64::INFINITY), |best, next| if next.1 < best.1 { next } else { best })
    }

    /// Brings in the best corner. False if none gains.
    fn pivot(&mut self) -> bool {
        let (start, height) = self.lowest();
        let reduced_cost = height - self.duals[0];
        if reduced_cost >= -1e-11 * self.duals.iter().map(|dual| dual.abs()).sum::<f64>() {
            return false;
        }
        let rows: Vec<usize> = [0].into_iter().chain(self.gains(start).map(|(row, _)| row)).collect();
        let column: Vec<f64> = self.inverse.iter().map(|line| rows.iter().map(|&row| line[row]).sum()).collect();
        let ratio = |at: usize| self.weights[at] / column[at];
        let blocking = (0..column.len()).filter(|&at| column[at] > PIVOT);
        let Some(leaving) = blocking.min_by(|&a, &b| ratio(a).total_cmp(&ratio(b))) else { return false };
        let (step, mut line) = (ratio(leaving), std::mem::take(&mut self.inverse[leaving]));
        line.iter_mut().for_each(|entry| *entry /= column[leaving]);
        for (at, &factor) in column.iter().enumerate().filter(|(_, factor)| **factor != 0.0) {
            self.weights[at] -= factor * step;
            self.inverse[at].iter_mut().zip(&line).for_each(|(entry, pivot)| *entry -= factor * pivot);
        }
        self.duals.iter_mut().zip(&line).for_each(|(dual, pivot)| *dual += reduced_cost * pivot);
        (self.inverse[leaving], self.weights[leaving]) = (line, step);
        true
    }
}

/// The highest plane at `levels` that lies below the cost of every start in the interval, which may end with never.
/// It says nothing of the periods before the interval.
pub fn support(activity: &Activity, levels: &[f64], interval: (usize, usize)) -> Plane {
    let (mut mix, periods) = (Mix::new(activity, levels, interval), levels.len());
    let rows = mix.duals.len();
    for _ in 0..(PIVOTS_PER_ROW * rows).min(MOST_WORK / (rows * periods)) {
        if !mix.pivot() {
            break;
        }
    }
    // Whatever the duals are, this constant makes their plane valid.
    let (_, constant) = mix.lowest();
    let mut rates = vec![f64::NAN; periods];
    rates[..interval.0].fill(0.0);
    mix.used.iter().zip(&mix.duals[1..]).for_each(|(&t, dual)| rates[t] = dual / activity.capacity[t]);
    // The idle periods take up, from the last, the room that each start has left above the plane.
    let mut rooms: Vec<f64> = (interval.0..=interval.1).map(|start| mix.height(start) - constant).collect();
    for (t, rate) in rates.iter_mut().enumerate().rev().filter(|(_, rate)| rate.is_nan()) {
        let capacity = activity.capacity[t];
        let spread = |room: f64| if capacity > 0.0 { room / capacity } else { 0.0 };
        let highest = (interval.0..=t).zip(&rooms).map(|(start, &room)| activity.rate(start, t) + spread(room));
        *rate = highest.fold(f64::INFINITY, f64::min);
        for (start, room) in (interval.0..=t).zip(&mut rooms) {
            *room = (*room - capacity * (*rate - activity.rate(start, t)).max(0.0)).max(0.0);
        }
    }
    Plane { constant, rates }
}
