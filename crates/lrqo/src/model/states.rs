//! What a channel's labels stand for, where that is not the roots of unity.

use std::sync::Arc;

use num_complex::Complex64;

use super::error::{Error, Result, require};
use super::factor::Factor;
use super::problem::{Data, MAX_K, MAX_MAGNITUDE, Problem, are_all_in_range};
use crate::math::{Label, Roots};

/// The square of a sum of such states times entries of a channel cannot overflow.
const LARGEST_STATE: f64 = 1e40;
/// A centre within this share of the largest state is taken as 0, which spares shifting the channel.
const NEAR_ZERO: f64 = 1e-12;

/// K complex values for the labels to stand for: one list for all the elements of a channel, or one for each.
/// Cloning is cheap.
#[derive(Clone, Debug)]
pub struct States(Arc<Lists>);

#[derive(Debug)]
struct Lists {
    k: usize,
    values: Vec<Complex64>,
    /// Each value less its list's centre, over its list's radius.
    units: Vec<Complex64>,
    discs: Vec<Disc>,
}

/// A disc around the mean of one list, with all of its states inside.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Disc {
    pub centre: Complex64,
    pub radius: f64,
    /// The mean square of the units.
    pub spread: f64,
    /// No state is larger.
    pub largest: f64,
}

impl States {
    /// Takes K values, or K for each element in turn, as `f64` or [`Complex64`]. They may repeat, and may be 0.
    ///
    /// ```
    /// let levels = lrqo::States::new(3, [0.0, 1.0, -2.0])?;
    /// let channel = lrqo::Problem::channel(1, 2, [1.0, -3.0])?.with_states(levels)?;
    /// let solution = lrqo::solve(&channel, &Default::default())?;
    /// assert_eq!((solution.labels, solution.score), (vec![1, 2], 49.0));
    /// # Ok::<(), lrqo::Error>(())
    /// ```
    pub fn new(k: usize, values: impl IntoIterator<Item: Into<Complex64>>) -> Result<Self, Error> {
        require!((2..=MAX_K).contains(&k), "each element must have from 2 to {MAX_K} states, not {k}");
        let values: Vec<Complex64> = values.into_iter().map(Into::into).collect();
        let count = values.len();
        require!(count > 0 && count.is_multiple_of(k), "{count} values are no whole lists of {k} states");
        for (at, value) in values.iter().enumerate() {
            require!(
                value.re.abs() <= LARGEST_STATE && value.im.abs() <= LARGEST_STATE,
                "state {}{}, counted from 0, is {value:e}: states must be finite and at most {LARGEST_STATE:e} in size",
                at % k,
                if count > k { format!(" of element {}", at / k) } else { String::new() }
            );
        }
        Ok(Self::unchecked(k, values))
    }

    /// Square quadrature amplitude modulation with `k` = m² points and a mean power of 1. Label m·a + b has the a-th
    /// real level and the b-th imaginary one, both from the lowest.
    pub fn qam(k: usize) -> Result<Self, Error> {
        let levels = k.isqrt();
        require!(levels * levels == k && k <= MAX_K, "a square QAM cannot have {k} points");
        let level = |nth: usize| (2.0 * nth as f64 + 1.0 - levels as f64) * (1.5 / (k as f64 - 1.0)).sqrt();
        Self::new(k, (0..k).map(|label| Complex64::new(level(label / levels), level(label % levels))))
    }

    pub(crate) fn of_roots(roots: &Roots) -> Self {
        Self::unchecked(roots.k(), roots.all().to_vec())
    }

    fn unchecked(k: usize, values: Vec<Complex64>) -> Self {
        let mut units = Vec::with_capacity(values.len());
        let disc = |list: &[Complex64]| {
            let (mean, largest) = (list.iter().sum::<Complex64>() / k as f64, longest(list));
            let centre = if mean.l1_norm() > NEAR_ZERO * largest { mean } else { Complex64::ZERO };
            let first = units.len();
            units.extend(list.iter().map(|value| value - centre));
            let (own, mut spread) = (&mut units[first..], 0.0);
            let radius = longest(own);
            for unit in own {
                *unit /= radius.max(f64::MIN_POSITIVE);
                spread += unit.norm_sqr() / k as f64;
            }
            Disc { centre, radius, spread, largest }
        };
        let discs = values.chunks_exact(k).map(disc).collect();
        Self(Arc::new(Lists { k, values, units, discs }))
    }

    /// The number of states that each element has.
    pub fn k(&self) -> usize {
        self.0.k
    }

    /// The values, list by list.
    pub fn values(&self) -> &[Complex64] {
        &self.0.values
    }

    /// 1, unless each element has its own.
    pub(crate) fn lists(&self) -> usize {
        self.0.discs.len()
    }

    /// The number of an element's list.
    #[inline(always)]
    pub(crate) fn list_of(&self, element: usize) -> usize {
        element.min(self.lists() - 1)
    }

    pub(crate) fn of(&self, element: usize) -> &[Complex64] {
        &self.0.values[self.list_of(element) * self.k()..][..self.k()]
    }

    /// An element's states, with their disc moved and scaled to the unit disc.
    #[inline(always)]
    pub(crate) fn units_of(&self, element: usize) -> &[Complex64] {
        &self.0.units[self.list_of(element) * self.k()..][..self.k()]
    }

    pub(crate) fn disc_of(&self, element: usize) -> &Disc {
        &self.0.discs[self.list_of(element)]
    }

    pub(crate) fn are_the_same_as(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.0, &other.0) || (self.k() == other.k() && self.values() == other.values())
    }

    /// The state that each label chooses.
    pub(crate) fn chosen(&self, labels: &[Label]) -> impl Iterator<Item = Complex64> {
        labels.iter().enumerate().map(|(i, &label)| self.of(i)[usize::from(label)])
    }

    /// Hz + d, for the factor of a channel.
    pub(crate) fn response(&self, factor: &Factor, labels: &[Label]) -> Vec<Complex64> {
        factor.response_to(self.chosen(labels).chain([Complex64::ONE]))
    }

    /// ‖Hz + d‖².
    pub(crate) fn power(&self, factor: &Factor, labels: &[Label]) -> f64 {
        self.response(factor, labels).iter().map(Complex64::norm_sqr).sum()
    }
}

/// The largest modulus, with no square that could underflow.
fn longest(values: &[Complex64]) -> f64 {
    let scale = values.iter().fold(f64::MIN_POSITIVE, |scale, value| scale.max(value.l1_norm()));
    scale * values.iter().fold(0.0f64, |most, value| most.max((value / scale).norm_sqr())).sqrt()
}

impl Problem {
    /// Makes the labels of a channel stand for these states, in place of the roots of unity. That sets K.
    pub fn with_states(mut self, states: States) -> Result<Self, Error> {
        require!(matches!(self.data, Data::Factor(_)), "only a channel or a factor can have states");
        let (lists, k, n) = (states.lists(), states.k(), self.n());
        require!(
            lists == 1 || lists == n,
            "the states are {lists} × {k}, but they must be K values, or {n} × K with a row for each element{}",
            if k == n { ": transpose them" } else { "" }
        );
        (self.fixed_k, self.states) = (Some(k), Some(states));
        Ok(self)
    }

    /// What the labels stand for, unless it is the roots of unity.
    pub fn states(&self) -> Option<&States> {
        self.states.as_ref()
    }

    /// The state that each of the labels chooses, as its real and imaginary parts. It is empty for the roots of unity.
    pub fn chosen_states(&self, labels: &[Label]) -> Result<Vec<[f64; 2]>, Error> {
        let Some(states) = &self.states else { return Ok(Vec::new()) };
        self.check_labels(labels, states.k())?;
        Ok(states.chosen(labels).map(|state| [state.re, state.im]).collect())
    }

    /// The same channel with as many roots of unity in the place of its states.
    pub(crate) fn with_ideal_states(&self) -> Self {
        let mut ideal = self.clone();
        ideal.states = None;
        ideal
    }

    /// If there are two states, the channel at K = 2 with the same scores: a and b are (a + b)/2 ± (a − b)/2.
    pub(crate) fn on_two_roots(&self) -> Result<Option<Self>> {
        let (Some(states), Data::Factor(factor)) = (self.states().filter(|all| all.k() == 2), &self.data)
        else {
            return Ok(None);
        };
        let half = |i: usize, sign: f64| (states.of(i)[0] + sign * states.of(i)[1]) / 2.0;
        let direct = factor.response_to((0..self.n()).map(|i| half(i, 1.0)).chain([Complex64::ONE]));
        let factor = factor.with_rows_times(self.n(), |i| half(i, -1.0), &direct);
        require!(
            are_all_in_range(factor.entries()),
            "the channel times its states passes {MAX_MAGNITUDE:e} in size: scale one of them down"
        );
        let mut binary = self.with_ideal_states();
        (binary.data, binary.has_direct_path) = (Data::Factor(Arc::new(factor)), true);
        Ok(Some(binary))
    }
}
