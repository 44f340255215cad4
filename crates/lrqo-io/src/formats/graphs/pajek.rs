//! Pajek's `.net`: `*Vertices n`, and then sections of edges, arcs, lists of neighbours, or a matrix.

use std::collections::HashSet;

use crate::content::{Content, Layout};
use crate::error::{Error, Result, require};
use crate::text::{Rows, Separator, Text, is_numeric, unquote};

pub(crate) fn is_pajek(text: &Text<'_>) -> bool {
    let first = text.data_lines().next().and_then(|line| line.split_whitespace().next()).unwrap_or_default();
    ["*network", "*vertices"].iter().any(|keyword| first.eq_ignore_ascii_case(keyword))
}

pub(crate) fn parse(text: &Text<'_>) -> Result<Content> {
    let (mut rows, mut numbers) = (Rows::new(text.as_str(), Separator::Spaces), text.numbers());
    let (mut content, mut names, mut section) =
        (Content::square(0, Layout::Edges), Vec::new(), String::new());
    // In a two-mode network, a matrix's rows are the first vertices and its columns the others.
    let (mut first_side, mut cell) = (0, 0);
    let has_weights = !text.options.drops_weights();
    (content.unweighted, content.has_sought_weights) = (true, !has_weights);
    while rows.advance()? {
        let n = content.rows;
        if rows.fields[0].starts_with('*') {
            section = rows.fields[0].to_lowercase();
            // In a project, partitions and vectors follow the network.
            if ["*partition", "*vector", "*permutation", "*cluster", "*hierarchy"].contains(&section.as_str())
            {
                break;
            }
            if section == "*vertices" {
                require!(n == 0, at rows.line, "the file holds several networks: keep only one");
                content.rows = rows.size(1, "vertices")?;
                first_side = if rows.fields.len() > 2 { rows.count(2, "vertices")? } else { 0 };
                require!(first_side < content.rows, at rows.line, "the first mode has all the vertices, or more");
            }
            continue;
        }
        require!(n > 0, at rows.line, "this comes before the *Vertices line");
        let vertex = |field: &str| rows.index(field, 1, n);
        let mut add = |from: u32, to: u32, weight: Option<f64>| {
            let weight = weight.filter(|_| has_weights);
            content.unweighted &= weight.is_none();
            let (from, to) =
                if section.starts_with("*edges") { (from.min(to), from.max(to)) } else { (from, to) };
            content.entries.push((from, to, weight.unwrap_or(1.0)));
        };
        match section.as_str() {
            "*vertices" => names.extend(
                rows.fields
                    .get(1)
                    .map(|name| vertex(rows.fields[0]).map(|place| (place, unquote(name))))
                    .transpose()?,
            ),
            "*edges" | "*arcs" => {
                require!(rows.fields.len() >= 2, at rows.line, "expected an edge `i j [weight]`");
                // Drawing options, which are words, may stand in the weight's place.
                let weight = rows.fields.get(2).filter(|field| is_numeric(field) || rows.fields.len() == 3);
                add(
                    vertex(rows.fields[0])?,
                    vertex(rows.fields[1])?,
                    weight.map(|field| numbers.real(&rows, field)).transpose()?,
                );
            }
            "*edgeslist" | "*arcslist" => {
                let from = vertex(rows.fields[0])?;
                rows.fields[1..].iter().try_for_each(|field| vertex(field).map(|to| add(from, to, None)))?;
            }
            "*matrix" => {
                for field in &rows.fields {
                    let (i, j, weight) = (
                        cell / (n - first_side),
                        first_side + cell % (n - first_side),
                        numbers.real(&rows, field)?,
                    );
                    require!(i < if first_side > 0 { first_side } else { n }, at rows.line, "the matrix has too many numbers");
                    (weight != 0.0).then(|| add(i as u32, j as u32, Some(weight)));
                    cell += 1;
                }
            }
            _ => return Err(rows.error(format_args!("the section {section:?} is not read"))),
        }
    }
    numbers.finish()?;
    let n = content.rows;
    require!(n > 0, "there is no *Vertices line");
    let cells = (n - first_side) * if first_side > 0 { first_side } else { n };
    if cell != 0 && cell != cells {
        return Err(Error::new(format_args!("the matrix should have {cells} numbers, but has {cell}")));
    }
    names.sort_by_key(|name| name.0);
    let is_each_named = names.iter().map(|name| name.0 as usize).eq(0..n)
        && names.iter().map(|name| &name.1).collect::<HashSet<_>>().len() == n;
    let names = is_each_named.then(|| names.into_iter().map(|name| name.1.into_owned()).collect());
    Ok(Content { columns: n, names, ..content })
}
