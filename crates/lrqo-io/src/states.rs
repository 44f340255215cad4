//! A channel's states, from their name or from an array.

use lrqo::States;

use crate::content::Content;
use crate::error::{Error, Result, message, require};
use crate::stack::{Stack, in_words};

/// The constellations that need no file.
pub(crate) fn named(name: &str) -> Option<Result<States>> {
    let k = [4, 16, 64].into_iter().find(|k| name.eq_ignore_ascii_case(&format!("qam{k}")))?;
    Some(States::qam(k).map_err(Error::from))
}

/// One axis that is longer than 1 has K values, and two have them for each element.
pub(crate) fn of_content(mut content: Content) -> Result<States> {
    let Stack::Array(array) = content.take_stack()? else {
        return Err(Error::naming(message!((states) " must be one array, and not a cell")));
    };
    let (shape, values) = (array.shape.iter().copied(), &array.values);
    let long: Vec<usize> = shape.filter(|&length| length > 1).collect();
    require!(
        (1..=2).contains(&long.len()),
        [(states) " is " {in_words(&array.shape)} ", but it must be two or more values, or n × K with a row for each element"]
    );
    let (k, lists) = (long[long.len() - 1], values.real.len() / long[long.len() - 1]);
    let at = |nth: usize| values.at(if values.by_columns { nth % k * lists + nth / k } else { nth });
    States::new(k, (0..lists * k).map(at)).map_err(|error| Error::naming(message!((states) ": {error}")))
}
