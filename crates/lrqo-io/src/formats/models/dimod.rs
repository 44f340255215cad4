//! dimod's BinaryQuadraticModel, as `to_serializable` and `to_file` give it.

use serde_json::Value;

use crate::array::{Number, decode};
use crate::content::Content;
use crate::error::{Error, Result, require};
use crate::formats::headers::layout_of;
use crate::formats::json::{list, name_of, number};
use crate::limits::MAX_SIZE;

pub(crate) const MAGIC: &[u8] = b"DIMODBQM";

pub(crate) fn parse_json(root: &Value) -> Result<Content> {
    require!(
        root["use_bytes"] != true,
        "the biases are stored as bytes: call to_serializable() without use_bytes"
    );
    require!(
        root.get("linear_biases").is_some(),
        "this schema of dimod's is not read: load the model and save it with a newer dimod"
    );
    let names = list(root, "variable_labels")?.iter().map(name_of).collect();
    let mut content = Content::model(names, layout_of(root["variable_type"].as_str().unwrap_or_default())?)?;
    let numbers =
        |key: &str| list(root, key)?.iter().map(|value| number(value, &key)).collect::<Result<Vec<f64>>>();
    let (linear, biases) = (numbers("linear_biases")?, numbers("quadratic_biases")?);
    let (heads, tails) = (numbers("quadratic_head")?, numbers("quadratic_tail")?);
    require!(
        linear.len() == content.rows && heads.len() == biases.len() && tails.len() == biases.len(),
        "the lists of variables and of biases differ in length"
    );
    content.offset = number(&root["offset"], &"offset")?;
    linear.iter().enumerate().try_for_each(|(i, &bias)| content.push_checked(i, i, bias.into()))?;
    for ((&head, &tail), &bias) in heads.iter().zip(&tails).zip(&biases) {
        add_coupling(&mut content, head, tail, bias)?;
    }
    Ok(content)
}

fn add_coupling(content: &mut Content, i: f64, j: f64, bias: f64) -> Result<()> {
    let is_index = |index: f64| index >= 0.0 && index.fract() == 0.0;
    require!(
        is_index(i) && is_index(j) && i != j,
        "a coupling joins {i} and {j}, which are not two variables"
    );
    content.push_checked(i as usize, j as usize, bias.into())
}

struct Bytes<'a>(&'a [u8]);

impl<'a> Bytes<'a> {
    fn take(&mut self, count: usize) -> Result<&'a [u8]> {
        self.0.split_off(..count).ok_or_else(|| Error::new("the dimod file is cut short"))
    }

    fn number(&mut self, (number, width): (Number, usize)) -> Result<f64> {
        Ok(decode(self.take(width)?, number, width, false)?[0])
    }

    /// A length, and then so many bytes of JSON.
    fn json(&mut self) -> Result<Value> {
        let length = self.number((Number::Unsigned, 4))? as usize;
        serde_json::from_slice(self.take(length)?)
            .map_err(|error| Error::new(format_args!("a header of the dimod file is no JSON: {error}")))
    }
}

/// After its header: the offset; for each variable, where its neighbours start and its bias; and then the neighbours.
pub(crate) fn parse_binary(bytes: &[u8]) -> Result<Content> {
    let mut bytes = Bytes(bytes);
    let start = bytes.take(MAGIC.len() + 2)?;
    require!(
        start.starts_with(MAGIC) && start[MAGIC.len()] <= 2,
        "this is no dimod model of version 1 or 2: save it as JSON"
    );
    let header = bytes.json()?;
    let type_of = |key: &str| match header[key].as_str().unwrap_or_default() {
        "float64" => Ok((Number::Float, 8)),
        "float32" => Ok((Number::Float, 4)),
        "int32" | "uint32" => Ok((Number::Unsigned, 4)),
        "int64" | "uint64" => Ok((Number::Unsigned, 8)),
        other => Err(Error::new(format_args!("the {key} {other:?} is not read: save the model as JSON"))),
    };
    let (bias, index, position) = (type_of("dtype")?, type_of("itype")?, type_of("ntype")?);
    let [n, couplings] = [0, 1].map(|nth| header["shape"][nth].as_u64().unwrap_or(0) as usize);
    require!(n <= MAX_SIZE.min(bytes.0.len()) && couplings <= bytes.0.len(), "the dimod file is cut short");
    let (offset, mut starts, mut linear) = (bytes.number(bias)?, Vec::new(), Vec::new());
    for _ in 0..n {
        starts.push(bytes.number(position)? as usize);
        linear.push(bytes.number(bias)?);
    }
    require!(starts.is_sorted(), "the variables' neighbours are out of order");
    let neighbours = (0..2 * couplings)
        .map(|_| Ok((bytes.number(index)?, bytes.number(bias)?)))
        .collect::<Result<Vec<_>>>()?;
    let labels = if header["variables"] == true {
        bytes.take(4).and_then(|_| bytes.json())?
    } else {
        header["variables"].clone()
    };
    let names: Vec<String> = match labels.as_array() {
        Some(labels) => labels.iter().map(name_of).collect(),
        None => (0..n).map(|variable| variable.to_string()).collect(),
    };
    require!(names.len() == n, "the model has {n} variables, but {} names", names.len());
    let mut content = Content {
        offset,
        ..Content::model(names, layout_of(header["vartype"].as_str().unwrap_or_default())?)?
    };
    linear.iter().enumerate().try_for_each(|(i, &bias)| content.push_checked(i, i, bias.into()))?;
    for (at, (other, bias)) in neighbours.into_iter().enumerate() {
        // Each coupling stands at both of its ends.
        let own = starts.partition_point(|&start| start <= at) as f64 - 1.0;
        if own <= other {
            add_coupling(&mut content, own, other, bias)?;
        }
    }
    Ok(content)
}
