//! The plug-ins and the profile of effort for a model in which structure is found.

use std::sync::Arc;

use pleach_clock::Work;
use pleach_engine::plugin::{
    BlockRequest, Blocks, CutSink, Heuristic, HeuristicProbe, NodeView, Plugins, Presolve, Profile, Separator, Timing,
};
use pleach_engine::settings::Cutting;
use pleach_model::Model;
use rand::rngs::SmallRng;

use super::time_windows::{FixAndOptimise, RelaxAndFix};
use super::{Settings, Structure, forcing, lagrangian};

/// With this share of the integer columns as setups, cuts and heuristics in the tree gain more than presolve.
const DOMINANT_SHARE: f64 = 0.8;
/// With less than this share in it, the structure is not worth a root without presolve.
const LEAST_SHARE: f64 = 0.1;

struct Cuts(Arc<Structure>);

impl Separator for Cuts {
    fn separate(&mut self, node: &NodeView, random: &mut SmallRng, cuts: &mut CutSink) {
        let mut add = |kind, terms: &[(usize, f64)], limit| cuts.add(node, kind, terms, limit);
        self.0.find_cuts(node.values, node.is_root, random, &|| node.signals.should_stop(), &mut add);
    }
}

impl Blocks for Structure {
    fn block_of_each_column(&self) -> &[Option<u32>] {
        &self.owners
    }

    fn solve(&self, block: usize, request: &mut BlockRequest) -> Option<f64> {
        let chain = &self.chains[block];
        self.owners[chain.lots[0].make].and_then(|_| forcing::solve(chain, request))
    }
}

struct Lagrangian(Arc<Structure>);

impl Heuristic for Lagrangian {
    fn name(&self) -> &'static str {
        "Lagrangian"
    }

    fn timing(&self) -> Timing {
        Timing::BeforeLp
    }

    fn run(&mut self, probe: &mut dyn HeuristicProbe, _: Work) -> bool {
        let signals = Arc::clone(probe.signals());
        lagrangian::run(&self.0, &|| signals.should_stop(), &mut |point| _ = probe.offer(point, self.name()));
        true
    }
}

/// None if there is too little structure to use. `remark` is what the family has to say.
pub fn plugins(model: &Model, settings: Settings, cutting: Cutting, remark: Option<String>) -> Plugins {
    let mut plugins = Plugins { notes: Vec::from_iter(remark), ..Plugins::default() };
    let Some(found) = settings.structure.then(|| Structure { cutting, ..Structure::of(model, settings) }) else {
        return plugins;
    };
    let switches = found.setups() + found.nested.iter().map(Vec::len).sum::<usize>();
    if switches as f64 <= LEAST_SHARE * found.integers as f64 {
        return plugins;
    }
    plugins.profile = match found.setups() as f64 > DOMINANT_SHARE * found.integers as f64 {
        true => Profile::OWN_CUTS,
        false => Profile { presolve: Presolve::AfterRootCuts, ..Profile::GENERAL },
    };
    plugins.notes.extend(found.notes());
    let found = Arc::new(found);
    plugins.add_separator(&found, Cuts);
    if !found.chains.is_empty() {
        plugins.add_heuristic(&found, Lagrangian);
        plugins.add_heuristic(&found.chains, RelaxAndFix);
        plugins.add_heuristic(&found.chains, FixAndOptimise::new);
        plugins.blocks = Some(found);
    }
    plugins
}
