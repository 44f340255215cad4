//! Version 7.3, which is HDF5. Its sizes are MATLAB's, last first.

use hdf5_pure::{Dataset, Datatype, DatatypeByteOrder, File, Group, Object};

use super::{Listed, Wanted, by_columns, element_name, pick, read, sparse};
use crate::array::{DenseArray, Number, decode_parts};
use crate::content::Content;
use crate::error::{Error, Result, require};
use crate::limits::{MAX_OBJECTS, MAX_STRUCT_DEPTH};
use crate::source::check_unpacked;

fn unreadable(error: hdf5_pure::Error) -> Error {
    Error::new(format_args!(
        "this HDF5 (MATLAB 7.3) file cannot be read: {error}; if it is whole, save it again with save(..., '-v7')"
    ))
}

struct Reader {
    packed: u64,
    listed: Vec<Listed<Object>>,
    visited: usize,
}

pub(super) fn parse(bytes: &[u8], wanted: Wanted<'_>) -> Result<(String, Content)> {
    let file = File::from_bytes(bytes.to_vec()).map_err(unreadable)?;
    let mut reader = Reader { packed: bytes.len() as u64, listed: Vec::new(), visited: 0 };
    reader.list_members(&file.root(), "", 0)?;
    let listed = std::mem::take(&mut reader.listed);
    let at = pick(&listed, wanted)?;
    read(listed, at, |array| reader.content_of(array))
}

impl Reader {
    fn content_of(&self, Listed { shape, place, .. }: Listed<Object>) -> Result<Content> {
        match place {
            Object::Dataset(dataset) => Content::dense(shape.clone(), self.values(&dataset, &shape)?),
            Object::Group(group) => {
                let members = group.datasets().map_err(unreadable)?;
                // A sparse array with no entries has only the starts of its columns.
                let part = |name: &str| match members.iter().any(|member| member == name) {
                    true => self.values(&group.dataset(name).map_err(unreadable)?, &shape),
                    false => by_columns(&shape, Vec::new(), Vec::new()),
                };
                sparse(&part("data")?, &part("ir")?.indices()?, &part("jc")?.indices()?)
            }
            _ => Err(Error::new("the array does not hold numbers")),
        }
    }

    fn list_members(&mut self, group: &Group, prefix: &str, depth: usize) -> Result<()> {
        let datasets = group
            .iter_datasets()
            .map_err(unreadable)?
            .map(|(name, each)| (name, Object::Dataset(each.into())));
        let groups = group.iter_groups().map_err(unreadable)?.map(|(name, each)| (name, Object::Group(each)));
        // MATLAB keeps the contents of cells, and its own objects, under names such as #refs#.
        let mut members = datasets.chain(groups).filter(|member| !member.0.starts_with('#'));
        members.try_for_each(|(name, object)| self.list(object, format!("{prefix}{name}"), depth))
    }

    fn list(&mut self, object: Object, name: String, depth: usize) -> Result<()> {
        self.visited += 1;
        require!(self.visited <= MAX_OBJECTS, "the file holds more than the limit of {MAX_OBJECTS} objects");
        let shape = match &object {
            _ if depth > MAX_STRUCT_DEPTH => return Ok(()),
            Object::Group(group) => {
                let Some(rows) =
                    group.attrs().map_err(unreadable)?.get("MATLAB_sparse").and_then(|rows| rows.as_u64())
                else {
                    return self.list_members(group, &format!("{name}."), depth + 1);
                };
                let starts = self.checked_shape(&group.dataset("jc").map_err(unreadable)?)?;
                vec![rows as usize, starts.iter().product::<usize>().saturating_sub(1)]
            }
            Object::Dataset(dataset) => {
                let attributes = dataset.attrs().map_err(unreadable)?;
                let class =
                    attributes.get("MATLAB_class").and_then(|class| class.as_str()).unwrap_or("double");
                if matches!(dataset.datatype().map_err(unreadable)?, Datatype::Reference { .. }) {
                    self.checked_shape(dataset)?;
                    let elements = dataset.dereference().map_err(unreadable)?;
                    let count = elements.len();
                    for (nth, each) in elements.into_iter().enumerate() {
                        self.list(each, element_name(&name, nth, true), depth + 1)?;
                    }
                    self.listed.push(Listed::cell(name, count, object));
                    return Ok(());
                }
                let is_numeric = ["double", "single", "logical", "int", "uint"]
                    .iter()
                    .any(|start| class.starts_with(start));
                if !is_numeric || attributes.contains_key("MATLAB_empty") {
                    return Ok(());
                }
                dataset.shape().map_err(unreadable)?.iter().rev().map(|&side| side as usize).collect()
            }
            _ => return Ok(()),
        };
        self.listed.push(Listed::array(name, shape, object));
        Ok(())
    }

    /// Refuses a dataset that would unpack past the limit, as a whole or in one chunk.
    fn checked_shape(&self, dataset: &Dataset) -> Result<Vec<usize>> {
        let (shape, width) =
            (dataset.shape().map_err(unreadable)?, dataset.element_size().map_err(unreadable)?);
        for sides in [&shape, &dataset.chunk_shape().map_err(unreadable)?.unwrap_or_default()] {
            check_unpacked(
                sides.iter().fold(width.max(1), |bytes, &side| bytes.saturating_mul(side.max(1))),
                self.packed,
            )?;
        }
        Ok(shape.into_iter().map(|side| side as usize).collect())
    }

    fn values(&self, dataset: &Dataset, shape: &[usize]) -> Result<DenseArray> {
        self.checked_shape(dataset)?;
        let (datatype, is_complex) = match dataset.datatype().map_err(unreadable)? {
            Datatype::Compound { size, members, .. } => {
                let is_pair = matches!(&members[..], [real, imaginary] if real.datatype == imaginary.datatype
                    && (real.byte_offset, imaginary.name.starts_with('i')) == (0, true)
                    && u64::from(size) == 2 * u64::from(real.datatype.type_size()));
                require!(is_pair, "the array holds records, and not numbers");
                (members[0].datatype.clone(), true)
            }
            plain => (plain, false),
        };
        let (number, order) = match &datatype {
            Datatype::FloatingPoint { byte_order, .. } => (Number::Float, byte_order),
            Datatype::FixedPoint { byte_order, layout, .. } => {
                (if layout.signed { Number::Signed } else { Number::Unsigned }, byte_order)
            }
            _ => return Err(Error::new("the array does not hold numbers")),
        };
        let bytes = dataset.read_raw().map_err(unreadable)?;
        let (width, big_endian) = (datatype.type_size() as usize, *order == DatatypeByteOrder::BigEndian);
        let (real, imaginary) = decode_parts(&bytes, number, width, big_endian, is_complex)?;
        by_columns(shape, real, imaginary)
    }
}
