//! GSet, rudy and Biq Mac: `n m`, then m lines `i j weight`, counted from 1, or from 0 if any index is 0.
//! QOBLIB's `.qs` and qubist's `.qh` list a model's terms so. OR-Library's files hold several lists, after their number.

use crate::content::{Content, Layout};
use crate::error::{Error, Result, message, require};
use crate::numbering::{Edge, among_used_ids};
use crate::text::{Numbers, Rows, Text, whole};

fn header<'a>(text: &'a Text<'_>) -> Result<Rows<'a>> {
    text.rows_past_titles()?.ok_or_else(|| Error::new("there is no header line with the sizes"))
}

pub(crate) fn parse(text: &Text<'_>) -> Result<Content> {
    let (rows, numbers) = (header(text)?, text.numbers());
    if rows.fields.len() == 2 {
        let (n, m) = (rows.size(0, "vertices")?, rows.count(1, "edges")?);
        if let Some(entries) = text.plain_triplets(&rows, m, [n, n], true) {
            return Ok(Content { entries, ..Content::square(n, Layout::Edges) });
        }
    }
    parse_from(1, rows.clone(), numbers.clone())
        .or_else(|error| if has_index_zero(rows.clone()) { parse_from(0, rows, numbers) } else { Err(error) })
}

fn has_index_zero(mut rows: Rows<'_>) -> bool {
    while rows.advance().is_ok_and(|has_row| has_row) {
        if rows.fields.iter().take(2).any(|field| whole(field) == Some(0)) {
            return true;
        }
    }
    false
}

fn parse_from(lowest: usize, mut rows: Rows<'_>, mut numbers: Numbers) -> Result<Content> {
    let mut content = list(&mut rows, &mut numbers, lowest, Layout::Edges)?;
    require!(!rows.advance()?, at rows.line, "the header declares {} edges, but there are more", content.entries.len());
    numbers.finish()?;
    if lowest == 0 {
        content.remarks.push("counted from 0".into());
        content.names = Some((0..content.rows).map(|vertex| vertex.to_string()).collect());
    }
    Ok(content)
}

pub(crate) fn parse_qs(text: &Text<'_>) -> Result<Content> {
    Ok(Content { layout: Layout::SymmetricQubo, minimize: Some(true), ..parse(text)? })
}

/// Its first number counts the chip's qubits, of which the model uses only those that it lists.
pub(crate) fn parse_qh(text: &Text<'_>) -> Result<Content> {
    let Content { entries, unweighted, .. } = parse_from(0, header(text)?, text.numbers())?;
    require!(!unweighted, "the terms have no values");
    let terms: Vec<Edge> = entries.iter().map(|&(i, j, value)| ([i.into(), j.into()], value)).collect();
    let (entries, names) = among_used_ids(&terms)?;
    Ok(Content { entries, ..Content::model(names, Layout::Ising)? })
}

pub(crate) fn parse_several(text: &Text<'_>) -> Result<Content> {
    let (mut rows, mut numbers) = (header(text)?, text.numbers());
    let (count, first_line) = (rows.count(0, "instances")?, rows.line);
    let chosen =
        text.options.select.as_deref().map_or((count == 1).then_some(1), |number| number.parse().ok());
    let chosen = chosen.filter(|chosen| (1..=count).contains(chosen));
    let chosen = chosen.ok_or_else(|| {
        Error::naming(
            message!("the file holds {count} instances: choose one with " (select = 1) " to {count}"),
        )
    })?;
    let mut content = Content::default();
    for number in 1..=count {
        require!(rows.advance()?, at first_line, "{count} instances are declared, but the file ends after {}", number - 1);
        let instance = list(&mut rows, &mut numbers, 1, Layout::SymmetricQubo)?;
        if number == chosen {
            content = instance;
        }
    }
    require!(!rows.advance()?, at rows.line, "there is more after the {count} instances that are declared");
    numbers.finish()?;
    content.remarks.push(format!("instance {chosen} of {count}"));
    Ok(content)
}

/// Reads one list, with `rows` at its header.
fn list(rows: &mut Rows<'_>, numbers: &mut Numbers, lowest: usize, layout: Layout) -> Result<Content> {
    // Matrix Market without its banner has `n n m`.
    let repeats_n = rows.fields.len() == 3 && rows.fields[0] == rows.fields[1];
    if !repeats_n {
        rows.expect_fields(2, "vertices and edges")?;
    }
    let (n, m, header_line) =
        (rows.size(0, "vertices")?, rows.count(rows.fields.len() - 1, "edges")?, rows.line);
    let mut content = Content::square(n, layout);
    content.entries.reserve(m.min(rows.most_rows()));
    while content.entries.len() < m {
        require!(rows.advance()?, at header_line, "the header declares {m} edges, but the file ends after {}", content.entries.len());
        push_edge(&mut content, rows, numbers, (0, lowest), ["i j", "i j weight"])?;
    }
    Ok(content)
}

/// Adds the row's `i j [weight]`, which starts at the field `first` and counts from `lowest`. The first edge settles
/// whether all have weights.
pub(super) fn push_edge(
    content: &mut Content,
    rows: &Rows<'_>,
    numbers: &mut Numbers,
    (first, lowest): (usize, usize),
    [unweighted_form, weighted_form]: [&str; 2],
) -> Result<()> {
    if content.entries.is_empty() {
        content.unweighted = rows.fields.len() == first + 2;
    }
    let weight = if content.unweighted {
        rows.expect_fields(first + 2, unweighted_form)?;
        1.0
    } else {
        rows.expect_fields(first + 3, weighted_form)?;
        numbers.real(rows, rows.fields[first + 2])?
    };
    let vertex = |field: usize| rows.index(rows.fields[field], lowest, content.rows);
    let edge = (vertex(first)?, vertex(first + 1)?, weight);
    content.entries.push(edge);
    Ok(())
}
