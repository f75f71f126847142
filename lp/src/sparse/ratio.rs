//! The dual ratio test, with bound flipping and the tolerance of Harris (1973), after Koberstein (2005).

use super::scattered::Packed;
use super::shifts::margin;
use super::state::{EITHER_WAY, FAR, State};
use crate::region::Region;

/// The scaled dual infeasibility accepted in return for a larger pivot; the factors are less exact than a tableau.
pub const HARRIS: f64 = 1e-10;

/// A variable whose reduced cost reaches zero at a dual step of `room / size`.
#[derive(Clone, Copy, Default)]
struct Breakpoint {
    room: f64,
    size: f64,
    id: u32,
    /// Its place in the pivot row.
    at: u32,
}

/// The leaving variable, as the test sees it.
#[derive(Clone, Copy)]
pub struct Leaving {
    /// 1 if it must rise, and -1 if it must fall.
    pub sign: f64,
    /// How far it must move to be within its tolerance.
    pub violation: f64,
    /// Smaller entries of its row count as zero.
    pub least_pivot: f64,
}

#[derive(Default)]
pub struct RatioTest {
    points: Vec<Breakpoint>,
    /// The variables that the last step passes, which must go to their other bounds.
    pub flips: Vec<u32>,
    /// Those that it passes within the tolerance, and by how much.
    pub overshot: Vec<(u32, f64)>,
    pub work: usize,
}

/// Lists the variables whose reduced costs the dual step moves towards zero, and returns how many they are.
#[inline(never)]
fn list_breakpoints(
    directions: &[i8],
    costs: &[f64],
    pivot_row: &Packed,
    leaving: Leaving,
    points: &mut [Breakpoint],
) -> usize {
    let (mut count, costs) = (0, &costs[..directions.len()]);
    for (at, (id, entry)) in pivot_row.iter().enumerate() {
        let rate = -leaving.sign * entry;
        let direction = match directions[id] {
            EITHER_WAY => either_way(rate),
            direction => f64::from(direction),
        };
        let (room, size) = (costs[id] * direction, rate * direction);
        points[count] = Breakpoint { room: if room > 0.0 { room } else { 0.0 }, size, id: id as u32, at: at as u32 };
        count += usize::from(size > leaving.least_pivot);
    }
    count
}

#[cold]
fn either_way(rate: f64) -> f64 {
    rate.signum()
}

#[inline(always)]
fn harris_step(points: &[Breakpoint], harris: f64) -> f64 {
    let mut step = f64::INFINITY;
    for point in points {
        if point.room + harris < step * point.size {
            step = (point.room + harris) / point.size;
        }
    }
    step
}

/// Moves the points that `step` reaches to the front, and returns how many they are.
#[inline(always)]
fn bring_forward(points: &mut [Breakpoint], step: f64) -> usize {
    let mut count = 0;
    for at in 0..points.len() {
        if points[at].room <= step * points[at].size {
            points.swap(at, count);
            count += 1;
        }
    }
    count
}

/// How far the leaving variable moves when this one flips.
#[inline(always)]
fn reach(state: &State, region: &Region, point: &Breakpoint) -> f64 {
    let variable = state.variable(region, point.id as usize, 0.0);
    let range = variable.upper - variable.lower;
    if range < FAR && state.directions[point.id as usize] != EITHER_WAY { point.size * range } else { f64::INFINITY }
}

impl RatioTest {
    /// The entering variable and its entry of the pivot row, or `None` if the dual step has no end.
    ///
    /// With a `perturbation`, a reduced cost of zero is shifted when it first stands in the way. So perturbing
    /// costs nothing for the variables that no pivot row touches.
    pub fn entering(
        &mut self,
        state: &mut State,
        region: &Region,
        pivot_row: &Packed,
        leaving: Leaving,
        perturbation: f64,
    ) -> Option<(usize, f64)> {
        if self.points.len() <= pivot_row.count() {
            self.points.resize(pivot_row.count() + 1, Breakpoint::default());
        }
        let points = self.points.as_mut_slice();
        let count = list_breakpoints(&state.directions, &state.reduced_costs, pivot_row, leaving, points);
        let points = &mut points[..count];
        self.work = 50 + 3 * pivot_row.count() / 2 + 2 * count;

        let harris = HARRIS.max(0.05 * perturbation * region.problem.scaled().typical_cost);
        if perturbation > 0.0 {
            for point in points.iter_mut().filter(|point| point.room < HARRIS) {
                let id = point.id as usize;
                if state.directions[id] != EITHER_WAY {
                    point.room = margin(region, id, perturbation);
                    state.shift(id, point.room * f64::from(state.directions[id]) - state.reduced_costs[id]);
                    self.work += 15;
                }
            }
        }

        // Take ever longer steps until the flips on the way are more than the leaving variable needs.
        let (mut near, mut rounds, mut left, mut step) = (0, 0, leaving.violation, 0.0f64);
        while left > 0.0 {
            if near == points.len() {
                return None;
            }
            let far = &mut points[near..];
            step = harris_step(far, harris).max(step) * if rounds == 0 { 1.0 } else { 3.0 };
            let added = bring_forward(far, step).max(1);
            for point in &far[..added] {
                left -= reach(state, region, point);
                self.work += 8;
                if left <= 0.0 {
                    break;
                }
            }
            self.work += far.len();
            (near, rounds) = (near + added, rounds + 1);
        }
        let largest = |points: &[Breakpoint]| {
            (1..points.len()).fold(0, |best, at| if points[at].size > points[best].size { at } else { best })
        };
        let chosen = if rounds == 1 {
            points[largest(&points[..near])]
        } else {
            // Group by group, as far as the flips allow. Then back again, since a shorter step beats a small pivot.
            let points = &mut points[..near];
            points.sort_unstable_by(|a, b| (a.room / a.size).total_cmp(&(b.room / b.size)));
            self.work += 8 * near * (1 + near.ilog2() as usize) / 2;
            let (mut start, mut left, mut greatest, mut chosen) = (0, leaving.violation, 0.0f64, points[0]);
            while left > 0.0 && start < near {
                let (mut end, mut step) = (start, f64::INFINITY);
                while let Some(point) = points.get(end).filter(|point| point.room <= step * point.size) {
                    step = step.min((point.room + harris) / point.size);
                    left -= reach(state, region, point);
                    end += 1;
                }
                let best = points[start + largest(&points[start..end])];
                greatest = greatest.max(best.size);
                if best.size >= (0.1 * greatest).min(1.0) {
                    chosen = best;
                }
                start = end.max(start + 1);
            }
            chosen
        };

        self.flips.clear();
        self.overshot.clear();
        let step = chosen.room / chosen.size;
        for point in points[..near].iter().filter(|point| point.id != chosen.id) {
            let excess = step * point.size - point.room;
            if excess > harris && reach(state, region, point).is_finite() {
                self.flips.push(point.id);
            } else if excess > HARRIS {
                self.overshot.push((point.id, -leaving.sign * excess * pivot_row.get(point.at as usize).signum()));
            }
        }
        Some((chosen.id as usize, pivot_row.get(chosen.at as usize)))
    }
}
