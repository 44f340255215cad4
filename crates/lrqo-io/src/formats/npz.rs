//! NumPy's `.npz`: a zip of `.npy` files, which may be the parts of a SciPy sparse matrix.

use std::io::{Cursor, Read};

use zip::ZipArchive;

use super::{choose, npy};
use crate::array::{DenseArray, compressed_lines};
use crate::content::{Content, Layout};
use crate::error::{Error, Result, require};
use crate::source::{check_unpacked, damaged};

struct Archive<'a>(ZipArchive<Cursor<&'a [u8]>>, u64);

impl Archive<'_> {
    fn bytes(&mut self, name: &str) -> Result<Vec<u8>> {
        let file = self
            .0
            .by_name(&format!("{name}.npy"))
            .map_err(|error| Error::new(format_args!("cannot open the array {name:?}: {error}")))?;
        let (size, mut bytes) = (file.size(), Vec::new());
        check_unpacked(size, file.compressed_size().min(self.1))?;
        file.take(size + 1).read_to_end(&mut bytes).map_err(damaged)?;
        require!(bytes.len() as u64 == size, "the array {name:?} is not of the size that the archive gives");
        Ok(bytes)
    }

    fn array(&mut self, name: &str) -> Result<DenseArray> {
        npy::parse(&self.bytes(name)?)
    }
}

pub(crate) fn parse(bytes: &[u8], select: Option<&str>) -> Result<Content> {
    let mut archive = Archive(ZipArchive::new(Cursor::new(bytes)).map_err(damaged)?, bytes.len() as u64);
    let names = archive.0.file_names().filter_map(|name| Some(name.ok()?.strip_suffix(".npy")?.to_owned()));
    let names: Vec<String> = names.collect();
    require!(
        !names.is_empty(),
        "this zip archive holds no NumPy array; if it is a spreadsheet, save it as CSV"
    );
    let has = |name: &str| names.iter().any(|each| each == name);
    if select.is_none() && ["format", "shape", "data"].into_iter().all(has) {
        return sparse(&mut archive, has("coords"));
    }
    let name = &names[choose(&names, select)?];
    let mut content = Content::from_array(&archive.array(name)?)?;
    content.remarks.push(format!("array {name:?}"));
    Ok(content)
}

fn sparse(archive: &mut Archive<'_>, has_coords: bool) -> Result<Content> {
    let layout: String = npy::split(&archive.bytes("format")?)?
        .1
        .iter()
        .filter(|byte| byte.is_ascii_alphabetic())
        .map(|&byte| char::from(byte))
        .collect();
    let shape = archive.array("shape")?.indices()?;
    require!(shape.len() == 2, "the sparse array has {} dimensions, not 2", shape.len());
    let (mut content, data) = (Content::sized(shape[0], shape[1], Layout::Sparse)?, archive.array("data")?);
    let mut indices = |name: &str| archive.array(name)?.indices();
    let (rows, columns) = match layout.as_str() {
        "csr" => (compressed_lines(&indices("indptr")?, shape[0], data.real.len())?, indices("indices")?),
        "csc" => (indices("indices")?, compressed_lines(&indices("indptr")?, shape[1], data.real.len())?),
        "coo" if has_coords => {
            let mut rows = indices("coords")?;
            let columns = rows.split_off(rows.len() / 2);
            (rows, columns)
        }
        "coo" => (indices("row")?, indices("col")?),
        _ => {
            return Err(Error::new(format_args!(
                "the sparse layout {layout:?} is not read: save the matrix after .tocsr()"
            )));
        }
    };
    require!(
        rows.len() == data.real.len() && columns.len() == rows.len(),
        "the sparse matrix's indices and data differ in length"
    );
    for (at, (i, j)) in rows.into_iter().zip(columns).enumerate() {
        content.push_checked(i, j, data.at(at))?;
    }
    Ok(content)
}
