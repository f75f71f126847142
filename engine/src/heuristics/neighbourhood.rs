//! Large neighbourhoods: fix most integer columns, presolve what is left, and search it briefly.

use std::sync::Arc;

use pleach_clock::Work;
use pleach_lp::tolerance::is_fractional;
use rand::Rng;
use rand::rngs::SmallRng;
use rand::seq::SliceRandom;

use super::heuristic::{Heuristic, HeuristicProbe};
use crate::state::Mip;

/// With fewer of the integer columns fixed, the sub-problem is about as hard as the whole.
const LEAST_FIXED: f64 = 0.4;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Neighbourhood {
    /// The roundings of the LP solution (Berthold 2014).
    Rens,
    /// Where the LP solution and the incumbent agree, they stay (Danna, Rothberg and Le Pape 2005).
    Rins,
    /// The incumbent, with the columns near a random one set free.
    Mutation,
}

/// Marks about `count` integer columns, spreading through shared rows from a random column in use.
fn nearby_columns(problem: &Mip, random: &mut SmallRng, guide: &[f64], count: usize) -> Vec<bool> {
    let mut seeds: Vec<usize> = problem.integers().collect();
    seeds.shuffle(random);
    seeds.sort_by_key(|&column| guide[column] != problem.linear.lower[column]);
    let (mut reached, mut row_seen) = (vec![false; problem.num_cols()], vec![false; problem.num_rows()]);
    let (mut waiting, mut marked) = (Vec::new(), 0);
    while marked < count {
        let next = if waiting.is_empty() {
            seeds.pop()
        } else {
            Some(waiting.swap_remove(random.random_range(0..waiting.len())))
        };
        let Some(column) = next else { break };
        if !std::mem::replace(&mut reached[column], true) {
            marked += usize::from(problem.is_integer(column));
            for (row, _) in
                problem.by_column.line(column).filter(|&(row, _)| !std::mem::replace(&mut row_seen[row], true))
            {
                waiting.extend(problem.linear.matrix.line(row).map(|(other, _)| other));
            }
        }
    }
    reached
}

impl Heuristic for Neighbourhood {
    fn name(&self) -> &'static str {
        match self {
            Neighbourhood::Rens => "RENS",
            Neighbourhood::Rins => "RINS",
            Neighbourhood::Mutation => "mutation",
        }
    }

    fn applies(&self, probe: &dyn HeuristicProbe) -> bool {
        *self == Neighbourhood::Rens || probe.guide().is_some()
    }

    fn run(&mut self, probe: &mut dyn HeuristicProbe, budget: Work) -> bool {
        let problem = Arc::clone(probe.mip());
        let guide = probe.guide().unwrap_or_default();
        probe.read_values();
        let mut domain = probe.global_domain();
        let open: Vec<usize> = problem.integers().filter(|&column| !domain.is_fixed(column)).collect();
        let mut freed = Vec::new();
        if *self == Neighbourhood::Mutation {
            let share = probe.random().random_range(0.1..0.5);
            freed = nearby_columns(&problem, probe.random(), &guide, (share * open.len() as f64) as usize);
        }
        pleach_clock::tick(20 * problem.num_cols());
        let mut fixed = 0;
        for &column in &open {
            let value = probe.values()[column];
            let (lower, upper) = match self {
                Neighbourhood::Rens if is_fractional(value) => (value.floor(), value.ceil()),
                Neighbourhood::Rens => (value.round(), value.round()),
                Neighbourhood::Rins if (value - guide[column]).abs() > 0.1 => continue,
                Neighbourhood::Mutation if freed[column] => continue,
                _ => (guide[column].round(), guide[column].round()),
            };
            if domain.lower[column] <= lower && upper <= domain.upper[column] {
                (domain.lower[column], domain.upper[column]) = (lower, upper);
                fixed += usize::from(lower == upper);
            }
        }
        if (fixed as f64) < LEAST_FIXED * open.len() as f64 {
            return false;
        }
        probe.search(&domain, self.name(), budget);
        true
    }
}
