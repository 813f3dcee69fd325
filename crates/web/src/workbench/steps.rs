//! The steps that the page plays, each from the coder itself.

use serde_json::{Value, json};
use station_codec::{AdaptiveChange, AdaptiveNode, AdaptiveStep, Symbol, Tree, adaptive_steps};
use station_workbench::{ciphertext, steps, symbol};

use crate::fault::Fault;
use crate::kind::Kind;

const MOST_LEAVES: usize = 256;
const MOST_BITS: usize = 2000;
const MOST_BYTES: usize = 120;

pub fn building(tree: &Tree) -> Result<Value, Fault> {
    Ok(json!(steps::building(small(tree)?, MOST_LEAVES)?))
}

/// Each node's code, in the order in which a tree assigns them.
pub fn assigning(tree: &Tree) -> Result<Value, Fault> {
    let codes = small(tree)?.nodes().map(|node| node.code().to_string());
    Ok(json!({ "codes": codes.collect::<Vec<_>>() }))
}

pub fn decoding(tree: &Tree, digits: &str) -> Result<Value, Fault> {
    let bits = ciphertext::read(digits.as_bytes())?;
    let (steps, fault) = steps::decoding(small(tree)?, &bits, MOST_BITS);
    Ok(json!({ "steps": steps, "fault": fault.map(Fault::from) }))
}

pub fn adapting(text: &str) -> Result<Value, Fault> {
    if text.len() > MOST_BYTES {
        return Err(too_large());
    }
    let name = |byte| symbol::name(Symbol::Byte(byte));
    let node = |node: &AdaptiveNode| json!({ "weight": node.weight, "name": node.byte.map(name), "children": node.children });
    let change = |(change, nodes): &(AdaptiveChange, Vec<AdaptiveNode>)| {
        let (change, from, to) = match *change {
            AdaptiveChange::Split(at) => ("split", at, at),
            AdaptiveChange::Swap(from, to) => ("swap", from, to),
            AdaptiveChange::Slide(from, to) => ("slide", from, to),
            _ => ("counted", 0, 0),
        };
        let nodes: Vec<_> = nodes.iter().map(node).collect();
        json!({ "change": change, "from": from, "to": to, "nodes": nodes })
    };
    let step = |step: AdaptiveStep| {
        let changes: Vec<_> = step.changes.iter().map(change).collect();
        json!({ "name": name(step.byte), "bits": step.bits.to_string(), "changes": changes })
    };
    Ok(json!({ "steps": adaptive_steps(text.as_bytes()).map(step).collect::<Vec<_>>() }))
}

fn small(tree: &Tree) -> Result<&Tree, Fault> {
    (tree.nodes().len() < 2 * MOST_LEAVES)
        .then_some(tree)
        .ok_or_else(too_large)
}

fn too_large() -> Fault {
    let message = format!(
        "this is too large to show step by step\n\
         hint: take a tree of up to {MOST_LEAVES} leaves, or a text of up to {MOST_BYTES} bytes"
    );
    Fault::new(Kind::TooLargeForSteps, message).with([&MOST_LEAVES, &MOST_BYTES])
}
