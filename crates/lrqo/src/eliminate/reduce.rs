//! The presolve: a problem as a constant plus independent components, and the way back to its labels.

use std::sync::Arc;

use super::blocks::{Block, blocks};
use super::peel::Peeled;
use crate::math::{Label, Sparse};
use crate::model::{Form, Objective, sum_and_error};
use crate::stop::Stop;

/// How far to reduce. Each level includes those before it.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
pub(crate) enum Depth {
    /// Remove the vertices whose edges can all be at their best.
    Peel,
    /// Set the biconnected components apart.
    Split,
    /// Replace vertices with two or three edges by edges among their neighbours, and contract dominating edges.
    Merge,
}

/// An objective on some of the vertices. It adds its `scale` times its value to the whole.
pub(crate) struct Component {
    members: Vec<u32>,
    /// The place of the only member that earlier components may have too.
    anchor: usize,
    pub objective: Objective,
}

impl Component {
    pub fn labels_from(&self, whole: &[Label]) -> Vec<Label> {
        self.members.iter().map(|&i| whole[i as usize]).collect()
    }

    pub fn size(&self) -> f64 {
        self.objective.size() as f64
    }
}

pub(crate) struct Reduction<'a> {
    whole: &'a Objective,
    pub components: Vec<Component>,
    peeled: Peeled,
}

impl<'a> Reduction<'a> {
    /// On a large problem, `stop` leaves it less reduced.
    pub fn of(whole: &'a Objective, depth: Depth, stop: &Stop) -> Self {
        let is_late = || stop.cuts_short(whole.n() + 2 * whole.terms());
        let (peeled, rest) = match &whole.form {
            Form::Cut(weights) if !is_late() => {
                Peeled::of(weights, whole.k(), depth == Depth::Merge, &is_late)
            }
            _ => (Peeled::default(), None),
        };
        let has_halves = |weights: &Sparse<f64>| weights.data().iter().any(|weight| weight.fract() != 0.0);
        let (vertices, form, scale) = match rest {
            Some((vertices, weights)) if whole.is_integral() && has_halves(&weights) => {
                (vertices, Form::Cut(Arc::new(weights.map(|weight| 2.0 * weight))), 0.5)
            }
            Some((vertices, weights)) => (vertices, Form::Cut(Arc::new(weights)), 1.0),
            None => ((0..whole.n() as u32).collect(), whole.form.clone(), 1.0),
        };
        let component = |Block { members, anchor, form }| Component {
            members: members.iter().map(|&i| vertices[i as usize]).collect(),
            anchor,
            objective: match form {
                Form::Cut(weights) => Objective::cut(weights, scale, whole.roots.clone()),
                form => Objective::bare(form, members.len(), &whole.roots),
            },
        };
        let is_split = depth >= Depth::Split;
        let found = match &form {
            _ if vertices.len() < 2 && !form.is_factor() => Some(Vec::new()),
            Form::Cut(weights) if is_split => blocks(weights, |weight| weight, Form::Cut, &is_late),
            Form::Hermitian(entries) if is_split => {
                blocks(entries, |entry| entry.conj(), Form::Hermitian, &is_late)
            }
            _ => None,
        };
        let found = found.unwrap_or_else(|| {
            vec![Block { members: (0..vertices.len() as u32).collect(), anchor: 0, form }]
        });
        Self { whole, components: found.into_iter().map(component).collect(), peeled }
    }

    /// The vertices and edges of all the components.
    pub fn size(&self) -> f64 {
        self.components.iter().map(Component::size).sum()
    }

    /// Labels the whole from the labels of each component in turn.
    pub fn restore(&self, found: impl IntoIterator<Item = Vec<Label>>, labels: &mut [Label]) {
        let (k, mut is_placed) = (self.whole.k(), vec![false; labels.len()]);
        for (component, own) in self.components.iter().zip(found) {
            let anchor = component.members[component.anchor] as usize;
            let turn = if is_placed[anchor] {
                self.whole.roots.turn(own[component.anchor], labels[anchor])
            } else {
                0
            };
            for (&i, label) in component.members.iter().zip(own) {
                (labels[i as usize], is_placed[i as usize]) = ((label + turn) % k as Label, true);
            }
        }
        self.peeled.complete(k, labels);
    }

    /// A value that the whole cannot pass, given one for each component in turn.
    pub fn bound(&self, of_components: impl IntoIterator<Item = f64>) -> f64 {
        let scales = self.components.iter().map(|component| component.objective.scale);
        let scaled = scales.zip(of_components).map(|(scale, bound)| scale * bound);
        let (sum, error) = sum_and_error(self.peeled.constants.iter().copied().chain(scaled));
        match error + self.peeled.error {
            0.0 => sum,
            error => (sum + error).next_up(),
        }
    }
}
