//! The five models. Numbers in brackets are the equations of Luedtke and Nemhauser (2009).

use pleach_model::{Model, Quoted};

use super::layout::{Block, Layout, Terms, merged, pair};
use super::{Activity, FAMILY, StartTime};
use crate::families::common::compact::Compact;

/// EF has a column for each activity and pair of periods, and is refused beyond this many.
const MOST_PAIRS: usize = 5_000_000;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Formulation {
    /// Extended: each period's level is split by start.
    Ef,
    /// The weak linearisation.
    Wl,
    /// In the manner of lot-sizing.
    Ls,
    /// Linear lower bounds on each activity's cost.
    Lbl,
    /// Concave minimisation, with no binaries.
    Cm,
}
use Formulation::{Cm, Ef, Lbl, Ls, Wl};

pub const ALL: [Formulation; 5] = [Ef, Wl, Ls, Lbl, Cm];

/// How a model differs from the paper's.
#[derive(Clone, Copy, Default)]
pub struct Style {
    /// It has a column for each activity's start, which the search branches on, and its μ are scaled.
    pub is_searched: bool,
    /// Rows (2) and (19) are left to the separators.
    pub is_lazy: bool,
    /// Each plant has a column for its excess in each period.
    pub has_parts: bool,
}

impl Formulation {
    pub fn name(self) -> &'static str {
        ["ef", "wl", "ls", "lbl", "cm"][self as usize]
    }

    pub fn has_switches(self) -> bool {
        self != Cm
    }

    pub fn named(name: &str, instance: &StartTime) -> Result<Self, String> {
        let formulation = ALL.into_iter().find(|known| known.name().eq_ignore_ascii_case(name)).ok_or_else(|| {
            let names = ALL.map(Self::name).join(", ");
            format!("start-time planning has no formulation {}; there are {names}", Quoted(name))
        })?;
        let pairs = instance.activities.len() * pair(instance.periods, instance.periods, instance.periods);
        match (formulation, instance.activities.iter().find(|activity| activity.rates_vary())) {
            (Ef, _) if pairs > MOST_PAIRS => {
                Err(format!("ef would add {pairs} columns, past the limit of {MOST_PAIRS}; use lbl"))
            }
            (Wl | Ls, Some(activity)) => Err(format!(
                "{} cannot express costs that depend on the period as well as the start, as those of activity {} do; \
                 use ef, lbl or cm",
                formulation.name(),
                Quoted(&activity.name)
            )),
            _ => Ok(formulation),
        }
    }

    pub fn export(self, instance: &StartTime) -> Result<Model, String> {
        if self == Cm {
            return Err("cm is not a linear model, since only its branching makes the costs exact; use ef".into());
        }
        Ok(self.model(instance, Style::default()).0)
    }

    pub fn model(self, instance: &StartTime, style: Style) -> (Model, Layout) {
        let (mut model, periods) = (Compact::default(), instance.periods);
        for Activity { tag, capacity, .. } in &instance.activities {
            (0..periods).for_each(|t| _ = model.continuous(&format!("x_{tag}_{t}"), 0.0, 0.0, capacity[t]));
        }
        for Activity { tag, .. } in instance.activities.iter().filter(|_| style.is_searched) {
            let start = model.continuous(&format!("start_{tag}"), 0.0, 0.0, periods as f64);
            model.0.columns[start].integer = true;
        }
        add_flows(instance, &mut model);
        let add = |(index, activity)| {
            let levels = instance.level(index, 0);
            Builder { formulation: self, style, activity, tag: &activity.tag, levels, model: &mut model }.add()
        };
        let blocks = instance.activities.iter().enumerate().map(add).collect();
        let layout = Layout { formulation: self, blocks, num_cols: model.0.columns.len() };
        (Model { name: FAMILY.name.to_owned(), ..model.0 }, layout)
    }
}

/// Rows (4) and (5).
fn add_flows(instance: &StartTime, model: &mut Compact) {
    let inlets = instance.inlets();
    for t in 0..instance.periods {
        let flow = |&arc: &usize| (instance.level(arc, t), 1.0);
        for (node, (&plant, outlets)) in instance.plants.iter().zip(&instance.outlets).enumerate() {
            let terms = outlets.iter().map(flow).chain([(instance.level(plant, t), -1.0)]);
            model.equal(&format!("balance_{node}_{t}"), terms, 0.0);
        }
        for (node, inlets) in inlets.iter().enumerate() {
            model.equal(&format!("demand_{node}_{t}"), inlets.iter().map(flow), instance.demand[node][t]);
        }
    }
}

/// `level ≤ capacity × (started by then)`, as in (2).
pub fn availability(level: usize, capacity: f64, switches: usize, period: usize) -> Terms {
    (0..=period).map(|start| (switches + start, -capacity)).chain([(level, 1.0)]).collect()
}

/// The slides' row for nondecreasing levels: the least cost is the sum of these times the levels.
pub fn nondecreasing_rates(activity: &Activity) -> Vec<f64> {
    let (periods, peak) = (activity.periods(), activity.peak());
    let mut costs: Vec<f64> = (0..periods).map(|start| activity.fixed(start)).collect();
    let (mut rates, mut later) = (vec![0.0; periods], 0.0);
    for t in (0..periods).rev() {
        costs.truncate(t + 1);
        costs.iter_mut().enumerate().for_each(|(start, cost)| *cost += peak * activity.rate(start, t));
        let least = costs.iter().copied().fold(f64::INFINITY, f64::min);
        rates[t] = (least - std::mem::replace(&mut later, least)) / peak;
    }
    rates
}

/// Adds the columns and rows of one activity.
struct Builder<'a> {
    formulation: Formulation,
    style: Style,
    activity: &'a Activity,
    tag: &'a str,
    /// Its first level.
    levels: usize,
    model: &'a mut Compact,
}

impl Builder<'_> {
    fn add(mut self) -> Block {
        let (activity, periods) = (self.activity, self.activity.periods());
        let floors = (0..periods).map(|t| activity.least_rate(0, t, t)).collect();
        let largest = activity.variable_cost.iter().copied().fold(0.0, f64::max);
        let largest = if largest > 0.0 { largest } else { activity.fixed(0) / activity.peak().max(1.0) };
        let unit = if self.style.is_searched { pleach_engine::power_of_two(largest) } else { 1.0 };
        let switches = self.add_switches();
        let charges = self.model.0.columns.len();
        let mut block = Block { switches, charges, parts: None, unit, floors, excess: Vec::new() };
        block.excess = self.add_charges(&block);
        for t in 0..periods {
            match self.formulation {
                Ef => self.add_ef_rows(&block, t),
                Wl => self.add_wl_row(&block, t),
                Ls => self.add_ls_rows(&block, t),
                Lbl if !self.style.is_lazy => self.add_lbl_row(&block, t),
                Lbl | Cm => {}
            }
            if matches!(self.formulation, Wl | Ls | Lbl) && !self.style.is_lazy {
                self.row("on", t, availability(self.levels + t, activity.capacity[t], switches, t), 0.0);
            }
        }
        if self.style.has_parts && activity.demand.is_none() {
            block.parts = Some(self.add_parts(&block));
        }
        self.add_ramps(&block);
        block
    }

    fn row(&mut self, kind: &str, period: usize, terms: impl IntoIterator<Item = (usize, f64)>, limit: f64) {
        self.model.at_most(&format!("{kind}_{}_{period}", self.tag), terms, limit);
    }

    /// With row (3).
    fn add_switches(&mut self) -> usize {
        let (first, periods, tag) = (self.model.0.columns.len(), self.activity.periods(), self.tag);
        if self.formulation.has_switches() {
            let starts = 0..periods + usize::from(self.style.is_searched);
            let terms: Terms =
                starts.map(|s| (self.model.binary(&format!("y_{tag}_{s}"), self.activity.fixed(s)), 1.0)).collect();
            let add = if self.style.is_searched { Compact::equal } else { Compact::at_most };
            add(self.model, &format!("once_{tag}"), terms, 1.0);
        }
        first
    }

    /// Adds the columns that bear the variable cost, and returns the excess.
    fn add_charges(&mut self, block: &Block) -> Terms {
        let (activity, periods, tag) = (self.activity, self.activity.periods(), self.tag);
        let mut charge = |name: String, cost: f64, most: f64| (self.model.continuous(&name, cost, 0.0, most), cost);
        let mut excess: Terms = match self.formulation {
            Ef => (0..periods)
                .flat_map(|s| (s..periods).map(move |t| (s, t)))
                .map(|(s, t)| charge(format!("w_{tag}_{s}_{t}"), activity.rate(s, t), activity.capacity[t]))
                .collect(),
            Wl | Ls => (0..periods)
                .map(|s| charge(format!("z_{tag}_{s}"), activity.rate(s, s), activity.volume_from(s)))
                .collect(),
            Lbl | Cm => {
                // A finite bound lets the LP's duals prove its value.
                let costs = (0..periods).map(|start| activity.cost(start, &activity.capacity));
                let mu = charge(format!("mu_{tag}"), block.unit, costs.fold(0.0, f64::max) / block.unit);
                let levels = &mut self.model.0.columns[self.levels..];
                levels.iter_mut().zip(&block.floors).for_each(|(level, &floor)| level.cost = floor);
                return vec![mu];
            }
        };
        excess.extend(block.floors.iter().enumerate().map(|(t, floor)| (self.levels + t, -floor)));
        excess
    }

    /// Rows (6) and (7) of a period.
    fn add_ef_rows(&mut self, block: &Block, t: usize) {
        let (periods, capacity) = (self.activity.periods(), self.activity.capacity[t]);
        let share = |s: usize| block.charges + pair(periods, s, t);
        self.row("pay", t, (0..=t).map(|s| (share(s), -1.0)).chain([(self.levels + t, 1.0)]), 0.0);
        for s in 0..=t {
            self.model.at_most(
                &format!("on_{}_{s}_{t}", self.tag),
                [(share(s), 1.0), (block.switches + s, -capacity)],
                0.0,
            );
        }
    }

    /// Row (9).
    fn add_wl_row(&mut self, block: &Block, s: usize) {
        let (levels, most) = (self.levels + s..self.levels + self.activity.periods(), self.activity.volume_from(s));
        let terms = levels.map(|level| (level, 1.0)).chain([(block.charges + s, -1.0), (block.switches + s, most)]);
        self.row("pay", s, terms, most);
    }

    /// Rows (10) and (11).
    fn add_ls_rows(&mut self, block: &Block, t: usize) {
        let levels = self.levels;
        self.row("pay", t, (0..=t).flat_map(|s| [(levels + s, 1.0), (block.charges + s, -1.0)]), 0.0);
        self.row("most", t, [(block.charges + t, 1.0), (block.switches + t, -self.activity.volume_from(t))], 0.0);
    }

    /// Row (19), which is exact for the start `k`.
    fn add_lbl_row(&mut self, block: &Block, k: usize) {
        let (activity, periods) = (self.activity, self.activity.periods());
        let charged = |t: usize| activity.rate(t.min(k), t);
        let mut terms: Terms = (0..periods).map(|t| (self.levels + t, charged(t) - block.floors[t])).collect();
        if terms.iter().any(|term| term.1 > 0.0) {
            let refund = |s: usize, t: usize| activity.capacity[t] * (charged(t) - activity.rate(s, t)).max(0.0);
            terms.extend((0..periods).map(|s| (block.switches + s, -(s..periods).map(|t| refund(s, t)).sum::<f64>())));
            block.subtract_excess(&mut terms);
            self.row("pay", k, terms, 0.0);
        }
    }

    fn add_parts(&mut self, block: &Block) -> usize {
        let (activity, tag, first) = (self.activity, self.tag, self.model.0.columns.len());
        let mut terms = Terms::new();
        for (t, floor) in block.floors.iter().enumerate() {
            let dearest = (0..=t).map(|start| activity.rate(start, t)).fold(0.0, f64::max);
            let most = (dearest - floor) * activity.capacity[t] / block.unit;
            terms.push((self.model.continuous(&format!("part_{tag}_{t}"), 0.0, 0.0, most), block.unit));
        }
        block.subtract_excess(&mut terms);
        self.model.at_most(&format!("parts_{tag}"), terms, 0.0);
        first
    }

    fn add_ramps(&mut self, block: &Block) {
        let (activity, levels) = (self.activity, self.levels);
        for t in 0..activity.periods() {
            let rise = |sign: f64| [(levels + t, sign)].into_iter().chain((t > 0).then(|| (levels + t - 1, -sign)));
            if activity.ramp_up < activity.capacity[t] {
                self.row("up", t, rise(1.0), activity.ramp_up);
            }
            if t > 0 && activity.ramp_down < activity.capacity[t - 1] {
                self.row("down", t, rise(-1.0), activity.ramp_down);
            }
        }
        if self.style.is_searched && activity.ramp_down == 0.0 && activity.peak() > 0.0 {
            let rates = nondecreasing_rates(activity).into_iter().zip(&block.floors).enumerate();
            let mut terms: Terms = rates.map(|(t, (rate, floor))| (levels + t, rate - floor)).collect();
            let starts = (0..activity.periods()).filter(|_| self.formulation.has_switches());
            terms.extend(starts.map(|start| (block.switches + start, -activity.fixed(start))));
            block.subtract_excess(&mut terms);
            self.model.at_most(&format!("hull_{}", self.tag), merged(terms), 0.0);
        }
    }
}
