//! Files that hold several arrays by name.

use crate::content::Content;
use crate::error::{Error, Result, message};
use crate::options::{Kind, ReadOptions};

/// The array that the user named, or the only one.
pub(super) fn choose(names: &[String], select: Option<&str>) -> Result<usize> {
    let found =
        select.map_or((names.len() == 1).then_some(0), |wanted| names.iter().position(|name| name == wanted));
    let listed = &names[..names.len().min(20)];
    found.ok_or_else(|| {
        Error::naming(message! { "the file holds the arrays {listed:?}: choose one with " (select) })
    })
}

/// The chosen array, with a model's `offset` and an Ising model's fields `h` from beside it. `array` reads one by
/// its name.
pub(super) fn with_companions(
    options: &ReadOptions,
    mut array: impl FnMut(Option<&str>) -> Result<(String, Content)>,
) -> Result<Content> {
    let (name, mut content) = array(options.select.as_deref())?;
    content.remarks.push(format!("array {name:?}"));
    if !matches!(options.kind, Some(Kind::Qubo | Kind::Ising)) {
        return Ok(content);
    }
    let in_a_struct = name.rfind('.').map_or("", |dot| &name[..=dot]);
    let mut beside = |own: &str| {
        let names = [format!("{in_a_struct}{own}"), own.into()];
        names
            .iter()
            .filter(|&other| *other != name)
            .find_map(|other| array(Some(other)).ok())
            .map(|found| found.1)
    };
    if let Some(Content { rows: 1, columns: 1, entries, .. }) = beside("offset") {
        content.offset = entries.first().map_or(0.0, |entry| entry.2);
    }
    if options.kind == Some(Kind::Ising)
        && let Some(fields) =
            beside("h").filter(|h| h.rows.min(h.columns) == 1 && h.rows.max(h.columns) == content.rows)
    {
        fields.all_entries().try_for_each(|(i, j, field)| content.push_checked(i + j, i + j, field))?;
        content.remarks.push("fields from \"h\"".into());
    }
    Ok(content)
}
