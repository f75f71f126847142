//! Local search on start times.

mod annealing;

use std::sync::Arc;

use pleach_clock::{Stopwatch, Work};
use pleach_engine::plugin::{Heuristic, HeuristicProbe, Plugins, Timing, steps};
use rand::Rng;

use super::Activity;
use super::planner::{Planner, ZERO_LEVEL};
use annealing::Annealer;

const ANNEALING: &str = "annealing";
/// The first run makes this many moves for each activity in use, within this much work.
const FIRST_MOVES: usize = 20;
const FIRST_WORK: u64 = 300_000_000;
const LATER_MOVES: f64 = 100.0;
const GROWTH: f64 = 1.15;
const MOST_MOVES: usize = 3000;
/// The first temperature of a run is up to `WARMTH_RANGE` times this, since no one value suits all instances.
const WARMTH: f64 = 0.003;
const WARMTH_RANGE: f64 = 40.0;
/// The last temperature, as a share of the first.
const COOLING: f64 = 0.03;

/// One run of the annealer from warm to cold.
struct Cooling {
    moves: usize,
    made: usize,
    warmth: f64,
    best: f64,
    /// The levels of the best plan, until it is offered.
    levels: Vec<f64>,
}

impl Cooling {
    /// `warmth` is the first temperature, as a share of an activity's mean cost.
    fn new(annealer: &Annealer, moves_each: usize, warmth: f64) -> Self {
        let (cost, active) = (annealer.cost(), annealer.active());
        let warmth = if cost.is_finite() { warmth * cost / active.max(1) as f64 } else { 0.0 };
        let mut cooling = Self { moves: moves_each * active, made: 0, warmth, best: f64::INFINITY, levels: Vec::new() };
        cooling.record(annealer);
        cooling
    }

    fn record(&mut self, annealer: &Annealer) {
        if annealer.cost() < self.best * (1.0 - 1e-10) {
            self.best = annealer.cost();
            annealer.write_levels(&mut self.levels);
        }
    }

    /// Goes on until it is cold or `is_over`. Only plans below `wanted` are recorded.
    fn run(&mut self, annealer: &mut Annealer, wanted: f64, is_over: impl Fn(&Annealer) -> bool) {
        if self.best > wanted {
            self.best = wanted;
            self.levels.clear();
        }
        while self.made < self.moves && !is_over(annealer) {
            self.made += 1;
            annealer.step(self.warmth * COOLING.powf(self.made as f64 / self.moves as f64));
            self.record(annealer);
        }
    }
}

/// Each activity's cheapest start for these levels, and its volume. A level below `share` of the activity's highest
/// starts nothing.
fn starts_of(planner: &Planner, point: &[f64], share: f64) -> Vec<(usize, f64)> {
    let instance = &planner.instance;
    let start = |(index, activity): (usize, &Activity)| {
        let levels = instance.levels(index, point);
        let round_off = share * levels.iter().copied().fold(0.0, f64::max);
        (activity.best_start(levels, round_off.max(ZERO_LEVEL)).0, levels.iter().sum())
    };
    instance.activities.iter().enumerate().map(start).collect()
}

fn is_ramped(planner: &Planner) -> bool {
    planner.instance.activities.iter().any(Activity::is_ramped)
}

pub fn first_plans(
    planner: &Arc<Planner>,
    should_stop: &dyn Fn() -> bool,
    offer: &mut dyn FnMut(&[f64], &'static str),
) {
    let (mut annealer, instance) = (Annealer::new(planner, 0), &planner.instance);
    if is_ramped(planner)
        || !annealer.restart(&vec![(instance.periods, 0.0); instance.activities.len()], false, should_stop)
    {
        return;
    }
    let mut cooling = Cooling::new(&annealer, FIRST_MOVES, WARMTH);
    for source in ["cheapest flows", ANNEALING] {
        if source == ANNEALING {
            cooling.run(&mut annealer, f64::INFINITY, |annealer| annealer.work() > FIRST_WORK || should_stop());
        }
        if !cooling.levels.is_empty() {
            offer(&std::mem::take(&mut cooling.levels), source);
        }
    }
}

/// Ever longer runs, by turns from the LP's plan and from the best one. A run may take many turns.
struct Annealing {
    planner: Arc<Planner>,
    running: Option<(Annealer, Cooling)>,
    runs: usize,
}

impl Annealing {
    fn begin(&mut self, probe: &mut dyn HeuristicProbe) -> Option<(Annealer, Cooling)> {
        let guide = probe.guide().filter(|_| self.runs % 2 == 1);
        let share = probe.random().random_range(0.0..0.6);
        probe.read_values();
        let starts = match &guide {
            Some(guide) => starts_of(&self.planner, guide, 0.0),
            None => starts_of(&self.planner, probe.values(), share),
        };
        let mut annealer = Annealer::new(&self.planner, probe.random().random());
        annealer.restart(&starts, true, &|| probe.should_stop()).then_some(())?;
        let moves = (LATER_MOVES * GROWTH.powi(self.runs as i32)).min(MOST_MOVES as f64) as usize;
        let warmth = WARMTH * WARMTH_RANGE.powf(probe.random().random());
        self.runs += 1;
        let cooling = Cooling::new(&annealer, moves, warmth);
        Some((annealer, cooling))
    }
}

impl Heuristic for Annealing {
    fn name(&self) -> &'static str {
        ANNEALING
    }

    fn timing(&self) -> Timing {
        Timing::AtNodes { share: 0.06, earliest: 0 }
    }

    fn run(&mut self, probe: &mut dyn HeuristicProbe, budget: Work) -> bool {
        let start = Stopwatch::start();
        let Some((mut annealer, mut cooling)) = self.running.take().or_else(|| self.begin(probe)) else { return false };
        cooling.run(&mut annealer, probe.cutoff().incumbent, |_| probe.should_stop() || start.elapsed() > budget);
        if !cooling.levels.is_empty() {
            probe.offer(&std::mem::take(&mut cooling.levels), ANNEALING);
        }
        self.running = (cooling.made < cooling.moves).then_some((annealer, cooling));
        true
    }
}

/// Where ramping ties the periods together, the LP finds the levels: the best plan's starts are kept, but for a few.
struct Retiming(Arc<Planner>);

impl Heuristic for Retiming {
    fn name(&self) -> &'static str {
        "retiming"
    }

    fn timing(&self) -> Timing {
        Timing::AtNodes { share: 0.05, earliest: 0 }
    }

    fn applies(&self, probe: &dyn HeuristicProbe) -> bool {
        probe.guide().is_some()
    }

    fn run(&mut self, probe: &mut dyn HeuristicProbe, budget: Work) -> bool {
        let (instance, begun) = (&self.0.instance, Stopwatch::start());
        while let Some(guide) = probe.guide().filter(|_| begun.elapsed() < budget && !probe.should_stop()) {
            let mut starts: Vec<_> =
                starts_of(&self.0, &guide, 0.0).into_iter().map(|(start, _)| start).enumerate().collect();
            let random = probe.random();
            // Some idle activities are left free, to take over what a later start gives up.
            starts.retain(|&(_, start)| start < instance.periods || random.random_ratio(3, 4));
            let used: Vec<_> = (0..starts.len()).filter(|&at| starts[at].1 < instance.periods).collect();
            for _ in 0..used.len().min(random.random_range(1..=2)) {
                let start = &mut starts[used[random.random_range(0..used.len())]].1;
                *start = if random.random_ratio(2, 3) { *start + 1 } else { start.saturating_sub(1) };
            }
            pleach_clock::tick(10 * guide.len());
            steps::try_near(
                probe,
                starts.into_iter().map(|(index, start)| (instance.timing(index), start as f64)),
                self.name(),
            );
        }
        true
    }
}

struct FirstPlans(Arc<Planner>);

impl Heuristic for FirstPlans {
    fn name(&self) -> &'static str {
        ANNEALING
    }

    fn timing(&self) -> Timing {
        Timing::BeforeLp
    }

    fn run(&mut self, probe: &mut dyn HeuristicProbe, _: Work) -> bool {
        let signals = Arc::clone(probe.signals());
        first_plans(&self.0, &|| signals.should_stop(), &mut |levels, source| _ = probe.offer(levels, source));
        true
    }
}

pub fn add_heuristics(planner: &Arc<Planner>, plugins: &mut Plugins) {
    if is_ramped(planner) {
        plugins.add_heuristic(planner, Retiming);
    } else {
        plugins.add_heuristic(planner, FirstPlans);
        plugins.add_heuristic(planner, |planner| Annealing { planner, running: None, runs: 0 });
    }
}
