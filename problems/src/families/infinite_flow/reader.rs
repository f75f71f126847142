//! The JSON form.

use pleach_model::format::Fault;
use serde_json::{Value, json};

use super::periodic::Periodic;
use crate::algorithms::infinite_flow::network::{Arc, LARGEST_AMOUNT, LARGEST_LAYER, Layer};
use crate::fields::{Field, Object, Sign, plain};

fn amount(field: &Field, sign: Sign) -> Result<i64, Fault> {
    match field.number(sign)? {
        value if value.fract() != 0.0 => {
            Err(field.fault(format!("is {value}, and must be whole; choose a smaller unit")))
        }
        value if value.abs() > LARGEST_AMOUNT as f64 => Err(field.fault(format!("is above {LARGEST_AMOUNT} in size"))),
        value => Ok(value as i64),
    }
}

fn node(field: &Field, nodes: usize) -> Result<usize, Fault> {
    if nodes == 0 { Err(field.fault("is in a layer that has no nodes")) } else { field.index(nodes) }
}

/// `nodes` counts those of its own layer, and of the next.
fn read_arc(object: &Object, nodes: [usize; 2]) -> Result<(Arc, Option<String>), Fault> {
    let is_onward = object.given("step").map_or(Ok(false), |field| match field.number(Sign::Any)? {
        step @ (0.0 | 1.0) => Ok(step == 1.0),
        step @ ..0.0 => Err(field.fault(format!("is {step}, and no arc may go back a layer"))),
        step => Err(field.fault(format!("is {step}, and must be 0 or 1; pass a longer arc through nodes between"))),
    })?;
    let arc = Arc {
        tail: node(&object.require("tail")?, nodes[0])?,
        head: node(&object.require("head")?, nodes[usize::from(is_onward)])?,
        is_onward,
        cost: object.require("cost")?.number(Sign::Any)?,
        capacity: amount(&object.require("capacity")?, Sign::NotNegative)?,
    };
    let name = object.given("name").map(|name| name.string()).transpose()?;
    object.refuse_unread().map(|()| (arc, name))
}

fn objects<'a>(field: &Field<'a>) -> Result<Vec<Object<'a>>, Fault> {
    field.list(None)?.map(Field::object).collect()
}

pub fn read(document: &Object) -> Result<Periodic, Fault> {
    let field = document.require("discount")?;
    let discount = field.number(Sign::Any)?;
    if discount <= 0.0 || discount >= 1.0 {
        return Err(
            field.fault(format!("is {discount}, and must be above 0 and below 1 for the total cost to be finite"))
        );
    }
    let (mut listed, block) =
        (document.given("opening").as_ref().map_or(Ok(Vec::new()), objects)?, document.require("block")?);
    let opening = listed.len();
    listed.extend(objects(&block)?);
    if listed.len() == opening {
        return Err(block.fault("must have a layer"));
    }
    let supplies = |layer: &Object| -> Result<Vec<i64>, Fault> {
        layer.require("supplies")?.list(None)?.map(|supply| amount(&supply, Sign::Any)).collect()
    };
    let layers = listed.iter().map(|layer| supplies(layer).map(Layer::new));
    let layers = layers.collect::<Result<_, Fault>>()?;
    let (mut network, mut size) = (Periodic { layers, opening, discount, names: Vec::new(), arcs_before: vec![0] }, 0);
    for (index, object) in listed.iter().enumerate() {
        let nodes = [index, network.listed(index + 1)].map(|listed| network.layers[listed].supplies.len());
        let arcs = object.given("arcs").as_ref().map_or(Ok(Vec::new()), objects)?;
        size += (nodes[0] + arcs.len()).max(1);
        if size > LARGEST_LAYER {
            return Err(object.fault(format!("takes the nodes and arcs listed past the limit of {LARGEST_LAYER}")));
        }
        let (arcs, names): (Vec<_>, _) = arcs.iter().map(|arc| read_arc(arc, nodes)).collect::<Result<_, _>>()?;
        network.arcs_before.push(network.arcs_before[index] + arcs.len());
        network.layers[index].arcs = arcs;
        network.names.push(names);
        object.refuse_unread()?;
    }
    Ok(network)
}

pub fn to_json(network: &Periodic) -> Value {
    let arc = |(arc, name): (&Arc, &Option<String>)| {
        let mut fields = json!({"tail": arc.tail, "head": arc.head, "step": u8::from(arc.is_onward), "cost": plain(arc.cost), "capacity": arc.capacity});
        name.iter().for_each(|name| fields["name"] = json!(name));
        fields
    };
    let layer = |(layer, names): (&Layer, &Vec<_>)| json!({"supplies": layer.supplies, "arcs": layer.arcs.iter().zip(names).map(arc).collect::<Value>()});
    let layers: Vec<Value> = network.layers.iter().zip(&network.names).map(layer).collect();
    json!({"discount": network.discount, "opening": layers[..network.opening], "block": layers[network.opening..]})
}
