//! CPLEX's solutions and MIP starts, which are XML.

use pleach_model::Quoted;
use pleach_model::format::solution::{Columns, FIRST_OF_SEVERAL, Reading};
use pleach_model::format::{Fault, number};
use roxmltree::{Document, Node};

/// CPLEX nests four deep, and gives an element up to twenty attributes.
const DEEPEST: usize = 32;
const MOST_ATTRIBUTES: usize = 100;

pub fn is_xml(text: &str) -> bool {
    let start = text.trim_start().get(..5).unwrap_or_default();
    ["<?xml", "<CPLE", "<!-- "].iter().any(|known| start.eq_ignore_ascii_case(known))
}

/// The parser recurses into elements and compares an element's attributes pairwise, so it is kept from extremes.
fn check_shape(text: &str) -> Result<(), Fault> {
    let mut depth = 0usize;
    for piece in text.split('<').skip(1) {
        let (mut quote, mut attributes, mut previous) = (None, 0, b' ');
        for byte in piece.bytes() {
            match (quote, byte) {
                (None, b'>') => break,
                (None, b'"' | b'\'') => (quote, attributes) = (Some(byte), attributes + 1),
                (Some(open), _) if open == byte => quote = None,
                _ => {}
            }
            previous = byte;
        }
        match piece.as_bytes() {
            [b'/', ..] => depth = depth.saturating_sub(1),
            // Either could hide what looks like a closing tag.
            [b'!' | b'?', ..] if !["-->", "?>"].iter().any(|end| piece.contains(end)) => depth = DEEPEST + 1,
            [b'!' | b'?', ..] => {}
            _ => depth += usize::from(previous != b'/'),
        }
        if depth > DEEPEST || attributes > MOST_ATTRIBUTES {
            return Err(Fault::whole_file("this XML is not laid out as a solution of CPLEX's"));
        }
    }
    Ok(())
}

fn named<'a, 'b>(parent: Node<'a, 'b>, name: &'static str) -> impl Iterator<Item = Node<'a, 'b>> {
    parent.descendants().filter(move |node| node.tag_name().name().eq_ignore_ascii_case(name))
}

pub fn parse(text: &str, columns: &mut dyn Columns) -> Result<Reading, Fault> {
    check_shape(text)?;
    // XML allows nothing before its declaration.
    let xml = text.trim_start();
    let skipped = text[..text.len() - xml.len()].matches('\n').count();
    let document = Document::parse(xml)
        .map_err(|error| Fault::at(skipped + error.pos().row as usize, format!("the XML is damaged: {error}")))?;
    let mut solutions = named(document.root(), "CPLEXSolution");
    let solution = solutions.next().ok_or_else(|| {
        let root = Quoted(document.root_element().tag_name().name());
        Fault::whole_file(format!("the XML element {root} holds no CPLEXSolution"))
    })?;
    for variable in named(solution, "variable") {
        let given = match (variable.attribute("name"), variable.attribute("value")) {
            (Some(name), Some(value)) => number::parse(value.trim()).and_then(|value| columns.set(name, value)),
            _ => Err("a variable needs a name and a value".into()),
        };
        given.map_err(|cause| Fault::at(skipped + document.text_pos_at(variable.range().start).row as usize, cause))?;
    }
    Ok(Reading {
        objective: named(solution, "header").find_map(|header| header.attribute("objectiveValue")?.parse().ok()),
        warnings: solutions.next().map(|_| FIRST_OF_SEVERAL.to_owned()).into_iter().collect(),
        ..Reading::default()
    })
}
