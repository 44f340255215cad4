//! bqpjson, whose objective is scale · (offset + the terms).

use std::collections::HashMap;

use serde_json::Value;

use crate::content::Content;
use crate::error::{Error, Result};
use crate::formats::headers::layout_of;
use crate::formats::json::{list, name_of, number};

pub(crate) fn parse(root: &Value) -> Result<Content> {
    let names: Vec<String> = list(root, "variable_ids")?.iter().map(name_of).collect();
    let places: HashMap<String, u32> = names.iter().cloned().zip(0..).collect();
    let mut content =
        Content::model(names, layout_of(root["variable_domain"].as_str().unwrap_or_default())?)?;
    let given = |key: &str, otherwise: f64| root.get(key).map_or(Ok(otherwise), |value| number(value, &key));
    let scale = given("scale", 1.0)?;
    content.offset = scale * given("offset", 0.0)?;
    for (key, ends) in [("linear_terms", ["id", "id"]), ("quadratic_terms", ["id_tail", "id_head"])] {
        for (nth, term) in list(root, key)?.iter().enumerate() {
            let place = |end: &str| {
                let unlisted = || {
                    Error::new(format_args!(
                        "{key}[{nth}]: its {end} is {}, which is not in `variable_ids`",
                        term[end]
                    ))
                };
                places.get(&name_of(&term[end])).copied().ok_or_else(unlisted)
            };
            let (i, j, value) =
                (place(ends[0])?, place(ends[1])?, number(&term["coeff"], &format_args!("{key}[{nth}]"))?);
            if i == j && ends[0] != ends[1] {
                return Err(Error::new(format_args!("{key}[{nth}] joins a variable to itself")));
            }
            content.entries.push((i, j, scale * value));
        }
    }
    content.remarks.extend((scale != 1.0).then(|| format!("scaled by {scale}")));
    Ok(content)
}
