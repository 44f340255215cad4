//! A sparse cut seldom has use for very many labels. Each spare one slows local search, and thins out its useful moves.

use super::anneal::colouring::colour_classes;
use crate::math::Roots;
use crate::model::{Form, Objective};

/// Clusters that negative edges hold together may need more labels than the vertices do.
const FEWEST_LABELS: usize = 8;

/// The same cut with just enough labels to cut every edge, if that is at most half of them.
pub(crate) fn with_fewer_labels(objective: &Objective) -> Option<Objective> {
    match &objective.form {
        Form::Cut(weights) if objective.k() >= 2 * FEWEST_LABELS => {
            let vertices: Vec<u32> = (0..objective.n() as u32).collect();
            let k = colour_classes(weights, &vertices).len().max(FEWEST_LABELS);
            (2 * k <= objective.k()).then(|| Objective::cut(weights.clone(), objective.scale, Roots::new(k)))
        }
        _ => None,
    }
}
