//! Adjacency lists: a vertex and then its neighbours, with or without a colon between, and networkx's multiline form.

use std::collections::HashSet;

use super::NamedGraph;
use crate::content::Content;
use crate::error::{Error, Result, require};
use crate::formats::edges::weight_attribute;
use crate::text::{SAMPLE_LINES, Text, digits, plain_number, unquote};

/// Whether the lines are of the form `vertex: neighbours`.
pub(crate) fn has_colons(text: &Text<'_>) -> bool {
    let has_colon =
        |line: &str| line.split_whitespace().take(2).any(|word| word.ends_with(':')) && !line.contains('{');
    text.data_lines().next().is_some() && text.data_lines().take(SAMPLE_LINES).all(has_colon)
}

/// Each line's vertex, and its neighbours.
fn lists(text: &Text<'_>) -> Result<Vec<Vec<String>>> {
    if has_colons(text) {
        let list = |line: &str| {
            let (vertex, rest) = line.split_once(": ").unwrap_or((line.trim_end_matches(':'), ""));
            let separators: &[char] =
                if rest.contains(',') { &[',', '[', ']'] } else { &[' ', '\t', '[', ']'] };
            let names = [vertex]
                .into_iter()
                .chain(rest.split(separators))
                .map(str::trim)
                .filter(|name| !name.is_empty());
            names.map(|name| unquote(name).into_owned()).collect()
        };
        return Ok(text
            .data_lines()
            .map(|line| list(&line.replace('\t', " ")))
            .filter(|list: &Vec<String>| !list.is_empty())
            .collect());
    }
    let (mut rows, mut lists) = (text.table_rows(), Vec::new());
    while rows.advance()? {
        rows.empty_cell(rows.fields.len()).map_or(Ok(()), Err)?;
        lists.push(rows.fields.iter().map(|field| unquote(field).into_owned()).collect());
    }
    Ok(lists)
}

pub(crate) fn parse(text: &Text<'_>) -> Result<Content> {
    if text.data_lines().take(SAMPLE_LINES).any(|line| line.ends_with('}')) {
        return parse_multiline(text);
    }
    from_lists(&lists(text)?, text)
}

/// For a file with no mark. Every vertex must have one line, and either some line has no neighbour or every edge
/// stands at both of its ends.
pub(crate) fn parse_if_certain(text: &Text<'_>) -> Option<Content> {
    let (mut rows, mut vertices) = (text.table_rows(), HashSet::new());
    while rows.advance().ok()? {
        vertices.insert(rows.fields[0]).then_some(())?;
    }
    let lists = lists(text).ok()?;
    let (vertices, mut pairs): (HashSet<&String>, _) =
        (lists.iter().map(|list| &list[0]).collect(), HashSet::new());
    for list in &lists {
        let is_new_edge =
            |other| other != &list[0] && vertices.contains(other) && pairs.insert((&list[0], other));
        list[1..].iter().all(is_new_edge).then_some(())?;
    }
    let is_two_way = pairs.iter().all(|&(from, to)| pairs.contains(&(to, from)));
    (!pairs.is_empty() && (is_two_way || lists.iter().any(|list| list.len() == 1))).then_some(())?;
    let mut content = from_lists(&lists, text).ok()?;
    content
        .warnings
        .push("nothing marks the format, but each line reads as a vertex and its neighbours".into());
    Some(content)
}

fn from_lists(lists: &[Vec<String>], text: &Text<'_>) -> Result<Content> {
    let mut graph = NamedGraph::default();
    let firsts: Vec<u32> = lists.iter().map(|list| graph.vertex(&list[0])).collect();
    for (list, from) in lists.iter().zip(firsts) {
        for name in &list[1..] {
            let to = graph.vertex(name);
            graph.add_edge(from, to, true);
        }
    }
    graph.into_content(text.options)
}

/// A line `vertex count`, and then a line for each of that many neighbours, with the edge's attributes.
fn parse_multiline(text: &Text<'_>) -> Result<Content> {
    let (mut rows, mut graph) = (text.table_rows(), NamedGraph::default());
    while rows.advance()? {
        rows.expect_fields(2, "a vertex and its number of neighbours")?;
        let count = digits(rows.fields[1]).ok_or_else(|| rows.error("expected a number of neighbours"))?;
        let (from, line) = (graph.vertex(&unquote(rows.fields[0])), rows.line);
        for _ in 0..count {
            require!(rows.advance()?, at line, "the file ends before this vertex's {count} neighbours");
            let to = graph.vertex(&unquote(rows.fields[0]));
            graph.add_edge(from, to, true);
            if let Some(weight) = weight_attribute(&rows.fields[1..]) {
                graph.describe_edge("weight", |_| {
                    plain_number(weight).map_err(|error: Error| error.on_line(Some(rows.line)))
                });
            }
        }
    }
    graph.into_content(text.options)
}
