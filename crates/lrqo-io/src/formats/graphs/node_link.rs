//! Node-link JSON, as networkx and D3 have it, and networkx's adjacency JSON.

use serde_json::Value;

use super::NamedGraph;
use crate::content::Content;
use crate::error::{Error, Result, require};
use crate::formats::json::{list, name_of, number};
use crate::options::ReadOptions;

pub(crate) fn parse(root: &Value, options: &ReadOptions) -> Result<Content> {
    let (mut graph, nodes) = (NamedGraph::default(), list(root, "nodes")?);
    for (nth, node) in nodes.iter().enumerate() {
        let id = if node.is_object() {
            ["id", "key", "name"].iter().find_map(|&key| node.get(key))
        } else {
            Some(node)
        };
        let name = id.map_or_else(|| nth.to_string(), name_of);
        require!(graph.vertex(&name) as usize == nth, "two nodes have the id {name:?}");
    }
    let has_ids = nodes.iter().all(|node| node.get("id").is_some() || !node.is_object());
    let is_directed = root["directed"] == true;
    let mut add = |from: Option<&Value>, to: Option<&Value>, edge: &Value, is_directed: bool| {
        let place = |end: Option<&Value>| {
            // D3 names a node by its place in the list, or holds the whole node.
            let end = end
                .map(|end| end.get("id").unwrap_or(end))
                .ok_or_else(|| Error::new(format_args!("the edge {edge} lacks an end")))?;
            let by_place = end.as_u64().filter(|&place| place < nodes.len() as u64).map(|place| place as u32);
            let by_name = graph.places.get(&name_of(end)).copied();
            let found = if has_ids {
                by_name.or(by_place.filter(|_| nodes.iter().take(1).all(|node| node["id"].is_string())))
            } else {
                by_place.or(by_name)
            };
            found.ok_or_else(|| {
                Error::new(format_args!("an edge ends at {end}, which is not among the nodes"))
            })
        };
        let (from, to) = (place(from)?, place(to)?);
        graph.add_edge(from, to, is_directed);
        let attributes = [edge, &edge["attributes"]].into_iter().filter_map(Value::as_object).flatten();
        for (key, value) in
            attributes.filter(|each| !["source", "target", "id", "key", "index"].contains(&each.0.as_str()))
        {
            graph.describe_edge(key, |_| number(value, &format_args!("an edge's {key}")));
        }
        Result::Ok(())
    };
    if let Some(adjacency) = root["adjacency"].as_array() {
        require!(adjacency.len() == nodes.len(), "`adjacency` and `nodes` differ in length");
        for (node, edges) in nodes.iter().zip(adjacency) {
            edges
                .as_array()
                .into_iter()
                .flatten()
                .try_for_each(|edge| add(node.get("id"), edge.get("id"), edge, true))?;
        }
    } else {
        for edge in list(root, if root.get("links").is_some() { "links" } else { "edges" })? {
            add(
                edge.get("source").or(edge.get("from")),
                edge.get("target").or(edge.get("to")),
                edge,
                is_directed,
            )?;
        }
    }
    graph.into_content(options)
}
