//! Relax-and-fix and fix-and-optimise: heuristics that decide the setups of a few periods or items at a time.

use std::sync::Arc;

use pleach_clock::{SECOND, Stopwatch, Work};
use pleach_engine::plugin::{Heuristic, HeuristicProbe, Timing, steps};
use rand::Rng;

use super::chains::Chain;

const NODES_PER_WINDOW: u32 = 40;
/// How many setups fix-and-optimise frees, and the longest that it searches them.
const FIRST_FREE: f64 = 70.0;
const FEWEST_FREE: f64 = 20.0;
const MOST_WORK: Work = SECOND / 4;

fn horizon(chains: &[Chain]) -> usize {
    chains.iter().map(|chain| chain.lots.len()).max().unwrap_or(0)
}

/// Makes the setups of a window whole while later ones stay relaxed, fixes its earlier periods, and moves on.
pub struct RelaxAndFix(pub Arc<[Chain]>);

impl Heuristic for RelaxAndFix {
    fn name(&self) -> &'static str {
        "relax-and-fix"
    }

    fn timing(&self) -> Timing {
        Timing::AtNodes { share: 0.02, earliest: 0 }
    }

    fn run(&mut self, probe: &mut dyn HeuristicProbe, budget: Work) -> bool {
        let (start, step) = (Stopwatch::start(), probe.random().random_range(1..=3));
        let setups = |period: usize| self.0.iter().filter_map(move |chain| Some(chain.lots.get(period)?.setup));
        for first in (0..horizon(&self.0)).step_by(step) {
            let mut window: Vec<usize> = (first..first + step).flat_map(setups).collect();
            let kept = window.len();
            window.extend(setups(first + step));
            // A run cut short is wasted, so it may go well over.
            if start.elapsed() > 8 * budget || !steps::fix_window(probe, &window, kept, NODES_PER_WINDOW) {
                return true;
            }
        }
        steps::solve_and_round(probe, self.name());
        true
    }
}

/// Frees the incumbent's setups for some items in a run of periods, and searches that.
pub struct FixAndOptimise {
    chains: Arc<[Chain]>,
    /// About how many setups to free. It follows what can be searched within its budget.
    free: f64,
}

impl FixAndOptimise {
    pub fn new(chains: Arc<[Chain]>) -> Self {
        Self { chains, free: FIRST_FREE }
    }
}

impl Heuristic for FixAndOptimise {
    fn name(&self) -> &'static str {
        "fix-and-optimise"
    }

    fn timing(&self) -> Timing {
        Timing::AtNodes { share: 0.15, earliest: 0 }
    }

    fn applies(&self, probe: &dyn HeuristicProbe) -> bool {
        probe.guide().is_some()
    }

    fn run(&mut self, probe: &mut dyn HeuristicProbe, budget: Work) -> bool {
        let Some(guide) = probe.guide() else { return false };
        probe.read_values();
        let (start, periods, relaxed) = (Stopwatch::start(), horizon(&self.chains), probe.values().to_vec());
        let random = probe.random();
        let shortest = ((self.free / self.chains.len() as f64) as usize).max(4).min(periods);
        let length = random.random_range(shortest..=(3 * shortest).min(periods));
        // Windows that would overhang are moved inside, so that the ends are freed as often as the middle.
        let first = random.random_range(0..periods).saturating_sub(length / 2).min(periods - length);
        let window = first..first + length;
        // Items on which the LP and the incumbent disagree are the likeliest to be wrong.
        let mut ranked: Vec<(f64, &Chain)> = Vec::new();
        for chain in self.chains.iter() {
            let lots = chain.lots.iter().skip(first).take(length);
            let distance: f64 = lots.map(|lot| (relaxed[lot.setup] - guide[lot.setup]).abs()).sum();
            ranked.push(((0.5 + distance) * random.random::<f64>(), chain));
        }
        ranked.sort_by(|a, b| b.0.total_cmp(&a.0));
        let items = ((self.free / length as f64).round() as usize).max(2);
        let fixed = ranked.iter().enumerate().flat_map(|(rank, (_, chain))| {
            let window = &window;
            chain.lots.iter().enumerate().filter(move |(period, _)| rank >= items || !window.contains(period))
        });
        let budget = budget.min(MOST_WORK);
        steps::search_with_fixings(
            probe,
            fixed.map(|(_, lot)| (lot.setup, guide[lot.setup].round())),
            self.name(),
            budget,
        );
        let growth = if start.elapsed() < budget / 2 { 1.1 } else { 0.92 };
        self.free = (growth * self.free).min(0.6 * (periods * self.chains.len()) as f64).max(FEWEST_FREE);
        true
    }
}
