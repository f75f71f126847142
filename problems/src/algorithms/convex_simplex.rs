//! The simplex method for `min c·x + g(Sx)`, `Ax = b`, `x ≥ 0` with a smooth convex g (Sharkey 2008, chapter 5).
//!
//! The loads `y = Sx` are free variables of the tableau, and keep their values while nonbasic.

use pleach_clock::tick;

const LEAST_PIVOT: f64 = 1e-9;
/// A slope below this, relative to the largest cost or gradient, counts as none.
const FLAT: f64 = 1e-9;

/// What happens when a load is to move.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Pivots {
    /// It moves alone. With several loads, this converges only in the limit.
    Simple,
    /// All nonbasic loads move to their joint minimum, which ends finitely.
    Generalised,
}

/// The problem, in dense rows that each have one entry for each cost.
pub struct Program<'a> {
    /// c.
    pub costs: &'a [f64],
    /// The rows of A, each with its entry of b.
    pub equations: &'a [(Vec<f64>, f64)],
    /// The rows of S.
    pub loads: &'a [Vec<f64>],
    /// The gradient of g at the given loads.
    pub gradient: &'a dyn Fn(&[f64]) -> Vec<f64>,
}

/// Where the method stopped.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Point {
    /// x.
    pub values: Vec<f64>,
    /// Sx.
    pub loads: Vec<f64>,
    /// The slope of the objective along each x's edge.
    pub reduced_costs: Vec<f64>,
    /// False if the steps ran out first. The point is feasible either way.
    pub is_optimal: bool,
    /// The steps taken, those to the first feasible point included.
    pub steps: usize,
}

/// Why there is no point.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Failure {
    /// No x meets the equations.
    Infeasible,
    /// The objective falls along an edge without end.
    Unbounded,
    /// The steps ran out before a feasible point was found.
    OutOfSteps,
    /// A row's length differs from that of the costs.
    Ragged,
}

/// The columns are x and then y. The last two rows are the reduced costs of c and of the first phase.
struct Tableau {
    rows: Vec<Vec<f64>>,
    /// The variable of each row, which is past the columns for an artificial one.
    basis: Vec<usize>,
    is_basic: Vec<bool>,
    values: Vec<f64>,
    /// The number of x, and of columns.
    first_load: usize,
    num_cols: usize,
    steps: usize,
}

/// Changes of nonbasic variables.
type Direction = Vec<(usize, f64)>;

impl Tableau {
    fn new(program: &Program) -> Self {
        let (first_load, loads) = (program.costs.len(), program.loads.len());
        let (num_cols, mut rows) = (first_load + loads, Vec::new());
        let padded =
            |row: &[f64], sign: f64| row.iter().map(|value| sign * value).chain(vec![0.0; loads]).collect::<Vec<_>>();
        let (mut values, mut shortfall) = (vec![0.0; num_cols], vec![0.0; num_cols]);
        for (row, total) in program.equations {
            rows.push(padded(row, total.signum()));
            shortfall.iter_mut().zip(row).for_each(|(sum, value)| *sum -= total.signum() * value);
            values.push(total.abs());
        }
        for (load, row) in program.loads.iter().enumerate() {
            rows.push(padded(row, -1.0));
            rows[program.equations.len() + load][first_load + load] = 1.0;
        }
        rows.extend([padded(program.costs, 1.0), shortfall]);
        let basis = (num_cols..values.len()).chain(first_load..num_cols).collect();
        let is_basic = (0..values.len()).map(|index| index >= first_load).collect();
        Self { rows, basis, is_basic, values, first_load, num_cols, steps: 0 }
    }

    fn is_load(&self, variable: usize) -> bool {
        (self.first_load..self.num_cols).contains(&variable)
    }

    fn exchange(&mut self, row: usize, entering: usize) {
        let mut pivot_row = std::mem::take(&mut self.rows[row]);
        let pivot = pivot_row[entering];
        tick(self.rows.len() * pivot_row.len() / 4);
        pivot_row.iter_mut().for_each(|value| *value /= pivot);
        for other in self.rows.iter_mut().filter(|other| other.get(entering).is_some_and(|&value| value != 0.0)) {
            let factor = other[entering];
            other.iter_mut().zip(&pivot_row).for_each(|(value, pivot)| *value -= factor * pivot);
        }
        self.rows[row] = pivot_row;
        self.is_basic[std::mem::replace(&mut self.basis[row], entering)] = false;
        self.is_basic[entering] = true;
    }

    /// How each row's variable changes along a direction.
    fn response(&self, direction: &Direction) -> Vec<f64> {
        let change = |row: &Vec<f64>| -direction.iter().map(|&(column, amount)| amount * row[column]).sum::<f64>();
        self.rows[..self.basis.len()].iter().map(change).collect()
    }

    /// The row whose x first reaches zero, and the length of that step. Ties go to the least variable.
    fn ratio_test(&self, response: &[f64]) -> Option<(usize, f64)> {
        let falling = (0..response.len()).filter(|&row| response[row] < -LEAST_PIVOT && !self.is_load(self.basis[row]));
        let lengths = falling.map(|row| (row, self.values[self.basis[row]].max(0.0) / -response[row]));
        lengths.min_by(|a, b| a.1.total_cmp(&b.1).then(self.basis[a.0].cmp(&self.basis[b.0])))
    }

    fn advance(&mut self, direction: &Direction, response: &[f64], length: f64) {
        let changes = direction.iter().copied().chain(self.basis.iter().copied().zip(response.iter().copied()));
        changes.for_each(|(variable, change)| self.values[variable] += length * change);
        self.steps += 1;
    }

    /// The x with the steepest descent; or the first with any, which cannot cycle (Bland 1977).
    fn entering(&self, slopes: &[f64], flat: f64, has_moved: bool) -> Option<usize> {
        let mut eligible = (0..self.first_load).filter(|&column| slopes[column] < -flat && !self.is_basic[column]);
        if has_moved { eligible.min_by(|&a, &b| slopes[a].total_cmp(&slopes[b])) } else { eligible.next() }
    }

    fn become_feasible(&mut self, most_steps: usize) -> Result<(), Failure> {
        let shortfall = |tableau: &Self| tableau.values[tableau.num_cols..].iter().sum::<f64>();
        let (allowed, mut has_moved) = (1e-9 * (1.0 + shortfall(self)), true);
        while shortfall(self) > allowed {
            let entering =
                self.entering(&self.rows[self.basis.len() + 1], FLAT, has_moved).ok_or(Failure::Infeasible)?;
            let direction = vec![(entering, 1.0)];
            let response = self.response(&direction);
            let (row, length) = self.ratio_test(&response).ok_or(Failure::Infeasible)?;
            self.advance(&direction, &response, length);
            self.exchange(row, entering);
            has_moved = length > LEAST_PIVOT;
            if self.steps > most_steps {
                return Err(Failure::OutOfSteps);
            }
        }
        self.rows.pop();
        for row in 0..self.basis.len() {
            let size = |column: usize| self.rows[row][column].abs();
            let largest = (0..self.first_load).max_by(|&a, &b| size(a).total_cmp(&size(b)));
            if let Some(column) =
                largest.filter(|&column| self.basis[row] >= self.num_cols && size(column) > LEAST_PIVOT)
            {
                self.exchange(row, column);
            }
        }
        Ok(())
    }

    /// The reduced costs under the costs (c, ∇g).
    fn slopes(&self, gradient: &[f64]) -> Vec<f64> {
        let mut slopes = self.rows[self.basis.len()].clone();
        tick(500 + 20 * self.rows.len() + slopes.len() * (3 + gradient.len() / 4));
        slopes[self.first_load..].iter_mut().zip(gradient).for_each(|(slope, own)| *slope += own);
        for (row, &variable) in self.rows.iter().zip(&self.basis).filter(|(_, variable)| self.is_load(**variable)) {
            let factor = gradient[variable - self.first_load];
            slopes.iter_mut().zip(row).for_each(|(slope, entry)| *slope -= factor * entry);
        }
        slopes
    }

    /// The step, of `longest` at most, that minimises the objective along a direction of descent.
    fn line_search(&self, program: &Program, direction: &Direction, response: &[f64], longest: f64) -> Option<f64> {
        let linear: f64 = direction.iter().map(|&(column, amount)| amount * self.rows[self.basis.len()][column]).sum();
        let mut changes = vec![0.0; self.num_cols - self.first_load];
        let all = direction.iter().copied().chain(self.basis.iter().copied().zip(response.iter().copied()));
        all.filter(|&(variable, _)| self.is_load(variable))
            .for_each(|(load, change)| changes[load - self.first_load] = change);
        let slope = |length: f64| {
            let loads: Vec<f64> =
                self.values[self.first_load..].iter().zip(&changes).map(|(y, change)| y + length * change).collect();
            (program.gradient)(&loads).iter().zip(&changes).fold(linear, |sum, (slope, change)| sum + slope * change)
        };
        let end = if longest.is_finite() {
            longest
        } else {
            (0..64).map(|power| 2f64.powi(power)).find(|&end| slope(end) >= 0.0)?
        };
        let (mut low, mut high) = ((0.0, slope(0.0)), (end, slope(end)));
        let enough = 1e-12 * low.1.abs();
        // Interpolation is exact for a quadratic, and halving every other time makes the rest converge.
        for round in 0..200 {
            if high.1 <= enough || low.1 >= -enough {
                break;
            }
            let length = low.0 + (high.0 - low.0) * if round % 2 == 0 { low.1 / (low.1 - high.1) } else { 0.5 };
            let point = (length, slope(length));
            if point.1 < 0.0 { low = point } else { high = point }
        }
        Some(if high.1 <= enough { high.0 } else { low.0 })
    }

    /// Moves along a direction and repairs the basis. Returns the length, and whether an x blocked the step.
    fn step(&mut self, program: &Program, direction: &Direction) -> Result<(f64, bool), Failure> {
        let response = self.response(direction);
        let ratio_test = self.ratio_test(&response);
        let longest = ratio_test.map_or(f64::INFINITY, |(_, length)| length);
        let length = self.line_search(program, direction, &response, longest).ok_or(Failure::Unbounded)?;
        self.advance(direction, &response, length);
        let (first, ratio_test) = (direction[0].0, ratio_test.filter(|_| length >= longest));
        if let Some((row, _)) = ratio_test {
            self.values[self.basis[row]] = 0.0;
            let size = |&(column, _): &(usize, f64)| self.rows[row][column].abs();
            self.exchange(
                row,
                direction.iter().max_by(|a, b| size(a).total_cmp(&size(b))).map_or(first, |entry| entry.0),
            );
        } else if !self.is_load(first) {
            let loads = (0..response.len()).filter(|&row| self.is_load(self.basis[row]) && response[row] != 0.0);
            let largest = loads.max_by(|&a, &b| response[a].abs().total_cmp(&response[b].abs()));
            largest.into_iter().for_each(|row| self.exchange(row, first));
        }
        Ok((length, ratio_test.is_some()))
    }
}

/// Solves the program in at most `most_steps` pivots and line searches.
///
/// # Errors
/// If there is no feasible point, or no least value, or none was found in time.
pub fn solve(program: &Program, pivots: Pivots, most_steps: usize) -> Result<Point, Failure> {
    let rows = program.equations.iter().map(|(row, _)| row).chain(program.loads);
    if rows.into_iter().any(|row| row.len() != program.costs.len()) {
        return Err(Failure::Ragged);
    }
    let mut tableau = Tableau::new(program);
    tableau.become_feasible(most_steps)?;
    let (first_load, num_cols) = (tableau.first_load, tableau.num_cols);
    let largest = |values: &[f64]| values.iter().fold(0.0, |most: f64, value| most.max(value.abs()));
    // Within a generalised pivot: the last direction, and the squared slope that it came from.
    let (mut has_moved, mut conjugate, largest_cost) = (true, None::<(Direction, f64)>, largest(program.costs));
    loop {
        let gradient = (program.gradient)(&tableau.values[first_load..num_cols]);
        let (mut slopes, flat) = (tableau.slopes(&gradient), FLAT * largest_cost.max(largest(&gradient)).max(1e-3));
        let free_loads = (first_load..num_cols).filter(|&load| !tableau.is_basic[load]);
        let steepest = free_loads.clone().max_by(|&a, &b| slopes[a].abs().total_cmp(&slopes[b].abs()));
        let (load, x) =
            (steepest.filter(|&load| slopes[load].abs() > flat), tableau.entering(&slopes, flat, has_moved));
        let (norm, last) = (free_loads.clone().map(|load| slopes[load].powi(2)).sum::<f64>(), conjugate.take());
        let direction = match (load, x, pivots) {
            _ if tableau.steps >= most_steps => None,
            (Some(_), _, Pivots::Generalised) => {
                // Conjugate gradients (Fletcher and Reeves 1964), afresh after each exchange.
                let carried =
                    |place: usize| last.as_ref().map_or(0.0, |(old, old_norm)| norm / old_norm * old[place].1);
                Some(free_loads.enumerate().map(|(place, load)| (load, carried(place) - slopes[load])).collect())
            }
            (Some(load), x, _) if x.is_none_or(|x| !has_moved || slopes[load].abs() >= -slopes[x]) => {
                Some(vec![(load, -slopes[load].signum())])
            }
            (_, x, _) => x.map(|x| vec![(x, 1.0)]),
        };
        let Some(direction): Option<Direction> = direction else {
            slopes.truncate(first_load);
            let (values, loads) =
                (tableau.values[..first_load].to_vec(), tableau.values[first_load..num_cols].to_vec());
            let is_optimal = load.is_none() && x.is_none();
            return Ok(Point { values, loads, reduced_costs: slopes, is_optimal, steps: tableau.steps });
        };
        let size = direction.iter().fold(0.0, |most: f64, (_, amount)| most.max(amount.abs()));
        let scaled = direction.iter().map(|&(column, amount)| (column, amount / size)).collect();
        let (length, was_blocked) = tableau.step(program, &scaled)?;
        has_moved = length > LEAST_PIVOT;
        conjugate = (load.is_some() && !was_blocked && length > 0.0).then_some((direction, norm));
    }
}
