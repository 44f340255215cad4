//! A dense matrix or factor as text, real or complex, with or without labels.

use lrqo::Complex64;

use super::table::Table;
use crate::array::DenseArray;
use crate::content::{Content, Layout};
use crate::error::{Result, require};
use crate::text::{Text, digits, unquote};

/// A narrower table gains little from the fast way.
const FEWEST_PLAIN_COLUMNS: usize = 100;

pub(crate) fn parse(text: &Text<'_>) -> Result<Content> {
    let (table, mut numbers) = (Table::new(text)?, text.numbers());
    let labels = usize::from(table.has_index_column());
    let (mut content, mut names) = (Content::default(), Vec::new());
    let parts = 1 + usize::from(table.has_complex_pairs() && text.options.format.is_none());
    let columns = (table.width - labels) / parts;
    // pandas heads the columns 0, 1, 2 and so on.
    let counts_up =
        table.sample[0].iter().zip(0..).all(|(field, number)| digits(&unquote(field)) == Some(number));
    require!(
        !counts_up
            || columns < 2
            || table.header.is_some()
            || text.options.header.is_some()
            || table.sample.len() == columns,
        ["the first row, 0, 1, ..., could be a header or data: say which with " (header = "yes") " or " (header = "no")]
    );
    let is_wide_and_bare = columns >= FEWEST_PLAIN_COLUMNS && labels == 0 && !table.has_complex_pairs();
    if let Some(real) = is_wide_and_bare.then(|| text.plain_grid(&table.start, columns)).flatten() {
        let (rows, warnings) = (real.len() / columns, Vec::from_iter(table.title_warning()));
        let array = DenseArray { rows, columns, real, ..DenseArray::default() };
        let names = table.header.filter(|header| header.len() == rows);
        return Ok(Content { names, warnings, ..Content::dense(vec![rows, columns], array)? });
    }
    let mut ends_in_empty_cells = true;
    table.for_each_row(|rows| {
        ends_in_empty_cells = ends_in_empty_cells && rows.empty_cell(table.width + 1).is_some();
        rows.expect_fields(table.width, "like the other rows")?;
        for (j, field) in rows.fields[labels..].chunks(parts).enumerate() {
            let value = match field {
                [real, imaginary] => {
                    Complex64::new(numbers.real(rows, real)?, numbers.real(rows, imaginary)?)
                }
                _ => numbers.complex(rows, field[0])?,
            };
            if value != Complex64::ZERO {
                content.push(content.rows as u32, j as u32, value);
            }
        }
        names.extend(rows.fields[..labels].iter().map(|label| unquote(label).into_owned()));
        content.rows += 1;
        Ok(())
    })?;
    numbers.finish()?;
    let square_header = table.header.clone().filter(|header| header.len() == content.rows && parts == 1);
    let Content { entries, imaginary, rows, .. } = content;
    let mut warnings = Vec::from_iter(table.title_warning());
    if ends_in_empty_cells && rows == columns + 1 {
        warnings.push(format!("column {rows} is empty, and without it the matrix is not square"));
    }
    if parts == 1 && table.has_complex_pairs() {
        warnings.push(
            "the columns look like real and imaginary parts, and are paired only without --format".into(),
        );
    }
    let names = if labels > 0 { Some(names) } else { square_header };
    let remarks =
        (parts == 2).then(|| "pairs of columns are real and imaginary parts".into()).into_iter().collect();
    Ok(Content {
        entries,
        imaginary,
        names,
        warnings,
        remarks,
        ..Content::sized(rows, columns, Layout::Dense)?
    })
}
