//! Branching on the interval in which an activity starts. In the formulations with binaries, that is branching on a
//! sum of them.

use std::ops::Range;

use pleach_engine::plugin::{Candidate, Consequences, Enforcer};

use super::Activity;
use super::layout::{Terms, merged};
use super::planner::{Planner, ZERO_LEVEL};

/// An activity's cost counts as stated if it is short by less than this share of the plan's.
const AGREEMENT: f64 = 1e-10;
const WHOLE: f64 = 1e-6;
/// Plants come first, unless some arc's cost is short by this many times more than any of theirs.
const PLANT_WEIGHT: f64 = 6.0;
const MOST_CANDIDATES: usize = 16;

impl Planner {
    /// Row (24), unless the excess's own bound of zero implies it. It is exact when `first` is `last`.
    pub fn interval_row(&self, index: usize, first: usize, last: usize) -> Option<(Terms, f64)> {
        let (instance, block) = (&self.instance, &self.layout.blocks[index]);
        let activity = &instance.activities[index];
        let above_floor = |t: usize| (instance.level(index, t), activity.least_rate(first, last, t) - block.floors[t]);
        let mut terms: Terms = (first..instance.periods).map(above_floor).collect();
        let fixed = match self.layout.formulation.has_switches() {
            true => 0.0,
            false => (first..=last).map(|start| activity.fixed(start)).fold(f64::INFINITY, f64::min),
        };
        let is_implied = fixed == 0.0 && terms.iter().all(|term| term.1 == 0.0);
        if is_implied && (block.excess.len() == 1 || first == instance.periods) {
            return None;
        }
        block.subtract_excess(&mut terms);
        let terms = merged(terms);
        let scale = 1.0 / pleach_engine::power_of_two(terms.iter().fold(0.0, |most, term| term.1.abs().max(most)));
        (!terms.is_empty())
            .then(|| (terms.into_iter().map(|(at, value)| (at, scale * value)).collect(), -scale * fixed))
    }

    /// Where to split an activity's interval: after the whole part, with the fraction as the LP's leaning to later.
    fn split(&self, index: usize, point: &[f64], first: usize, last: usize) -> f64 {
        let instance = &self.instance;
        let mut start = Activity::first_use(instance.levels(index, point), ZERO_LEVEL);
        if self.layout.formulation.has_switches() {
            let shares = &point[self.layout.blocks[index].switches..][..=instance.periods];
            let taken = || (first..=last).filter(|&start| shares[start] > WHOLE);
            if let (Some(earliest), Some(latest)) = (taken().next(), taken().next_back()) {
                if earliest < latest {
                    let mean: f64 = taken().map(|start| start as f64 * shares[start]).sum();
                    let early = (mean as usize).clamp(earliest, latest - 1);
                    let later: f64 = shares[early + 1..].iter().sum();
                    return early as f64 + later.clamp(0.02, 0.98);
                }
                start = start.min(earliest);
            }
        }
        start.clamp(first, last - 1) as f64 + 0.5
    }

    fn candidate(&self, index: usize, point: &[f64], lower: &[f64], upper: &[f64]) -> Option<Candidate> {
        let (column, switches) = (self.instance.timing(index), self.layout.blocks[index].switches);
        if !self.settings.intervals {
            let shares = self.layout.switches(&self.instance, index, point).iter().enumerate();
            let nearest_half = shares.min_by(|a, b| (a.1 - 0.5).abs().total_cmp(&(b.1 - 0.5).abs()));
            if let Some((start, &value)) = nearest_half.filter(|(_, share)| (WHOLE..1.0 - WHOLE).contains(*share)) {
                return Some(Candidate { column: switches + start, value });
            }
        }
        let (first, last) = (lower[column] as usize, upper[column] as usize);
        (first < last).then(|| Candidate { column, value: self.split(index, point, first, last) })
    }
}

impl Enforcer for Planner {
    fn columns(&self) -> Range<usize> {
        self.instance.timing(0)..self.instance.num_values()
    }

    fn follow(&self, column: usize, lower: f64, upper: f64, consequences: &mut Consequences) {
        let (instance, first, last) = (&self.instance, lower as usize, upper as usize);
        let index = column - instance.timing(0);
        let activity = &instance.activities[index];
        let arcs = if activity.demand.is_none() { &instance.outlets[activity.supply][..] } else { &[] };
        for &idle in [index].iter().chain(arcs) {
            consequences.zeros.extend(instance.level(idle, 0)..instance.level(idle, first));
        }
        if self.layout.formulation.has_switches() {
            let outside = (0..first).chain(last + 1..=instance.periods);
            consequences.zeros.extend(outside.map(|start| self.layout.blocks[index].switches + start));
        }
        consequences.rows.extend(self.interval_row(index, first, last));
    }

    fn inspect(&self, point: &[f64], lower: &[f64], upper: &[f64], candidates: &mut Vec<Candidate>) -> f64 {
        let (instance, mut total, mut short) = (&self.instance, 0.0, Vec::new());
        for (index, activity) in instance.activities.iter().enumerate() {
            let (start, cost) = activity.best_start(instance.levels(index, point), ZERO_LEVEL);
            if start < instance.periods {
                total += cost;
                short.push((index, cost - self.layout.stated_cost(instance, index, point)));
            }
        }
        short.retain(|&(_, shortfall)| shortfall > AGREEMENT * total);
        let is_arc = |index: usize| instance.activities[index].demand.is_some();
        let key = |&(index, shortfall): &(usize, f64)| if is_arc(index) { shortfall } else { PLANT_WEIGHT * shortfall };
        short.sort_unstable_by(|a, b| key(b).total_cmp(&key(a)));
        let mut open =
            short.iter().filter_map(|&(index, _)| Some((index, self.candidate(index, point, lower, upper)?)));
        if let Some((leader, candidate)) = open.next() {
            let peers = open.take_while(|&(index, _)| is_arc(index) == is_arc(leader));
            candidates.push(candidate);
            candidates.extend(peers.take(MOST_CANDIDATES - 1).map(|(_, candidate)| candidate));
        }
        total
    }
}
