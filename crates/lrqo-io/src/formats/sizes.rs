//! The sizes that the comments above an edge list declare.

use crate::content::Content;
use crate::error::{Result, require};
use crate::limits::MAX_SIZE;
use crate::numbering::Edge;
use crate::text::{Text, digits, is_comment};

/// The words of each, with its line.
fn comments<'a>(text: &'a Text<'_>) -> impl Iterator<Item = (usize, Vec<&'a str>)> {
    let lines = (1..).zip(text.lines()).take_while(|(_, line)| line.is_empty() || is_comment(line));
    lines
        .map(|(number, line)| (number, line.trim_start_matches(['#', '%', '/']).split_whitespace().collect()))
}

/// The line, the vertices and the edges of a comment that is only `n m`, or KONECT's `m n n`.
fn size_line(text: &Text<'_>, is_konect: bool) -> Option<(usize, u64, u64)> {
    comments(text).find_map(|(line, words)| {
        match words.into_iter().map(digits).collect::<Option<Vec<u64>>>()?[..] {
            [m, n, _] if is_konect => Some((line, n, m)),
            [n, m] if !is_konect => Some((line, n, m)),
            _ => None,
        }
    })
}

/// The ids of all the vertices, isolated ones too, if a size line fits the edges.
pub(super) fn declared_vertices(text: &Text<'_>, is_konect: bool, edges: &[Edge]) -> Option<Vec<u64>> {
    let (_, n, _) =
        size_line(text, is_konect).filter(|&(_, n, m)| m == edges.len() as u64 && n <= MAX_SIZE as u64)?;
    let ids = || edges.iter().flat_map(|edge| edge.0);
    let first = ids().min()?.min(1);
    (ids().max()? < first + n).then(|| (first..first + n).collect())
}

/// SNAP's `# Nodes: n Edges: m` and KONECT's size line count lines or edges. Any other size line may be a mere remark.
pub(super) fn check_declared_edges(text: &Text<'_>, is_konect: bool, content: &mut Content) -> Result<()> {
    let listed = content.entries.len();
    let fits = |declared: u64| {
        declared == listed as u64
            || declared == crate::merge::merge(content.rows, &content.entries, true).edges.len() as u64
    };
    let named = comments(text).filter_map(|(line, words)| {
        Some((line, digits(words.windows(2).find(|pair| pair[0].eq_ignore_ascii_case("edges:"))?[1])?))
    });
    let bare = size_line(text, is_konect).map(|(line, _, m)| (line, m));
    for (line, declared) in named.chain(bare.filter(|_| is_konect)) {
        require!(fits(declared), at line, "the header declares {declared} edges, but the file has {listed}");
    }
    if let Some((line, declared)) = bare.filter(|&(_, declared)| !fits(declared)) {
        content
            .warnings
            .push(format!("line {line} seems to declare {declared} edges, but the file has {listed}"));
    }
    Ok(())
}
