//! The staged method as a job of one node, whose depth is the number of layers done. Each layer counts as a node solved.

use std::sync::Arc;
use std::time::Instant;

use pleach_engine::{Epoch, Event, Incumbent, Pause, Progress, Searchable, Signals, TreeSearch};
use pleach_model::Sense;
use pleach_model::check::Checker;
use pleach_model::node::Node;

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
        let (stages, progress) = (Stages::default(), FlowSearch::no_progress());
        Some(Box::new(FlowSearch {
            job: self,
            signals,
            future: None,
            stages,
            next_proof: 0,
            open: None,
            nodes: 0,
            progress,
        }))
    }
}

struct FlowSearch {
    job: Arc<FlowJob>,
    signals: Arc<Signals>,
    future: Option<Future>,
    stages: Stages,
    next_proof: usize,
    open: Option<Node>,
    nodes: u64,
    progress: Progress,
}

impl FlowSearch {
    fn no_progress() -> Progress {
        Progress { cutoff: f64::INFINITY, gap_floor: f64::INFINITY, ..Progress::default() }
    }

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

    /// Judges the layers so far, and adds one.
    fn step(&mut self) -> Result<(), Pause> {
        let (job, count, should_stop) = (Arc::clone(&self.job), self.stages.layers(), || self.signals.should_stop());
        if self.future.is_none() {
            self.future = Some(job.network.future(&should_stop).ok_or(Pause::Interrupted)?);
            if matches!(self.future, Some(Future::NeedsCarry)) {
                job.note("there will be no upper bound: no turn of the block was found feasible without flow from the turn before".into());
            }
        }
        let pivots = self.stages.simplex.pivots;
        let is_optimal = self.stages.simplex.optimise(&should_stop);
        self.progress.tally.pivots += self.stages.simplex.pivots - pivots;
        is_optimal.then_some(()).ok_or(Pause::Interrupted)?;
        if matches!(self.future, Some(Future::Infeasible)) || !self.stages.simplex.is_feasible() {
            job.note(match count.checked_sub(1) {
                Some(last) => format!("infeasible: no flow meets the demands up to layer {last} (counting from 0)"),
                None => {
                    "infeasible: in the long run the block cannot meet its demands, whatever is carried into it".into()
                }
            });
            return Err(Pause::Exhausted);
        }
        let rest = self.rest();
        let rough = self.stages.rough_bounds(rest);
        let reason_to_stop = self.reason_to_stop(rough);
        let can_offer = rest.alone.is_some() || matches!(self.future, Some(Future::NeedsCarry));
        if can_offer && count >= self.next_proof || rough.meet(job.gap) || reason_to_stop.is_some() {
            self.next_proof = count + count / SPACING;
            rest.alone.inspect(|_| self.offer());
            let lower = self.stages.bounds(rest).lower;
            self.open.iter_mut().for_each(|node| node.bound = node.bound.max(lower));
            if (Bounds { lower, upper: Some(job.incumbent()).filter(|upper| upper.is_finite()) }).meet(job.gap) {
                self.show_first_flows();
                self.progress.gap_floor = lower;
                return Err(Pause::Exhausted);
            }
            if let Some(reason) = reason_to_stop {
                self.show_first_flows();
                return Err(Pause::Limit(reason));
            }
        }
        self.stages.append(&job.network.layer(count, 0)).map_err(|flaw| Pause::Failed(flaw.to_string()))?;
        // A thread that takes the job over does the earlier layers again.
        if let Some(node) = self.open.as_mut().filter(|node| node.depth as usize <= count) {
            node.depth = count as u32 + 1;
            (self.nodes, self.progress.nodes) = (self.nodes + 1, self.progress.nodes + 1);
        }
        Ok(())
    }
}

impl TreeSearch for FlowSearch {
    fn fingerprint(&self) -> u64 {
        self.job.network.layers.len() as u64
    }

    fn width(&self) -> usize {
        0
    }

    fn nodes(&self) -> u64 {
        self.nodes
    }

    fn has_light_nodes(&self) -> bool {
        false
    }

    fn add(&mut self, nodes: Vec<Node>) {
        self.open = nodes.into_iter().max();
    }

    fn run(&mut self, most_nodes: u64) -> Pause {
        let (start, last_node) = (Instant::now(), self.nodes.saturating_add(most_nodes));
        let pause = loop {
            if self.open.is_none() {
                break Pause::Exhausted;
            }
            if self.nodes >= last_node || self.signals.wants_attention() || self.signals.should_stop() {
                break Pause::Interrupted;
            }
            if let Err(pause) = self.step() {
                break pause;
            }
        };
        self.open.take_if(|_| pause == Pause::Exhausted);
        self.progress.tally.spend("stages", start.elapsed().as_secs_f64());
        pause
    }

    fn assist(&mut self, _: u32) -> bool {
        false
    }

    fn has_news(&self) -> bool {
        false
    }

    fn bound(&self) -> f64 {
        self.open.as_ref().map_or(f64::INFINITY, |node| node.bound)
    }

    fn frontier(&mut self) -> Vec<Node> {
        self.open.iter().cloned().collect()
    }

    fn split(&mut self) -> Vec<Node> {
        Vec::new()
    }

    fn shed(&mut self, _: usize) -> Vec<Node> {
        Vec::new()
    }

    fn clear(&mut self) {
        self.open = None;
    }

    fn take_progress(&mut self) -> Progress {
        Progress { cutoff: self.job.incumbent(), ..std::mem::replace(&mut self.progress, Self::no_progress()) }
    }
}
