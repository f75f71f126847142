//! Lot-sizing and nested fixed-charge structure in a linear model: its recognition, its cuts and its heuristics.
//!
//! The lot-sizing family goes through the same recognition as an MPS or LP file.

mod chains;
mod covers;
mod forcing;
mod lagrangian;
mod ls;
mod nested_rows;
mod plugins;
mod resources;
mod settings;
mod switches;
#[cfg(test)]
mod tests;
mod time_windows;
mod windows;

use std::sync::Arc;

use pleach_engine::settings::Cutting;
use pleach_model::Model;
use rand::rngs::SmallRng;

use crate::algorithms::nested::separation::{Level, Separator};
use chains::Chain;
pub use plugins::plugins;
use resources::Resource;
pub use settings::Settings;

/// A cut must be broken by this much, in its own units, to be proposed.
const LEAST_VIOLATION: f64 = 1e-4;
/// An LP is far from the (l,S) bound while it breaks this many of those cuts for each setup.
const FAR_SHARE: f64 = 0.05;

/// Takes `Σ coefficient × column ≤ limit` and its kind, and says whether it was of use.
type Propose<'a> = &'a mut dyn FnMut(&'static str, &[(usize, f64)], f64) -> bool;

pub struct Structure {
    chains: Arc<[Chain]>,
    resources: Vec<Resource>,
    owners: Vec<Option<u32>>,
    nested: Vec<Vec<Level>>,
    /// As a minimum.
    costs: Vec<f64>,
    integers: usize,
    settings: Settings,
    cutting: Cutting,
}

impl Structure {
    fn of(model: &Model, settings: Settings) -> Self {
        let switches = switches::find(model);
        let (chains, nested) = match switches.iter().any(Option::is_some) {
            true => (chains::find(model, &switches), nested_rows::find(model, &switches)),
            false => Default::default(),
        };
        Self {
            resources: resources::find(model, &chains),
            owners: if chains.is_empty() { Vec::new() } else { forcing::owners(&chains, model.columns.len()) },
            chains: chains.into(),
            nested,
            costs: model.columns.iter().map(|column| model.sense.sign() * column.cost).collect(),
            integers: model.columns.iter().filter(|column| column.integer).count(),
            settings,
            cutting: Cutting::Auto,
        }
    }

    fn setups(&self) -> usize {
        self.chains.iter().map(|chain| chain.lots.len()).sum()
    }

    fn find_cuts(&self, values: &[f64], is_root: bool, random: &mut SmallRng, stop: &dyn Fn() -> bool, add: Propose) {
        let settings = self.settings;
        let mut found = 0;
        pleach_clock::tick(50 * self.setups());
        for chain in self.chains.iter().take_while(|_| settings.ls_cuts && !stop()) {
            ls::separate(chain, values, &mut |kind, terms, limit| {
                let is_used = add(kind, terms, limit);
                found += usize::from(is_used);
                is_used
            });
        }
        // The other cuts are denser, and those made this far from the (l,S) bound would not last.
        if is_root && found as f64 > FAR_SHARE * self.setups() as f64 {
            return;
        }
        for chain in self.chains.iter().take_while(|_| !stop()) {
            if settings.nested_cuts && (is_root || self.cutting == Cutting::Tree) {
                windows::separate(chain, values, add);
            }
        }
        if settings.lot_covers || settings.reverse_covers {
            for resource in self.resources.iter().take_while(|_| !stop()) {
                covers::separate(&self.chains, resource, values, settings, is_root, random, add);
            }
        }
        let mut separator = Separator::default();
        for levels in self.nested.iter().take_while(|_| settings.nested_cuts && !stop()) {
            if separator.run(levels, values, LEAST_VIOLATION) {
                add(windows::KIND, &separator.terms, separator.limit);
            }
        }
    }
}

fn counted(count: usize, thing: &str) -> String {
    format!("{count} {thing}{}", if count == 1 { "" } else { "s" })
}

impl Structure {
    fn notes(&self) -> Vec<String> {
        let chains = (!self.chains.is_empty()).then(|| {
            format!(
                "found lot-sizing: {} with {}, and {}",
                counted(self.chains.len(), "stock-balance chain"),
                counted(self.setups(), "setup"),
                counted(self.resources.len(), "shared capacity row")
            )
        });
        let nested = (!self.nested.is_empty()).then(|| {
            let levels = counted(self.nested.iter().map(Vec::len).sum(), "switched column");
            format!("found {} over {levels}", counted(self.nested.len(), "nested fixed-charge set"))
        });
        [chains, nested].into_iter().flatten().collect()
    }
}
