//! Adjacency lists: a vertex and then its neighbours, with or without a colon between, and networkx's multiline form.

use std::collections::HashSet;

use super::NamedGraph;
use crate::content::Content;
use crate::error::{Error, Result, require};
use crate::formats::attributes;
use crate::text::{
    Rows, SAMPLE_LINES, Separator, Text, digits, is_comment, is_numeric, plain_number, unquote,
};

const HAS_WEIGHTS: &str =
    "the neighbours are pairs or have weights, which an adjacency list does not: write one edge a line";

/// The vertex and the rest, if the line is of the form `vertex: neighbours`.
fn split_at_mark(line: &str) -> Option<(&str, &str)> {
    let is_plain = |(vertex, rest): &(&str, &str)| {
        let is_set_apart = rest.is_empty()
            || rest.starts_with([' ', '\t'])
            || digits(vertex).is_some() && rest.split(',').all(|name| digits(name).is_some());
        is_set_apart
            && !vertex.trim().is_empty()
            && vertex.split_whitespace().count() <= 2
            && !line.contains('{')
    };
    line.split_once(':').filter(is_plain)
}

fn has_colons(text: &Text<'_>) -> bool {
    text.data_lines().next().is_some()
        && text.data_lines().take(SAMPLE_LINES).all(|line| split_at_mark(line).is_some())
}

fn multiline_rows<'a>(text: &'a Text<'_>) -> Rows<'a> {
    if text.separator == Separator::Byte(b'\t') { text.table_rows() } else { text.rows_at_spaces() }
}

/// A vertex and a count, and then a neighbour with its attributes.
fn is_multiline(text: &Text<'_>) -> bool {
    let (mut rows, mut has_count) = (multiline_rows(text), false);
    while rows.advance().is_ok_and(|has_row| has_row) && rows.line < SAMPLE_LINES {
        match rows.fields[..] {
            [_, "0"] => {}
            [_, count] if !has_count && digits(count).is_some() => has_count = true,
            _ => return has_count && rows.fields.get(1).is_some_and(|field| field.starts_with('{')),
        }
    }
    false
}

pub(crate) fn is_marked(text: &Text<'_>) -> bool {
    has_colons(text) || is_multiline(text)
}

/// Each line's vertex, and its neighbours.
fn lists(mut rows: Rows<'_>) -> Result<Vec<Vec<String>>> {
    let mut lists = Vec::new();
    while rows.advance()? {
        rows.empty_cell(rows.fields.len()).map_or(Ok(()), Err)?;
        let names = rows
            .fields
            .iter()
            .enumerate()
            .filter(|&(nth, &field)| nth != 1 || !["->", "--", "→"].contains(&field));
        lists.push(names.map(|(_, field)| unquote(field).into_owned()).collect());
    }
    Ok(lists)
}

fn lists_after_colons(text: &Text<'_>) -> Result<Vec<Vec<String>>> {
    let list = |(number, line): (usize, &str)| {
        let (vertex, rest) =
            split_at_mark(line).ok_or_else(|| Error::at(number, "expected `vertex: neighbours`"))?;
        require!(!rest.contains('('), at number, "{HAS_WEIGHTS}");
        let rest = rest.trim_end_matches([',', ';', ' ', '\t']);
        let separators: &[char] =
            if rest.contains([',', ';']) { &[',', ';', '[', ']'] } else { &[' ', '\t', '[', ']'] };
        let names =
            [vertex].into_iter().chain(rest.split(separators)).map(str::trim).filter(|name| !name.is_empty());
        Ok(names.map(|name| unquote(name).trim_matches('\'').to_owned()).collect())
    };
    (1..).zip(text.lines()).filter(|line| !line.1.is_empty() && !is_comment(line.1)).map(list).collect()
}

/// networkx, which dates its files, gives every vertex a line.
pub(crate) fn parse(text: &Text<'_>, is_dated: bool) -> Result<Content> {
    if is_multiline(text) {
        return parse_multiline(text);
    }
    if has_colons(text) {
        return from_lists(&lists_after_colons(text)?, text);
    }
    let is_sound = |lists: &Vec<Vec<String>>| {
        let mut vertices = HashSet::new();
        lists.iter().all(|list| vertices.insert(&list[0]))
            && (!is_dated || lists.iter().flatten().all(|name| vertices.contains(name)))
    };
    let sound = match lists(text.table_rows())? {
        lists if is_sound(&lists) => Some(lists),
        _ => Some(lists(text.rows_at_spaces())?)
            .filter(|lists| is_sound(lists) && lists.iter().any(|list| list.len() > 1)),
    };
    let cause = "the vertices do not have one line each, so the names seem to hold separators: quote them, or write GraphML";
    from_lists(&sound.ok_or_else(|| Error::new(cause))?, text)
}

/// For a file with no mark. Every vertex must have one line, and either some line has no neighbour or every edge
/// stands at both of its ends.
pub(crate) fn parse_if_certain(text: &Text<'_>) -> Option<Content> {
    // Most faulty edge lists fail this within a few lines, before any name is copied.
    let (mut rows, mut vertices) = (text.table_rows(), HashSet::new());
    while rows.advance().ok()? {
        vertices.insert(rows.fields[0]).then_some(())?;
    }
    let lists = lists(text.table_rows()).ok()?;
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
    let owners: HashSet<&str> = lists.iter().map(|list| list[0].as_str()).collect();
    for (list, from) in lists.iter().zip(firsts) {
        for name in &list[1..] {
            let is_weighted = |(neighbour, weight): (&str, &str)| {
                (owners.contains(neighbour) || digits(neighbour).is_some()) && is_numeric(weight)
            };
            let has_weight = !owners.contains(name.as_str())
                && name.split_once([':', ',', ';', '=', '|', ' ']).is_some_and(is_weighted);
            require!(!has_weight, "{:?} lists {name:?}, so {HAS_WEIGHTS}", list[0]);
            let to = graph.vertex(name);
            graph.add_edge(from, to, true);
        }
    }
    graph.into_content(text.options)
}

/// A line `vertex count`, and then a line for each of that many neighbours, with the edge's attributes.
fn parse_multiline(text: &Text<'_>) -> Result<Content> {
    let (mut rows, mut graph) = (multiline_rows(text), NamedGraph::default());
    while rows.advance()? {
        rows.expect_fields(2, "a vertex and its number of neighbours")?;
        let count = digits(rows.fields[1]).ok_or_else(|| rows.error("expected a number of neighbours"))?;
        let (from, line) = (graph.vertex(&unquote(rows.fields[0])), rows.line);
        for _ in 0..count {
            require!(rows.advance()?, at line, "the file ends before this vertex's {count} neighbours");
            let to = graph.vertex(&unquote(rows.fields[0]));
            graph.add_edge(from, to, true);
            for (key, value) in attributes::pairs(rows.text_from(1)) {
                graph.describe_edge(key, |_| {
                    plain_number(value).map_err(|error| error.on_line(Some(rows.line)))
                });
            }
        }
    }
    graph.into_content(text.options)
}
