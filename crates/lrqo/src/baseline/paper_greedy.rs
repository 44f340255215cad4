//! The paper's greedy: it fixes the best vertex and label, one at a time, and never goes back.
//!
//! A vertex that is still open counts as an even mix of all labels, so a choice gains what it adds to the expected score.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use num_complex::Complex64;

use crate::engine::Context;
use crate::math::{Label, Roots, Rows, Sparse};
use crate::model::{Form, Method, Objective, Outcome, Result, Status};
use crate::scoring::Quantized;
use crate::stop::Stop;

pub(crate) fn fix_one_at_a_time(context: &Context<'_>, stop: &Stop) -> Result<Outcome> {
    let (labels, fixed) = labels_of(context.objective, stop)?;
    let is_complete = fixed == labels.len();
    let outcome = Outcome::on_the_cpu(Method::PaperGreedy, labels, Status::Heuristic, fixed as u64);
    Ok(Outcome { is_complete, ..outcome })
}

/// Also returns how many vertices were fixed before the stop. The others have label 0.
fn labels_of(objective: &Objective, stop: &Stop) -> Result<(Vec<Label>, usize)> {
    let roots = &objective.roots;
    Ok(match &objective.form {
        Form::Cut(weights) => {
            let add = |towards: &mut [i64], weight: i64, label: Label| towards[usize::from(label)] += weight;
            fix_all(&Quantized::precise(weights).weights, roots.k(), add, least_shared, stop)
        }
        Form::Hermitian(entries) => {
            let add = |field: &mut [Complex64], entry: Complex64, label: Label| {
                field[0] += entry.conj() * roots[label]
            };
            fix_all(entries, 1, add, |field| nearest(roots, field[0]), stop)
        }
        Form::LowRank(_) | Form::NegatedLowRank(_) => match objective.written_out(stop)? {
            Some(matrix) => labels_of(&matrix, stop)?,
            None => (vec![0; objective.n()], 0),
        },
    })
}

/// The label that the least weight of fixed neighbours has, and K times its gain.
fn least_shared(towards: &[i64]) -> (Label, f64) {
    let (least, label) = towards.iter().copied().zip(0..).min().unwrap_or_default();
    (label, towards.iter().map(|&weight| (weight - least) as f64).sum())
}

fn nearest(roots: &Roots, field: Complex64) -> (Label, f64) {
    let label = roots.nearest(field);
    (label, (roots[label].conj() * field).re.abs())
}

/// Each vertex has `width` sums, to which `add` adds the term and the label of a fixed neighbour. From those, `choose`
/// gives its best label and a gain that is not negative.
fn fix_all<T: Copy, S: Clone + Default>(
    terms: &Sparse<T>,
    width: usize,
    add: impl Fn(&mut [S], T, Label),
    choose: impl Fn(&[S]) -> (Label, f64),
    stop: &Stop,
) -> (Vec<Label>, usize) {
    let n = terms.rows();
    let (mut sums, mut labels, mut fixed) = (vec![S::default(); n * width], vec![0; n], 0);
    // Such floats are ordered as their bits are. A fixed vertex has none, and the queue keeps outdated ones.
    let mut gains = vec![Some(0); n];
    let mut queue: BinaryHeap<(u64, Reverse<usize>)> = (0..n).map(|i| (0, Reverse(i))).collect();
    while let Some((gain, Reverse(i))) = queue.pop().filter(|_| fixed < n) {
        if gains[i] != Some(gain) {
            continue;
        }
        if fixed % 64 == 0 && stop.is_due() {
            break;
        }
        (labels[i], gains[i], fixed) = (choose(&sums[i * width..][..width]).0, None, fixed + 1);
        for (j, term) in terms.row_entries(i) {
            let Some(gain) = &mut gains[j] else { continue };
            let own = &mut sums[j * width..][..width];
            add(own, term, labels[i]);
            *gain = choose(own).1.to_bits();
            queue.push((*gain, Reverse(j)));
        }
    }
    (labels, fixed)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::math::stream;
    use crate::tests::cases::{graph, matrix};

    /// The sum of the scores of all the ways to label the open vertices.
    fn total(objective: &Objective, fixed: &mut [Option<Label>]) -> f64 {
        let Some(open) = fixed.iter().position(Option::is_none) else {
            return objective.value(&fixed.iter().flatten().copied().collect::<Vec<_>>());
        };
        let sum = (0..objective.k() as Label)
            .map(|label| {
                fixed[open] = Some(label);
                total(objective, fixed)
            })
            .sum();
        fixed[open] = None;
        sum
    }

    #[test]
    fn each_choice_is_the_first_that_adds_most_to_the_mean_over_all_completions() {
        for seed in 0..24 {
            let (k, mut random) = (2 + seed as usize % 3, stream(seed, "paper greedy", 0));
            let problem =
                if seed % 2 == 0 { graph("integer", 6, 11, &mut random) } else { matrix(6, &mut random) };
            let (objective, mut fixed) = (Objective::new(&problem, k, seed % 4 < 2).unwrap(), [None; 6]);
            for _ in 0..6 {
                let mut best = (f64::MIN, fixed);
                let open = (0..6).filter(|&i| fixed[i].is_none());
                for (i, label) in open.flat_map(|i| (0..k as Label).map(move |label| (i, label))) {
                    let mut tried = fixed;
                    tried[i] = Some(label);
                    let sum = total(&objective, &mut tried);
                    best = if sum > best.0 + 1e-7 { (sum, tried) } else { best };
                }
                fixed = best.1;
            }
            let found = labels_of(&objective, &Stop::default()).unwrap();
            assert_eq!(found, (fixed.map(Option::unwrap).to_vec(), 6), "seed {seed}");
        }
    }
}
