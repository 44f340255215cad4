//! Formats whose vertices have names and whose edges have attributes, and the graph that they all fill in.

pub(super) mod adjacency;
pub(super) mod gml;
pub(super) mod graphml;
pub(super) mod node_link;
pub(super) mod pajek;

use std::collections::{BTreeMap, HashMap};

use super::attributes::weight_name;
use crate::content::{Content, Layout};
use crate::error::{Error, Result, require};
use crate::options::ReadOptions;

#[derive(Default)]
struct NamedGraph {
    places: HashMap<String, u32>,
    names: Vec<String>,
    edges: Vec<(u32, u32)>,
    attributes: BTreeMap<String, Attribute>,
}

#[derive(Default)]
struct Attribute {
    /// By the edge's number.
    values: Vec<(usize, f64)>,
    default: Option<f64>,
    /// About the first value that is no number, which matters only if this is the weight.
    fault: Option<Error>,
}

impl Attribute {
    fn is_numeric(&self) -> bool {
        self.fault.is_none() && (self.default.is_some() || !self.values.is_empty())
    }

    /// `read` is told whether a fault would be the first, and so is worth finding the line of.
    fn number(&mut self, read: impl FnOnce(bool) -> Result<f64>) -> Option<f64> {
        read(self.fault.is_none()).map_err(|error| self.fault = self.fault.take().or(Some(error))).ok()
    }
}

impl NamedGraph {
    /// Vertices are numbered in the order that they are first named.
    fn vertex(&mut self, name: &str) -> u32 {
        if let Some(&place) = self.places.get(name) {
            return place;
        }
        self.places.insert(name.into(), self.names.len() as u32);
        self.names.push(name.into());
        self.names.len() as u32 - 1
    }

    /// Undirected edges between the same two vertices add up, whichever end comes first.
    fn add_edge(&mut self, from: u32, to: u32, is_directed: bool) {
        self.edges.push(if is_directed { (from, to) } else { (from.min(to), from.max(to)) });
    }

    /// Gives the latest edge a value.
    fn describe_edge(&mut self, name: &str, value: impl FnOnce(bool) -> Result<f64>) {
        let edge = self.edges.len().saturating_sub(1);
        let attribute = self.attribute(name);
        let value = attribute.number(value);
        attribute.values.extend(value.map(|value| (edge, value)));
    }

    fn set_default(&mut self, name: &str, value: impl FnOnce(bool) -> Result<f64>) {
        let attribute = self.attribute(name);
        attribute.default = attribute.number(value);
    }

    fn attribute(&mut self, name: &str) -> &mut Attribute {
        self.attributes.entry(name.into()).or_default()
    }

    fn into_content(mut self, options: &ReadOptions) -> Result<Content> {
        require!(!self.names.is_empty(), "the graph has no vertices");
        let mut content = Content::sized(self.names.len(), self.names.len(), Layout::Edges)?;
        let all = self.attributes.iter().map(|(name, attribute)| (name.as_str(), attribute.is_numeric()));
        let chosen = weight_name(all, options, &mut content)?;
        let Attribute { values, default, fault } =
            chosen.as_ref().and_then(|name| self.attributes.remove(name)).unwrap_or_default();
        fault.map_or(Ok(()), Err)?;
        content.entries = self.edges.iter().map(|&(i, j)| (i, j, default.unwrap_or(1.0))).collect();
        values.iter().for_each(|&(edge, weight)| content.entries[edge].2 = weight);
        if chosen.is_some() && default.is_none() {
            content.warn_of_missing_weights(self.edges.len().saturating_sub(values.len()));
        }
        content.unweighted = chosen.is_none();
        content.remarks.push(chosen.map_or("no weights".into(), |name| format!("weights from {name:?}")));
        Ok(content.named(self.names))
    }
}
