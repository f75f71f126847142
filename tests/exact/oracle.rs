//! A plain branch-and-bound in exact fractions. It shares no code with Pleach, and not its simplex method either.

use std::collections::VecDeque;

use dashu_ratio::RBig;

use super::program::{Answer, Program, Range};

const MOST_NODES: usize = 3000;

/// Lines give a basic variable as a constant, which comes last, plus multiples of the nonbasic ones. The first is
/// the objective. Variables below `width` are the free columns, and the others are slacks, which may not be negative.
#[derive(Clone)]
struct Dictionary {
    width: usize,
    lines: Vec<Vec<RBig>>,
    basic: Vec<Option<usize>>,
    nonbasic: Vec<usize>,
}

enum Lp {
    Optimal,
    Infeasible,
    /// If it has a point, it is unbounded.
    HasRay,
}

impl Dictionary {
    fn new(costs: Vec<RBig>) -> Self {
        let width = costs.len();
        Self {
            width,
            lines: vec![[costs, vec![RBig::ZERO]].concat()],
            basic: vec![None],
            nonbasic: (0..width).collect(),
        }
    }

    fn pivot(&mut self, line: usize, place: usize) {
        let pivot = std::mem::replace(&mut self.lines[line][place], -RBig::ONE);
        let solved: Vec<RBig> = self.lines[line].iter().map(|entry| -entry / &pivot).collect();
        for other in &mut self.lines {
            let factor = std::mem::take(&mut other[place]);
            if !factor.is_zero() {
                other
                    .iter_mut()
                    .zip(&solved)
                    .filter(|pair| !pair.1.is_zero())
                    .for_each(|(entry, by)| *entry += &factor * by);
            }
        }
        self.lines[line] = solved;
        std::mem::swap(self.basic[line].as_mut().unwrap(), &mut self.nonbasic[place]);
    }

    fn value(&self, column: usize) -> RBig {
        let line = self.basic.iter().position(|&basic| basic == Some(column));
        line.map_or(RBig::ZERO, |line| self.lines[line][self.width].clone())
    }

    fn require(&mut self, terms: &[(usize, RBig)], Range(lower, upper): &Range) {
        for (sign, limit) in [(RBig::ONE, lower), (-RBig::ONE, upper)] {
            let Some(limit) = limit else { continue };
            let mut slack = vec![RBig::ZERO; self.width + 1];
            slack[self.width] = -&sign * limit;
            for (column, value) in terms {
                let factor = &sign * value;
                match self.basic.iter().position(|&basic| basic == Some(*column)) {
                    Some(line) => {
                        slack.iter_mut().zip(&self.lines[line]).for_each(|(entry, by)| *entry += &factor * by)
                    }
                    None => slack[self.nonbasic.iter().position(|other| other == column).unwrap()] += factor,
                }
            }
            let free = (0..self.width).find(|&place| self.nonbasic[place] < self.width && !slack[place].is_zero());
            self.basic.push(Some(self.width + self.lines.len()));
            self.lines.push(slack);
            free.into_iter().for_each(|place| self.pivot(self.lines.len() - 1, place));
        }
    }

    /// The least-index criss-cross method (Terlaky 1985).
    fn solve(&mut self) -> Lp {
        let (zero, width) = (&RBig::ZERO, self.width);
        if (0..width).any(|place| self.nonbasic[place] < width && !self.lines[0][place].is_zero()) {
            return Lp::HasRay;
        }
        loop {
            let least_line = |test: &dyn Fn(&[RBig]) -> bool| {
                let slacks = (1..self.lines.len()).filter(|&line| self.basic[line] >= Some(width));
                slacks.filter(|&line| test(&self.lines[line])).min_by_key(|&line| self.basic[line])
            };
            let least_place =
                |test: &dyn Fn(usize) -> bool| (0..width).filter(|&at| test(at)).min_by_key(|&at| self.nonbasic[at]);
            let (broken, attractive) =
                (least_line(&|line| line[width] < *zero), least_place(&|at| self.lines[0][at] < *zero));
            let (line, place) = match (broken, attractive) {
                (Some(line), _) if attractive.is_none_or(|place| self.basic[line] < Some(self.nonbasic[place])) => {
                    let Some(place) = least_place(&|at| self.lines[line][at] > *zero) else { return Lp::Infeasible };
                    (line, place)
                }
                (_, Some(place)) => {
                    let Some(line) = least_line(&|line| line[place] < *zero) else { return Lp::HasRay };
                    (line, place)
                }
                _ => return Lp::Optimal,
            };
            self.pivot(line, place);
        }
    }
}

/// For a program without side constraints.
fn solve_plain(program: &Program, has_costs: bool) -> Option<Answer> {
    let costs = program.columns.iter().map(|column| if has_costs { column.cost.clone() } else { RBig::ZERO });
    let mut root = Dictionary::new(costs.collect());
    program.columns.iter().enumerate().for_each(|(index, column)| root.require(&[(index, RBig::ONE)], &column.bounds));
    program.rows.iter().for_each(|row| root.require(&row.terms, &row.limits));
    let (mut open, mut best) = (VecDeque::from([root]), None::<RBig>);
    for _ in 0..MOST_NODES {
        let Some(mut node) = open.pop_front() else { return Some(best.map_or(Answer::Infeasible, Answer::Optimal)) };
        match node.solve() {
            Lp::Infeasible => continue,
            Lp::HasRay if solve_plain(program, false)? == Answer::Infeasible => return Some(Answer::Infeasible),
            Lp::HasRay => return Some(Answer::Unbounded),
            Lp::Optimal if best.as_ref().is_some_and(|best| node.lines[0][node.width] >= *best) => continue,
            Lp::Optimal => {}
        }
        let mut integers = (0..node.width).filter(|&column| program.columns[column].is_integer);
        let Some(column) = integers.find(|&column| !node.value(column).is_int()) else {
            best = Some(node.lines[0][node.width].clone());
            continue;
        };
        let value = node.value(column);
        for range in [Range(None, Some(value.floor().into())), Range(Some(value.ceil().into()), None)] {
            let mut child = node.clone();
            child.require(&[(column, RBig::ONE)], &range);
            open.push_back(child);
        }
    }
    None
}

/// The programs that decide one side constraint each way, if one is left.
fn cases(program: &Program) -> Option<Vec<Program>> {
    let fixed = |mut program: Program, column: usize, value: bool| {
        let value = Some(RBig::from(u8::from(value)));
        program.add_row(vec![(column, RBig::ONE)], Range(value.clone(), value));
        program
    };
    let mut decided = program.clone();
    if let Some(column) = program.columns.iter().position(|column| column.is_semi) {
        decided.columns[column].is_semi = false;
        let mut zero = decided.clone();
        zero.columns[column].bounds = Range::default();
        Some(vec![decided, fixed(zero, column, false)])
    } else if let Some(row) = program.rows.iter().position(|row| row.indicator.is_some()) {
        let (column, value) = decided.rows[row].indicator.take()?;
        let mut off = decided.clone();
        off.rows.remove(row);
        Some(vec![fixed(decided, column, value), fixed(off, column, !value)])
    } else {
        let (members, width) = decided.sets.pop()?;
        let only = |kept: &[usize]| {
            let others = members.iter().filter(|member| !kept.contains(member));
            others.fold(decided.clone(), |program, &member| fixed(program, member, false))
        };
        Some(members.windows(width.min(members.len())).map(only).collect())
    }
}

/// `None` if it gives up.
pub fn solve(program: &Program) -> Option<Answer> {
    let Some(cases) = cases(program) else { return solve_plain(program, true) };
    cases.iter().try_fold(Answer::Infeasible, |best, case| {
        Some(match (best, solve(case)?) {
            (Answer::Optimal(a), Answer::Optimal(b)) => Answer::Optimal(a.min(b)),
            (Answer::Unbounded, _) | (_, Answer::Unbounded) => Answer::Unbounded,
            (Answer::Infeasible, other) | (other, Answer::Infeasible) => other,
        })
    })
}
