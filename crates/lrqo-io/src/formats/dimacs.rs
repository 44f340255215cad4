//! The formats with `c` comments and a `p` line: DIMACS graphs and qbsolv's `.qubo`.

use super::gset::push_edge;
use crate::content::{Content, Layout};
use crate::error::{Error, Result, require};
use crate::text::{Rows, Text, whole};

fn starts_with(rows: &Rows<'_>, keyword: &str) -> bool {
    let first = rows.fields[0].trim_start_matches('"');
    first.split([' ', '"']).next().is_some_and(|word| word.eq_ignore_ascii_case(keyword))
}

/// The next row that is no comment.
fn advance(rows: &mut Rows<'_>) -> Result<bool> {
    while rows.advance()? {
        if !rows.fields[0].starts_with(['c', 'C']) && !starts_with(rows, "c") {
            return Ok(true);
        }
    }
    Ok(false)
}

/// The rows, at the `p` line, if one comes before any data.
pub(crate) fn problem_line<'a>(text: &'a Text<'_>) -> Result<Option<Rows<'a>>> {
    let mut rows = text.rows();
    for _ in 0..=crate::text::MOST_TITLES {
        if !advance(&mut rows)? || whole(rows.fields[0]).is_some() {
            break;
        }
        let counts = rows.fields.iter().filter(|field| whole(field).is_some()).count();
        if starts_with(&rows, "p") && counts >= 2 {
            return Ok(Some(rows));
        }
    }
    Ok(None)
}

pub(crate) fn is_qubo(problem_line: &Rows<'_>) -> bool {
    problem_line.fields[1].eq_ignore_ascii_case("qubo")
}

fn header<'a>(text: &'a Text<'_>) -> Result<Rows<'a>> {
    problem_line(text)?.ok_or_else(|| Error::new("there is no `p` line with the sizes"))
}

/// `p [edge] n m`, then `e i j [weight]`, counted from 1.
pub(crate) fn parse_graph(text: &Text<'_>) -> Result<Content> {
    let (mut rows, mut numbers) = (header(text)?, text.numbers());
    let first = if whole(rows.fields[1]).is_some() { 1 } else { 2 };
    let (n, m, header_line) = (rows.size(first, "vertices")?, rows.count(first + 1, "edges")?, rows.line);
    let mut content = Content::square(n, Layout::Edges);
    while advance(&mut rows)? {
        if starts_with(&rows, "n") || starts_with(&rows, "v") {
            continue;
        }
        require!(starts_with(&rows, "e") || starts_with(&rows, "a"), at rows.line, "expected an edge `e i j`, but found {:?}", rows.fields[0]);
        push_edge(&mut content, &rows, &mut numbers, (1, 1), ["e i j", "e i j weight"])?;
    }
    numbers.finish()?;
    // Some files count each edge once and list it in both directions.
    let listed = content.entries.len();
    let is_doubled = listed / 2 == m && crate::merge::merge(n, &content.entries, true).two_way == m;
    require!(listed == m || is_doubled, at header_line, "the header declares {m} edges, but the file has {listed}");
    Ok(content)
}

/// `p qubo target variables diagonals couplers`, then `i j value`, counted from 0.
pub(crate) fn parse_qubo(text: &Text<'_>) -> Result<Content> {
    let (mut rows, mut numbers) = (header(text)?, text.numbers());
    rows.expect_fields(6, "p qubo target variables diagonals couplers")?;
    let (n, header_line) = (rows.size(3, "variables")?, rows.line);
    let declared = (rows.count(4, "diagonal terms")?, rows.count(5, "couplers")?);
    let mut content = Content::square(n, Layout::Qubo);
    while advance(&mut rows)? {
        rows.expect_fields(3, "i j value")?;
        content.entries.push((
            rows.index(rows.fields[0], 0, n)?,
            rows.index(rows.fields[1], 0, n)?,
            numbers.real(&rows, rows.fields[2])?,
        ));
    }
    numbers.finish()?;
    let diagonals = content.entries.iter().filter(|entry| entry.0 == entry.1).count();
    let couplers = content.entries.len() - diagonals;
    require!(
        (diagonals, couplers) == declared,
        at header_line,
        "the header declares {} diagonal terms and {} couplers, but the file has {diagonals} and {couplers}",
        declared.0,
        declared.1
    );
    content.remarks.push("it is maximised unless you give --minimize, while qbsolv would minimise it".into());
    content.names = Some((0..n).map(|variable| variable.to_string()).collect());
    Ok(content)
}
