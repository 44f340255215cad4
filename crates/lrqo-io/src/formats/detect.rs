//! Tells a text format by its content, and by its extension where that leaves a doubt.

use lrqo::Message;

use super::graphs::{adjacency, gml, graphml, pajek};
use super::headers::Headers;
use super::measurement::Measurement;
use super::models::{lp, qplib};
use super::table::Table;
use super::{dimacs, edges, foreign, json, mat, metis, mtx};
use crate::error::{Error, Result, message};
use crate::evidence::could_be_ends;
use crate::options::{Format, Kind};
use crate::text::{
    MOST_TITLES, Rows, SAMPLE_LINES, Text, digits, is_numeric, is_spreadsheet_error, unquote, whole,
};

/// A format that the file names, by a keyword, a header or its extension.
pub(super) fn marked_format(text: &Text<'_>, extension: &str, headers: &Headers) -> Result<Option<Format>> {
    type Test = fn(&Text<'_>) -> bool;
    let marks: [(Test, Format); 9] = [
        (mtx::has_banner, Format::Mtx),
        (json::is_json, Format::Json),
        (graphml::is_graphml, Format::Graphml),
        (gml::is_gml, Format::Gml),
        (pajek::is_pajek, Format::Pajek),
        (lp::is_lp, Format::Lp),
        (qplib::is_qplib, Format::Qplib),
        (mat::is_octave_text, Format::Mat),
        (edges::is_konect, Format::Konect),
    ];
    if let Some(&(_, format)) = marks.iter().find(|(is_marked, _)| is_marked(text)) {
        return Ok(Some(format));
    }
    foreign::refuse_text(text, extension)?;
    if let Some(line) = dimacs::problem_line(text)? {
        return Ok(Some(if dimacs::is_qubo(&line) { Format::Qubo } else { Format::Dimacs }));
    }
    let mut rows = text.rows();
    let first_width = if rows.advance()? { rows.fields.len() } else { 0 };
    Ok(match extension {
        _ if headers.is_qoblib => Some(Format::Qs),
        _ if headers.vartype.is_some() && first_width == 3 => Some(Format::Coo),
        "qs" if first_width == 2 => Some(Format::Qs),
        "qh" if first_width == 2 => Some(Format::Qh),
        "coo" if first_width == 3 && text.options.kind.is_none() => Some(Format::Coo),
        "adjlist" => Some(Format::Adjlist),
        _ => (headers.is_dated || adjacency::is_marked(text)).then_some(Format::Adjlist),
    })
}

/// One of the formats that are only rows of numbers or names.
pub(super) fn unmarked_format(text: &Text<'_>) -> Result<Format> {
    let table = Table::new(text);
    let names_angles = |table: &Table<'_>| Measurement::named(table, text).is_some();
    let is_left_open =
        matches!(text.options.kind, None | Some(Kind::Matrix)) && !text.options.is_for_an_array();
    if text.options.kind == Some(Kind::Angles) || is_left_open && table.as_ref().is_ok_and(names_angles) {
        return Ok(Format::Edges);
    }
    let is_table = |table: &Table<'_>| {
        let is_square = table.width != 3
            && table.sample.len() == table.width
            && table.sample.iter().all(|row| row.len() == table.width);
        let has_named_vertices = table.named_ends().is_some() && whole(table.sample[0][0]).is_none();
        let is_asked_as_matrix = is_square && text.options.is_for_terms();
        table.has_index_column() || table.has_complex_pairs() || has_named_vertices || is_asked_as_matrix
    };
    if !text.options.is_for_an_array()
        && !table.as_ref().is_ok_and(is_table)
        && let Some(header) = text.rows_past_titles()?
        && let Some(format) = sized_format(text, header)?
    {
        return Ok(format);
    }
    table_format(text, &table?)
}

fn unsettled(what: &str, options: Message) -> Result<Format> {
    Err(Error::unsettled(what, options))
}

/// The format whose line of sizes `rows` is at, if it is at one.
fn sized_format(text: &Text<'_>, mut rows: Rows<'_>) -> Result<Option<Format>> {
    let Some(sizes) = rows.fields.iter().map(|field| whole(field)).collect::<Option<Vec<u64>>>() else {
        return Ok(None);
    };
    let (mut widths, mut highest, mut all_indices) = (Vec::new(), 0, true);
    let mut scan = |most: usize, widths: &mut Vec<usize>| {
        while widths.len() < most && rows.advance()? {
            widths.push(rows.fields.len());
            for index in rows.fields.iter().take(2).map(|field| whole(field)) {
                highest = highest.max(index.unwrap_or(0));
                all_indices &= index.is_some();
            }
        }
        Result::Ok((highest, all_indices))
    };
    let (highest, _) = scan(SAMPLE_LINES, &mut widths)?;
    let share_of = |width: usize| {
        widths.iter().filter(|&&each| each == width).count() as f64 / widths.len().max(1) as f64
    };
    let (n, m) = match sizes[..] {
        [_] if widths.starts_with(&[2, 3]) => return Ok(Some(Format::Orlib)),
        [n, m] | [n, m, _] | [n, m, _, _] => (n, m),
        _ => return Ok(None),
    };
    // Every edge at both of its ends is no accident. The shortcut spares the usual GSet file this attempt.
    let is_plain_gset = sizes.len() == 2
        && share_of(3) == 1.0
        && m.saturating_mul(2) != n.saturating_mul(3)
        && widths.len() as u64 >= m.min(SAMPLE_LINES as u64);
    let may_be_metis = highest <= n || sizes.len() > 2;
    if !is_plain_gset && may_be_metis && m > 0 && widths.len() as u64 <= n && metis::parse(text).is_ok() {
        return Ok(Some(Format::Metis));
    }
    let is_ragged = share_of(2).max(share_of(3)).max(share_of(sizes.len())) < 0.5 && widths.len() > 2;
    let has_weighted_edges = widths.first() == Some(&3) && !is_ragged;
    let has_no_edges = widths.is_empty() && m == 0;
    if sizes.len() == 2 && (has_weighted_edges || has_no_edges) {
        return Ok(Some(Format::Gset));
    }
    let is_too_wide_for_edges = !widths.is_empty() && widths.iter().all(|&width| width > sizes.len().max(3));
    if is_too_wide_for_edges || (is_ragged && text.options.kind != Some(Kind::Matrix)) {
        return Ok(Some(Format::Metis));
    }
    if highest > n || widths.is_empty() || sizes.len() > 3 {
        return Ok(None);
    }

    // Rows as wide as the first: only the counts tell a header from an edge.
    let (highest, all_indices) = scan(usize::MAX, &mut widths)?;
    let (declared, listed) = (sizes[sizes.len() - 1], widths.len() as u64);
    if sizes.len() == 3 && n != m {
        let could_be_sizes = all_indices && highest <= n && m == listed && listed >= 3;
        let flags = message!((format = "edges") ", or else cut it to `n m`");
        return if could_be_sizes {
            unsettled("the first line could be an edge or the sizes", flags).map(Some)
        } else {
            Ok(None)
        };
    }
    match (all_indices && highest <= n, declared == listed) {
        (true, true) if declared <= n && listed < 10 => unsettled(
            "the first line could be the sizes or an edge",
            message!((format = "gset") " or " (format = "edges")),
        )
        .map(Some),
        (true, true) => Ok(Some(Format::Gset)),
        (true, false) if sizes.len() == 2 && declared > n => Ok(Some(Format::Gset)),
        (true, false) if sizes.len() == 2 && declared > listed && listed >= 3 => unsettled(
            "the first line could be an edge, or the sizes of a file that is cut short",
            message!((format = "edges") " or " (format = "gset")),
        )
        .map(Some),
        _ => Ok(None),
    }
}

/// Whether the first two columns hold pairs such as `0,1`, which recur as the vertices of a graph do.
fn has_coordinates_as_ends(table: &Table<'_>) -> bool {
    let is_pair =
        |field: &str| field.split_once(',').is_some_and(|(x, y)| digits(x).and(digits(y)).is_some());
    (0..2).all(|column| table.all(column, is_pair))
        && could_be_ends(table.sample.iter().map(|row| [row[0], row[1]]))
}

fn equals_its_transpose<T: PartialEq>(side: usize, at: impl Fn(usize, usize) -> T) -> bool {
    (0..side).all(|i| (0..i).all(|j| at(i, j) == at(j, i)))
}

/// Whether the diagonal is empty, or the table is symmetric and too large to be so by chance.
fn has_adjacency_shape(table: &Table<'_>) -> bool {
    let first = usize::from(table.has_index_column());
    let side = table.sample.len().min(table.width - first);
    let at = |i: usize, j: usize| table.sample[i].get(first + j).copied().unwrap_or_default();
    side > 2 && (0..side).all(|i| at(i, i).is_empty() || whole(at(i, i)) == Some(0))
        || side > 3 && equals_its_transpose(side, at)
}

/// An edge list or a dense matrix.
fn table_format(text: &Text<'_>, table: &Table<'_>) -> Result<Format> {
    let (options, width, height) = (text.options, table.width, table.sample.len());
    let ends_hold = |holds: &dyn Fn(&str) -> bool| table.all(0, holds) && table.all(1, holds);
    let is_square = width == height || height.min(width) + MOST_TITLES >= SAMPLE_LINES;
    let is_symmetric = width == height && equals_its_transpose(width, |i, j| table.sample[i].get(j));
    let mostly_numeric = |column: usize| {
        2 * table.sample.iter().filter(|row| row.get(column).is_some_and(|field| is_numeric(field))).count()
            > height
    };
    let has_fraction = |column: usize| {
        table
            .sample
            .iter()
            .any(|row| row.get(column).is_some_and(|field| is_numeric(field) && whole(field).is_none()))
    };
    let has_ids = ends_hold(&|field| digits(&unquote(field)).is_some());
    let (names_ends, names_weight) = (table.named_ends().is_some(), table.named_weight().is_some());
    let is_narrow = width <= 8;
    let has_edge_header = is_narrow && (names_ends || (names_weight && width >= 3));
    let is_square_past_index = width == height + 1 && !names_weight && !names_ends;
    let is_labelled_square = table.has_index_column() && (is_square_past_index || !is_narrow);
    let is_named_edge_list =
        has_edge_header && !is_labelled_square && !table.ends().into_iter().any(has_fraction);
    let is_no_value =
        |field: &str| (field.is_empty() || is_spreadsheet_error(field)) && (1..width).all(mostly_numeric);
    // A weight column speaks for a list of edges, unless the table is plainly a matrix.
    let is_matrix = table.has_row_names_as_header() && (is_square_past_index || !is_narrow)
        || !names_ends && (is_square || is_labelled_square) && has_adjacency_shape(table)
        || is_square && options.is_for_terms() && options.drops_weights();
    let is_list_by_flag = options.weight_column.is_some() && !is_matrix;
    let has_loop = table.sample.iter().any(|row| row.len() > 1 && row[0] == row[1]);
    Ok(match options.kind {
        _ if options.is_for_an_array() => Format::Csv,
        None | Some(Kind::Matrix) if table.has_complex_pairs() => Format::Csv,
        _ if is_square && !has_edge_header && table.sample.iter().any(|row| is_no_value(row[0])) => {
            Format::Csv
        }
        _ if is_list_by_flag || is_named_edge_list => Format::Edges,
        Some(Kind::Graph) if !is_square && !is_labelled_square => Format::Edges,
        _ if width == 1 || table.has_index_column() && (1..width).all(mostly_numeric) => Format::Csv,
        _ if !(0..2).all(mostly_numeric) => Format::Edges,
        None if !is_square && width <= 3 && has_coordinates_as_ends(table) => {
            return unsettled(
                "the first two columns could be names such as `0,1`, or numbers with decimal commas",
                message!((format = "edges") " or " (as = "factor")),
            );
        }
        _ if (0..2).any(has_fraction) => Format::Csv,
        Some(Kind::Matrix | Kind::Qubo | Kind::Ising)
            if is_square && (width != 3 || is_symmetric || !has_ids) =>
        {
            Format::Csv
        }
        Some(Kind::Qubo | Kind::Ising) if is_square => {
            return unsettled(
                "three rows of three numbers could be triplets or a matrix",
                message!((format = "edges") " or " (format = "csv")),
            );
        }
        Some(Kind::Matrix) if is_square => Format::Csv,
        _ if is_square && width > 3 => Format::Csv,
        _ if is_square && width == 3 && (is_symmetric || has_loop) => {
            return unsettled(
                "three rows of three numbers could be edges or a matrix",
                message!((format = "edges") " or " (format = "csv")),
            );
        }
        None if !has_ids && ends_hold(&|field| whole(field).is_some()) => {
            return unsettled(
                "whole numbers written as floats could be edges or a factor",
                message!((format = "edges") " or " (as = "factor")),
            );
        }
        None if width > 3 && (2..width).all(mostly_numeric) && table.named_weight().is_none() => {
            return unsettled(
                "this could be an edge list with extra columns, or a factor",
                message!((weight_column) " or " (as = "factor")),
            );
        }
        _ => Format::Edges,
    })
}
