//! Added separators as a job's specialist, beside the one that Pleach itself may have found.

use std::sync::Arc;

use pleach_engine::specialist::{BlockRequest, CutRequest, SpecialHeuristic, Specialist};
use pleach_model::Model;

type Separator = Box<dyn Fn(&[f64], &mut Cuts) + Send + Sync>;
type Preparer = Arc<dyn Fn(&Arc<Model>) -> Option<Separator> + Send + Sync>;

/// A user's separator.
#[derive(Clone)]
pub struct AddedSeparator {
    pub name: &'static str,
    /// Sees a job's model once, and gives `None` if it has no cuts for it.
    pub prepare: Preparer,
}

/// Takes a separator's cuts.
#[derive(Debug)]
pub struct Cuts(Vec<(Vec<(usize, f64)>, f64)>);

impl Cuts {
    /// Proposes `Σ coefficient × column ≤ upper`. Pleach drops a cut that is hardly broken, too dense or badly scaled.
    pub fn add(&mut self, terms: impl IntoIterator<Item = (usize, f64)>, upper: f64) {
        self.0.push((terms.into_iter().collect(), upper));
    }
}

struct Joined {
    separators: Vec<(&'static str, Separator)>,
    num_cols: usize,
    found: Option<Box<dyn Specialist>>,
}

pub fn join(
    added: &[AddedSeparator],
    model: &Arc<Model>,
    found: Option<Box<dyn Specialist>>,
) -> Option<Box<dyn Specialist>> {
    let separators: Vec<_> =
        added.iter().filter_map(|AddedSeparator { name, prepare }| Some((*name, prepare(model)?))).collect();
    if separators.is_empty() {
        found
    } else {
        Some(Box::new(Joined { separators, num_cols: model.columns.len(), found }))
    }
}

impl Specialist for Joined {
    fn notes(&self) -> Vec<String> {
        let added = self.separators.iter().map(|(name, _)| format!("using the separator {name}"));
        self.found.iter().flat_map(|found| found.notes()).chain(added).collect()
    }

    fn outweighs_presolve(&self) -> bool {
        self.found.as_ref().is_some_and(|found| found.outweighs_presolve())
    }

    fn separate(&self, request: &mut CutRequest) {
        self.found.iter().for_each(|found| found.separate(request));
        for (name, separate) in &self.separators {
            let mut cuts = Cuts(Vec::new());
            separate(&request.values[..self.num_cols], &mut cuts);
            for (terms, upper) in cuts.0 {
                assert!(
                    upper.is_finite()
                        && terms.iter().all(|&(column, value)| column < self.num_cols && value.is_finite()),
                    "the separator {name} gave a cut with an unknown column, or a number that is not finite"
                );
                request.add(name, &terms, upper);
            }
        }
    }

    fn block_of_each_column(&self) -> &[Option<u32>] {
        self.found.as_ref().map_or(&[], |found| found.block_of_each_column())
    }

    fn solve_block(&self, block: usize, request: &mut BlockRequest) -> Option<f64> {
        self.found.as_ref()?.solve_block(block, request)
    }

    fn first_solutions(&self, should_stop: &dyn Fn() -> bool, offer: &mut dyn FnMut(&[f64], &'static str)) {
        self.found.iter().for_each(|found| found.first_solutions(should_stop, offer));
    }

    fn heuristics(&self) -> Vec<Box<dyn SpecialHeuristic>> {
        self.found.iter().flat_map(|found| found.heuristics()).collect()
    }
}
