//! GML: keys with values, which may be lists in square brackets.

use std::collections::HashSet;

use super::NamedGraph;
use crate::content::Content;
use crate::error::{Error, Result, require};
use crate::limits::MAX_NESTING;
use crate::text::{MOST_TITLES, Text, plain_number};

/// Words, brackets and quoted strings, each with its line.
fn tokens(mut rest: &str) -> impl Iterator<Item = (usize, &str)> {
    let mut line = 1;
    std::iter::from_fn(move || {
        loop {
            let length = match rest.chars().next()? {
                '"' => rest[1..].find('"').map_or(rest.len(), |end| end + 2),
                '#' => rest.find(['\n', '\r']).unwrap_or(rest.len()),
                first if first.is_whitespace() || "[]".contains(first) => first.len_utf8(),
                _ => rest.find(|c: char| c.is_whitespace() || "[]\"".contains(c)).unwrap_or(rest.len()),
            };
            let (token, start) = (&rest[..length], line);
            (rest, line) = (&rest[length..], line + token.matches('\n').count());
            if !token.starts_with('#') && !token.trim().is_empty() {
                return Some((start, token));
            }
        }
    })
}

pub(crate) fn is_gml(text: &Text<'_>) -> bool {
    let top: Vec<&str> = tokens(text.as_str()).map(|token| token.1).take(MOST_TITLES).collect();
    top.chunks(2).any(|pair| matches!(pair, [key, "["] if key.eq_ignore_ascii_case("graph")))
}

/// A node's or an edge's own values, each with its line and its key.
type Fields<'a> = Vec<(usize, &'a str, &'a str)>;

pub(crate) fn parse(text: &Text<'_>) -> Result<Content> {
    let (mut graph, mut labels) = (NamedGraph::default(), Vec::new());
    let (mut open, mut fields, mut graphs, mut is_directed) = (Vec::new(), Fields::new(), 0, false);
    let mut tokens = tokens(text.as_str());
    while let Some((line, key)) = tokens.next() {
        if key == "]" {
            let (line, list): (usize, String) =
                open.pop().ok_or_else(|| Error::at(line, "a ] closes nothing"))?;
            if matches!(&open[..], [(_, outer)] if outer == "graph") {
                add(&mut graph, &mut labels, &list, &std::mem::take(&mut fields), is_directed)
                    .map_err(|error| error.on_line(Some(line)))?;
            }
            continue;
        }
        let value = tokens.next().map(|token| token.1).filter(|&value| value != "]" && key != "[");
        match (value.ok_or_else(|| Error::at(line, format_args!("{key:?} has no value")))?, open.len()) {
            ("[", depth) => {
                require!(depth < MAX_NESTING, at line, "lists are nested more than {MAX_NESTING} deep");
                open.push((line, key.to_lowercase()));
                graphs += usize::from(depth == 0 && open[0].1 == "graph");
                require!(graphs <= 1, at line, "the file holds several graphs: keep only one");
            }
            (value, 1) if key == "directed" => is_directed = value == "1",
            (value, 2) if open[0].1 == "graph" => fields.push((line, key, value.trim_matches('"'))),
            _ => {}
        }
    }
    if let Some((line, list)) = open.pop() {
        return Err(Error::at(line, format_args!("the file is cut short: this {list} is never closed")));
    }
    labels.resize(graph.names.len(), None);
    if let Some(unlisted) = labels.iter().position(Option::is_none) {
        return Err(Error::new(format_args!(
            "an edge ends at {}, which is no node's id",
            graph.names[unlisted]
        )));
    }
    let labels: Vec<String> = labels.into_iter().flatten().collect();
    if labels.iter().filter(|label| !label.is_empty()).collect::<HashSet<_>>().len() == labels.len() {
        graph.names = labels;
    }
    graph.into_content(text.options)
}

/// `labels` gets one for each node that is listed, which is empty if it has none.
fn add(
    graph: &mut NamedGraph,
    labels: &mut Vec<Option<String>>,
    list: &str,
    fields: &Fields<'_>,
    is_directed: bool,
) -> Result<()> {
    let given = |key: &str| fields.iter().find(|field| field.1 == key).map(|field| field.2);
    let needed = |key: &str| given(key).ok_or_else(|| Error::new(format_args!("this {list} has no {key}")));
    if list == "node" {
        let (place, label) =
            (graph.vertex(needed("id")?) as usize, given("label").or(given("name")).unwrap_or_default());
        labels.resize(graph.names.len(), None);
        let label =
            quick_xml::escape::unescape(label).map_or_else(|_| label.into(), |label| label.into_owned());
        require!(labels[place].replace(label).is_none(), "two nodes have the id {}", needed("id")?);
    } else if list == "edge" {
        let (from, to) = (graph.vertex(needed("source")?), graph.vertex(needed("target")?));
        graph.add_edge(from, to, is_directed);
        for &(line, key, value) in
            fields.iter().filter(|field| !["source", "target", "id", "key", "label"].contains(&field.1))
        {
            graph.describe_edge(key, |_| plain_number(value).map_err(|error| error.on_line(Some(line))));
        }
    }
    Ok(())
}
