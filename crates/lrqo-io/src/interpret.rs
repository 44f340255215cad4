//! Takes a file's content as a graph, a matrix, a factor, a channel, a model or a list of angles.

use lrqo::{Complex64, Factor, Message, Problem};

use crate::angles;
use crate::content::{Content, Entry, Layout, Symmetry};
use crate::error::{Result, message, require};
use crate::evidence::edge_array;
use crate::limits::MAX_DENSE_ENTRIES;
use crate::merge::{is_mirrored, merge};
use crate::numbering::{Edge, among_used_ids};
use crate::options::{Kind, ReadOptions};
use crate::square::Square;

/// The problem, and its size in words. A `square` array stands in for the content's entries.
pub(crate) fn interpret(
    (content, mut square): (&mut Content, Option<Square>),
    kind: Kind,
    options: &ReadOptions,
) -> Result<(Problem, String)> {
    let mirrored_pairs = square
        .as_ref()
        .filter(|_| matches!(kind, Kind::Graph | Kind::Ising))
        .and_then(Square::mirrored_pairs);
    let needs_entries = match kind {
        Kind::Graph => mirrored_pairs.is_none() || options.drops_weights(),
        _ => matches!(kind, Kind::Factor | Kind::Channel),
    };
    square.take_if(|_| needs_entries).map_or(Ok(()), |square| square.list_in(content))?;
    if let Some(edges) = (kind == Kind::Graph).then(|| edge_array(content)).flatten() {
        take_as_edges(content, &edges)?;
    }
    if kind == Kind::Angles && content.layout != Layout::Angles {
        angles::take_the_rows(content)?;
    }
    if options.weight_column.is_some()
        && !content.has_sought_weights
        && !(kind == Kind::Graph && options.drops_weights())
    {
        content.warnings.push("--weight-column is ignored, as this file has no such choice".into());
    }
    let (n, columns, noun) = (content.rows, content.columns, kind.noun());
    match kind {
        Kind::Factor => {
            return Ok((Problem::factor(factor(content)?), size_in_words(kind, n, columns, false)));
        }
        Kind::Channel => {
            return Ok((
                Problem::channel(n, columns, dense_entries(content)?)?,
                size_in_words(kind, columns, n, false),
            ));
        }
        Kind::Angles => {
            let size = format!("{n} vertices, {} measurements", content.entries.len());
            return Ok((Problem::matrix(n, content.all_entries())?, size));
        }
        _ => {}
    }
    let advice = if n < columns {
        message!("; for a channel, with a row for each receiver, give " (as = "channel"))
    } else {
        Message::default()
    };
    require!(n == columns, ["{noun} must be square, but this is {n} × {columns}" {advice}]);
    require!(
        kind == Kind::Matrix || content.imaginary.is_empty(),
        "{noun} must be real, but this has complex entries"
    );
    if kind == Kind::Graph {
        if options.drops_weights() {
            content.entries.iter_mut().for_each(|entry| entry.2 = 1.0);
            content.unweighted = true;
        }
        let problem = match square.zip(mirrored_pairs) {
            Some((square, edges)) => {
                drop_loops(content);
                content.remarks.extend((edges > 0).then(|| two_way_remark(edges)));
                square.into_problem(kind)?
            }
            None => graph(content)?,
        };
        let size = format!("{n} vertices, {} edges", problem.edges().unwrap_or(0));
        return Ok((problem, size));
    }
    let is_one_triangle = matches!(content.layout, Layout::Edges | Layout::SymmetricQubo);
    if kind == Kind::Ising {
        let has_both_triangles = || match square {
            Some(_) => mirrored_pairs > Some(0),
            None => content.symmetry != Symmetry::General || is_mirrored(&content.entries),
        };
        if content.layout != Layout::Ising && has_both_triangles() {
            content
                .warnings
                .push("each coupling stands in both triangles, and both count, as in sᵀJs".into());
        }
    } else if is_one_triangle {
        merge_pairs(content);
        content.symmetry = Symmetry::Symmetric;
        content.remarks.push("each pair off the diagonal counts twice".into());
    }
    let terms = content.all_entries().map(|(i, j, value)| (i, j, value.re));
    let model = match (square, kind) {
        (Some(square), _) => square.into_problem(kind)?,
        (None, Kind::Qubo) => Problem::qubo(n, terms)?,
        (None, Kind::Ising) => Problem::ising(n, terms)?,
        (None, _) => Problem::matrix(n, content.all_entries())?,
    };
    if kind == Kind::Matrix {
        return Ok((model, format!("{n} × {n}")));
    }
    let offset = if content.offset == 0.0 { String::new() } else { format!(", offset {}", content.offset) };
    Ok((model.with_offset(content.offset)?, format!("{n} variables{offset}")))
}

fn take_as_edges(content: &mut Content, edges: &[[f64; 3]]) -> Result<()> {
    let edges: Vec<Edge> = edges.iter().map(|&[i, j, weight]| ([i as u64, j as u64], weight)).collect();
    let (entries, names) = among_used_ids(&edges)?;
    (content.unweighted, content.layout) = (content.rows.min(content.columns) == 2, Layout::Triplets);
    (content.rows, content.columns) = (names.len(), names.len());
    (content.entries, content.names) = (entries, Some(names));
    content.remarks.push("the array lists the edges".into());
    Ok(())
}

/// For a channel or a factor, whose phases are each other's conjugates, so that the score is named too.
pub(crate) fn size_in_words(kind: Kind, n: usize, r: usize, has_direct_path: bool) -> String {
    let direct = if has_direct_path { " + d" } else { "" };
    match kind {
        Kind::Factor => format!(
            "{n} × {r}; a run maximises ‖V†z{direct}‖², and a channel's ‖Hz{direct}‖² takes --as channel, with --axes if its elements are not its columns"
        ),
        _ => format!("{r} × {n}, receivers by elements, scored as ‖Hz{direct}‖²"),
    }
}

pub(crate) fn factor(content: &Content) -> Result<Factor> {
    Ok(Factor::new(content.rows, content.columns, dense_entries(content)?)?)
}

/// Row by row.
pub(crate) fn dense_entries(content: &Content) -> Result<Vec<Complex64>> {
    let Content { rows, columns, .. } = *content;
    require!(
        matches!(content.layout, Layout::Sparse | Layout::EveryCell | Layout::Dense),
        "a list of edges or terms cannot be a factor or a channel"
    );
    require!(
        rows * columns <= MAX_DENSE_ENTRIES,
        "a factor or a channel can have at most {MAX_DENSE_ENTRIES} entries, not {rows} × {columns}"
    );
    lrqo::__memory::check(
        (rows * columns * size_of::<Complex64>()) as f64,
        format_args!("an array of {rows} × {columns}"),
    )?;
    let mut entries = vec![Complex64::ZERO; rows * columns];
    content.all_entries().for_each(|(i, j, value)| entries[i * columns + j] += value);
    Ok(entries)
}

fn graph(content: &mut Content) -> Result<Problem> {
    require!(
        content.symmetry != Symmetry::Skew,
        ["a skew-symmetric matrix is no undirected graph: use " (as = "matrix")]
    );
    let n = content.rows;
    drop_loops(content);
    let build = |entries: &[Entry], backwards_too: bool| {
        let edges = entries.iter().filter(|entry| backwards_too || entry.0 < entry.1);
        Problem::graph(n, edges.map(|&(i, j, weight)| (i as usize, j as usize, weight)))
    };
    // Most files list each edge once, or once each way. Building the graph then shows that nothing repeats.
    let two_way = is_mirrored(&content.entries);
    let (problem, edges) =
        (build(&content.entries, !two_way)?, content.entries.len() / (1 + usize::from(two_way)));
    if problem.edges() == Some(edges) {
        content.remarks.extend(two_way.then(|| two_way_remark(edges)));
        return Ok(problem);
    }
    merge_pairs(content);
    Ok(build(&content.entries, true)?)
}

fn drop_loops(content: &mut Content) {
    let listed = content.entries.len();
    content.entries.retain(|entry| entry.0 != entry.1);
    if content.entries.len() < listed {
        content
            .warnings
            .push(format!("dropped {} self-loops, which no cut holds", listed - content.entries.len()));
    }
}

fn two_way_remark(edges: usize) -> String {
    format!("{edges} edges listed in both directions count once")
}

fn merge_pairs(content: &mut Content) {
    let merged = merge(content.rows, &content.entries, content.unweighted);
    if merged.two_way > 0 {
        content.remarks.push(two_way_remark(merged.two_way));
    }
    if merged.unequal > 0 {
        content.warnings.push(format!(
            "{} edges have unequal weights in their two directions: each takes the mean",
            merged.unequal
        ));
    }
    if merged.repeats > 0 {
        let rule = if content.unweighted { "each edge counts once" } else { "their weights add up" };
        content.warnings.push(format!("{} lines repeat an edge: {rule}", merged.repeats));
    }
    content.entries = merged.edges;
}
