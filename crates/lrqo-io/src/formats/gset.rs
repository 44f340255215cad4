//! GSet and rudy graphs: `n m`, then m lines `i j weight`, counted from 1.

use crate::error::{Error, Result, require};

pub(crate) fn parse(bytes: &[u8]) -> Result<lrqo::Problem> {
    let text = std::str::from_utf8(bytes).map_err(|_| Error::new("this is neither text nor a .npy array"))?;
    let lines = text.lines().zip(1..).map(|(text, line)| (text.split_whitespace().collect::<Vec<_>>(), line));
    let mut lines = lines.filter(|(fields, _)| !fields.is_empty());
    let (header, first) = lines.next().ok_or_else(|| Error::new("the file is empty"))?;
    let count = |field: &str, line: usize| {
        field.parse::<usize>().map_err(|_| Error::at(line, format_args!("{field:?} is not a whole number")))
    };
    require!(header.len() == 2, at first, "expected the header `n m`");
    let (n, m) = (count(header[0], first)?, count(header[1], first)?);
    let mut edges = Vec::new();
    for (fields, line) in lines {
        require!(fields.len() == 3, at line, "expected `i j weight`");
        let (i, j) = (count(fields[0], line)?, count(fields[1], line)?);
        require!((1..=n).contains(&i) && (1..=n).contains(&j), at line, "vertices run from 1 to {n}");
        let weight = fast_float2::parse(fields[2]).ok().filter(|weight: &f64| weight.is_finite());
        let weight =
            weight.ok_or_else(|| Error::at(line, format_args!("{:?} is not a finite number", fields[2])))?;
        edges.push((i - 1, j - 1, weight));
    }
    require!(edges.len() == m, at first, "the header declares {m} edges, but the file has {}", edges.len());
    Ok(lrqo::Problem::graph(n, edges)?)
}
