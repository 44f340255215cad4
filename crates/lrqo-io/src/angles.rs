//! A list of angles as a matrix. A measurement of θᵢ − θⱼ is the entry weight·e^(i·angle) at (i, j), whose term in
//! z†Qz is weight·cos(θᵢ − θⱼ − angle).

use std::f64::consts::TAU;

use lrqo::Complex64;

use crate::content::{Content, Layout};
use crate::error::{Result, require};
use crate::numbering::{Edge, among_used_ids};

/// A difference of two angles in radians stays below this, even with noise.
const LARGEST_LIKELY_ANGLE: f64 = 2.0 * TAU;

/// Multiplies each entry, which is a weight, by its own value.
pub(crate) fn measure(content: &mut Content, values: &[Complex64]) {
    content.imaginary = content.entries.iter().zip(values).map(|(entry, value)| entry.2 * value.im).collect();
    content.entries.iter_mut().zip(values).for_each(|(entry, value)| entry.2 *= value.re);
}

pub(crate) fn warn_of_degrees(content: &mut Content, largest_angle: f64) {
    if largest_angle > LARGEST_LIKELY_ANGLE {
        content.warnings.push(format!(
            "angles of up to {largest_angle} are taken as radians; if they are degrees, head their column `angle_deg`"
        ));
    }
}

/// Takes an array whose rows are `i j angle [weight]`.
pub(crate) fn take_the_rows(content: &mut Content) -> Result<()> {
    require!(
        content.layout == Layout::Dense && matches!(content.columns, 3 | 4) && content.imaginary.is_empty(),
        ["angles must be a plain list or a real array, with the rows `i j angle [weight]`; for a matrix of e^(i·angle), give " (as = "matrix")]
    );
    let mut rows = vec![[0.0, 0.0, 0.0, if content.columns == 3 { 1.0 } else { 0.0 }]; content.rows];
    content.all_entries().for_each(|(row, column, value)| rows[row][column] = value.re);
    let mut edges: Vec<Edge> = Vec::new();
    for (row, &[i, j, _, weight]) in rows.iter().enumerate() {
        require!(
            [i, j].iter().all(|id| id.fract() == 0.0 && (0.0..1e15).contains(id)),
            "row {row}, counted from 0, starts with {i} and {j}, but vertices must be whole numbers from 0 up"
        );
        edges.push(([i as u64, j as u64], weight));
    }
    let (entries, names) = among_used_ids(&edges)?;
    (content.rows, content.columns, content.layout) = (names.len(), names.len(), Layout::Angles);
    (content.entries, content.names) = (entries, Some(names));
    measure(content, &rows.iter().map(|row| Complex64::cis(row[2])).collect::<Vec<_>>());
    warn_of_degrees(content, rows.iter().map(|row| row[2].abs()).fold(0.0, f64::max));
    Ok(())
}
