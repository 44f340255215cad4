//! The columns of a list that measure the angle between its two ends.

use lrqo::Complex64;

use super::table::{Table, column_named};
use crate::content::Content;
use crate::error::{Result, require};
use crate::options::Kind;
use crate::text::{Numbers, Rows, Text, is_numeric, whole};

#[derive(Clone, Copy)]
pub(super) enum Measurement {
    Radians(usize),
    Degrees(usize),
    /// The real and the imaginary part of weight·e^(i·angle).
    Parts([usize; 2]),
}

impl Measurement {
    /// `None` if the list is not to be read as one of angles.
    pub fn of(table: &Table<'_>, text: &Text<'_>, content: &mut Content) -> Result<Option<Self>> {
        let (named, names) = (Self::named(table, text), names_of(table, text).unwrap_or_default());
        let measurement = match (text.options.kind, named) {
            (Some(Kind::Angles), None) => {
                let is_free =
                    |column: &usize| !table.ends().contains(column) && Some(*column) != table.named_weight();
                let column = (usize::from(table.has_index_column())..table.width).find(is_free);
                require!(column.is_some(), "the rows have no angle: each must be `i j angle [weight]`");
                column.map(|column| Self::angle_in(column, &names))
            }
            (Some(Kind::Angles), _) | (Some(Kind::Matrix), Some(Self::Parts(_))) => named,
            (None, Some(_)) if text.options.weight_column.is_some() && !text.options.drops_weights() => {
                content.warnings.push(
                    "the header names angles, but beside --weight-column they count only with --as angles"
                        .into(),
                );
                None
            }
            (None, _) => named,
            _ => None,
        };
        let rivals: Vec<&String> = names.iter().filter(|name| says_angle(name)).collect();
        let is_clear = rivals.len() < 2 || column_named(&names, &["angle"]).is_some();
        require!(
            is_clear || matches!(measurement, None | Some(Self::Parts(_))),
            "the columns {rivals:?} could each hold the angles: call the right one `angle`"
        );
        content.remarks.extend(measurement.map(|measurement| match measurement {
            Self::Radians(column) => format!("radians from column {}", column + 1),
            Self::Degrees(column) => format!("degrees from column {}", column + 1),
            Self::Parts([re, im]) => format!("complex values from columns {} and {}", re + 1, im + 1),
        }));
        Ok(measurement)
    }

    /// The one that the header names, if two other columns could be its ends.
    pub fn named(table: &Table<'_>, text: &Text<'_>) -> Option<Self> {
        let (names, ends) = (names_of(table, text)?, table.ends());
        let angle =
            column_named(&names, &["angle"]).or_else(|| names.iter().position(|name| says_angle(name)));
        let real = column_named(&names, &["re", "real"]);
        let measurement = match real.zip(column_named(&names, &["im", "imag", "imaginary"])) {
            Some((real, imaginary)) => Self::Parts([real, imaginary]),
            None => Self::angle_in(angle?, &names),
        };
        let has_loop = table.sample.iter().any(|row| row.get(ends[0]) == row.get(ends[1]));
        let has_ends = ends.iter().all(|end| !measurement.columns().contains(end) && table.all(*end, is_id));
        (has_ends && (table.named_ends().is_some() || !has_loop)).then_some(measurement)
    }

    fn angle_in(column: usize, names: &[String]) -> Self {
        let says_degrees = |name: &String| name.to_lowercase().contains("deg") || name.contains('°');
        if names.get(column).is_some_and(says_degrees) {
            Self::Degrees(column)
        } else {
            Self::Radians(column)
        }
    }

    pub fn columns(&self) -> &[usize] {
        match self {
            Self::Radians(column) | Self::Degrees(column) => std::slice::from_ref(column),
            Self::Parts(columns) => columns,
        }
    }

    /// The value in a row that has all of its columns. It raises `largest_angle` to its own, if that is in radians.
    pub fn read(
        self,
        (rows, ends): (&Rows<'_>, [usize; 2]),
        numbers: &mut Numbers,
        largest_angle: &mut f64,
    ) -> Result<Complex64> {
        for end in ends.map(|end| rows.fields[end]) {
            require!(is_id(end), at rows.line, "{end} is no vertex: each row must be `i j angle [weight]`");
        }
        let mut number = |column: usize| numbers.real(rows, rows.fields[column]);
        Ok(match self {
            Self::Radians(column) => {
                let angle = number(column)?;
                *largest_angle = largest_angle.max(angle.abs());
                Complex64::cis(angle)
            }
            Self::Degrees(column) => Complex64::cis(number(column)?.to_radians()),
            Self::Parts([re, im]) => Complex64::new(number(re)?, number(im)?),
        })
    }
}

fn names_of(table: &Table<'_>, text: &Text<'_>) -> Option<Vec<String>> {
    table.header.clone().or_else(|| table.header_in_a_comment(text))
}

/// A column of `triangles` is none of angles.
fn says_angle(name: &str) -> bool {
    name.to_lowercase().split(|c: char| !c.is_alphabetic()).any(|word| word.starts_with("angle"))
}

fn is_id(field: &str) -> bool {
    !is_numeric(field) || whole(field).is_some()
}
