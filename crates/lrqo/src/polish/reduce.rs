//! Exact reductions: vertices that can always be satisfied are peeled off, and components are set apart.

use std::sync::Arc;

use crate::math::{Components, Label, Rows, Sparse};
use crate::model::{Form, Objective};

/// An objective on some of the vertices, which nothing else interacts with.
pub(super) struct Part {
    pub members: Vec<u32>,
    pub objective: Objective,
}

pub(super) struct Reduction {
    pub parts: Vec<Part>,
    /// In the order of their removal.
    peeled: Vec<u32>,
}

impl Reduction {
    /// Without `split`, the vertices that are not peeled stay one part.
    pub fn of(objective: &Objective, split: bool) -> Self {
        let peeled =
            if let Form::Cut(weights) = &objective.form { peel(weights, objective.k()) } else { Vec::new() };
        let mut places = vec![Some(0); objective.n()];
        peeled.iter().for_each(|&i| places[i as usize] = None);
        places.iter_mut().flatten().zip(0..).for_each(|(place, next)| *place = next);
        let members: Vec<u32> = (0..objective.n() as u32).filter(|&i| places[i as usize].is_some()).collect();
        let form = match &objective.form {
            Form::Cut(weights) if !peeled.is_empty() => {
                Form::Cut(Arc::new(weights.renumbered(&members, |j| places[j])))
            }
            form => form.clone(),
        };
        let pieces = match &form {
            _ if members.is_empty() => Vec::new(),
            Form::Cut(weights) if split => split_by_component(weights, &members, Form::Cut),
            Form::Hermitian(entries) if split => split_by_component(entries, &members, Form::Hermitian),
            _ => vec![(members, form)],
        };
        let part = |(members, form): (Vec<u32>, Form)| Part {
            objective: Objective::bare(form, members.len(), &objective.roots),
            members,
        };
        Self { parts: pieces.into_iter().map(part).collect(), peeled }
    }

    /// Labels the peeled vertices, last first, so that each of the edges peeled with them scores its best.
    pub fn complete(&self, objective: &Objective, labels: &mut [Label]) {
        let Form::Cut(weights) = &objective.form else { return };
        let mut placed = vec![true; labels.len()];
        self.peeled.iter().for_each(|&i| placed[i as usize] = false);
        for i in self.peeled.iter().rev().map(|&i| i as usize) {
            let edges = || weights.row_entries(i).filter(|&(j, _)| placed[j]);
            let attracting = edges().find(|&(_, weight)| weight < 0.0).map(|(j, _)| labels[j]);
            let mut choices = std::iter::once(labels[i]).chain(0..objective.k() as Label);
            labels[i] = attracting
                .or_else(|| choices.find(|&label| edges().all(|(j, _)| labels[j] != label)))
                .unwrap_or(0);
            placed[i] = true;
        }
    }
}

/// A vertex with fewer than K edges, all positive, always has a label that cuts them all. One with a
/// single edge can always satisfy it.
fn peel(weights: &Sparse<f64>, k: usize) -> Vec<u32> {
    let count = |i: usize| {
        weights
            .row_entries(i)
            .fold((0, 0), |(all, negative), (_, weight)| (all + 1, negative + u32::from(weight < 0.0)))
    };
    let mut edges: Vec<(u32, u32)> = (0..weights.rows()).map(count).collect();
    let is_loose = |(all, negative): (u32, u32)| all <= 1 || (negative == 0 && (all as usize) < k);
    let mut peeled: Vec<u32> = (0..weights.rows() as u32).filter(|&i| is_loose(edges[i as usize])).collect();
    let mut next = 0;
    while let Some(&i) = peeled.get(next) {
        next += 1;
        for (j, weight) in weights.row_entries(i as usize) {
            if !is_loose(edges[j]) {
                edges[j] = (edges[j].0 - 1, edges[j].1 - u32::from(weight < 0.0));
                peeled.extend(is_loose(edges[j]).then_some(j as u32));
            }
        }
    }
    peeled
}

fn split_by_component<T: Copy>(
    matrix: &Arc<Sparse<T>>,
    vertices: &[u32],
    form: fn(Arc<Sparse<T>>) -> Form,
) -> Vec<(Vec<u32>, Form)> {
    let components = Components::of(matrix);
    let piece = |members: &[u32]| {
        let own = if members.len() == vertices.len() {
            matrix.clone()
        } else {
            Arc::new(components.restrict(matrix, members))
        };
        (members.iter().map(|&i| vertices[i as usize]).collect(), form(own))
    };
    components.iter().filter(|members| members.len() > 1).map(piece).collect()
}
