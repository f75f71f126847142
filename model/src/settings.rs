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

/// Where the separators for a model's own structure run.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Cutting {
    /// At the root, and at other nodes for as long as that pays.
    Auto,
    /// Cut-and-branch.
    Root,
    /// Branch-and-cut, at every node.
    Tree,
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
    /// `None` is the family's default.
    pub formulation: Option<String>,
    pub cutting: Cutting,
    pub structure: bool,
    pub general_cuts: bool,
    pub ls_cuts: bool,
    pub lot_covers: bool,
    pub reverse_covers: bool,
    pub nested_cuts: bool,
    pub strengthen: bool,
    pub intervals: bool,
    pub search: bool,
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
            formulation: None,
            cutting: Cutting::Auto,
            structure: true,
            general_cuts: true,
            ls_cuts: true,
            lot_covers: true,
            reverse_covers: true,
            nested_cuts: true,
            strengthen: true,
            intervals: true,
            search: true,
        }
    }
}

fn choose<T: Copy, const N: usize>(key: &str, value: &str, choices: [(&str, T); N]) -> Result<T, String> {
    choices.iter().find(|(name, _)| *name == value).map(|&(_, choice)| choice).ok_or_else(|| {
        let names = choices.map(|(name, _)| name);
        format!("the setting {key} takes {} or {}, not {}", names[..N - 1].join(", "), names[N - 1], Quoted(value))
    })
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
        match key {
            "lp" => {
                use Backend::{Auto, Dense, Highs, Sparse};
                self.lp = choose(key, value, [("auto", Auto), ("dense", Dense), ("sparse", Sparse), ("highs", Highs)])?;
            }
            "bounding" => {
                use Bounding::{Ascent, Auto, Master};
                self.bounding = choose(key, value, [("auto", Auto), ("master", Master), ("ascent", Ascent)])?;
            }
            "cutting" => {
                use Cutting::{Auto, Root, Tree};
                self.cutting = choose(key, value, [("auto", Auto), ("root", Root), ("tree", Tree)])?;
            }
            "formulation" => self.formulation = Some(value.to_owned()),
            _ => self.switch(key, value)?,
        }
        Ok(())
    }

    fn switch(&mut self, key: &str, value: &str) -> Result<(), String> {
        let mut switches = [
            ("presolve", &mut self.presolve),
            ("root-cuts", &mut self.root_cuts),
            ("node-cuts", &mut self.node_cuts),
            ("pool", &mut self.pool),
            ("heuristics", &mut self.heuristics),
            ("conflicts", &mut self.conflicts),
            ("structure", &mut self.structure),
            ("general-cuts", &mut self.general_cuts),
            ("ls-cuts", &mut self.ls_cuts),
            ("lot-covers", &mut self.lot_covers),
            ("reverse-covers", &mut self.reverse_covers),
            ("nested-cuts", &mut self.nested_cuts),
            ("strengthen", &mut self.strengthen),
            ("intervals", &mut self.intervals),
            ("search", &mut self.search),
        ];
        let Some((_, switch)) = switches.iter_mut().find(|(name, _)| *name == key) else {
            return Err(format!(
                "unknown setting {}; there are lp, bounding, cutting, formulation, {}",
                Quoted(key),
                switches.map(|(name, _)| name).join(", ")
            ));
        };
        **switch = match value {
            "true" => true,
            "false" => false,
            _ => choose(key, value, [("on", true), ("off", false)])?,
        };
        Ok(())
    }
}
