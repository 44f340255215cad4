//! Local search on any form of objective.

mod greedy;
mod landscape;

use landscape::{CutLandscape, FactorFields, Landscape, MatrixFields, QuadraticLandscape};

use crate::Label;
use crate::objective::{Form, Objective};
use crate::scoring::Quantized;

pub(crate) fn greedy(objective: &Objective, labels: &[Label]) -> Vec<Label> {
    fn run(mut landscape: impl Landscape, labels: &[Label]) -> Vec<Label> {
        landscape.reset(labels);
        greedy::climb(&mut landscape);
        landscape.labels().to_vec()
    }
    let (roots, ceiling) = (&objective.roots, objective.ceiling());
    match &objective.form {
        Form::Cut(weights) => run(CutLandscape::new(&Quantized::new(weights, 52).weights, roots.k()), labels),
        Form::Hermitian(entries) => {
            run(QuadraticLandscape::new(MatrixFields { entries, fields: Vec::new() }, roots, ceiling), labels)
        }
        Form::LowRank(factor) => run(
            QuadraticLandscape::new(FactorFields { factor, response: Vec::new() }, roots, ceiling),
            labels,
        ),
    }
}
