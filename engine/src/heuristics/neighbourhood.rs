//! Large neighbourhoods: fix most integer columns, presolve what is left, and search it briefly.

use std::sync::Arc;

use rand::Rng;
use rand::seq::SliceRandom;

use super::{Heuristic, Outcome};
use crate::domain::Domain;
use crate::search::search_briefly;
use crate::tolerance::is_fractional;
use crate::workspace::Workspace;

const MOST_NODES: u64 = 2000;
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
fn nearby_columns(workspace: &mut Workspace, guide: &[f64], count: usize) -> Vec<bool> {
    let Workspace { region, random, .. } = workspace;
    let problem = &region.problem;
    let mut seeds: Vec<usize> = problem.integers().collect();
    seeds.shuffle(random);
    seeds.sort_by_key(|&column| guide[column] != problem.linear.lower[column]);
    let (mut reached, mut row_seen) = (vec![false; problem.width()], vec![false; problem.height()]);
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

/// Searches the problem within `domain`.
pub fn search_within(workspace: &mut Workspace, domain: &Domain, source: &'static str, seconds: f64) -> Outcome {
    let mut linear = workspace.region.problem.linear.clone();
    (linear.lower, linear.upper) = (domain.lower.to_vec(), domain.upper.to_vec());
    // Presolve loses the columns that a specialist knows, so its cuts could not be found again.
    if workspace.specialist().is_some() {
        let is_open = |column: usize| linear.integer[column] && !domain.is_fixed(column);
        let cuts = workspace.cuts.iter().filter(|held| !held.is_local).map(|held| &held.cut);
        let useful: Vec<_> = cuts.filter(|cut| cut.entries().any(|(column, _)| is_open(column))).collect();
        useful.into_iter().for_each(|cut| linear.add_row(cut.entries(), f64::NEG_INFINITY, cut.upper));
    }
    let parent = &workspace.stage;
    let presolves = parent.problem.side.is_empty()
        && crate::highs::is_presolvable(&linear)
        && workspace.job.options.settings.presolve;
    let stage =
        if presolves { parent.presolved(linear, false, &workspace.signals) } else { Some(parent.restricted(linear)) };
    let improved = stage.is_some_and(|stage| search_briefly(workspace, Arc::new(stage), source, MOST_NODES, seconds));
    if improved { Outcome::Improved } else { Outcome::FoundNothing }
}

impl Heuristic for Neighbourhood {
    fn name(&self) -> &'static str {
        match self {
            Neighbourhood::Rens => "RENS",
            Neighbourhood::Rins => "RINS",
            Neighbourhood::Mutation => "mutation",
        }
    }

    fn applies(&self, workspace: &Workspace) -> bool {
        *self == Neighbourhood::Rens || workspace.guide().is_some()
    }

    fn run(&mut self, workspace: &mut Workspace, seconds: f64) -> Outcome {
        let problem = Arc::clone(&workspace.region.problem);
        let guide = workspace.guide().unwrap_or_default();
        workspace.read_values();
        let mut domain = workspace.global_domain();
        let open: Vec<usize> = problem.integers().filter(|&column| !domain.is_fixed(column)).collect();
        let mut freed = Vec::new();
        if *self == Neighbourhood::Mutation {
            let share = workspace.random.random_range(0.1..0.5);
            freed = nearby_columns(workspace, &guide, (share * open.len() as f64) as usize);
        }
        let mut fixed = 0;
        for &column in &open {
            let value = workspace.values[column];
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
            return Outcome::DidNotRun;
        }
        search_within(workspace, &domain, self.name(), seconds)
    }
}
