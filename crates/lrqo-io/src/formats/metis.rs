//! METIS: `n m [format [weights a vertex]]`, then each vertex's neighbours on a line of its own.

use crate::content::{Content, Layout};
use crate::error::{Error, Result, require};
use crate::merge::merge;
use crate::text::{Text, is_comment, whole};

pub(crate) fn parse(text: &Text<'_>) -> Result<Content> {
    // A blank line is a vertex with no neighbours, unless the counts only work out without blank lines.
    lists(text, true).or_else(|error| lists(text, false).map_err(|_| error))
}

fn lists(text: &Text<'_>, blanks_are_vertices: bool) -> Result<Content> {
    let mut rows =
        text.rows_past_titles()?.ok_or_else(|| Error::new("there is no header line with the sizes"))?;
    let (n, m, header_line, mut numbers) =
        (rows.size(0, "vertices")?, rows.count(1, "edges")?, rows.line, text.numbers());
    let format = rows
        .fields
        .get(2)
        .map_or(Some(0), |field| whole(field))
        .filter(|format| [0, 1, 10, 11, 100, 101, 110, 111].contains(format));
    let format = format
        .filter(|_| rows.fields.len() <= 4)
        .ok_or_else(|| rows.error("expected the METIS header `n m [format [weights]]`"))?;
    let vertex_weights = if rows.fields.len() == 4 { rows.size(3, "vertex weights")? } else { 1 };
    let skipped = (format / 100) as usize + (format / 10 % 10) as usize * vertex_weights;
    let each = 1 + (format % 10) as usize;

    let mut content = Content { unweighted: each == 1, ..Content::square(n, Layout::Edges) };
    let mut vertex = 0;
    while rows.advance_to_any()? {
        let is_blank = rows.fields.is_empty();
        if rows.fields.first().is_some_and(|first| is_comment(first))
            || is_blank && (vertex == n || !blanks_are_vertices)
        {
            continue;
        }
        require!(vertex < n, at rows.line, "the header declares {n} vertices, but there are more lines");
        let neighbours = rows.fields.get(skipped..).filter(|fields| fields.len() % each == 0);
        for fields in neighbours
            .ok_or_else(|| rows.error("a weight that the header announces is missing"))?
            .chunks(each)
        {
            let weight = fields.get(1).map_or(Ok(1.0), |field| numbers.real(&rows, field))?;
            content.entries.push((vertex as u32, rows.index(fields[0], 1, n)?, weight));
        }
        vertex += 1;
    }
    numbers.finish()?;
    // Editors trim the blank lines of isolated vertices at the end, so the edges decide whether any are lost.
    let listed = content.entries.len();
    require!(listed.is_multiple_of(2) && listed / 2 == m, at header_line, "the header declares {m} edges, each listed twice, but {vertex} of {n} vertices list {listed} in all");
    let merged = merge(n, &content.entries, content.unweighted);
    require!(merged.two_way == m, at header_line, "only {} of the {m} edges are listed at both of their ends", merged.two_way);
    if merged.unequal == 0 {
        content.entries = merged.edges;
    }
    Ok(content)
}
