//! A `pleach` that also finds the heaviest set of nodes of which no two are neighbours, with a separator of its own.
//!
//!     cargo run --release --example stable_set -- solve examples/stable-set.json

use std::collections::BTreeSet;
use std::error::Error;

use pleach::extension::{Cuts, add_linear_family, add_separator};
use pleach::{Model, Row};
use serde::Deserialize;

#[derive(Deserialize)]
struct Graph {
    weights: Vec<f64>,
    edges: Vec<[usize; 2]>,
}

fn formulate(text: &str) -> Result<Model, Box<dyn Error>> {
    let (graph, mut model): (Graph, _) = (serde_json::from_str(text)?, Model::maximise());
    for (node, &weight) in graph.weights.iter().enumerate() {
        model.add_integer(&format!("node_{node}"), weight, 0.0..=1.0)?;
    }
    for (index, ends) in graph.edges.iter().enumerate() {
        model.add_row(&format!("edge_{index}"), ends.map(|node| (node, 1.0)), ..=1.0)?;
    }
    Ok(model)
}

/// Of three binaries that exclude one another in pairs, at most one is chosen. It serves MPS and LP files too.
fn triangles(model: &Model) -> Option<impl Fn(&[f64], &mut Cuts) + use<>> {
    let is_binary = Vec::from_iter(model.columns().map(|own| own.is_integer && own.lower >= 0.0 && own.upper <= 1.0));
    let edge = |row: Row| match row.terms[..] {
        [(a, 1.0), (b, 1.0)] if row.upper == 1.0 && is_binary[a] && is_binary[b] => Some((a, b)),
        _ => None,
    };
    let edges: BTreeSet<_> = model.rows().filter_map(edge).collect();
    (!edges.is_empty()).then_some(move |values: &[f64], cuts: &mut Cuts| {
        for &(a, b) in &edges {
            for &(_, c) in edges.range((b, 0)..(b + 1, 0)) {
                if values[a] + values[b] + values[c] > 1.001 && edges.contains(&(a, c)) {
                    cuts.add([(a, 1.0), (b, 1.0), (c, 1.0)], 1.0);
                }
            }
        }
    })
}

fn main() -> Result<(), pleach::Error> {
    add_linear_family("stable-set", formulate)?;
    add_separator("triangle", triangles);
    pleach::run_command_line()
}
