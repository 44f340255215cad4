//! GraphML. A graph within a node is taken as part of the whole.

use std::collections::HashMap;

use quick_xml::events::{BytesStart, Event};
use quick_xml::{Reader, XmlVersion};

use super::NamedGraph;
use crate::content::Content;
use crate::error::{Error, Result, require};
use crate::limits::MAX_NESTING;
use crate::text::{SAMPLE_LINES, Text, plain_number};

pub(crate) fn is_graphml(text: &Text<'_>) -> bool {
    let is_root = |line: &str| line.contains("<graphml") || line.contains(":graphml ");
    text.as_str().trim_start().starts_with('<') && text.lines().take(SAMPLE_LINES).any(is_root)
}

#[derive(Default)]
struct Parser {
    graph: NamedGraph,
    /// The names of the edges' attributes, by the ids of their keys.
    keys: HashMap<String, String>,
    /// The elements that are open, each with the attribute that it declares or holds, if any.
    open: Vec<(String, Option<String>)>,
    /// For each graph that is open, whether its edges are directed.
    directions: Vec<bool>,
    has_graph: bool,
    /// The text so far of the element that holds a value. Comments and references may cut it in pieces.
    value: String,
}

pub(crate) fn parse(text: &Text<'_>) -> Result<Content> {
    let (mut reader, mut parser) = (Reader::from_str(text.as_str()), Parser::default());
    reader.config_mut().expand_empty_elements = true;
    loop {
        let event = reader.read_event();
        let on_this_line = |error: Error| {
            error.on_line(Some(text.line_at(reader.buffer_position().saturating_sub(1) as usize)))
        };
        match event.map_err(|error| on_this_line(not_xml(error)))? {
            Event::Start(element) => parser.start(&element).map_err(on_this_line)?,
            Event::End(_) => parser.end(on_this_line),
            Event::Text(value) => parser.take(&value),
            Event::CData(value) => parser.take(&value.into_inner()),
            Event::GeneralRef(reference) => {
                parser.take(&reference.resolve_char_ref().ok().flatten().unwrap_or('&').to_string())
            }
            Event::Eof => break,
            _ => {}
        }
    }
    require!(
        parser.open.is_empty(),
        "the file is cut short: <{}> is never closed",
        parser.open[parser.open.len() - 1].0
    );
    parser.graph.into_content(text.options)
}

fn not_xml(error: impl std::fmt::Display) -> Error {
    Error::new(format_args!("this is not well-formed XML: {error}"))
}

impl Parser {
    fn start(&mut self, element: &BytesStart<'_>) -> Result<()> {
        let name = element.local_name().as_ref().to_owned();
        let given = |key: &str| -> Result<Option<String>> {
            let attribute = element.try_get_attribute(key).map_err(not_xml)?;
            attribute
                .map(|each| Ok(each.normalized_value(XmlVersion::Implicit1_0).map_err(not_xml)?.into_owned()))
                .transpose()
        };
        let needed =
            |key: &str| given(key)?.ok_or_else(|| Error::new(format_args!("a <{name}> has no {key}")));
        let (parent, of_parent) =
            self.open.last().map_or(("", None), |(parent, attribute)| (parent.as_str(), attribute.clone()));
        let (mut attribute, is_directed) = (None, self.directions.last() == Some(&true));
        match (parent, name.as_str()) {
            ("graphml", "key") if given("for")?.is_none_or(|domain| domain == "edge" || domain == "all") => {
                let id = needed("id")?;
                attribute = Some(given("attr.name")?.unwrap_or_else(|| id.clone()));
                self.keys.extend(attribute.clone().map(|name| (id, name)));
            }
            ("key", "default") => attribute = of_parent,
            (_, "graph") => {
                require!(
                    parent != "graphml" || !std::mem::replace(&mut self.has_graph, true),
                    "the file holds several graphs: keep only one"
                );
                self.directions.push(given("edgedefault")?.map_or(is_directed, |own| own == "directed"));
            }
            ("graph", "node") => drop(self.graph.vertex(&needed("id")?)),
            ("graph", "edge") => {
                let (from, to) =
                    (self.graph.vertex(&needed("source")?), self.graph.vertex(&needed("target")?));
                self.graph.add_edge(
                    from,
                    to,
                    given("directed")?.map_or(is_directed, |answer| answer == "true" || answer == "1"),
                );
                // Some writers put the weight here, outside the standard.
                given("weight")?
                    .into_iter()
                    .for_each(|value| self.graph.describe_edge("weight", |_| plain_number(&value)));
            }
            ("edge", "data") if !self.graph.edges.is_empty() => {
                attribute = Some(needed("key")?).map(|key| self.keys.get(&key).cloned().unwrap_or(key));
            }
            ("graph", "hyperedge") => {
                return Err(Error::new("a hyperedge is no part of a cut: write it as edges"));
            }
            _ => {}
        }
        self.open.push((name, attribute));
        require!(self.open.len() <= MAX_NESTING, "elements are nested more than {MAX_NESTING} deep");
        Ok(())
    }

    fn take(&mut self, piece: &str) {
        if self.open.last().is_some_and(|(element, attribute)| element != "key" && attribute.is_some()) {
            self.value.push_str(piece);
        }
    }

    fn end(&mut self, on_this_line: impl Fn(Error) -> Error) {
        let Some((element, attribute)) = self.open.pop() else { return };
        if element == "graph" {
            self.directions.pop();
        }
        let Some(name) = attribute.filter(|_| !self.value.trim().is_empty()) else { return };
        let number = |needs_its_line: bool| {
            plain_number(&self.value)
                .map_err(|error| if needs_its_line { on_this_line(error) } else { error })
        };
        if element == "default" {
            self.graph.set_default(&name, number);
        } else {
            self.graph.describe_edge(&name, number);
        }
        self.value.clear();
    }
}
