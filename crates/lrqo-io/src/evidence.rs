//! Weighs what a file's numbers stand for: a graph, a matrix, a factor, a channel or a model.

use std::collections::{HashMap, HashSet};
use std::hash::Hash;

use lrqo::{Complex64, Message};

use crate::array::DenseArray;
use crate::content::{Content, Layout, Symmetry};
use crate::error::{Error, Result, message};
use crate::merge::{merge, triangle_sizes};
use crate::options::{Format, Kind};
use crate::text::SAMPLE_LINES;

/// A matrix with more than this share of its squared size outside its Hermitian part is probably no Q.
const MOST_SKEW: f64 = 0.2;

/// The side of the top left corner by which a matrix is judged to be Hermitian or not.
pub(crate) const CORNER: u32 = 64;

/// The kind that was asked for, or else the one that the content shows, unless two readings would differ.
/// What speaks against it goes to the content's warnings. Of a large square array it sees only the entries that
/// [`Square::take`](crate::square::Square::take) lists.
pub(crate) fn weigh(content: &mut Content, format: Format, asked: Option<Kind>) -> Result<Kind> {
    let declared = match content.layout {
        Layout::Qubo | Layout::SymmetricQubo => Some(Kind::Qubo),
        Layout::Ising => Some(Kind::Ising),
        Layout::Angles => Some(Kind::Angles),
        _ => None,
    };
    let kind = asked.or(declared).map_or_else(|| likely_kind(content), Ok)?;
    let mut doubts = Vec::new();
    if let Some(declared) = declared.filter(|&declared| declared != kind) {
        doubts.push(format!(
            "the file says that it holds {}, but it is taken as {}",
            declared.noun(),
            kind.noun()
        ));
        content.minimize = None;
    }
    // The first release read these two with this flag, and maximised them.
    if asked == Some(Kind::Qubo)
        && matches!(format, Format::Qs | Format::Coo)
        && content.minimize.take().is_some()
    {
        doubts.push("such a model is meant to be minimised, but with --as qubo that takes --minimize".into());
    }
    if kind == Kind::Ising {
        content.minimize = content.minimize.or(Some(true));
    }
    if let Some(line) = content.doubtful_offset.filter(|_| matches!(kind, Kind::Qubo | Kind::Ising)) {
        doubts.push(format!(
            "line {line} speaks of an offset, but none is added; a comment such as `# offset=1.5` gives one"
        ));
    }
    if !matches!(kind, Kind::Qubo | Kind::Ising) && content.offset != 0.0 {
        doubts.push(format!("the offset {} is left out, since only a model has one", content.offset));
        content.offset = 0.0;
    }
    if asked.is_none() && kind == Kind::Matrix && content.imaginary.is_empty() && is_triangular(content) {
        doubts.push(
            "the matrix is triangular, as a model often is; if it is one, give --as qubo or --as ising"
                .into(),
        );
    } else if asked.is_none() && kind == Kind::Matrix && is_far_from_hermitian(content) {
        doubts.push("the matrix is far from Hermitian, and only its Hermitian part is scored; if it is no Q, give --as channel or --as factor".into());
    }
    let has_loops = || content.entries.iter().any(|entry| entry.0 == entry.1);
    if asked.is_none() && kind == Kind::Graph && content.layout == Layout::EveryCell && has_loops() {
        doubts.push(
            "if the diagonal matters, this is no graph: give --as matrix, --as qubo or --as ising".into(),
        );
    }
    if asked.is_none() && kind == Kind::Factor && starts_with_ends(content) {
        doubts.push("the first two columns could be the ends of edges; if they are, give them as text with --format edges".into());
    }
    let has_vertex_data = matches!(format, Format::Graphml | Format::Gml | Format::Json | Format::Pajek);
    if has_vertex_data && content.layout == Layout::Edges && kind != Kind::Graph {
        doubts.push(
            "only the edges are read, so a linear term must be a self-loop and not a vertex's attribute"
                .into(),
        );
    }
    doubts.extend(shape_doubt(kind, content.rows, content.columns).filter(|_| kind == Kind::Factor));
    content.warnings.extend(doubts);
    Ok(kind)
}

/// A warning, if an array with this n and r seems to be the wrong way round.
pub(crate) fn shape_doubt(kind: Kind, n: usize, r: usize) -> Option<String> {
    (n < r).then(|| match kind {
        Kind::Factor => format!("a factor has a row for each coordinate, so this has n = {n} and rank {r}; for a channel, give --as channel"),
        _ => format!("a channel has a row for each receiver, so this has n = {n} and {r} receivers; if its rows are the elements, give --axes nr"),
    })
}

/// What the arrays of a cell are, if their shapes agree.
pub(crate) fn kind_of_matrices<'a>(arrays: impl Iterator<Item = &'a DenseArray> + Clone) -> Result<Kind> {
    let is_complex = |array: &DenseArray| array.imaginary.iter().any(|&part| part != 0.0);
    if arrays.clone().all(|array| array.rows > array.columns) {
        Ok(Kind::Factor)
    } else if arrays.clone().all(|array| array.rows < array.columns) && arrays.clone().any(is_complex) {
        Ok(Kind::Channel)
    } else {
        let choices =
            message!((as = "channel") " or " (as = "factor") ", or take one, such as c{{1}}, with " (select));
        Err(Error::unsettled("the cell could be a batch of channels or of factors", choices))
    }
}

impl Kind {
    pub(crate) fn noun(self) -> String {
        match self {
            Self::Ising => "an Ising model".into(),
            Self::Angles => "a list of angles".into(),
            _ => format!("a {self}"),
        }
    }
}

fn unsettled(what: &str, kinds: &[Kind]) -> Result<Kind> {
    let mut choices = Message::default();
    for (nth, kind) in kinds.iter().enumerate() {
        let joint = if nth == 0 {
            ""
        } else if nth + 1 == kinds.len() {
            " or "
        } else {
            ", "
        };
        choices = message!({choices} "{joint}" (as = kind));
    }
    Err(Error::unsettled(what, choices))
}

fn likely_kind(content: &Content) -> Result<Kind> {
    const SQUARE: &[Kind] = &[Kind::Graph, Kind::Matrix, Kind::Qubo, Kind::Ising];
    let Content { rows, columns, entries, layout, .. } = content;
    let loops = entries.iter().filter(|&&(i, j, value)| i == j && value != 0.0).count();
    let is_signed = entries.iter().any(|entry| entry.2 < 0.0);
    // With no values there is no model. Sparse formats store a pattern as ones.
    let is_pattern =
        || content.unweighted || *layout == Layout::Sparse && entries.iter().all(|entry| entry.2 == 1.0);
    let is_model = 2 * loops > *rows && !is_pattern();
    let model = || {
        unsettled(
            "most vertices have a self-loop, so this looks like a model and not a graph",
            &[Kind::Qubo, Kind::Ising, Kind::Matrix, Kind::Graph],
        )
    };
    match layout {
        Layout::Edges | Layout::Triplets if is_model => model(),
        Layout::Edges | Layout::Triplets
            if loops > 0 && is_signed && entries.iter().any(|entry| entry.2.abs() > 1.0) =>
        {
            unsettled("signed weights with self-loops could be a graph, a matrix or a model", SQUARE)
        }
        Layout::Edges | Layout::Triplets if content.offset != 0.0 => {
            unsettled("the file has an offset, as a model would", SQUARE)
        }
        Layout::Edges | Layout::Triplets => Ok(Kind::Graph),
        _ if edge_array(content).is_some() => unsettled(
            "these whole numbers could be the ends of edges, or a factor",
            &[Kind::Graph, Kind::Factor],
        ),
        _ if rows > columns => Ok(Kind::Factor),
        _ if rows < columns && !content.imaginary.is_empty() => Ok(Kind::Channel),
        _ if rows < columns
            || !content.imaginary.is_empty()
            || content.symmetry == Symmetry::Skew
            || entries.iter().all(|entry| entry.0 == entry.1) =>
        {
            Ok(Kind::Matrix)
        }
        Layout::Dense if loops > 0 => Ok(Kind::Matrix),
        Layout::Sparse if !is_signed && is_model => model(),
        // As Q, a matrix with no negative entry is maximised by equal labels, which nobody asks a solver for.
        _ if !is_signed => Ok(Kind::Graph),
        _ if loops > 0 && is_symmetric(content) => Ok(Kind::Matrix),
        _ => unsettled("this signed matrix could be a graph's weights, the matrix Q or a model", SQUARE),
    }
}

/// The edges, if the array is a table of `i j [weight]`, by rows or by columns.
pub(crate) fn edge_array(content: &Content) -> Option<Vec<[f64; 3]>> {
    let (count, width) = (content.rows.max(content.columns), content.rows.min(content.columns));
    if content.layout != Layout::Dense
        || !content.imaginary.is_empty()
        || !matches!(width, 2 | 3)
        || count == width
    {
        return None;
    }
    let mut edges = vec![[0.0, 0.0, if width == 2 { 1.0 } else { 0.0 }]; count];
    for &(i, j, value) in &content.entries {
        let (edge, field) = if count == content.rows { (i, j) } else { (j, i) };
        if field < 2 && (value.fract() != 0.0 || !(0.0..1e15).contains(&value)) {
            return None;
        }
        edges[edge as usize][field as usize] = value;
    }
    // Zeros and ones alone are a pattern, and not the names of vertices.
    edges.iter().any(|edge| edge[0].max(edge[1]) > 1.0).then_some(edges)
}

/// Whether these pairs differ from each other and have no loop, yet often share a value.
pub(crate) fn could_be_ends<T: Copy + Eq + Hash>(pairs: impl Iterator<Item = [T; 2]>) -> bool {
    let (mut seen, mut count) = (HashSet::new(), 0);
    let are_edges = pairs.inspect(|_| count += 1).all(|pair| pair[0] != pair[1] && seen.insert(pair));
    let vertices: HashSet<T> = seen.into_iter().flatten().collect();
    are_edges && count >= 3 && 2 * vertices.len() <= 3 * count
}

/// Judged by the first rows.
fn starts_with_ends(content: &Content) -> bool {
    let mut pairs = vec![[0; 2]; content.rows.min(SAMPLE_LINES)];
    for &(i, j, value) in content.entries.iter().filter(|entry| entry.1 < 2) {
        pairs.get_mut(i as usize).into_iter().for_each(|pair| pair[j as usize] = value.to_bits());
    }
    (2..=8).contains(&content.columns) && content.imaginary.is_empty() && could_be_ends(pairs.into_iter())
}

fn is_triangular(content: &Content) -> bool {
    content.symmetry == Symmetry::General && matches!(triangle_sizes(&content.entries), (0, 1..) | (1.., 0))
}

fn is_symmetric(content: &Content) -> bool {
    let off_diagonal = content.entries.iter().filter(|entry| entry.0 != entry.1).count();
    let pairs_agree = || {
        let merged = merge(content.rows, &content.entries, false);
        merged.unequal == 0 && 2 * merged.two_way + merged.repeats >= off_diagonal
    };
    matches!(content.symmetry, Symmetry::Symmetric | Symmetry::Hermitian) || pairs_agree()
}

/// Judged by the top left corner, which spares a large matrix the time.
fn is_far_from_hermitian(content: &Content) -> bool {
    if content.rows != content.columns || content.symmetry != Symmetry::General {
        return false;
    }
    let mut corner = HashMap::<_, Complex64>::new();
    for (at, &(i, j, real)) in
        content.entries.iter().enumerate().filter(|(_, entry)| entry.0.max(entry.1) < CORNER)
    {
        *corner.entry((i, j)).or_default() +=
            Complex64::new(real, content.imaginary.get(at).copied().unwrap_or(0.0));
    }
    let opposite = |&(i, j): &(u32, u32)| corner.get(&(j, i)).copied().unwrap_or_default().conj();
    let skew: f64 = corner.iter().map(|(place, value)| (value - opposite(place)).norm_sqr() / 4.0).sum();
    skew > MOST_SKEW * corner.values().map(Complex64::norm_sqr).sum::<f64>()
}
