//! The named values of an edge, and which of them is its weight.

use super::table::WEIGHTS;
use crate::content::Content;
use crate::error::{Error, Result, message};
use crate::options::ReadOptions;
use crate::text::without_numpy_type;

/// The keys and values in networkx's `{'weight': 2.5, 'colour': 'red'}`. Those of an inner dict are passed over.
pub(super) fn pairs(dict: &str) -> impl Iterator<Item = (&str, &str)> {
    let inside = dict.trim_matches('"').strip_prefix('{').and_then(|rest| rest.strip_suffix('}'));
    let (mut depth, mut quote) = (0usize, None);
    let ends_a_pair = move |c: char| {
        match (c, quote) {
            ('\'' | '"', None) => quote = Some(c),
            (_, Some(open)) => quote = quote.filter(|_| c != open),
            ('(' | '[' | '{', _) => depth += 1,
            (')' | ']' | '}', _) => depth = depth.saturating_sub(1),
            _ => {}
        }
        c == ',' && depth == 0 && quote.is_none()
    };
    let pairs = inside.unwrap_or_default().split(ends_a_pair).filter_map(|pair| pair.split_once(':'));
    pairs.map(|(key, value)| (key.trim().trim_matches(['\'', '"']), without_numpy_type(value.trim())))
}

/// The attribute that the user named, or else one that is named like a weight. Each of `all` comes with whether its
/// values are numbers.
pub(super) fn weight_name<'a>(
    all: impl Iterator<Item = (&'a str, bool)> + Clone,
    options: &ReadOptions,
    content: &mut Content,
) -> Result<Option<String>> {
    let named =
        |wanted: &str| all.clone().find(|each| each.0.eq_ignore_ascii_case(wanted)).map(|each| each.0.into());
    let numeric: Vec<&str> = all.clone().filter(|each| each.1).map(|each| each.0).take(20).collect();
    content.has_sought_weights = true;
    match options.weight_column.as_deref() {
        _ if options.drops_weights() => Ok(None),
        Some(wanted) => named(wanted).map(Some).ok_or_else(|| {
            Error::naming(message!("no edge has the attribute {wanted:?}: give " (weight_column) " one of {numeric:?}, or none"))
        }),
        None => {
            let found = WEIGHTS.iter().find_map(|&name| named(name));
            if found.is_none() && !numeric.is_empty() {
                content.warnings.push(format!("every edge counts 1; --weight-column takes the weights from one of {numeric:?}"));
            }
            Ok(found)
        }
    }
}
