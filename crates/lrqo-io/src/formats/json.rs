//! JSON files, which their keys tell apart.

use std::fmt::Display;

use serde_json::Value;

use super::foreign::refusal;
use super::graphs::node_link;
use super::models::{bqpjson, dimod};
use crate::content::Content;
use crate::error::{Error, Result};
use crate::text::{Text, plain_number};

pub(super) fn is_json(text: &Text<'_>) -> bool {
    let (body, first) = (text.as_str().trim_start(), text.data_lines().next().unwrap_or_default());
    let is_object = first
        .strip_prefix('{')
        .is_some_and(|rest| rest.is_empty() || rest.trim_start().starts_with(['"', '}']));
    is_object || body.starts_with('[') && serde_json::from_str::<serde::de::IgnoredAny>(body).is_ok()
}

pub(super) fn parse(text: &Text<'_>) -> Result<Content> {
    let root: Value = serde_json::from_str(text.as_str())
        .or_else(|_| serde_json::from_str(&with_constants_quoted(text.as_str())))
        .map_err(|error| Error::at(error.line(), format_args!("this cannot be read as JSON: {error}")))?;
    let has = |key: &str| root.get(key).is_some();
    match root["type"].as_str().unwrap_or_default() {
        "BinaryQuadraticModel" => dimod::parse_json(&root),
        "SampleSet" => Err(refusal("a dimod SampleSet", "give the model that it was drawn from")),
        _ if has("variable_domain") => bqpjson::parse(&root),
        _ if has("nodes") => node_link::parse(&root, text.options),
        _ if has("format_version") => {
            Err(refusal("a result or a checkpoint, not a problem", "give the file that was solved"))
        }
        _ if has("elements") => {
            Err(refusal("Cytoscape's JSON", "convert it with networkx, and node_link_data"))
        }
        _ if root.is_array() => Err(refusal("a bare JSON list", "save it with numpy.save, or as CSV")),
        _ => Err(refusal(
            "JSON of an unknown kind",
            "give a node-link graph, a dimod model's to_serializable(), or bqpjson",
        )),
    }
}

/// Python writes NaN and Infinity, which JSON lacks. As text they matter only where a number is needed.
fn with_constants_quoted(json: &str) -> String {
    let (mut quoted, mut is_text) = (String::new(), false);
    for piece in json.split_inclusive('"') {
        if is_text {
            quoted.push_str(piece);
        } else {
            let piece = piece.replace("-Infinity", "Infinity");
            quoted.push_str(&piece.replace("NaN", "\"NaN\"").replace("Infinity", "\"Infinity\""));
        }
        let backslashes = piece.bytes().rev().skip(1).take_while(|&byte| byte == b'\\').count();
        is_text ^= backslashes % 2 == 0;
    }
    quoted
}

pub(super) fn list<'a>(root: &'a Value, key: &str) -> Result<&'a [Value]> {
    root[key]
        .as_array()
        .map(Vec::as_slice)
        .ok_or_else(|| Error::new(format_args!("there is no list `{key}`")))
}

pub(super) fn number(value: &Value, what: &dyn Display) -> Result<f64> {
    let small = value.as_f64().filter(|number| number.abs() < 1e15);
    small.map_or_else(
        || plain_number(&name_of(value)).map_err(|error| Error::new(format_args!("{what}: {error}"))),
        Ok,
    )
}

/// A list stands for a tuple, and is spelled as Python would.
pub(super) fn name_of(id: &Value) -> String {
    let item = |item: &Value| item.as_str().map_or_else(|| name_of(item), |text| format!("'{text}'"));
    match id {
        Value::String(name) => name.clone(),
        Value::Array(items) => format!("({})", items.iter().map(item).collect::<Vec<_>>().join(", ")),
        other => other.to_string(),
    }
}
