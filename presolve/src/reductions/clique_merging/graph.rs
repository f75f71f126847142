//! The conflict graph that the rows show directly, as a list of cliques.

use pleach_clock::tick;

use crate::numerics::{FEASIBILITY, SIDES, SIGN, turned};
use crate::problem::{Halt, Problem};

/// A binary column at a value: twice the column, plus the value.
pub type Literal = u32;

/// Lists of numbers, one after another.
struct Lists {
    starts: Vec<usize>,
    items: Vec<u32>,
}

impl Lists {
    fn get(&self, list: usize) -> &[u32] {
        &self.items[self.starts[list]..self.starts[list + 1]]
    }

    fn transposed(&self, count: usize) -> Self {
        tick(8 * self.items.len() + 4 * count);
        let mut starts = vec![0; count + 2];
        self.items.iter().for_each(|&item| starts[item as usize + 2] += 1);
        (2..starts.len()).for_each(|list| starts[list] += starts[list - 1]);
        let mut items = vec![0; self.items.len()];
        for list in 0..self.starts.len() - 1 {
            for &item in self.get(list) {
                items[starts[item as usize + 1]] = list as u32;
                starts[item as usize + 1] += 1;
            }
        }
        Self { starts, items }
    }
}

/// At most one literal of a clique is true.
pub struct Graph {
    members: Lists,
    cliques: Lists,
    /// For each literal, the total size of its cliques.
    pub degrees: Vec<usize>,
    /// For each clique, the row that says just that, or that exactly one literal is true.
    pub rows: Vec<Option<usize>>,
}

/// The largest clique that one limit of a row implies, and whether the limit says no more than that.
fn clique_of(problem: &Problem, index: usize, side: usize) -> Option<(Vec<Literal>, bool)> {
    let (row, entries) = (&problem.rows[index], problem.matrix.row(index));
    let least = row.activity[1 - side].total().filter(|_| row.limits[side].is_finite() && entries.len() > 1)?;
    let excess = least.plus(-1.0, row.limits[side]);
    let room = -SIGN[side] * excess.value();
    let threshold = 0.5 * (room + excess.error()) + FEASIBILITY;
    tick(20 + 5 * entries.len());
    let heavy =
        entries.iter().filter(|entry| entry.value.abs() > threshold && problem.columns[entry.index()].is_binary());
    let clique: Vec<_> = heavy.map(|entry| (2 * entry.index() + turned(side, entry.value)) as Literal).collect();
    let is_exact = clique.len() == entries.len() && room == 1.0 && entries.iter().all(|entry| entry.value.abs() == 1.0);
    (clique.len() > 1).then_some((clique, is_exact && (row.is_equation() || row.only_side().is_some())))
}

impl Graph {
    pub fn of(problem: &mut Problem) -> Result<Self, Halt> {
        let (mut members, mut rows) = (Lists { starts: vec![0], items: Vec::new() }, Vec::new());
        let mut degrees = vec![0; 2 * problem.columns.len()];
        for row in 0..problem.rows.len() {
            problem.poll()?;
            tick(8);
            for (clique, is_exact) in SIDES.into_iter().filter_map(|side| clique_of(problem, row, side)) {
                clique.iter().for_each(|&literal| degrees[literal as usize] += clique.len());
                members.items.extend(clique);
                members.starts.push(members.items.len());
                rows.push(is_exact.then_some(row));
            }
        }
        Ok(Self { cliques: members.transposed(degrees.len()), members, degrees, rows })
    }

    pub fn members(&self, clique: usize) -> &[Literal] {
        self.members.get(clique)
    }

    pub fn cliques(&self, literal: Literal) -> &[u32] {
        self.cliques.get(literal as usize)
    }
}
