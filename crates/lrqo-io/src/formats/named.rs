//! Files that hold several arrays by name.

use crate::content::Content;
use crate::error::{Error, Result, message};
use crate::options::{Kind, ReadOptions};

/// Which of the arrays is to be read.
#[derive(Clone, Copy)]
pub(super) struct Wanted<'a> {
    pub name: Option<&'a str>,
    /// The direct path, which is not the input itself.
    besides: Option<&'a str>,
}

/// The array that the user named, or the only one.
pub(super) fn choose(names: &[String], Wanted { name, besides }: Wanted<'_>) -> Result<usize> {
    let mut fitting =
        (0..names.len()).filter(|&at| name.map_or(Some(&*names[at]) != besides, |name| names[at] == name));
    let found = fitting.next().filter(|_| name.is_some() || fitting.next().is_none());
    let listed = &names[..names.len().min(20)];
    found.ok_or_else(|| {
        Error::naming(message! { "the file holds the arrays {listed:?}: choose one with " (select) })
    })
}

/// The chosen array, with a model's `offset` and an Ising model's fields `h` from beside it. `array` reads one by
/// its name.
pub(super) fn with_companions(
    options: &ReadOptions,
    mut array: impl FnMut(Wanted<'_>) -> Result<(String, Content)>,
) -> Result<Content> {
    let (name, mut content) =
        array(Wanted { name: options.select.as_deref(), besides: options.direct.as_deref() })?;
    content.remarks.push(format!("array {name:?}"));
    if !matches!(options.kind, Some(Kind::Qubo | Kind::Ising)) {
        return Ok(content);
    }
    content = content.into_matrix()?;
    let in_a_struct = name.rfind('.').map_or("", |dot| &name[..=dot]);
    let mut beside = |own: &str| {
        let names = [format!("{in_a_struct}{own}"), own.into()];
        names
            .iter()
            .filter(|&other| *other != name)
            .find_map(|other| array(Wanted { name: Some(other), besides: None }).ok()?.1.into_matrix().ok())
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
