//! Local search on any form of objective.

mod greedy;

use crate::Label;
use crate::landscape::{Landscape, with_landscapes};
use crate::objective::Objective;

pub(crate) fn greedy(objective: &Objective, labels: &[Label]) -> Vec<Label> {
    with_landscapes!(objective, |new_landscape| {
        let mut landscape = new_landscape();
        landscape.reset(labels);
        greedy::climb(&mut landscape);
        landscape.labels().to_vec()
    })
}
