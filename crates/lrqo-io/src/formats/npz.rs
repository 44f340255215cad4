//! NumPy's `.npz`: a zip of `.npy` files, which may be the parts of a SciPy sparse matrix.

use super::named::{choose, with_companions};
use super::npy;
use crate::archive::Zip;
use crate::array::{DenseArray, compressed_lines};
use crate::content::{Content, Layout};
use crate::error::{Error, Result, require};
use crate::options::ReadOptions;

struct Arrays<'a>(Zip<'a>);

impl Arrays<'_> {
    fn bytes(&mut self, name: &str) -> Result<Vec<u8>> {
        self.0.read(&format!("{name}.npy"))
    }

    fn array(&mut self, name: &str) -> Result<DenseArray> {
        npy::parse(&self.bytes(name)?)
    }

    fn indices(&mut self, name: &str) -> Result<Vec<usize>> {
        self.array(name)?.indices()
    }
}

pub(crate) fn parse(bytes: &[u8], options: &ReadOptions) -> Result<Content> {
    let mut arrays = Arrays(Zip::open(bytes, bytes.len())?);
    let names: Vec<String> = arrays.0.array_names().map(String::from).collect();
    require!(!names.is_empty(), "this zip archive holds no NumPy array");
    let has = |name: &str| names.iter().any(|each| each == name);
    if options.select.is_none() && ["format", "shape", "data"].into_iter().all(has) {
        return sparse(&mut arrays, has("coords"));
    }
    with_companions(options, |wanted| {
        let name = &names[choose(&names, wanted)?];
        Ok((name.clone(), npy::content(&arrays.bytes(name)?)?))
    })
}

fn sparse(arrays: &mut Arrays<'_>, has_coords: bool) -> Result<Content> {
    let layout: String = npy::split(&arrays.bytes("format")?)?
        .1
        .iter()
        .filter(|byte| byte.is_ascii_alphabetic())
        .map(|&byte| char::from(byte))
        .collect();
    let shape = arrays.indices("shape")?;
    require!(shape.len() == 2, "the sparse array has {} dimensions, not 2", shape.len());
    let mut content = Content::sized(shape[0], shape[1], Layout::Sparse)?;
    let (data_shape, data) = npy::parse_stack(&arrays.bytes("data")?)?;
    let count = data.real.len();
    let (rows, columns) = match layout.as_str() {
        "csr" => (compressed_lines(&arrays.indices("indptr")?, shape[0], count)?, arrays.indices("indices")?),
        "csc" => (arrays.indices("indices")?, compressed_lines(&arrays.indices("indptr")?, shape[1], count)?),
        "coo" if has_coords => {
            let mut rows = arrays.indices("coords")?;
            let columns = rows.split_off(rows.len() / 2);
            (rows, columns)
        }
        "coo" => (arrays.indices("row")?, arrays.indices("col")?),
        "bsr" => return from_blocks(content, &data_shape, &data, arrays),
        "dia" => return from_diagonals(content, &data, &arrays.array("offsets")?.real),
        _ => {
            return Err(Error::new(format_args!(
                "the sparse layout {layout:?} is not read: save the matrix after .tocsr()"
            )));
        }
    };
    require!(
        rows.len() == count && columns.len() == count,
        "the sparse matrix's indices and data differ in length"
    );
    for (at, (i, j)) in rows.into_iter().zip(columns).enumerate() {
        content.push_checked(i, j, data.at(at))?;
    }
    Ok(content)
}

fn from_blocks(
    mut content: Content,
    shape: &[usize],
    data: &DenseArray,
    arrays: &mut Arrays<'_>,
) -> Result<Content> {
    let &[count, height @ (1..), width @ (1..)] = shape else {
        return Err(Error::new("the sparse matrix's blocks have no size"));
    };
    let (rows, columns) = (
        compressed_lines(&arrays.indices("indptr")?, content.rows / height, count)?,
        arrays.indices("indices")?,
    );
    require!(columns.len() == count, "the sparse matrix's indices and data differ in length");
    for (block, place, value) in data.entries() {
        let (i, j) =
            if data.by_columns { (place % height, place / height) } else { (place / width, place % width) };
        content.push_checked(
            rows[block] * height + i,
            columns[block].saturating_mul(width).saturating_add(j),
            value,
        )?;
    }
    Ok(content)
}

/// Each row of `data` is a diagonal, by column. What falls outside the matrix is padding.
fn from_diagonals(mut content: Content, data: &DenseArray, offsets: &[f64]) -> Result<Content> {
    require!(offsets.len() == data.rows, "the sparse matrix's offsets and diagonals differ in number");
    for (diagonal, j, value) in data.entries() {
        let i = j as f64 - offsets[diagonal];
        if (0.0..content.rows as f64).contains(&i) && j < content.columns {
            content.push_checked(i as usize, j, value)?;
        }
    }
    Ok(content)
}
