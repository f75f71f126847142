//! Solves whole jobs on one thread, for tests that need an optimum.

use std::sync::{Arc, Mutex};

use pleach_engine::{Epoch, Event, Job, Options, Pause, Searchable};
use pleach_model::Model;
use pleach_model::check::Solution;
use pleach_model::node::Node;

use crate::Announce;

#[derive(Default)]
pub struct Solved {
    pub best: Option<Solution>,
    pub sources: Vec<&'static str>,
    pub notes: Vec<String>,
}

impl Solved {
    pub fn objective(&self) -> f64 {
        self.best.as_ref().map_or(f64::INFINITY, Solution::objective)
    }
}

pub fn solve(make: impl FnOnce(Announce) -> Arc<dyn Searchable>) -> Solved {
    let solved = Arc::new(Mutex::new(Solved::default()));
    let shared = Arc::clone(&solved);
    let job = make(Box::new(move |event| {
        let mut solved = shared.lock().unwrap();
        match event {
            Event::Solution { solution, source, .. } => {
                solved.best = Some(solution);
                solved.sources.push(source);
            }
            Event::Note(note) => solved.notes.push(note),
            Event::Duals(_) | Event::Activity(_) => {}
        }
    }));
    let mut epoch = Epoch::first();
    loop {
        let mut search = Arc::clone(&job).search(&epoch, Arc::default(), 0).unwrap();
        search.add(vec![Node::root()]);
        match std::iter::repeat_with(|| search.run(u64::MAX)).find(|pause| *pause != Pause::FirstBound).unwrap() {
            Pause::Exhausted => return std::mem::take(&mut solved.lock().unwrap()),
            Pause::Restart(restart) => epoch = epoch.next(restart),
            other => panic!("{other:?}"),
        }
    }
}

/// By the engine alone, with no use of the model's structure.
pub fn solve_plainly(model: Model) -> Solved {
    solve(|announce| Arc::new(Job::new(model, Options::default(), announce)))
}

/// By HiGHS, which gets every pure LP.
pub fn solve_relaxation(model: &Model) -> Solved {
    let mut relaxed = model.clone();
    relaxed.columns.iter_mut().for_each(|column| column.integer = false);
    solve_plainly(relaxed)
}

/// Adds `Σ coefficient × column ≤ limit`, where a column may repeat.
pub fn add_row(model: &mut Model, terms: &[(usize, f64)], limit: f64) {
    let summed = pleach_model::Sparse::from_entries(1, terms.iter().map(|&(column, value)| (0, column, value)));
    let mut compact = crate::families::common::compact::Compact(std::mem::take(model));
    compact.at_most("added", summed.line(0), limit);
    *model = compact.0;
}

pub fn activity(terms: &[(usize, f64)], values: &[f64]) -> f64 {
    terms.iter().map(|&(column, value)| value * values[column]).sum()
}
