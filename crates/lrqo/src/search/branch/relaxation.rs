//! Chooses a subproblem's multipliers, by exact steps on one at a time.
//!
//! They minimise the bound less μ·log det S. With X = μS⁻¹ + cc†, each shift then makes Xᵢᵢ = 1, and each cut holds for X.

use faer::Mat;

use super::ellipsoid::{Concave, Ellipsoid};
use super::form::DenseForm;
use super::moments::{Moments, best_change, conjugate, cost_of, overrelaxed};
use super::separation::violated_cuts;
use super::subproblem::Multipliers;

use crate::math::{Label, Scalar};
use crate::stop::Stop;

/// One sweep changes the barrier by at most this factor, so that the multipliers keep up.
const MOST_BARRIER_CHANGE: f64 = 3.0;

pub(super) struct Relaxation<'a, T> {
    form: &'a DenseForm<T>,
    fixed: &'a [(usize, Label)],
    stop: &'a Stop,
    /// The free variables and then the fixed ones, and each variable's place in that list.
    variables: Vec<usize>,
    places: Vec<usize>,
    /// The subproblem with no multipliers.
    plain: Concave<T>,
    pub multipliers: Multipliers,
    moments: Moments<T>,
    /// How far the bound lies above the threshold, as the steps have tracked it. Only an [`Ellipsoid`] proves it.
    pub radius: f64,
    /// In the units of z†Qz.
    threshold: f64,
    work: f64,
}

impl<'a, T: Scalar> Relaxation<'a, T> {
    /// It is of no use before [`Self::start_from`].
    pub fn new(form: &'a DenseForm<T>, fixed: &'a [(usize, Label)], threshold: f64, stop: &'a Stop) -> Self {
        let mut places = vec![0; form.n()];
        fixed.iter().for_each(|&(variable, _)| places[variable] = 1);
        let free = (0..form.n()).filter(|&variable| places[variable] == 0);
        let variables: Vec<usize> = free.chain(fixed.iter().map(|&(variable, _)| variable)).collect();
        variables.iter().enumerate().for_each(|(place, &variable)| places[variable] = place);
        let plain = Concave::of(form, &variables[..form.n() - fixed.len()], fixed);
        let multipliers = Multipliers { shift: Vec::new(), cuts: Vec::new(), barrier: 0.0, uses_cuts: false };
        let (moments, work) = (
            Moments::new(Mat::new(), Mat::new()),
            (5000.0 + 3.0 * (form.n() * form.n()) as f64) * cost_of::<T>(),
        );
        Self {
            form,
            fixed,
            stop,
            variables,
            places,
            plain,
            multipliers,
            moments,
            radius: f64::INFINITY,
            threshold,
            work,
        }
    }

    pub fn free(&self) -> &[usize] {
        &self.variables[..self.plain.n()]
    }

    pub fn work(&self) -> f64 {
        self.work + self.moments.work
    }

    pub fn spend(&mut self, work: f64) {
        self.work += work;
    }

    /// A bound that needs no multipliers.
    pub fn best_of_terms(&self) -> f64 {
        self.plain.best_of_terms(&self.form.points)
    }

    /// Falls back on a dominant diagonal if there are no multipliers, or if rounding has left them indefinite.
    pub fn start_from(&mut self, start: Option<&Multipliers>) -> Option<()> {
        if let Some(start) = start {
            self.multipliers = start.clone();
            let is_open = |variable: usize| self.places[variable] < self.plain.n();
            self.multipliers
                .cuts
                .retain(|cut| cut.weight > 0.0 && cut.terms.iter().any(|term| is_open(term.0)));
            if self.refresh().is_some() {
                return Some(());
            }
        }
        let rows: Vec<f64> =
            self.form.matrix.col_iter().map(|column| column.iter().map(|entry| entry.size()).sum()).collect();
        let barrier = (0.1 * rows.iter().sum::<f64>() / rows.len() as f64).max(1e-3);
        let shift = rows.iter().map(|row| row + barrier).collect();
        self.multipliers = Multipliers { shift, cuts: Vec::new(), barrier, ..self.multipliers };
        self.refresh()
    }

    /// Makes the moments anew, since many steps let them drift.
    pub fn refresh(&mut self) -> Option<()> {
        let (free, points) = (self.plain.n(), &self.form.points);
        let ellipsoid = self.ellipsoid(&(0..free).collect::<Vec<_>>())?;
        let centre =
            Mat::from_fn(self.form.n(), points.ncols(), |place, axis| match place.checked_sub(free) {
                None => ellipsoid.centre[(place, axis)],
                Some(nth) => points[(self.fixed[nth].1.into(), axis)],
            });
        self.work = self.work() + 0.02 * (free as f64).powi(3) * cost_of::<T>();
        (self.moments, self.radius) =
            (Moments::new(ellipsoid.covariance(), centre), ellipsoid.bound - self.threshold);
        Some(())
    }

    /// The proven ellipsoid of the present multipliers, with the free variables in this order of their places.
    pub fn ellipsoid(&mut self, order: &[usize]) -> Option<Ellipsoid<T>> {
        let (free, mut relaxed) = (self.plain.n(), self.plain.clone());
        for (place, &variable) in self.free().iter().enumerate() {
            relaxed.shift(place, self.multipliers.shift[variable]);
        }
        let mut terms = Vec::new();
        for cut in self.multipliers.cuts.iter().filter(|cut| cut.weight > 0.0) {
            self.place_terms(&cut.terms, &mut terms);
            let point = |place: usize| self.form.points.row(self.fixed[place - free].1.into());
            relaxed.add_cut(&terms, point, cut.floor, cut.weight);
        }
        self.work += (8000.0 + (free * free) as f64 * (5.0 + 0.008 * free as f64)) * cost_of::<T>();
        Ellipsoid::of(relaxed.in_order(order), self.stop)
    }

    fn place_terms(&self, terms: &[(usize, num_complex::Complex64)], placed: &mut Vec<(usize, T)>) {
        placed.clear();
        placed.extend(terms.iter().map(|&(variable, a)| (self.places[variable], T::from_complex(a))));
    }

    /// One step on each multiplier, after which the barrier moves towards the radius over the free variables, where
    /// the ellipsoid's volume is least. The radius counts as `beyond` itself by so much.
    pub fn sweep(&mut self, beyond: f64) {
        let (free, barrier) = (self.plain.n(), self.multipliers.barrier);
        let (mut cuts, mut terms) = (std::mem::take(&mut self.multipliers.cuts), Vec::new());
        let best = |wanted: f64, variance: f64, mean: f64| {
            overrelaxed(best_change(barrier, wanted, variance, mean), variance)
        };
        // Cuts and shifts pull against each other, so they take turns.
        let (cuts_a_shift, mut waiting) = (cuts.len().div_ceil(free), cuts.iter_mut());
        for place in scattered(free) {
            for cut in waiting.by_ref().take(cuts_a_shift) {
                self.place_terms(&cut.terms, &mut terms);
                cut.weight -= self.step(&terms, cut.floor, |variance, mean| {
                    best(cut.floor, variance, mean).min(cut.weight)
                });
            }
            let change = self.step(&[(place, T::from(1.0))], 1.0, |variance, mean| best(1.0, variance, mean));
            self.multipliers.shift[self.variables[place]] += change;
            if self.stop.cuts_short(free.pow(3)) {
                break;
            }
        }
        self.multipliers.cuts = cuts;
        let wanted = (self.radius + beyond) / free as f64;
        self.multipliers.barrier = wanted.clamp(barrier / MOST_BARRIER_CHANGE, barrier * MOST_BARRIER_CHANGE);
    }

    /// Takes t·(|Σ aᵢzᵢ|² − floor) off the form, and returns t.
    fn step(&mut self, terms: &[(usize, T)], floor: f64, best: impl FnOnce(f64, f64) -> f64) -> f64 {
        let mut change = 0.0;
        self.moments.step(terms, |variance, squared_mean| {
            change = best(variance, squared_mean);
            self.radius += change * (floor - squared_mean / (1.0 + change * variance));
            change
        });
        change
    }

    /// Replaces the cuts that have no weight by some that X violates.
    pub fn renew_the_cuts(&mut self) {
        let free = self.plain.n();
        // Fixed variables of one label are one point, and one sign or root stands for all the others.
        let mut places: Vec<usize> = (0..=free).collect();
        let is_first = |nth: usize| self.fixed[..nth].iter().all(|earlier| earlier.1 != self.fixed[nth].1);
        places.extend(
            (1..self.fixed.len())
                .filter(|&nth| self.form.points.ncols() > 1 && is_first(nth))
                .map(|nth| free + nth),
        );
        let (covariance, centre) = (self.moments.covariance(), &self.moments.centre);
        let product = |a: usize, b: usize| {
            let (i, j) = (places[a], places[b]);
            let spread =
                if i.max(j) < free { covariance[(i, j)] * self.multipliers.barrier } else { T::default() };
            (0..centre.ncols())
                .fold(spread, |sum, axis| sum + centre[(i, axis)] * conjugate(centre[(j, axis)]))
        };
        let products = Mat::from_fn(places.len(), places.len(), product);
        let variables: Vec<usize> = places.iter().map(|&place| self.variables[place]).collect();
        self.multipliers.cuts.retain(|cut| cut.weight > 0.0);
        let (new, work) =
            violated_cuts(self.form, (&products, &variables), &self.multipliers.cuts, self.stop);
        self.multipliers.cuts.extend(new);
        self.work += work;
    }

    pub fn covariance(&mut self) -> Mat<T> {
        self.moments.covariance()
    }

    /// The shifts of the free variables, less what the cuts take off the diagonal.
    pub fn diagonal(&self) -> Vec<f64> {
        let mut diagonal = self.multipliers.shift.clone();
        for cut in &self.multipliers.cuts {
            cut.terms.iter().for_each(|&(variable, _)| diagonal[variable] -= cut.weight);
        }
        self.free().iter().map(|&variable| diagonal[variable]).collect()
    }
}

/// Each place once, with neighbours far apart in time. Steps that follow a chain of vertices add to the variance of all
/// behind them, which grows exponentially until S is singular.
fn scattered(count: usize) -> impl Iterator<Item = usize> {
    let bits = count.next_power_of_two().ilog2().max(1);
    (0..1usize << bits)
        .map(move |nth| nth.reverse_bits() >> (usize::BITS - bits))
        .filter(move |&place| place < count)
}
