//! A problem as a constant plus independent parts, and the way back to its labels.

use std::sync::Arc;

use super::blocks::{Block, blocks};
use super::peel::Peeled;
use crate::math::Label;
use crate::model::{Form, Objective, sum_and_error};

/// How far to reduce. Each level includes those before it.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
pub(crate) enum Depth {
    /// Remove the vertices whose edges can all be at their best.
    Peel,
    /// Set the biconnected parts apart.
    Split,
    /// Replace vertices with two or three edges by edges among their neighbours.
    Merge,
}

/// An objective on some of the vertices. It adds its `scale` times its value to the whole.
pub(crate) struct Part {
    members: Vec<u32>,
    /// The place of the only member that earlier parts may have too.
    anchor: usize,
    pub objective: Objective,
}

impl Part {
    pub fn labels_from(&self, whole: &[Label]) -> Vec<Label> {
        self.members.iter().map(|&i| whole[i as usize]).collect()
    }

    pub fn size(&self) -> f64 {
        (self.members.len() + self.objective.terms()) as f64
    }
}

pub(crate) struct Reduction<'a> {
    whole: &'a Objective,
    pub parts: Vec<Part>,
    peeled: Peeled,
}

impl<'a> Reduction<'a> {
    pub fn of(whole: &'a Objective, depth: Depth) -> Self {
        let (peeled, rest) = match &whole.form {
            Form::Cut(weights) => Peeled::of(weights, whole.k(), depth == Depth::Merge),
            _ => (Peeled::default(), None),
        };
        let (vertices, form, scale) = match rest {
            Some((vertices, weights))
                if whole.is_integral() && weights.data().iter().any(|w| w.fract() != 0.0) =>
            {
                (vertices, Form::Cut(Arc::new(weights.map(|weight| 2.0 * weight))), 0.5)
            }
            Some((vertices, weights)) => (vertices, Form::Cut(Arc::new(weights)), 1.0),
            None => ((0..whole.n() as u32).collect(), whole.form.clone(), 1.0),
        };
        let part = |members: &[u32], anchor: usize, form: Form| Part {
            members: members.iter().map(|&i| vertices[i as usize]).collect(),
            anchor,
            objective: match form {
                Form::Cut(weights) => Objective::cut(weights, scale, whole.roots.clone()),
                form => Objective::bare(form, members.len(), &whole.roots),
            },
        };
        let parts = match &form {
            _ if vertices.len() < 2 && !matches!(form, Form::LowRank(_)) => Vec::new(),
            Form::Cut(weights) if depth >= Depth::Split => blocks(weights, |weight| weight)
                .into_iter()
                .map(|Block { members, anchor, matrix }| part(&members, anchor, Form::Cut(matrix)))
                .collect(),
            Form::Hermitian(entries) if depth >= Depth::Split => blocks(entries, |entry| entry.conj())
                .into_iter()
                .map(|Block { members, anchor, matrix }| part(&members, anchor, Form::Hermitian(matrix)))
                .collect(),
            _ => vec![part(&(0..vertices.len() as u32).collect::<Vec<_>>(), 0, form)],
        };
        Self { whole, parts, peeled }
    }

    /// Labels the whole from the labels of each part in turn.
    pub fn restore(&self, found: impl IntoIterator<Item = Vec<Label>>, labels: &mut [Label]) {
        let (k, mut is_placed) = (self.whole.k(), vec![false; labels.len()]);
        for (part, own) in self.parts.iter().zip(found) {
            let anchor = part.members[part.anchor] as usize;
            let turn =
                if is_placed[anchor] { self.whole.roots.turn(own[part.anchor], labels[anchor]) } else { 0 };
            for (&i, label) in part.members.iter().zip(own) {
                (labels[i as usize], is_placed[i as usize]) = ((label + turn) % k as Label, true);
            }
        }
        self.peeled.complete(k, labels);
    }

    /// A value that the whole cannot pass, given one for each part in turn.
    pub fn bound(&self, of_parts: impl IntoIterator<Item = f64>) -> f64 {
        let scaled = self.parts.iter().zip(of_parts).map(|(part, bound)| part.objective.scale * bound);
        let (sum, error) =
            sum_and_error(&self.peeled.constants.iter().copied().chain(scaled).collect::<Vec<_>>());
        match error + self.peeled.error {
            0.0 => sum,
            error => (sum + error).next_up(),
        }
    }
}
