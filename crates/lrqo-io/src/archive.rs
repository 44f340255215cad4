//! Takes the one problem out of compressed files and archives.

use std::borrow::Cow;
use std::io::{Cursor, Read};

use zip::ZipArchive;
use zip::result::ZipError;

use crate::error::{Error, Result, message, require};
use crate::limits::MAX_WRAPPERS;
use crate::source::{check_unpacked, damaged, decompress};

/// Where macOS puts a namesake of each file that it packs.
const MACOS_FOLDER: &str = "__MACOSX";
pub(crate) const ZIP_MAGIC: &[u8] = b"PK\x03\x04";

pub(crate) struct Unwrapped<'a> {
    pub bytes: Cow<'a, [u8]>,
    /// The name that it has in its archive, if it was in one.
    pub member: Option<String>,
    /// Whether `select` has chosen that member, and so says nothing of what is in it.
    pub was_selected: bool,
}

/// A zip of NumPy arrays is a format of its own, and is left as it is.
pub(crate) fn unwrap<'a>(bytes: &'a [u8], select: Option<&str>) -> Result<Unwrapped<'a>> {
    let mut file = Unwrapped { bytes: bytes.into(), member: None, was_selected: false };
    for _ in 0..=MAX_WRAPPERS {
        let select = select.filter(|_| !file.was_selected);
        let (member, inner) = if let Some(inner) = decompress(&file.bytes, bytes.len())? {
            (None, inner)
        } else if is_tar(&file.bytes) {
            from_tar(&file.bytes, select).map(|(name, inner)| (Some(name), inner))?
        } else if file.bytes.starts_with(ZIP_MAGIC) || file.bytes.starts_with(b"PK\x05\x06") {
            let mut zip = Zip::open(&file.bytes, bytes.len())?;
            let is_another_selected =
                zip.names.iter().any(|name| !name.ends_with(".npy") && is_named(name, select));
            if zip.array_names().next().is_some() && !is_another_selected {
                return Ok(file);
            }
            let name = zip.names[choose(&zip.names, select)?].clone();
            let inner = zip.read(&name)?;
            (Some(name), inner)
        } else {
            return Ok(file);
        };
        file.was_selected |= member.as_deref().is_some_and(|name| is_named(name, select));
        (file.bytes, file.member) = (inner.into(), member.or(file.member));
    }
    Err(Error::new(format_args!("it is packed more than {MAX_WRAPPERS} times over: unpack it first")))
}

pub(crate) struct Zip<'a> {
    archive: ZipArchive<Cursor<&'a [u8]>>,
    pub names: Vec<String>,
    packed: u64,
}

impl<'a> Zip<'a> {
    /// `packed` is the size of the outermost file.
    pub fn open(bytes: &'a [u8], packed: usize) -> Result<Self> {
        let archive = ZipArchive::new(Cursor::new(bytes)).map_err(zip_error)?;
        let names = archive.file_names().filter_map(|name| Some(name.ok()?.to_string())).collect();
        Ok(Self { archive, names, packed: packed as u64 })
    }

    /// Those of its NumPy arrays, without the extension.
    pub fn array_names(&self) -> impl Iterator<Item = &str> {
        self.names
            .iter()
            .filter(|name| !name.contains(MACOS_FOLDER))
            .filter_map(|name| name.strip_suffix(".npy"))
    }

    pub fn read(&mut self, name: &str) -> Result<Vec<u8>> {
        require!(self.names.iter().any(|each| each == name), "the archive has no {name:?}");
        let file = self.archive.by_name(name).map_err(zip_error)?;
        let (size, mut bytes) = (file.size(), Vec::new());
        check_unpacked(size, file.compressed_size().min(self.packed))?;
        file.take(size + 1).read_to_end(&mut bytes).map_err(damaged)?;
        require!(bytes.len() as u64 == size, "{name:?} is not of the size that the archive gives");
        Ok(bytes)
    }
}

fn zip_error(error: ZipError) -> Error {
    match error {
        ZipError::Io(error) => damaged(error),
        ZipError::InvalidArchive(_) => damaged(std::io::Error::other(error)),
        _ => Error::new(format_args!(
            "the zip archive is encrypted, or packed in a way that is not read here ({error}): unpack it first"
        )),
    }
}

/// The oldest form has no mark but its checksum.
fn is_tar(bytes: &[u8]) -> bool {
    bytes.get(..512).map(tar::Header::from_byte_slice).is_some_and(|header| {
        let mut expected = header.clone();
        expected.set_cksum();
        &bytes[257..262] == b"ustar"
            || bytes[99] == 0 && header.cksum().is_ok_and(|sum| expected.cksum().is_ok_and(|own| own == sum))
    })
}

fn from_tar(bytes: &[u8], select: Option<&str>) -> Result<(String, Vec<u8>)> {
    let (mut names, mut places) = (Vec::new(), Vec::new());
    for entry in tar::Archive::new(bytes).entries().map_err(damaged)? {
        let entry = entry.map_err(damaged)?;
        if entry.header().entry_type().is_file() {
            names.push(String::from_utf8_lossy(&entry.path_bytes()).into_owned());
            places.push((entry.raw_file_position() as usize, entry.size() as usize));
        }
    }
    let chosen = choose(&names, select)?;
    let (start, length) = places[chosen];
    let inner = bytes.get(start..).and_then(|rest| rest.get(..length));
    Ok((names.swap_remove(chosen), inner.ok_or_else(|| Error::new("the tar archive is cut short"))?.to_vec()))
}

fn file_name(path: &str) -> &str {
    path.rsplit(['/', '\\']).next().unwrap_or(path)
}

fn is_named(path: &str, select: Option<&str>) -> bool {
    select.is_some_and(|wanted| wanted == path || wanted == file_name(path))
}

/// The member that the user named, or the only one that can be a problem.
fn choose(names: &[String], select: Option<&str>) -> Result<usize> {
    let has = |ending: &str| names.iter().any(|name| name.ends_with(ending));
    require!(
        !has("xl/workbook.xml") && !has("META-INF/manifest.xml"),
        "this is a spreadsheet: save it as CSV"
    );
    require!(
        !has("/data.pkl"),
        "this is a PyTorch file, which is never loaded: save the tensor with numpy.save"
    );
    let those =
        |holds: &dyn Fn(&str) -> bool| (0..names.len()).filter(|&at| holds(&names[at])).collect::<Vec<_>>();
    let is_data = |path: &str| {
        let name = file_name(path).to_lowercase();
        let first_word = name.split(|c: char| !c.is_alphabetic()).next().unwrap_or_default();
        let is_prose = name
            .rsplit_once('.')
            .is_none_or(|(_, extension)| ["txt", "md", "rst", "html", "pdf"].contains(&extension));
        let is_about_the_data = ["readme", "meta.", "ent."].iter().any(|start| name.starts_with(start))
            || is_prose && ["licence", "license", "licenses", "copying"].contains(&first_word);
        !(name.is_empty() || name.starts_with('.') || path.contains(MACOS_FOLDER) || is_about_the_data)
    };
    // SuiteSparse keeps NAME/NAME.mtx beside files such as NAME/NAME_coord.mtx.
    let is_main = |path: &str| {
        path.rsplit('/').nth(1).is_some_and(|folder| file_name(path).strip_suffix(".mtx") == Some(folder))
    };
    let (named, data) = (those(&|path| is_named(path, select)), those(&is_data));
    require!(!data.is_empty() || !named.is_empty(), "the archive holds no file with data");
    let main = if select.is_none() { those(&is_main) } else { Vec::new() };
    let only = [&named, &data, &main].into_iter().find(|found| found.len() == 1);
    only.map(|found| found[0]).ok_or_else(|| {
        let listed: Vec<&String> = data.iter().take(20).map(|&at| &names[at]).collect();
        Error::naming(message!("the archive holds the files {listed:?}: choose one with "(select)))
    })
}
