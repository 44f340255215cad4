//! What a region's bound leaves open: the labels that cost less than its gap, and the two ways to search them.

use std::sync::Arc;

use faer::{Col, ColRef, Mat};
use num_complex::Complex64;

use super::form::{NearForm, Pulled};
use crate::engine::cost::NANOSECOND;
use crate::math::{Label, Roots, Scalar, from_every_pair};
use crate::model::{Form, Objective};
use crate::stop::Stop;

/// The steps in which costs are counted, to estimate the length of a listing.
const COST_STEPS: usize = 24;

/// The labelling that a bound rates highest.
pub(super) struct Favourite<T> {
    pub labels: Vec<Label>,
    pub value: f64,
    /// The core-seconds that it took to find.
    pub work: f64,
    /// The bound's own for each element, and then W†z and −Sz.
    slopes: Vec<Complex64>,
    response: Col<T>,
    pull: Vec<T>,
}

/// An element with more than one label left.
struct Free<T> {
    place: usize,
    /// Each label but its best, with what that takes off the bound. The cheapest is first.
    others: Vec<(f64, Label)>,
    /// Its entry of (WW† − S)z, at the best labels.
    field: T,
}

pub(super) struct Leftover<'a, T> {
    form: &'a NearForm<T>,
    roots: &'a Roots,
    /// Those of the favourite.
    labels: Vec<Label>,
    value: f64,
    /// In ascending order of their cheapest changes.
    free: Vec<Free<T>>,
    gap: f64,
}

/// The free labels as a problem of their own, whose last variable stands for all the others.
pub(super) struct Restricted {
    pub objective: Objective,
    /// What is added to its values to give those of the whole.
    pub offset: f64,
}

impl<T: Scalar> Favourite<T> {
    /// Under the bound 2·Re z†(drive + pull) + a constant.
    pub fn new(form: &NearForm<T>, roots: &Roots, drive: &[T], mut touch: Pulled<T>) -> Self {
        let slopes: Vec<Complex64> =
            drive.iter().zip(&touch.pull).map(|(&a, &b)| (a + b).complex()).collect();
        let labels: Vec<Label> = slopes.iter().map(|&slope| roots.nearest(slope)).collect();
        let work =
            form.shift(&mut touch, labels.iter().map(|&label| T::from_complex(roots[label])).collect());
        let response = form.top.adjoint() * ColRef::from_slice(&touch.point);
        let value = response.squared_norm_l2() - touch.loss();
        Self { labels, value, work, slopes, response, pull: touch.pull }
    }
}

impl<'a, T: Scalar> Leftover<'a, T> {
    /// For a bound that is `gap` above the value to beat.
    pub fn new(form: &'a NearForm<T>, roots: &'a Roots, favourite: Favourite<T>, gap: f64) -> Self {
        let (Favourite { labels, value, slopes, response, pull, .. }, mut free) = (favourite, Vec::new());
        for (place, (&slope, &best)) in slopes.iter().zip(&labels).enumerate() {
            let others = labels_within(gap, slope, best, roots);
            if !others.is_empty() && !form.is_idle(place) {
                free.push(Free { place, others, field: form.top.row(place) * &response + pull[place] });
            }
        }
        free.sort_by(|a, b| a.others[0].0.total_cmp(&b.others[0].0));
        Self { form, roots, labels, value, free, gap }
    }

    pub fn free_count(&self) -> usize {
        self.free.len()
    }

    /// An estimate of the core-seconds of [`list`](Self::list).
    pub fn work_to_list(&self) -> f64 {
        let mut ways = [0.0; COST_STEPS];
        ways[0] = 1.0;
        for free in &self.free {
            let before = ways;
            for (cost, _) in &free.others {
                let steps = (cost / self.gap * COST_STEPS as f64).round() as usize;
                ways.iter_mut().skip(steps).zip(before).for_each(|(ways, before)| *ways += before);
            }
        }
        let count = self.free.len() as f64;
        (ways.iter().sum::<f64>() * (8.0 + count / 8.0) + 4.0 * count * count) * NANOSECOND
    }

    fn couplings(&self) -> Mat<T> {
        self.form.among(&self.free.iter().map(|free| free.place).collect::<Vec<_>>())
    }

    /// Goes through all other labellings within the gap, and shows those above `threshold` to `found`, with their
    /// values. It gives the next threshold.
    pub fn list(&self, threshold: f64, found: &mut dyn FnMut(&[Label], f64) -> f64) {
        let mut fields: Vec<T> = self.free.iter().map(|free| free.field).collect();
        fields.resize(self.free.len() * (self.free.len() + 3) / 2, T::default());
        let mut listing = Listing {
            leftover: self,
            couplings: self.couplings(),
            labels: self.labels.clone(),
            threshold,
            found,
        };
        listing.change_from(0, self.gap, self.value, &mut fields);
    }

    /// Where each free element has only two labels, they are the signs of a real problem.
    fn is_binary(&self) -> bool {
        self.free.iter().all(|free| free.others.len() == 1)
    }

    /// Element i is its best root plus hᵢ·(xᵢ − 1), so labels of 0 stand for the best labels.
    pub fn restricted(&self) -> Restricted {
        let (is_binary, count, couplings) = (self.is_binary(), self.free.len(), self.couplings());
        let arm = |free: &Free<T>| {
            let best = self.roots[self.labels[free.place]];
            if is_binary { (best - self.roots[free.others[0].1]) / 2.0 } else { best }
        };
        let arms: Vec<Complex64> = self.free.iter().map(arm).collect();
        let pair = |i: usize, j: usize| arms[i].conj() * couplings[(i, j)].complex() * arms[j];
        let linear = |i: usize| {
            arms[i].conj() * self.free[i].field.complex() - (0..count).map(|j| pair(i, j)).sum::<Complex64>()
        };
        let above = |i: usize, j: usize| {
            let entry = if j == count { linear(i) } else { pair(i, j) };
            if is_binary { entry.re.into() } else { entry }
        };
        let entry = |i: usize, j: usize| if i < j { above(i, j) } else { above(j, i).conj() };
        let entries = from_every_pair((count + 1, 1), entry, &Stop::default()).expect("nothing stops it");
        let roots = if is_binary { &Roots::new(2) } else { self.roots };
        let objective = Objective::bare(Form::Hermitian(Arc::new(entries)), count + 1, roots);
        Restricted { offset: self.value - objective.value(&vec![0; count + 1]), objective }
    }

    /// From labels of the [`restricted`](Self::restricted) problem.
    pub fn whole_labels(&self, own: &[Label]) -> Vec<Label> {
        let (mut labels, last, is_binary) = (self.labels.clone(), own[self.free.len()], self.is_binary());
        for (free, &label) in self.free.iter().zip(own).filter(|(_, label)| **label != last) {
            let turned = (labels[free.place] + self.roots.turn(last, label)) % self.roots.k() as Label;
            labels[free.place] = if is_binary { free.others[0].1 } else { turned };
        }
        labels
    }
}

/// Costs rise on both sides of the best label, so each side ends at its first dear one.
fn labels_within(gap: f64, slope: Complex64, best: Label, roots: &Roots) -> Vec<(f64, Label)> {
    let (k, mut others) = (roots.k(), Vec::new());
    for stride in [1, k - 1] {
        let labels = (1..k - others.len()).map(|steps| ((usize::from(best) + steps * stride) % k) as Label);
        let costs =
            labels.map(|label| ((2.0 * slope.real_product(roots[best] - roots[label])).max(0.0), label));
        others.extend(costs.take_while(|&(cost, _)| cost < gap));
    }
    others.sort_by(|a, b| a.0.total_cmp(&b.0));
    others
}

struct Listing<'a, T> {
    leftover: &'a Leftover<'a, T>,
    couplings: Mat<T>,
    labels: Vec<Label>,
    threshold: f64,
    found: &'a mut dyn FnMut(&[Label], f64) -> f64,
}

impl<T: Scalar> Listing<'_, T> {
    /// Changes each free element from the `first` on, and then later ones too. `fields` begins with those of these
    /// elements, and has room for the deeper calls' own.
    fn change_from(&mut self, first: usize, gap: f64, value: f64, fields: &mut [T]) {
        let Leftover { roots, labels: best, free, .. } = self.leftover;
        let (own, deeper) = fields.split_at_mut(free.len() - first);
        for (nth, Free { place, others, .. }) in free.iter().enumerate().skip(first) {
            if others[0].0 >= gap {
                break;
            }
            for &(cost, label) in others.iter().take_while(|other| other.0 < gap) {
                let (step, column) =
                    (T::from_complex(roots[label] - roots[best[*place]]), self.couplings.col_as_slice(nth));
                let value = value + step.real_product(own[nth - first] * 2.0 + column[nth] * step);
                let goes_on = free.get(nth + 1).is_some_and(|next| next.others[0].0 < gap - cost);
                if goes_on {
                    let later = own[nth - first + 1..].iter().zip(&column[nth + 1..]);
                    deeper.iter_mut().zip(later).for_each(|(new, (&old, &entry))| *new = old + entry * step);
                }
                self.labels[*place] = label;
                if value > self.threshold {
                    self.threshold = (self.found)(&self.labels, value);
                }
                if goes_on {
                    self.change_from(nth + 1, gap - cost, value, deeper);
                }
            }
            self.labels[*place] = best[*place];
        }
    }
}
