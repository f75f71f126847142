//! The staged method as a job of one node, whose depth is the number of layers done. Each layer counts as a node solved.

use std::convert::Infallible;
use std::sync::Arc;

use pleach_engine::tree::{Relaxation, Subtree, Tree, Visit};
use pleach_engine::{Epoch, Event, Incumbent, Pause, Progress, Searchable, Signals, TreeSearch};
use pleach_model::Sense;
use pleach_model::check::Checker;
use pleach_model::node::BoundChange;

use super::periodic::{Future, Periodic};
use crate::Announce;
use crate::algorithms::infinite_flow::network::Rest;
use crate::algorithms::infinite_flow::stages::{Bounds, MOST_HELD, Stages};

/// Bounds are proved, and a flow is offered, each time the layers have grown by one part in this many.
const SPACING: usize = 4;
/// The method gives up once the later layers' own costs are below this share of the gap.
const FADED: f64 = 1e-3;
const SHOWN_LAYERS: usize = 3;
const SHOWN_ARCS: usize = 12;

pub struct FlowJob {
    network: Arc<Periodic>,
    gap: f64,
    incumbent: Incumbent,
    /// For each listed layer and all after it: the least that they can cost, and the most in size.
    least: Vec<f64>,
    swing: Vec<f64>,
}

impl FlowJob {
    pub fn new(network: Arc<Periodic>, gap: f64, announce: Announce) -> Self {
        let least = network.sums_onward(|arc| arc.cost.min(0.0) * arc.capacity as f64);
        let swing = network.sums_onward(|arc| arc.cost.abs() * arc.capacity as f64);
        Self { network, gap, incumbent: Incumbent::new(Sense::Minimise, announce), least, swing }
    }

    fn note(&self, text: String) {
        self.incumbent.announce(Event::Note(text));
    }
}

impl Searchable for FlowJob {
    fn incumbent(&self) -> f64 {
        self.incumbent.objective()
    }

    fn accept(&self, values: &[f64], _: &Epoch) -> Option<f64> {
        Some(self.incumbent.accept(&self.network.check(values).ok()?))
    }

    fn search(self: Arc<Self>, _: &Epoch, signals: Arc<Signals>, _: u64) -> Option<Box<dyn TreeSearch>> {
        let stages = Stages::default();
        let layers = Layers {
            job: self,
            signals,
            future: None,
            stages,
            next_proof: 0,
            gap_floor: f64::INFINITY,
            reported_pivots: 0,
        };
        Some(Box::new(Tree::new(layers)))
    }
}

/// Bounds the one node by the layers so far, and never branches.
struct Layers {
    job: Arc<FlowJob>,
    signals: Arc<Signals>,
    future: Option<Future>,
    stages: Stages,
    next_proof: usize,
    gap_floor: f64,
    reported_pivots: u64,
}

impl Layers {
    fn rest(&self) -> Rest {
        let (network, index) = (&self.job.network, self.stages.layers());
        let (listed, factor) = (network.listed(index), network.factor(index));
        let alone = match &self.future {
            Some(Future::Repeats(turn)) if turn.start == listed => Some(factor * turn.cost),
            _ => None,
        };
        Rest::new(factor * self.job.least[listed], alone)
    }

    fn offer(&self) {
        let Some(Future::Repeats(turn)) = &self.future else { return };
        let flows = turn.flows.iter().flatten().copied().chain(self.stages.flows().into_iter().flatten());
        let values: Vec<f64> = [self.stages.layers() as f64].into_iter().chain(flows.map(|flow| flow as f64)).collect();
        self.job
            .network
            .check(&values)
            .into_iter()
            .for_each(|solution| _ = self.job.incumbent.offer(solution, None, "stages"));
    }

    fn show_first_flows(&self) {
        let network = &self.job.network;
        for (index, flows) in self.stages.flows().iter().enumerate().take(SHOWN_LAYERS) {
            let used = flows.iter().enumerate().filter(|(_, flow)| **flow > 0);
            let shown = |(place, flow)| format!("{flow} on {}", network.arc_name(network.listed(index), place));
            let mut parts: Vec<String> = used.clone().take(SHOWN_ARCS).map(shown).collect();
            parts.extend(used.count().checked_sub(SHOWN_ARCS + 1).map(|more| format!("and {} more", more + 1)));
            self.job.note(format!(
                "flows of layer {index}: {}",
                if parts.is_empty() { "none".into() } else { parts.join(", ") }
            ));
        }
    }

    /// Why no more layers are to be added, if there is a reason.
    fn reason_to_stop(&self, rough: Bounds) -> Option<String> {
        let (job, count) = (&self.job, self.stages.layers());
        let swing = job.network.factor(count) * job.swing[job.network.listed(count)];
        let has_faded =
            count >= job.network.layers.len() && swing <= FADED * job.gap.max(1e-9) * rough.lower.abs().max(1.0);
        match self.future {
            Some(Future::NeedsCarry) if has_faded || self.stages.is_full() => {
                Some(format!("no upper bound, and no proof of feasibility past {count} layers"))
            }
            _ if self.stages.is_full() => Some(format!("{count} layers reach the limit of {MOST_HELD} nodes and arcs")),
            _ => (has_faded && rough.upper.is_some()).then(|| "round-off keeps the bounds apart".into()),
        }
    }

    /// Judges the layers so far, and raises `bound`. Returns whether they settle the problem.
    fn judge(&mut self, bound: &mut f64) -> Result<bool, Pause> {
        let (job, count, should_stop) = (Arc::clone(&self.job), self.stages.layers(), || self.signals.should_stop());
        if self.future.is_none() {
            self.future = Some(job.network.future(&should_stop).ok_or(Pause::Interrupted)?);
            if matches!(self.future, Some(Future::NeedsCarry)) {
                job.note("there will be no upper bound: no turn of the block was found feasible without flow from the turn before".into());
            }
        }
        self.stages.simplex.optimise(&should_stop).then_some(()).ok_or(Pause::Interrupted)?;
        if matches!(self.future, Some(Future::Infeasible)) || !self.stages.simplex.is_feasible() {
            job.note(match count.checked_sub(1) {
                Some(last) => format!("infeasible: no flow meets the demands up to layer {last} (counting from 0)"),
                None => {
                    "infeasible: in the long run the block cannot meet its demands, whatever is carried into it".into()
                }
            });
            return Ok(true);
        }
        let rest = self.rest();
        let rough = self.stages.rough_bounds(rest);
        let reason_to_stop = self.reason_to_stop(rough);
        let can_offer = rest.alone.is_some() || matches!(self.future, Some(Future::NeedsCarry));
        if can_offer && count >= self.next_proof || rough.meet(job.gap) || reason_to_stop.is_some() {
            self.next_proof = count + count / SPACING;
            rest.alone.inspect(|_| self.offer());
            let lower = self.stages.bounds(rest).lower;
            *bound = bound.max(lower);
            if (Bounds { lower, upper: Some(job.incumbent()).filter(|upper| upper.is_finite()) }).meet(job.gap) {
                self.show_first_flows();
                self.gap_floor = lower;
                return Ok(true);
            }
            if let Some(reason) = reason_to_stop {
                self.show_first_flows();
                return Err(Pause::Limit(reason));
            }
        }
        Ok(false)
    }
}

impl Relaxation for Layers {
    type Step = Infallible;
    type WarmStart = Infallible;

    fn fingerprint(&self) -> u64 {
        self.job.network.layers.len() as u64
    }

    fn num_cols(&self) -> usize {
        0
    }

    fn signals(&self) -> &Signals {
        &self.signals
    }

    /// Only [`Self::judge`] closes the node, since it also shows the flows.
    fn rules_out(&mut self, _: f64) -> bool {
        false
    }

    fn visit(&mut self, node: &mut Subtree<Infallible>) -> Result<Visit<Infallible>, Pause> {
        while !self.judge(&mut node.bound)? {
            let count = self.stages.layers();
            self.stages.append(&self.job.network.layer(count, 0)).map_err(|flaw| Pause::Failed(flaw.to_string()))?;
            // A thread that takes the job over does the earlier layers again, and they do not count twice.
            if node.depth as usize <= count {
                node.depth = count as u32 + 1;
                return Ok(Visit::Tightened);
            }
            if self.should_pause() {
                return Err(Pause::Interrupted);
            }
        }
        Ok(Visit::AllClosed { nodes: 0 })
    }

    fn encode(&self, step: &Infallible) -> Vec<BoundChange> {
        match *step {}
    }

    fn activity(&self) -> &'static str {
        "stages"
    }

    fn take_progress(&mut self) -> Progress {
        let mut progress = Progress { cutoff: self.job.incumbent(), gap_floor: self.gap_floor, ..Progress::default() };
        let pivots = self.stages.simplex.pivots;
        progress.tally.pivots = pivots - std::mem::replace(&mut self.reported_pivots, pivots);
        progress
    }
}
