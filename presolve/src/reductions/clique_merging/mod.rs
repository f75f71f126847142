//! Extends a set-packing row by literals that conflict with all of its own, and drops the rows that it then contains.
//!
//! A row is extended only as far as that leaves the matrix no larger. If it is an equation, one of its own literals is
//! true, so the others are false.

mod graph;

use std::cmp::Reverse;

use pleach_clock::{MILLISECOND, Work, now, tick};

use crate::numerics::{SIGN, UNLIMITED};
use crate::problem::{Halt, Problem, Status};
use crate::statistics::Reduction;
use graph::{Graph, Literal};

/// A pass ends when it has gone this long without a find, for each nonzero.
const PATIENCE: Work = 50;

/// A set that is emptied in constant time.
struct Marks {
    stamps: Vec<u32>,
    current: u32,
}

impl Marks {
    fn new(count: usize) -> Self {
        Self { stamps: vec![0; count], current: 1 }
    }

    fn clear(&mut self) {
        self.current += 1;
    }

    /// True if it is new.
    fn insert(&mut self, item: u32) -> bool {
        std::mem::replace(&mut self.stamps[item as usize], self.current) != self.current
    }

    fn contains(&self, item: u32) -> bool {
        self.stamps[item as usize] == self.current
    }
}

struct Merger {
    graph: Graph,
    literals: Marks,
    cliques: Marks,
    /// For each clique, how many of its literals are in the extended one. Zero between uses.
    hits: Vec<u32>,
    /// For each literal, how many of its cliques are still rows that could be dropped.
    num_rows: Vec<u32>,
}

impl Merger {
    /// Keeps the candidates that conflict with a literal, by whichever way is less work.
    fn keep_neighbours(&mut self, literal: Literal, candidates: &mut Vec<Literal>) {
        let Self { graph, literals, cliques, .. } = self;
        let by_cliques: usize = candidates.iter().map(|&candidate| graph.cliques(candidate).len()).sum();
        tick(
            20 + 4 * candidates.len()
                + 2 * (by_cliques + graph.cliques(literal).len()).min(graph.degrees[literal as usize]),
        );
        if by_cliques < graph.degrees[literal as usize] {
            cliques.clear();
            graph.cliques(literal).iter().for_each(|&clique| _ = cliques.insert(clique));
            candidates.retain(|&other| graph.cliques(other).iter().any(|&clique| cliques.contains(clique)));
        } else {
            literals.clear();
            let neighbours = graph.cliques(literal).iter().flat_map(|&clique| graph.members(clique as usize));
            neighbours.for_each(|&other| _ = literals.insert(other));
            candidates.retain(|&other| literals.contains(other));
        }
    }

    /// The literals of other columns that conflict with every member.
    fn common_neighbours(&mut self, members: &[Literal], deadline: Work) -> Vec<Literal> {
        let Self { graph, literals, .. } = self;
        literals.clear();
        members.iter().for_each(|&member| _ = (literals.insert(member), literals.insert(member ^ 1)));
        let Some(&first) = members.iter().min_by_key(|&&member| graph.degrees[member as usize]) else {
            return Vec::new();
        };
        tick(30 + 6 * members.len() + 3 * graph.degrees[first as usize]);
        let neighbours = graph.cliques(first).iter().flat_map(|&clique| graph.members(clique as usize));
        let mut candidates: Vec<_> = neighbours.copied().filter(|&other| literals.insert(other)).collect();
        for &member in members.iter().filter(|&&member| member != first) {
            if candidates.is_empty() || now() >= deadline {
                return Vec::new();
            }
            self.keep_neighbours(member, &mut candidates);
        }
        candidates
    }

    /// Greedily, the candidates that also conflict with each other.
    fn extension(&mut self, mut candidates: Vec<Literal>, deadline: Work) -> Vec<Literal> {
        tick(20 * candidates.len());
        candidates.retain(|&literal| self.num_rows[literal as usize] > 0);
        candidates.sort_unstable_by_key(|&literal| (self.num_rows[literal as usize], Reverse(literal)));
        let mut chosen = Vec::new();
        while let Some(literal) = candidates.pop().filter(|_| now() < deadline) {
            chosen.push(literal);
            candidates.retain(|&other| other != literal ^ 1);
            self.keep_neighbours(literal, &mut candidates);
        }
        chosen
    }

    /// The cliques within `literals` that are still rows.
    fn contained(&mut self, literals: impl Iterator<Item = Literal> + Clone) -> Vec<usize> {
        let (Self { graph, hits, .. }, mut contained) = (self, Vec::new());
        let touched = literals.flat_map(|literal| graph.cliques(literal)).map(|&clique| clique as usize);
        for clique in touched.clone() {
            tick(6);
            hits[clique] += 1;
            if hits[clique] as usize == graph.members(clique).len() && graph.rows[clique].is_some() {
                contained.push(clique);
            }
        }
        touched.for_each(|clique| hits[clique] = 0);
        contained
    }

    /// The clique stays in the graph, but no longer stands for its row.
    fn retire(&mut self, clique: usize) -> Option<usize> {
        let row = self.graph.rows[clique].take()?;
        self.graph.members(clique).iter().for_each(|&literal| self.num_rows[literal as usize] -= 1);
        Some(row)
    }

    /// True if the model changed.
    fn merge(&mut self, problem: &mut Problem, clique: usize, row: usize, deadline: Work) -> Result<bool, Halt> {
        let members = self.graph.members(clique).to_vec();
        let mut candidates = self.common_neighbours(&members, deadline);
        let has_fixed = problem.rows[row].is_equation() && !candidates.is_empty();
        if has_fixed {
            for literal in candidates.drain(..).map(|literal| literal as usize) {
                problem.tighten(literal / 2, literal % 2, 1.0 - (literal % 2) as f64)?;
            }
        }
        candidates.retain(|&literal| problem.may_enter(literal as usize / 2, row));
        let mut extension = self.extension(candidates, deadline);
        let mut dropped = self.contained(members.iter().chain(&extension).copied());
        let is_droppable = |other: usize| {
            other != row && !problem.rows[other].is_equation() && problem.block(other) == problem.block(row)
        };
        dropped.retain(|&other| self.graph.rows[other].is_some_and(is_droppable));
        self.literals.clear();
        let needed = dropped.iter().flat_map(|&other| self.graph.members(other));
        let saved = needed.map(|&literal| self.literals.insert(literal)).count();
        extension.retain(|&literal| self.literals.contains(literal));
        if dropped.is_empty() || saved < extension.len() {
            return Ok(has_fixed);
        }
        dropped.into_iter().filter_map(|other| self.retire(other)).for_each(|other| problem.remove_row(other));
        if let Some(side) = problem.rows[row].only_side().filter(|_| !extension.is_empty()) {
            let mut limits = UNLIMITED;
            limits[side] = problem.rows[row].limits[side];
            for literal in extension.into_iter().map(|literal| literal as usize) {
                problem.set_coefficient(row, literal / 2, SIGN[side] * SIGN[literal % 2]);
                limits[side] -= SIGN[side] * (1 - literal % 2) as f64;
            }
            problem.set_limits(row, limits);
            self.retire(clique);
        }
        Ok(true)
    }
}

pub fn run(problem: &mut Problem, deadline: Work) -> Status {
    let graph = Graph::of(problem)?;
    let (num_literals, num_cliques) = (graph.degrees.len(), graph.rows.len());
    let mut order: Vec<_> = (0..num_cliques).filter(|&clique| graph.rows[clique].is_some()).collect();
    tick(4 * num_literals + 20 * num_cliques);
    order.sort_by_key(|&clique| Reverse(graph.members(clique).len()));
    let mut num_rows = vec![0; num_literals];
    order.iter().flat_map(|&clique| graph.members(clique)).for_each(|&literal| num_rows[literal as usize] += 1);
    let (literals, cliques, hits) = (Marks::new(num_literals), Marks::new(num_cliques), vec![0; num_cliques]);
    let mut merger = Merger { graph, literals, cliques, hits, num_rows };
    let (patience, mut last_find) = (MILLISECOND + PATIENCE * problem.matrix.nonzeros() as Work, now());
    for clique in order {
        problem.poll()?;
        let Some(row) = merger.graph.rows[clique] else { continue };
        if now() >= deadline.min(last_find + patience) {
            break;
        }
        if merger.merge(problem, clique, row, now() + 20 * MILLISECOND)? {
            problem.count(Reduction::CliqueMerging);
            last_find = now();
        }
    }
    Ok(())
}
