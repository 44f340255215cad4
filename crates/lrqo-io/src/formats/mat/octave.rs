//! Octave's text: for each variable, lines of `# key: value` and then its numbers.

use std::collections::HashMap;

use lrqo::Complex64;

use super::{Listed, Wanted, by_columns, element_name, pick, read};
use crate::array::DenseArray;
use crate::content::{Content, Layout};
use crate::error::{Result, require};
use crate::limits::MAX_NESTING;
use crate::text::{Rows, Separator, Text, digits, plain_number};

fn key_and_value(line: &str) -> Option<(&str, &str)> {
    line.trim().strip_prefix(['#', '%'])?.split_once(':').map(|(key, value)| (key.trim(), value.trim()))
}

pub(crate) fn is_octave_text(text: &Text<'_>) -> bool {
    let keys = text
        .lines()
        .filter(|line| !line.is_empty())
        .take(3)
        .map(|line| key_and_value(line).map(|pair| pair.0));
    keys.collect::<Vec<_>>().windows(2).any(|pair| pair == [Some("name"), Some("type")])
}

struct Array<'a> {
    kind: &'a str,
    keys: HashMap<&'a str, &'a str>,
    /// Just before its numbers.
    rows: Rows<'a>,
}

pub(super) fn parse(text: &Text<'_>, wanted: Wanted<'_>) -> Result<(String, Content)> {
    require!(is_octave_text(text), "this is no .mat file of any version, and no text of Octave's");
    let (mut rows, mut listed) = (Rows::new(text.as_str(), Separator::Spaces), Vec::new());
    while list_next(&mut rows, &|own| own.into(), 0, &mut listed)? {}
    let at = pick(&listed, wanted)?;
    read(listed, at, |array| content_of(&array.shape, array.place))
}

/// Lists the arrays of the next variable, if there is one. `full_name` gets its own name.
fn list_next<'a>(
    rows: &mut Rows<'a>,
    full_name: &dyn Fn(&str) -> String,
    depth: usize,
    listed: &mut Vec<Listed<Array<'a>>>,
) -> Result<bool> {
    require!(depth <= MAX_NESTING, at rows.line, "structs and cells are nested more than {MAX_NESTING} deep");
    let own_name =
        std::iter::from_fn(|| rows.next_line()).filter_map(key_and_value).find(|pair| pair.0 == "name");
    let Some((_, own_name)) = own_name else { return Ok(false) };
    let (name, mut keys, mut shape) = (full_name(own_name), HashMap::new(), Vec::new());
    while let Some((key, value)) =
        rows.clone().next_line().and_then(key_and_value).filter(|pair| pair.0 != "name")
    {
        rows.next_line();
        keys.insert(key, value);
        let sides = match key {
            "ndims" => rows.next_line().unwrap_or_default(),
            "rows" | "columns" => value,
            _ => "",
        };
        for side in sides.split_whitespace() {
            shape.push(
                digits(side).ok_or_else(|| rows.error(format_args!("{side:?} is not a size")))? as usize
            );
        }
    }
    let kind = keys.get("type").copied().unwrap_or_default().trim_start_matches("global ");
    let members = match kind {
        "cell" => shape.iter().fold(1, |count: usize, &side| count.saturating_mul(side)),
        "struct" | "scalar struct" => {
            keys.get("length").and_then(|length| digits(length)).unwrap_or(0) as usize
        }
        _ => 0,
    };
    for nth in 0..members {
        let member =
            |own: &str| if kind == "cell" { element_name(&name, nth, true) } else { format!("{name}.{own}") };
        require!(list_next(rows, &member, depth + 1, listed)?, at rows.line, "the file ends within {name:?}");
    }
    let place = Array { kind, keys, rows: rows.clone() };
    if kind == "cell" {
        listed.push(Listed::cell(name, members, place));
    } else if kind.ends_with("scalar") {
        listed.push(Listed::array(name, vec![1, 1], place));
    } else if kind.ends_with("matrix") && kind != "permutation matrix" {
        listed.push(Listed::array(name, shape, place));
    }
    Ok(true)
}

fn content_of(shape: &[usize], Array { kind, keys, mut rows }: Array<'_>) -> Result<Content> {
    let mut values = Vec::new();
    while rows.advance_to_any()? && rows.fields.first().is_none_or(|first| key_and_value(first).is_none()) {
        for field in &rows.fields {
            let (real, imaginary) = field.trim_matches(['(', ')']).split_once(',').unwrap_or((field, "0"));
            // A value that is not finite spoils only its own page of a stack.
            let number = |text: &str| match text.trim_start_matches('-') {
                "NaN" | "NA" => Ok(f64::NAN),
                "Inf" => Ok(f64::INFINITY),
                _ => plain_number(text).map_err(|error| error.on_line(Some(rows.line))),
            };
            values.push(Complex64::new(number(real)?, number(imaginary)?));
        }
    }
    let declared =
        keys.get("nnz").and_then(|count| digits(count)).map(|count| count.saturating_mul(3) as usize);
    let expected = declared.or(kind.contains("diagonal").then(|| shape[0].min(shape[1])));
    let Some(expected) = expected else {
        let (real, imaginary) = values.iter().map(|value| (value.re, value.im)).unzip();
        let array = by_columns(shape, real, imaginary)?;
        return Content::dense(
            shape.to_vec(),
            DenseArray { by_columns: keys.contains_key("ndims"), ..array },
        );
    };
    let mut content = Content::sized(shape[0], shape[1], Layout::Sparse)?;
    require!(values.len() == expected, "the {kind} should have {expected} numbers, but has {}", values.len());
    let index = |value: Complex64| (value.re as usize).wrapping_sub(1);
    match declared {
        Some(_) => {
            values.chunks(3).try_for_each(|row| content.push_checked(index(row[0]), index(row[1]), row[2]))?
        }
        None => values.iter().enumerate().try_for_each(|(i, &value)| content.push_checked(i, i, value))?,
    }
    Ok(content)
}
