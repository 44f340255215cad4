//! Files that hold several arrays by name.

use crate::content::Content;
use crate::error::{Error, Result, require};
use crate::options::{Kind, ReadOptions};

/// Which of the arrays is to be read.
#[derive(Clone, Copy)]
pub(super) struct Wanted<'a> {
    pub name: Option<&'a str>,
    /// The direct path and the states, which are not the input itself.
    besides: [Option<&'a str>; 2],
}

/// The array that the user named, or the only one.
pub(super) fn choose(names: &[String], Wanted { name, besides }: Wanted<'_>) -> Result<usize> {
    let mut fitting = (0..names.len())
        .filter(|&at| name.map_or(!besides.contains(&Some(&*names[at])), |name| names[at] == name));
    let found = fitting.next().filter(|_| name.is_some() || fitting.next().is_none());
    found.ok_or_else(|| Error::no_such_array(names))
}

/// The chosen array, with a model's `offset` and an Ising model's fields `h` from beside it. `array` reads one by
/// its name.
pub(super) fn with_companions(
    options: &ReadOptions,
    mut array: impl FnMut(Wanted<'_>) -> Result<(String, Content)>,
) -> Result<Content> {
    let (name, mut content) = array(Wanted {
        name: options.select.as_deref(),
        besides: [&options.direct, &options.states].map(Option::as_deref),
    })?;
    content.remarks.push(format!("array {name:?}"));
    if !matches!(options.kind, Some(Kind::Qubo | Kind::Ising)) {
        return Ok(content);
    }
    content = content.into_matrix()?;
    let in_a_struct = name.rfind('.').map_or("", |dot| &name[..=dot]);
    // The array, if there is one of this name, and else the names that there are.
    let mut beside = |own: &str| {
        let mut others = Vec::new();
        for other in [format!("{in_a_struct}{own}"), own.into()].iter().filter(|&other| *other != name) {
            match array(Wanted { name: Some(other), besides: [None; 2] }) {
                Err(error) if error.other_arrays().is_some() => {
                    others = error.other_arrays().unwrap_or_default().to_vec();
                }
                found => return Ok(found.and_then(|found| found.1.into_matrix())),
            }
        }
        Err(others)
    };
    // The first release solved a QUBO whatever lay beside it, so a faulty offset is no error.
    match beside("offset") {
        Ok(Ok(Content { rows: 1, columns: 1, entries, imaginary, .. })) if imaginary.is_empty() => {
            content.offset = entries.first().map_or(0.0, |entry| entry.2);
        }
        Ok(_) => content.warnings.push("\"offset\" is not one real number, so no offset is added".into()),
        Err(_) => {}
    }
    if options.kind != Some(Kind::Ising) {
        return Ok(content);
    }
    match beside("h") {
        Ok(fields) => add_fields(&mut content, fields)?,
        Err(mut others) => {
            others.retain(|other| *other != name && !other.ends_with("offset"));
            let warning = format!("no array is called \"h\", so no fields are taken from {others:?}");
            content.warnings.extend((!others.is_empty()).then_some(warning));
        }
    }
    Ok(content)
}

fn add_fields(couplings: &mut Content, fields: Result<Content>) -> Result<()> {
    let fields =
        fields.map_err(|error| Error::new(format_args!("the fields \"h\" cannot be read: {error}")))?;
    let (n, Content { rows, columns, .. }) = (couplings.rows, &fields);
    require!(
        [(1, n), (n, 1)].contains(&(*rows, *columns)),
        "the fields \"h\" are {rows} × {columns}, but there must be one for each of the {n} spins"
    );
    couplings.remarks.push("fields from \"h\"".into());
    fields.all_entries().try_for_each(|(i, j, field)| couplings.push_checked(i + j, i + j, field))
}
