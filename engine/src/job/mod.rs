//! What the threads of one worker share about a job.

mod epoch;
mod offers;
mod permits;
mod plugins;
mod polish;
mod reduced_model;
mod reduction;
mod searchable;
mod stage;

use std::sync::{Arc, OnceLock};

use pleach_lp::{Backend, Limits, Solver, Verdict, highs};
use pleach_model::Model;
use pleach_model::check::{Checker, Solution, Violations};
use pleach_model::format::Number;
use pleach_model::knowledge::TreeOrigin;

use crate::state::settings::Presolver;
use crate::state::{Event, Incumbent, Mip, Options, Presolve, Signals};
pub use epoch::Epoch;
use permits::Permits;
pub use plugins::{BlockRequest, Blocks, Factory, Formulated, Plugins};
pub(crate) use polish::basis_at;
pub use reduced_model::{Unreduced, reduced_model};
pub use searchable::Searchable;
pub use stage::Stage;

pub struct Job {
    pub(crate) model: Model,
    pub(crate) options: Options,
    original: OnceLock<Arc<Stage>>,
    pub(crate) incumbent: Incumbent,
    pub(crate) plugins: Plugins,
    instance: Option<Arc<dyn Formulated>>,
    polishes: Permits,
    pub(crate) sub_mips: Permits,
}

impl Job {
    pub fn new(model: Model, options: Options, announce: impl Fn(Event) + Send + Sync + 'static) -> Self {
        let incumbent = Incumbent::new(model.sense, announce);
        let size = model.matrix.nonzeros() + model.columns.len() + model.rows.len();
        let (polishes, sub_mips, (original, plugins)) =
            (Permits::new(1, size), Permits::new(2, size), Default::default());
        Self { incumbent, model, options, original, plugins, instance: None, polishes, sub_mips }
    }

    pub fn with_plugins(self, plugins: Plugins) -> Self {
        Self { plugins, ..self }
    }

    /// The options' start and known optimum are still in the model's columns. A known optimum may give only the
    /// first of them, if those include the integer ones.
    pub fn formulating(mut self, instance: Arc<dyn Formulated>) -> Self {
        if let Some(known) = self.options.known_optimum.take_if(|known| known.len() < self.model.columns.len()) {
            let (given, signals) = (known.into_iter().enumerate(), Signals::default());
            // A formulation may leave out an optimum, and yet have one with the same integer columns.
            let integers = given.clone().filter(|&(column, _)| self.model.columns[column].integer);
            self.options.known_optimum = self.complete(given, &signals).or_else(|| self.complete(integers, &signals));
            if self.options.known_optimum.is_none() {
                self.note("the debug solution is ignored: it is not a point of this formulation".into());
            }
        }
        Self { instance: Some(instance), ..self }
    }

    /// False if an enforcer has a say in what a point costs.
    pub(crate) fn rows_are_whole_model(&self) -> bool {
        self.plugins.enforcer.is_none()
    }

    /// The presolve that the settings and the kind of model allow.
    fn presolver(&self) -> Presolver {
        match self.options.settings.presolve {
            _ if self.plugins.profile.presolve == Presolve::Never || self.model.is_pure_lp() => Presolver::Off,
            // Only a solution can be followed through presolve.
            _ if self.options.known_optimum.as_ref().is_some_and(|known| self.judge(known).is_err()) => Presolver::Off,
            Presolver::Highs if self.options.known_optimum.is_some() || !self.original().suits_highs() => {
                Presolver::Off
            }
            presolver => presolver,
        }
    }

    /// Why a tree that the first release stored cannot be relied on, if it cannot.
    pub(crate) fn doubt_about(&self, tree: &TreeOrigin) -> Option<&'static str> {
        let linear = &self.original().mip.linear;
        let submitted = linear.fingerprint();
        let was_presolved = tree.fingerprints.iter().any(|&fingerprint| fingerprint != submitted);
        let is_rescaled = || highs::scales(linear).1.iter().any(|&unit| unit != 1.0);
        if was_presolved && (tree.has_left_presolve || !highs::is_well_scaled(linear)) {
            Some("it rests on a presolve that is not safe with this model's numbers")
        } else if tree.has_highs_cuts && tree.fingerprints.contains(&submitted) && is_rescaled() {
            Some("it rests on cuts from HiGHS's root that were read in the wrong scale")
        } else {
            None
        }
    }

    /// Checks a solution in the terms of what was submitted.
    pub(crate) fn check(&self, values: &[f64]) -> Result<Solution, Violations> {
        pleach_clock::tick(
            500 + 3 * self.model.matrix.nonzeros() + 10 * (self.model.columns.len() + self.model.rows.len()),
        );
        self.instance.as_ref().map_or_else(|| self.model.check(values), |instance| instance.check(values))
    }

    pub(crate) fn note(&self, text: String) {
        self.incumbent.announce(Event::Note(text));
    }

    /// Says in the log and on the status page what is going on before the tree begins.
    pub(crate) fn report_activity(&self, text: String) {
        self.incumbent.announce(Event::Activity(text));
    }

    /// A value of the minimisation, as the log shows it.
    pub(crate) fn shown(&self, objective: f64) -> Number {
        let value = self.model.sense.sign() * objective + 0.0;
        Number(format!("{value:.9e}").parse().unwrap_or(value))
    }

    /// Prunes with a solution found elsewhere, if it passes the check, and lets the heuristics steer by it.
    pub(crate) fn take_solution(&self, values: &[f64]) -> Option<f64> {
        let solution = self.check(values).ok()?;
        let objective = self.model.sense.sign() * solution.objective();
        if objective < self.incumbent.objective() && self.instance.is_none() {
            let original = self.original();
            original.board.offer_guide(objective, &original.mip.with_slacks(solution.values()));
        }
        Some(self.incumbent.accept(&solution))
    }

    /// Checks a point of the model against what was submitted.
    pub(crate) fn judge(&self, point: &[f64]) -> Result<Solution, Violations> {
        let columns = &point[..self.model.columns.len()];
        match &self.instance {
            Some(instance) => self.check(&instance.solution_at(columns)),
            None => self.check(columns),
        }
    }

    pub(crate) fn original(&self) -> &Arc<Stage> {
        self.original.get_or_init(|| {
            let mut problem = Mip::of_model(&self.model);
            // The rows of such a model do not show what values its true cost can take.
            problem.objective_step = problem.objective_step.filter(|_| self.rows_are_whole_model());
            Arc::new(Stage::of_problem(problem))
        })
    }

    /// The best point of the model's LP with these columns fixed.
    fn complete(&self, fixings: impl Iterator<Item = (usize, f64)>, signals: &Signals) -> Option<Vec<f64>> {
        let mut region = self.original().mip.region();
        for (column, value) in fixings {
            (region.domain.lower[column], region.domain.upper[column]) = (value, value);
        }
        let mut relaxation = Solver::new(&region, Backend::Highs);
        let limits = Limits { cutoff: f64::INFINITY, pivots: u32::MAX, stop: &signals.stop };
        let Verdict::Solved { .. } = relaxation.solve(&region, limits) else { return None };
        let mut values = vec![0.0; region.problem.num_cols()];
        relaxation.answer().write_values(&region, &mut values);
        Some(values)
    }
}
