//! The root: first solutions, and the multipliers from which every thread's nodes set out.

use std::sync::Arc;

use super::PriceSearch;
use crate::price::Start;
use crate::price::ascent::Pace;
use crate::price::context::Bounded;
use crate::price::heuristics::{Root, complete_start};
use crate::price::solver::State;
use crate::state::Event;
use crate::state::Pause;

impl PriceSearch {
    /// The root from the multipliers that another thread found, or else from the family's first ones.
    fn new_root(&mut self) -> State {
        let context = &mut self.solver.context;
        let (job, restrictions) = (Arc::clone(&context.job), context.unrestricted());
        if let Some(known) = context.board.multipliers().filter(|known| known.len() == context.shape.jobs) {
            let pace = Pace { boldness: 0.002, ..Pace::node(50) };
            return State::new(restrictions, known.to_vec(), pace);
        }
        let mut found = Vec::new();
        let wants_solutions = job.options.settings.heuristics;
        let Start { multipliers, columns, notes } =
            job.partition.start(&mut |owners, source| match job.options.start.is_empty() {
                true => _ = wants_solutions && context.offer(owners, source),
                false => found.push((owners.to_vec(), source)),
            });
        let way = if self.solver.master.is_some() { "the restricted master" } else { "Lagrangian ascent" };
        let method = job.options.settings.search.then(|| format!("branch-and-price, with bounds by {way}"));
        method.into_iter().chain(notes).for_each(|note| job.incumbent.announce(Event::Note(note)));
        if let Some(master) = &mut self.solver.master {
            master.remember(&self.solver.context, columns);
        }
        complete_start(&mut self.solver, &multipliers);
        found.iter().for_each(|(owners, source)| _ = wants_solutions && self.solver.context.offer(owners, source));
        State::new(restrictions, multipliers, Pace::root())
    }

    /// Bounds the root, which raises the bound of every open node.
    pub(super) fn advance_root(&mut self) -> Result<(), Pause> {
        let is_first = self.solver.context.board.multipliers().is_none();
        let mut state = self.unfinished_root.take().unwrap_or_else(|| self.new_root());
        if !self.solver.context.job.options.settings.search {
            self.unfinished_root = Some(state);
            return Err(Pause::without_search());
        }
        self.solver.context.target = f64::INFINITY;
        let bounded = self.solver.bound(&mut state);
        let context = &mut self.solver.context;
        let bound = context.round_up(state.bound);
        self.stack.iter_mut().for_each(|open| open.node.bound = open.node.bound.max(bound));
        let shown = state.bound.min(context.cutoff.incumbent);
        self.root_bound = (shown <= context.ceiling() && shown.is_finite()).then_some(shown);
        if matches!(bounded, Bounded::Paused(_)) {
            self.unfinished_root = Some(state);
            return Ok(());
        }
        if is_first {
            self.multipliers.clone_from(&state.multipliers);
            context.board.post_multipliers(&state.multipliers);
            self.nodes += u64::from(matches!(bounded, Bounded::Pruned(_)));
        }
        self.solver.root_bound = state.bound;
        self.root = Some(Root { state, shares: std::mem::take(&mut context.shares) });
        if is_first && matches!(bounded, Bounded::Open(_)) { Err(Pause::FirstBound) } else { Ok(()) }
    }
}
