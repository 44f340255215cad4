//! Node-link JSON, as networkx and D3 have it, and networkx's adjacency JSON.

use std::collections::HashSet;

use serde_json::Value;

use super::NamedGraph;
use crate::content::Content;
use crate::error::{Error, Result, require};
use crate::formats::json::{list, name_of, number};
use crate::options::ReadOptions;

/// An edge's two ends, and its attributes.
type Link<'a> = ([&'a Value; 2], &'a Value);

pub(crate) fn parse(root: &Value, options: &ReadOptions) -> Result<Content> {
    let (mut graph, nodes) = (NamedGraph::default(), list(root, "nodes")?);
    let links = links(root, nodes)?;
    let (key, goes_by_place) = id_key(nodes, &links, root.get("multigraph").is_some())?;
    for (nth, name) in names_by(nodes, key).iter().enumerate() {
        require!(graph.vertex(name) as usize == nth, "two nodes have the id {name:?}");
    }

    let is_directed = root["directed"] == true || root["adjacency"].is_array();
    for &(ends, edge) in &links {
        let [from, to] = ends.map(|end| {
            let found = if goes_by_place {
                end.as_u64().map(|place| place as u32)
            } else {
                graph.places.get(&name_of(end)).copied()
            };
            found.ok_or_else(|| {
                Error::new(format_args!("an edge ends at {end}, which is not among the nodes"))
            })
        });
        graph.add_edge(from?, to?, is_directed);
        let attributes =
            [edge, &edge["attributes"], &edge["data"]].into_iter().filter_map(Value::as_object).flatten();
        for (key, value) in attributes.filter(|each| {
            !["source", "target", "from", "to", "id", "key", "index"].contains(&each.0.as_str())
        }) {
            graph.describe_edge(key, |_| number(value, &format_args!("an edge's {key}")));
        }
    }
    graph.into_content(options)
}

/// A node without this key is named by its place.
fn names_by(nodes: &[Value], key: &str) -> Vec<String> {
    let id = |node| if Value::is_object(node) { Value::get(node, key) } else { Some(node) };
    nodes.iter().enumerate().map(|(nth, node)| id(node).map_or_else(|| nth.to_string(), name_of)).collect()
}

/// The key that names the nodes, and whether the edges give their ends by place instead.
///
/// networkx can be told to keep the ids under any key. D3 names a node by its id, or else by its place in the list.
fn id_key<'a>(nodes: &'a [Value], links: &[Link<'_>], is_from_networkx: bool) -> Result<(&'a str, bool)> {
    let ends = || links.iter().flat_map(|link| link.0);
    let holds_every_end = |key: &&str| {
        let names: HashSet<String> = names_by(nodes, key).into_iter().collect();
        names.len() == nodes.len() && ends().all(|end| names.contains(&name_of(end)))
    };
    let are_places = ends().all(|end| end.as_u64().is_some_and(|place| place < nodes.len() as u64));
    let Some(first) = nodes.first().and_then(Value::as_object) else { return Ok(("id", false)) };
    if let Some(id) = first.get("id") {
        return Ok(("id", are_places && id.is_string() && !holds_every_end(&"id")));
    }
    let mut holding = first.keys().map(String::as_str).filter(|key| is_from_networkx && holds_every_end(key));
    let Some(key) = holding.next() else {
        return Ok((
            ["key", "name"].into_iter().find(|&key| first.contains_key(key)).unwrap_or("id"),
            are_places,
        ));
    };
    let rival = holding.find(|other| names_by(nodes, other) != names_by(nodes, key));
    require!(
        rival.is_none(),
        "both {key:?} and {:?} could name the nodes: call the right one \"id\"",
        rival.unwrap_or_default()
    );
    Ok((key, false))
}

fn links<'a>(root: &'a Value, nodes: &'a [Value]) -> Result<Vec<Link<'a>>> {
    let link = |from: Option<&'a Value>, to: Option<&'a Value>, edge: &'a Value| {
        let (from, to) =
            from.zip(to).ok_or_else(|| Error::new(format_args!("the edge {edge} lacks an end")))?;
        // D3 may hold the whole node.
        Ok(([from, to].map(|end| end.get("id").unwrap_or(end)), edge))
    };
    let Some(adjacency) = root["adjacency"].as_array() else {
        let edges = list(root, if root.get("links").is_some() { "links" } else { "edges" })?.iter();
        return edges
            .map(|edge| {
                link(edge.get("source").or(edge.get("from")), edge.get("target").or(edge.get("to")), edge)
            })
            .collect();
    };
    require!(adjacency.len() == nodes.len(), "`adjacency` and `nodes` differ in length");
    let of_a_node = |(node, edges): (&'a Value, &'a Value)| {
        edges.as_array().into_iter().flatten().map(move |edge| link(node.get("id"), edge.get("id"), edge))
    };
    nodes.iter().zip(adjacency).flat_map(of_a_node).collect()
}
