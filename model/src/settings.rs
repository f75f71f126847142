//! The settings of `--set KEY=VALUE`. `docs/jobs.md` documents each.

use crate::Quoted;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Backend {
    /// Chosen per subtree from the size of what is still free.
    Auto,
    Dense,
    Sparse,
    Highs,
}

/// How branch-and-price bounds a node.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Bounding {
    /// Chosen from the cost of pricing.
    Auto,
    Master,
    Ascent,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Settings {
    pub lp: Backend,
    pub bounding: Bounding,
    pub presolve: bool,
    pub root_cuts: bool,
    pub node_cuts: bool,
    pub pool: bool,
    pub heuristics: bool,
    pub conflicts: bool,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            lp: Backend::Auto,
            bounding: Bounding::Auto,
            presolve: true,
            root_cuts: true,
            node_cuts: true,
            pool: true,
            heuristics: true,
            conflicts: true,
        }
    }
}

impl Settings {
    /// The defaults, changed by each `KEY=VALUE` in turn.
    pub fn parse(assignments: &[String]) -> Result<Self, String> {
        let mut settings = Self::default();
        for assignment in assignments {
            let (key, value) =
                assignment.split_once('=').ok_or_else(|| format!("{} is not KEY=VALUE", Quoted(assignment)))?;
            settings.set(key.trim(), &value.trim().to_ascii_lowercase())?;
        }
        Ok(settings)
    }

    fn set(&mut self, key: &str, value: &str) -> Result<(), String> {
        let refusal = |choices| format!("the setting {key} takes {choices}, not {}", Quoted(value));
        if key == "lp" {
            self.lp = match value {
                "auto" => Backend::Auto,
                "dense" => Backend::Dense,
                "sparse" => Backend::Sparse,
                "highs" => Backend::Highs,
                _ => return Err(refusal("auto, dense, sparse or highs")),
            };
            return Ok(());
        }
        if key == "bounding" {
            self.bounding = match value {
                "auto" => Bounding::Auto,
                "master" => Bounding::Master,
                "ascent" => Bounding::Ascent,
                _ => return Err(refusal("auto, master or ascent")),
            };
            return Ok(());
        }
        let mut switches = [
            ("presolve", &mut self.presolve),
            ("root-cuts", &mut self.root_cuts),
            ("node-cuts", &mut self.node_cuts),
            ("pool", &mut self.pool),
            ("heuristics", &mut self.heuristics),
            ("conflicts", &mut self.conflicts),
        ];
        let Some((_, switch)) = switches.iter_mut().find(|(name, _)| *name == key) else {
            return Err(format!(
                "unknown setting {}; there are lp, bounding, {}",
                Quoted(key),
                switches.map(|(name, _)| name).join(", ")
            ));
        };
        **switch = match value {
            "on" | "true" => true,
            "off" | "false" => false,
            _ => return Err(refusal("on or off")),
        };
        Ok(())
    }
}
