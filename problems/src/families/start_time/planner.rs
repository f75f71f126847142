//! An instance as it is searched: rescaled, tightened and laid out as columns.

use std::sync::Arc;

use pleach_engine::plugin::Formulated;
use pleach_engine::power_of_two;
use pleach_engine::settings::{Cutting, Settings as GeneralSettings};
use pleach_model::Model;
use pleach_model::check::{Checker, Outline, Solution, Violations};

use super::formulation::{Formulation, Style};
use super::layout::Layout;
use super::settings::Settings;
use super::{Activity, StartTime, shortage};
use crate::FamilySettings;
use crate::families::common::compact::rule_out;

/// A level this small is an LP's round-off, and starts nothing.
pub const ZERO_LEVEL: f64 = 1e-7;
/// Levels are rescaled if a typical demand lies outside this range, which the tolerances suit.
const PLAIN_DEMANDS: std::ops::RangeInclusive<f64> = 1.0..=1000.0;
const SCALED_DEMAND: f64 = 32.0;

pub struct Planner {
    submitted: Arc<StartTime>,
    /// The same, with its levels in the search's units and perhaps with tighter capacities.
    pub instance: StartTime,
    /// What a level of one in `instance` stands for. As a power of two, it loses no digits.
    level_unit: f64,
    pub layout: Layout,
    pub style: Style,
    pub settings: Settings,
    /// For each activity, its starts from the cheapest rate to the dearest: once, or with a table for each period.
    pub rankings: Vec<Vec<u16>>,
    pub notes: Vec<String>,
}

fn level_unit(instance: &StartTime) -> f64 {
    let demands = instance.demand.iter().flatten().filter(|&&demand| demand > 0.0);
    let (least, most) = demands.fold((f64::INFINITY, 0.0f64), |(least, most), &each| (least.min(each), most.max(each)));
    let typical = least.sqrt() * most.sqrt();
    if PLAIN_DEMANDS.contains(&typical) { 1.0 } else { power_of_two(typical / SCALED_DEMAND) }
}

fn rescale(instance: &mut StartTime, unit: f64) {
    instance.demand.iter_mut().flatten().for_each(|demand| *demand /= unit);
    for activity in &mut instance.activities {
        let limits = activity.capacity.iter_mut().chain([&mut activity.ramp_up, &mut activity.ramp_down]);
        limits.for_each(|limit| *limit /= unit);
        activity.variable_cost.iter_mut().for_each(|rate| *rate *= unit);
    }
}

/// Lowers each capacity to what the demands, the neighbouring capacities and the ramping limits let it use.
fn tighten(instance: &mut StartTime) {
    let StartTime { activities, demand, plants, outlets, periods, .. } = instance;
    for (&plant, outlets) in plants.iter().zip(outlets) {
        activities[plant].follow_ramps();
        for &arc in outlets.iter() {
            let node = activities[arc].demand.unwrap_or_default();
            for (t, &wanted) in demand[node].iter().enumerate() {
                activities[arc].capacity[t] =
                    activities[arc].capacity[t].min(wanted).min(activities[plant].capacity[t]);
            }
        }
        for t in 0..*periods {
            let carried: f64 = outlets.iter().map(|&arc| activities[arc].capacity[t]).sum();
            activities[plant].capacity[t] = activities[plant].capacity[t].min(carried);
        }
    }
    activities.iter_mut().for_each(|activity| activity.follow_ramps());
}

/// The starts from the cheapest rate to the dearest: once, or with a table for each period.
fn ranking(activity: &Activity) -> Vec<u16> {
    let periods = activity.periods();
    let ranked = |period: usize| {
        let mut starts: Vec<u16> = (0..periods as u16).rev().collect();
        let place = |start: u16| if activity.has_table() { start as usize * periods + period } else { start as usize };
        starts.sort_by(|&a, &b| activity.variable_cost[place(a)].total_cmp(&activity.variable_cost[place(b)]));
        starts
    };
    (0..if activity.has_table() { periods } else { 1 }).flat_map(ranked).collect()
}

impl Planner {
    pub fn new(submitted: Arc<StartTime>, general: &GeneralSettings, given: &FamilySettings) -> (Self, Model) {
        let settings: Settings = given.get();
        let named = given.formulation.as_deref().map(|name| Formulation::named(name, &submitted));
        let formulation = named.clone().and_then(Result::ok).unwrap_or(Formulation::Lbl);
        let refusal = named.and_then(Result::err).map(|cause| format!("; {cause}")).unwrap_or_default();
        let mut instance = StartTime::clone(&submitted);
        instance.activities.iter_mut().for_each(|activity| activity.follow_ramps());
        let shortage = shortage::first(&instance);
        let level_unit = level_unit(&instance);
        rescale(&mut instance, level_unit);
        if settings.strengthen {
            tighten(&mut instance);
        }
        let cuts_everywhere = general.root_cuts && general.node_cuts && general.cutting != Cutting::Root;
        let style = Style {
            is_searched: true,
            is_lazy: settings.strengthen && settings.intervals && cuts_everywhere,
            has_parts: settings.strengthen && formulation.has_switches(),
        };
        let (mut model, layout) = formulation.model(&instance, style);
        if shortage.is_some() {
            rule_out(&mut model);
        }
        let size = format!(
            "formulation {}: {} rows, {} columns{refusal}",
            formulation.name(),
            model.rows.len(),
            layout.num_cols
        );
        let rankings = instance.activities.iter().map(ranking).collect();
        let notes = shortage.into_iter().chain([size]).collect();
        (Self { submitted, instance, level_unit, layout, style, settings, rankings, notes }, model)
    }

    /// The model's columns for the given values of a solution.
    pub fn start_columns(&self, given: &[(u32, f64)]) -> Vec<(u32, f64)> {
        let (instance, mut columns) = (&self.instance, std::collections::BTreeMap::new());
        for &(place, value) in given {
            let Some(index) = (place as usize).checked_sub(instance.timing(0)) else {
                columns.insert(place as usize, value / self.level_unit);
                continue;
            };
            let start = instance.periods.saturating_sub(value as usize);
            (0..start).for_each(|period| _ = columns.entry(instance.level(index, period)).or_insert(0.0));
            columns.insert(instance.timing(index), start as f64);
            if self.layout.formulation.has_switches() {
                columns.insert(self.layout.blocks[index].switches + start, 1.0);
            }
        }
        columns.into_iter().map(|(column, value)| (column as u32, value)).collect()
    }

    /// The model's point for a solution, if it passes its check.
    pub fn point(&self, solution: &[f64]) -> Option<Vec<f64>> {
        let mut values = self.submitted.check(solution).ok()?.values().to_vec();
        values[..self.instance.timing(0)].iter_mut().for_each(|level| *level /= self.level_unit);
        Some(self.layout.point(&self.instance, &values))
    }
}

impl Checker for Planner {
    fn check(&self, values: &[f64]) -> Result<Solution, Violations> {
        self.submitted.check(values)
    }

    fn outline(&self) -> Outline {
        self.submitted.outline()
    }
}

impl Formulated for Planner {
    /// Only the levels count. Their round-off is cleared, unless the plan then fails its check.
    fn solution_at(&self, columns: &[f64]) -> Vec<f64> {
        let with = |clean: &dyn Fn(f64) -> f64| {
            let levels =
                columns[..self.instance.timing(0)].iter().map(|&level| clean(level.max(0.0) * self.level_unit));
            self.submitted.with_best_starts(levels.collect())
        };
        let round_off = ZERO_LEVEL * self.level_unit;
        let tidied = with(&|level| if (level - level.round()).abs() <= round_off { level.round() } else { level });
        if self.check(&tidied).is_ok() { tidied } else { with(&|level| level) }
    }
}
