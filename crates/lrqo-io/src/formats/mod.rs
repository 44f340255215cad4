//! One module for each file format. A new format is a variant of [`Format`] and an arm below.

mod csv;
mod detect;
mod dimacs;
mod edges;
mod gset;
mod mat;
mod metis;
mod mtx;
pub(crate) mod npy;
mod npz;
mod table;

use crate::content::Content;
use crate::error::{Error, Result, message};
use crate::options::{Format, ReadOptions};
use crate::source::without_gzip;
use crate::text::Text;

pub(crate) fn parse(bytes: &[u8], options: &ReadOptions) -> Result<(Format, Content)> {
    let bytes = &without_gzip(bytes)?;
    let select = options.select.as_deref();
    let format = options.format.map_or_else(|| binary_format(bytes), |format| Ok(Some(format)))?;
    match format {
        Some(Format::Npy) => return Ok((Format::Npy, Content::from_array(&npy::parse(bytes)?)?)),
        Some(Format::Npz) => return Ok((Format::Npz, npz::parse(bytes, select)?)),
        Some(Format::Mat) => return Ok((Format::Mat, mat::parse(bytes, select)?)),
        _ => {}
    }
    let text = &Text::new(bytes, options)?;
    let format = format.map_or_else(|| detect::text_format(text), Ok)?;
    let content = match format {
        Format::Gset => gset::parse(text),
        Format::Orlib => gset::parse_several(text),
        Format::Mtx => mtx::parse(text),
        Format::Dimacs => dimacs::parse_graph(text),
        Format::Qubo => dimacs::parse_qubo(text),
        Format::Metis => metis::parse(text),
        Format::Edges => edges::parse(text),
        _ => csv::parse(text),
    };
    Ok((
        format,
        content.map_err(|error| if options.format.is_none() { error.read_as(format) } else { error })?,
    ))
}

fn binary_format(bytes: &[u8]) -> Result<Option<Format>> {
    let foreign: [(&[u8], &str); 5] = [
        (b"BZh91AY", "bzip2 data: unpack it first"),
        (b"\xfd7zXZ", "xz data: unpack it first"),
        (b"\x28\xb5\x2f\xfd", "zstd data: unpack it first"),
        (b"\xd0\xcf\x11\xe0", "a spreadsheet: save it as CSV"),
        (b"\x80\x04\x95", "a Python pickle, which is never loaded: save a numeric array"),
    ];
    if let Some((_, what)) = foreign.iter().find(|(magic, _)| bytes.starts_with(magic)) {
        return Err(Error::new(format_args!("this is {what}")));
    }
    let known = [
        (bytes.starts_with(npy::MAGIC), Format::Npy),
        (bytes.starts_with(b"PK\x03\x04"), Format::Npz),
        (mat::is_mat(bytes), Format::Mat),
    ];
    Ok(known.into_iter().find(|&(matches, _)| matches).map(|(_, format)| format))
}

/// The array that the user named, or the only one.
fn choose(names: &[String], select: Option<&str>) -> Result<usize> {
    let found =
        select.map_or((names.len() == 1).then_some(0), |wanted| names.iter().position(|name| name == wanted));
    let listed = &names[..names.len().min(20)];
    found.ok_or_else(|| {
        Error::naming(message! { "the file holds the arrays {listed:?}: choose one with " (select) })
    })
}
