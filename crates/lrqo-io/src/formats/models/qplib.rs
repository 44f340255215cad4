//! QPLIB's own format, for ½·xᵀQx + bᵀx + c over binary variables with no constraints.
//!
//! Q is triangular, so each entry that is listed counts half, off the diagonal too.

use super::CONSTRAINED;
use crate::content::{Content, Layout};
use crate::error::{Error, Result, require};
use crate::text::{Rows, Separator, Text, plain_number};

fn is_remark(line: &str) -> bool {
    line.starts_with(['!', '#', '%'])
}

pub(crate) fn is_qplib(text: &Text<'_>) -> bool {
    let lines = text.lines().filter(|line| !line.is_empty() && !is_remark(line));
    let firsts: Vec<String> =
        lines.take(3).filter_map(|line| Some(line.split_whitespace().next()?.to_lowercase())).collect();
    matches!(&firsts[..], [_, code, sense] if is_code(code.as_bytes()) && ["minimize", "maximize"].contains(&sense.as_str()))
}

/// A letter each for the objective, the variables and the constraints.
fn is_code(code: &[u8]) -> bool {
    code.len() == 3
        && code
            .iter()
            .zip(["ldcq", "cbmig", "nbldcq"])
            .all(|(letter, known)| known.as_bytes().contains(letter))
}

/// Whatever follows the wanted fields of a line is a remark.
struct Lines<'a>(Rows<'a>);

impl<'a> Lines<'a> {
    fn next(&mut self, fields: usize, what: &str) -> Result<&Rows<'a>> {
        while self.0.advance()? {
            if !is_remark(self.0.fields[0]) {
                require!(self.0.fields.len() >= fields, at self.0.line, "expected {what}");
                return Ok(&self.0);
            }
        }
        Err(self.0.error(format_args!("the file ends before {what}")))
    }

    fn number(&self, field: usize) -> Result<f64> {
        plain_number(&self.0.fields[field].replace(['d', 'D'], "e"))
            .map_err(|error| error.on_line(Some(self.0.line)))
    }

    fn count(&mut self, what: &str) -> Result<usize> {
        self.next(1, &format!("the number of {what}"))?.count(0, what)
    }

    /// A default, a count, and then the values that differ.
    fn vector(&mut self, n: usize, what: &str) -> Result<Vec<f64>> {
        self.next(1, &format!("the default of the {what}"))?;
        let mut values = vec![self.number(0)?; n];
        for _ in 0..self.count(what)? {
            let rows = self.next(2, "a variable and its value")?;
            let i = rows.index(rows.fields[0], 1, n)?;
            values[i as usize] = self.number(1)?;
        }
        Ok(values)
    }
}

pub(crate) fn parse(text: &Text<'_>) -> Result<Content> {
    require!(
        is_qplib(text),
        "the file does not start with a name, a type such as QBN, and minimize or maximize"
    );
    let mut lines = Lines(Rows::new(text.as_str(), Separator::Spaces));
    lines.next(1, "the name")?;
    let code = lines.next(1, "the type")?.fields[0].to_uppercase();
    require!(code.ends_with(['N', 'B']), at lines.0.line, "{CONSTRAINED}");
    require!(code.get(1..2) == Some("B"), at lines.0.line, "the type {code} has variables that are not binary, and only binary ones are solved");
    let minimize = Some(lines.next(1, "the direction")?.fields[0].eq_ignore_ascii_case("minimize"));
    let n = lines.next(1, "the number of variables")?.size(0, "variables")?;
    let mut content = Content { minimize, ..Content::square(n, Layout::Qubo) };
    for _ in 0..if code.starts_with('L') { 0 } else { lines.count("quadratic terms")? } {
        let rows = lines.next(3, "a term `i j value`")?;
        let (i, j) = (rows.index(rows.fields[0], 1, n)?, rows.index(rows.fields[1], 1, n)?);
        content.entries.push((i, j, lines.number(2)? / 2.0));
    }
    content
        .entries
        .extend(lines.vector(n, "linear terms")?.into_iter().zip(0..).map(|(value, i)| (i, i, value)));
    lines.next(1, "the constant")?;
    content.offset = lines.number(0)?;
    lines.next(1, "the value of infinity")?;
    lines.vector(n, "starting values")?;
    lines.vector(n, "starting duals")?;
    let mut names: Vec<String> = (1..=n).map(|variable| variable.to_string()).collect();
    for _ in 0..lines.count("names")? {
        let rows = lines.next(2, "a variable and its name")?;
        names[rows.index(rows.fields[0], 1, n)? as usize] = rows.fields[1].into();
    }
    content.remarks.push("each quadratic entry counts half".into());
    Ok(Content {
        names: Content::model(names, Layout::Qubo)
            .map_err(|error: Error| error.on_line(Some(lines.0.line)))?
            .names,
        ..content
    })
}
