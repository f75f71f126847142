//! Nonlinear generalized assignment (Sharkey 2008, chapter 3): each agent also pays g of its load.

mod generator;

use std::sync::Arc;

use pleach_engine::common_step;
use pleach_model::format::Fault;
use pleach_model::{Quoted, Sense};
use serde_json::{Value, json};

use crate::algorithms::load_cost::{Curve, Segment};
use crate::families::assignment::{Agent, Assignment, Load, Vocabulary};
use crate::families::gap;
use crate::family::Read;
use crate::fields::{Field, Object, ReadOptions, Sign, plain, plain_list};
use crate::{Family, Generator};

pub const FAMILY: Family = Family {
    name: "nonlinear-gap",
    read_json,
    text_format: None,
    settings: None,
    generator: Generator::of::<generator::Options>(),
};

static VOCABULARY: Vocabulary = Vocabulary {
    family: FAMILY.name,
    title: "nonlinear assignment",
    item: "job",
    agent: "agent",
    agents: "agents",
    to_json,
};

const MOST_SEGMENTS: usize = 1000;

pub fn instance(agents: Vec<Agent>) -> Assignment {
    Assignment { vocabulary: &VOCABULARY, sense: Sense::Minimise, agents }
}

fn curve_to_json(curve: &Curve) -> Value {
    let segment = |&Segment { from, to, intercept, slope }: &Segment| json!({"from": plain(from), "to": plain(to), "intercept": plain(intercept), "slope": plain(slope)});
    match curve {
        Curve::Sqrt(factor) => json!({"kind": "sqrt", "coefficient": plain(*factor)}),
        Curve::Quadratic(factor) => json!({"kind": "quadratic", "coefficient": plain(*factor)}),
        Curve::PiecewiseLinear(segments) => {
            json!({"kind": "piecewise-linear", "segments": segments.iter().map(segment).collect::<Value>()})
        }
    }
}

fn to_json(problem: &Assignment) -> Value {
    let mut fields = gap::linear_fields(problem);
    fields["s"] = problem.by_agent(|agent| agent.load.as_ref().map(|load| plain_list(&load.amounts)).into());
    fields["g"] =
        problem.by_agent(|agent| agent.load.as_ref().and_then(|load| load.curve.as_ref()).map(curve_to_json).into());
    fields
}

fn read_segment(field: Field) -> Result<Segment, Fault> {
    let object = field.object()?;
    let [from, to, intercept, slope] =
        ["from", "to", "intercept", "slope"].map(|key| object.require(key)?.number(Sign::Any));
    let segment = Segment { from: from?, to: to?, intercept: intercept?, slope: slope? };
    if segment.to < segment.from {
        return Err(object.require("to")?.fault(format!("is {}, which is below \"from\"", segment.to)));
    }
    Ok(segment)
}

/// A load in the agent's range that no segment holds. Loads are multiples of a step, if the amounts are.
fn uncovered(segments: &[Segment], agent: &Agent, amounts: &[f64]) -> Option<f64> {
    let ((low, high), step) = (agent.range_of(amounts), common_step(amounts.iter().copied()));
    let after =
        |end: f64| step.map_or(end + 1e-8 * end.abs().max(1.0), |step| step * ((end / step + 1e-9).floor() + 1.0));
    let first = step.map_or(low, |step| step * (low / step - 1e-9).ceil()) + 0.0;
    let suspects = std::iter::once(first).chain(segments.iter().map(|piece| after(piece.to)));
    suspects.filter(|load| (first..=high).contains(load)).find(|&load| !segments.iter().any(|piece| piece.holds(load)))
}

fn read_curve(field: Field, agent: &Agent, amounts: &[f64]) -> Result<Curve, Fault> {
    let object = field.object()?;
    let (kind, coefficient) = (object.require("kind")?, || object.require("coefficient")?.number(Sign::Any));
    match kind.word()?.as_str() {
        "sqrt" if amounts.iter().any(|&amount| amount < 0.0) => {
            Err(kind.fault("is sqrt, but that agent has a negative entry in s"))
        }
        "sqrt" => coefficient().map(Curve::Sqrt),
        "quadratic" => coefficient().map(Curve::Quadratic),
        "piecewise-linear" => {
            let field = object.require("segments")?;
            let segments =
                field.list(None)?.take(MOST_SEGMENTS + 1).map(read_segment).collect::<Result<Vec<_>, _>>()?;
            if segments.len() > MOST_SEGMENTS {
                return Err(field.fault(format!("passes the limit of {MOST_SEGMENTS} entries")));
            }
            match uncovered(&segments, agent, amounts) {
                Some(load) => Err(field.fault(format!("give no cost for the load {load}"))),
                None => Ok(Curve::PiecewiseLinear(segments)),
            }
        }
        other => Err(kind
            .fault(format!("is the unknown kind {}; there are sqrt, quadratic and piecewise-linear", Quoted(other)))),
    }
}

fn read_json(document: &Object, _: &mut ReadOptions) -> Read {
    let mut agents = gap::read_linear_fields(document)?;
    let (count, jobs) = ((agents.len(), "agents"), (agents[0].costs.len(), "jobs"));
    let (loads, curves) = (document.require("s")?.table(count, jobs, Sign::Any)?, document.require("g")?);
    for ((agent, amounts), field) in agents.iter_mut().zip(loads).zip(curves.list(Some(count))?) {
        let curve = read_curve(field, agent, &amounts)?;
        agent.load = Some(Load { amounts, cost: Arc::new(curve.clone()), curve: Some(curve) });
    }
    Ok(Arc::new(instance(agents)))
}
