//! Takes a file's content as a graph, a matrix, a factor or a QUBO.

use lrqo::{Complex64, Factor, Message, Problem};

use crate::content::{Content, Entry, Layout, Symmetry};
use crate::error::{Error, Result, message, require};
use crate::limits::MAX_DENSE_ENTRIES;
use crate::merge::{is_mirrored, merge};
use crate::options::Kind;

/// What the content stands for, unless two readings would give different answers.
pub(crate) fn likely_kind(content: &Content) -> Result<Kind> {
    let Content { rows, columns, entries, layout, .. } = content;
    let has_diagonal = entries.iter().any(|&(i, j, value)| i == j && value != 0.0);
    let is_signed = content.symmetry == Symmetry::Skew || entries.iter().any(|entry| entry.2 < 0.0);
    let unsettled = |what: &str| {
        let kinds = message!((as = "graph") ", " (as = "matrix") " or " (as = "qubo"));
        Err(Error::naming(message!("{what}: say which with " {kinds})))
    };
    match layout {
        Layout::Qubo | Layout::SymmetricQubo => Ok(Kind::Qubo),
        Layout::Edges | Layout::Triplets
            if has_diagonal && is_signed && entries.iter().any(|entry| entry.2.abs() > 1.0) =>
        {
            unsettled("signed weights with self-loops could be a graph, a matrix or a QUBO")
        }
        Layout::Edges | Layout::Triplets => Ok(Kind::Graph),
        _ if rows > columns => Ok(Kind::Factor),
        _ if rows < columns
            || !content.imaginary.is_empty()
            || entries.iter().all(|entry| entry.0 == entry.1) =>
        {
            Ok(Kind::Matrix)
        }
        Layout::Dense if has_diagonal => Ok(Kind::Matrix),
        // As Q, a matrix with no negative entry is maximised by equal labels, which nobody asks a solver for.
        _ if !is_signed => Ok(Kind::Graph),
        _ if has_diagonal && is_symmetric(content) => Ok(Kind::Matrix),
        _ => unsettled("this signed matrix could be a graph's weights or the matrix Q"),
    }
}

fn is_symmetric(content: &Content) -> bool {
    let off_diagonal = content.entries.iter().filter(|entry| entry.0 != entry.1).count();
    let pairs_agree = || {
        let merged = merge(content.rows, &content.entries, false);
        merged.unequal == 0 && 2 * merged.two_way + merged.repeats >= off_diagonal
    };
    matches!(content.symmetry, Symmetry::Symmetric | Symmetry::Hermitian) || pairs_agree()
}

/// The problem, and its size in words.
pub(crate) fn interpret(content: &mut Content, kind: Kind) -> Result<(Problem, String)> {
    let (n, columns) = (content.rows, content.columns);
    if kind == Kind::Factor {
        return Ok((Problem::factor(factor(content)?), format!("{n} × {columns}")));
    }
    let advice = if n < columns {
        message!("; a factor has one row for each coordinate, so transpose it or use " (as = "factor"))
    } else {
        Message::default()
    };
    require!(n == columns, ["a {kind} must be square, but this is {n} × {columns}" {advice}]);
    require!(
        kind == Kind::Matrix || content.imaginary.is_empty(),
        "a {kind} must be real, but this has complex entries"
    );
    if kind == Kind::Graph {
        let problem = graph(content)?;
        let size = format!("{n} vertices, {} edges", problem.edges().unwrap_or(0));
        return Ok((problem, size));
    }
    if matches!(content.layout, Layout::Edges | Layout::SymmetricQubo) {
        merge_pairs(content);
        content.symmetry = Symmetry::Symmetric;
        content.remarks.push("each pair off the diagonal counts twice".into());
    }
    Ok(match kind {
        Kind::Qubo => (
            Problem::qubo(n, content.all_entries().map(|(i, j, value)| (i, j, value.re)))?,
            format!("{n} variables"),
        ),
        _ => (Problem::matrix(n, content.all_entries())?, format!("{n} × {n}")),
    })
}

pub(crate) fn factor(content: &Content) -> Result<Factor> {
    let Content { rows, columns, .. } = *content;
    require!(
        matches!(content.layout, Layout::Sparse | Layout::Dense),
        "a list of edges or terms cannot be a factor"
    );
    require!(
        rows * columns <= MAX_DENSE_ENTRIES,
        "a factor can have at most {MAX_DENSE_ENTRIES} entries, not {rows} × {columns}"
    );
    let mut entries = vec![Complex64::ZERO; rows * columns];
    content.all_entries().for_each(|(i, j, value)| entries[i * columns + j] += value);
    Ok(Factor::new(rows, columns, entries)?)
}

fn graph(content: &mut Content) -> Result<Problem> {
    require!(
        content.symmetry != Symmetry::Skew,
        ["a skew-symmetric matrix is no undirected graph: use " (as = "matrix")]
    );
    let n = content.rows;
    let listed = content.entries.len();
    content.entries.retain(|entry| entry.0 != entry.1);
    if content.entries.len() < listed {
        content
            .warnings
            .push(format!("dropped {} self-loops, which no cut holds", listed - content.entries.len()));
    }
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
