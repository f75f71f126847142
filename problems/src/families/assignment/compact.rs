//! The compact model: `x_i_j` gives item j to agent i, and `y_i` opens the agent. Its load lies on the segment k for
//! which `z_i_k` is one, at `w_i_k` past that segment's start.

use pleach_engine::common_step;
use pleach_model::Model;

use super::{Agent, Assignment, Load};
use crate::algorithms::load_cost::{Curve, Segment};
use crate::families::common::compact::Compact;

const MOST_POINTS: f64 = 100_000.0;

/// The cost in linear pieces. A curve becomes one point for each load that can occur, which is exact.
pub fn segments(agent: &Agent, load: &Load) -> Option<Vec<Segment>> {
    if let Some(Curve::PiecewiseLinear(segments)) = &load.curve {
        return Some(segments.clone());
    }
    let (low, high) = agent.range_of(&load.amounts);
    let step = if low == high { 1.0 } else { common_step(load.amounts.iter().copied())? };
    let multiples = (low / step - 1e-6).ceil() as i64..=(high / step + 1e-6).floor() as i64;
    let point = |at: f64| Segment { from: at, to: at, intercept: load.cost.value(at), slope: 0.0 };
    let points = multiples.map(|multiple| point(multiple as f64 * step)).filter(|point| point.intercept.is_finite());
    ((high - low) / step <= MOST_POINTS).then(|| points.collect())
}

fn add_load(model: &mut Compact, index: usize, mut terms: Vec<(usize, f64)>, segments: &[Segment]) {
    let mut choices = Vec::new();
    for (place, piece) in segments.iter().enumerate() {
        let (choice, length) =
            (model.binary(&format!("z_{index}_{place}"), piece.at(piece.from)), piece.to - piece.from);
        choices.push((choice, 1.0));
        terms.push((choice, -piece.from));
        if length > 0.0 {
            let past = model.continuous(&format!("w_{index}_{place}"), piece.slope, 0.0, length);
            model.at_most(&format!("segment_{index}_{place}"), [(past, 1.0), (choice, -length)], 0.0);
            terms.push((past, -1.0));
        }
    }
    model.equal(&format!("choice_{index}"), choices, 1.0);
    model.equal(&format!("load_{index}"), terms, 0.0);
}

pub fn model(problem: &Assignment) -> Result<Model, String> {
    let (items, agents) = (problem.num_items(), problem.agents.iter().enumerate());
    let mut model = Compact::for_columns(agents.len() * items)?;
    for (index, agent) in agents.clone() {
        for (item, cost) in agent.costs.iter().enumerate() {
            model.binary(&format!("x_{index}_{item}"), problem.sense.sign() * cost);
        }
    }
    for item in 0..items {
        model.equal(&format!("assign_{item}"), (0..agents.len()).map(|agent| (agent * items + item, 1.0)), 1.0);
    }
    for (index, agent) in agents {
        let terms = |list: &[f64]| (index * items..).zip(list.iter().copied()).collect::<Vec<_>>();
        let open = agent.opening.map(|cost| model.binary(&format!("y_{index}"), cost));
        let uses = terms(&agent.uses).into_iter().chain(open.map(|open| (open, -agent.capacity)));
        model.at_most(&format!("capacity_{index}"), uses, if open.is_some() { 0.0 } else { agent.capacity });
        if let Some(open) = open {
            (0..items).for_each(|item| {
                model.at_most(&format!("open_{index}_{item}"), [(index * items + item, 1.0), (open, -1.0)], 0.0)
            });
        }
        if let Some(load) = &agent.load {
            let segments = segments(agent, load).ok_or_else(|| {
                format!("g[{index}] has no linear model: it is curved, and its load can take over {MOST_POINTS} values")
            })?;
            add_load(&mut model, index, terms(&load.amounts), &segments);
        }
    }
    Ok(Model { name: problem.vocabulary.family.to_owned(), sense: problem.sense, ..model.0 })
}
