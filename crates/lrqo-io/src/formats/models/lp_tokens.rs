//! The sections of an LP file, and the numbers, names and signs in them.

use crate::error::Result;
use crate::text::{Text, plain_number};

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Section {
    Minimize,
    Maximize,
    Constraints,
    Bounds,
    Binaries,
    Integers,
    End,
}

const KEYWORDS: [(Section, &[&str]); 7] = [
    (Section::Minimize, &["minimize", "minimise", "minimum", "min"]),
    (Section::Maximize, &["maximize", "maximise", "maximum", "max"]),
    (
        Section::Constraints,
        &[
            "subject to",
            "such that",
            "s.t.",
            "st.",
            "st",
            "sos",
            "lazy constraints",
            "general constraints",
            "user cuts",
            "semi-continuous",
            "semis",
            "semi",
        ],
    ),
    (Section::Bounds, &["bounds", "bound"]),
    (Section::Binaries, &["binaries", "binary", "bin"]),
    (Section::Integers, &["generals", "general", "gen", "integers", "integer"]),
    (Section::End, &["end"]),
];

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Token<'a> {
    Number(f64),
    Name(&'a str),
    /// One of `+-*^[]/:<>=`. A `<=` is a `<`.
    Sign(char),
}

/// The section that a line opens, and the rest of the line.
pub(super) fn heading(line: &str) -> Option<(Section, &str)> {
    let after = |keyword: &str| {
        keyword.split(' ').try_fold(line, |rest, word| {
            let (start, rest) = rest.trim_start().split_at_checked(word.len())?;
            (start.eq_ignore_ascii_case(word) && rest.chars().next().is_none_or(char::is_whitespace))
                .then_some(rest)
        })
    };
    let (section, rest) = KEYWORDS.iter().find_map(|(section, keywords)| {
        Some((*section, keywords.iter().find_map(|keyword| after(keyword))?))
    })?;
    // A variable may have such a name too, above all a short one on an indented line that goes on.
    let is_short = line.trim_start().len() - rest.len() <= 4
        && !matches!(section, Section::Minimize | Section::Maximize);
    let is_variable = rest.trim_start().starts_with(['<', '>', '=', '*', '^', ':'])
        || is_short && line.starts_with([' ', '\t']) && !rest.trim().is_empty();
    (!is_variable).then_some((section, rest))
}

/// The lines with their numbers, and without comments.
pub(super) fn lines<'a>(text: &'a Text<'_>) -> impl Iterator<Item = (usize, &'a str)> {
    let mut rows = text.rows();
    let all = std::iter::from_fn(move || {
        rows.next_line().map(|line| (rows.line, line.split('\\').next().unwrap_or_default()))
    });
    all.filter(|line| !line.1.trim().is_empty())
}

pub(super) fn tokens(mut rest: &str) -> Result<Vec<Token<'_>>> {
    let mut tokens = Vec::new();
    while let Some(first) = {
        rest = rest.trim_start();
        rest.chars().next()
    } {
        let (token, length) = match rest.as_bytes() {
            [sign @ (b'<' | b'>'), b'=', ..] | [b'=', sign @ (b'<' | b'>'), ..] => {
                (Token::Sign(char::from(*sign)), 2)
            }
            _ if "+-*^[]/:<>=".contains(first) => (Token::Sign(first), 1),
            [b'0'..=b'9', ..] | [b'.', b'0'..=b'9', ..] => {
                let (value, length) = fast_float2::parse_partial::<f64, _>(rest).unwrap_or((0.0, 1));
                // A bound may be written as 1e+308.
                (
                    Token::Number(if value > lrqo::__MAX_MAGNITUDE {
                        f64::INFINITY
                    } else {
                        plain_number(&rest[..length])?
                    }),
                    length,
                )
            }
            _ => {
                // A name may hold brackets of its own, as in x[1,-2].
                let mut depth = 0;
                let is_end = |c: char| {
                    depth += i32::from("[(".contains(c)) - i32::from("])".contains(c));
                    c.is_whitespace() || depth < 0 && c == ']' || depth <= 0 && "+-*^:<>=".contains(c)
                };
                let name = &rest[..rest.find(is_end).unwrap_or(rest.len())];
                let is_infinity = ["inf", "infinity"].iter().any(|word| name.eq_ignore_ascii_case(word));
                (if is_infinity { Token::Number(f64::INFINITY) } else { Token::Name(name) }, name.len())
            }
        };
        tokens.push(token);
        rest = &rest[length..];
    }
    Ok(tokens)
}
