//! One module for each file format. A new format is a variant of [`Format`] and an arm below.

mod attributes;
mod csv;
mod detect;
mod dimacs;
mod edges;
mod foreign;
mod graphs;
mod gset;
mod headers;
mod json;
pub(crate) mod mat;
mod measurement;
mod metis;
mod models;
mod mtx;
mod named;
pub(crate) mod npy;
mod npz;
mod sizes;
mod table;

use crate::archive::{ZIP_MAGIC, unwrap};
use crate::content::Content;
use crate::error::{Error, Result};
use crate::options::{Format, ReadOptions};
use crate::text::Text;
use graphs::{adjacency, gml, graphml, pajek};
use headers::Headers;
use models::{dimod, lp, qplib};

pub(crate) fn parse(name: &str, bytes: &[u8], options: &ReadOptions) -> Result<(Format, Content)> {
    let file = unwrap(bytes, options.select.as_deref())?;
    let select = options.select.clone().filter(|_| !file.was_selected);
    let extension = extension_of(file.member.as_deref().unwrap_or(name));
    let (format, mut content) =
        parse_plain(&file.bytes, &extension, &ReadOptions { select, ..options.clone() })?;
    content.remarks.extend(file.member.map(|member| format!("from {member:?}")));
    Ok((format, content))
}

/// In lower case, and past that of any compression.
fn extension_of(name: &str) -> String {
    let name = name.to_lowercase();
    let mut extensions = name.split('.').skip(1).collect::<Vec<_>>().into_iter().rev();
    extensions.find(|extension| !["gz", "xz", "bz2"].contains(extension)).unwrap_or_default().into()
}

fn parse_plain(bytes: &[u8], extension: &str, options: &ReadOptions) -> Result<(Format, Content)> {
    let format = options.format.map_or_else(|| binary_format(bytes), |format| Ok(Some(format)))?;
    match format {
        Some(Format::Npy) => return Ok((Format::Npy, npy::content(bytes)?)),
        Some(Format::Npz) => return Ok((Format::Npz, npz::parse(bytes, options)?)),
        Some(Format::Mat) if mat::is_mat(bytes) || bytes.starts_with(b"MATLAB ") => {
            return Ok((Format::Mat, mat::parse(bytes, options)?));
        }
        Some(Format::Bqm) => return Ok((Format::Bqm, dimod::parse_binary(bytes)?)),
        _ => {}
    }
    let text = &Text::new(bytes, options)?;
    let headers = Headers::of(text);
    let read = |format: Format| Ok((format, parse_text(text, format, &headers)?));
    let detect_and_read = |format: Format| read(format).map_err(|error: Error| error.read_as(format));
    if let Some(format) = format {
        return read(format);
    }
    if let Some(format) = detect::marked_format(text, extension, &headers)? {
        return detect_and_read(format);
    }
    detect::unmarked_format(text).and_then(detect_and_read).or_else(|error| {
        // Nothing marks a plain adjacency list, so it is tried last.
        adjacency::parse_if_certain(text).map(|content| (Format::Adjlist, content)).ok_or(error)
    })
}

fn parse_text(text: &Text<'_>, format: Format, headers: &Headers) -> Result<Content> {
    let content = match format {
        Format::Json => return json::parse(text),
        Format::Mat => return mat::parse_text(text),
        Format::Lp => return lp::parse(text),
        Format::Qplib => return qplib::parse(text),
        Format::Graphml => return graphml::parse(text),
        Format::Gml => return gml::parse(text),
        Format::Pajek => return pajek::parse(text),
        Format::Adjlist => return adjacency::parse(text, headers.is_dated),
        Format::Konect => return edges::parse_konect(text),
        Format::Gset => gset::parse(text),
        Format::Orlib => gset::parse_several(text),
        Format::Qs => gset::parse_qs(text),
        Format::Qh => gset::parse_qh(text),
        Format::Mtx => mtx::parse(text),
        Format::Dimacs => dimacs::parse_graph(text),
        Format::Qubo => dimacs::parse_qubo(text),
        Format::Metis => metis::parse(text),
        Format::Edges => edges::parse(text),
        Format::Coo => edges::parse_coo(text, headers.vartype.is_some()),
        Format::Csv => csv::parse(text),
        Format::Npy | Format::Npz | Format::Bqm => Err(Error::new("this format is not text")),
    };
    if text.options.is_for_an_array() { content } else { headers.apply(content?) }
}

fn binary_format(bytes: &[u8]) -> Result<Option<Format>> {
    foreign::refuse_binary(bytes)?;
    let known = [
        (bytes.starts_with(npy::MAGIC), Format::Npy),
        (bytes.starts_with(ZIP_MAGIC), Format::Npz),
        (bytes.starts_with(dimod::MAGIC), Format::Bqm),
        (mat::is_mat(bytes), Format::Mat),
    ];
    Ok(known.into_iter().find(|&(matches, _)| matches).map(|(_, format)| format))
}
