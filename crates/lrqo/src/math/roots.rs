//! The K-th roots of unity, and the decision rule in f64.

use std::f64::consts::TAU;
use std::ops::Index;

use num_complex::Complex64;

/// The label `l` stands for the root e^(2πi·l/K).
pub type Label = u16;

/// The steps from one of `k` labels on to another.
#[inline(always)]
pub(crate) fn turn(from: usize, to: usize, k: usize) -> usize {
    // A mask, since a branch on random labels would be mispredicted half of the time.
    to + (k & usize::from(to < from).wrapping_neg()) - from
}

#[inline(always)]
fn nearest(y: Complex64, k: usize) -> Label {
    match k {
        2 => Label::from(y.re < 0.0),
        3 => {
            let (is_left, is_below) = (3f64.sqrt() * y.re < y.im.abs(), y.im < 0.0);
            Label::from(is_left) * (1 + Label::from(is_below))
        }
        4 => {
            // The diagonals part the four labels.
            let (is_above_rising, is_below_falling) = (y.re < y.im, y.re < -y.im);
            Label::from(is_above_rising) ^ (3 * Label::from(is_below_falling))
        }
        k => ((y.arg() / TAU * k as f64).round() as i64).rem_euclid(k as i64) as Label,
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Roots(Vec<Complex64>);

impl Roots {
    pub fn new(k: usize) -> Self {
        // Halves and integers are made exact, so that integer matrices score exactly at K = 2, 3, 4 and 6.
        let snap = |x: f64| {
            let half = (2.0 * x).round() / 2.0;
            if (x - half).abs() < 1e-12 { half + 0.0 } else { x }
        };
        let root = |label: usize| Complex64::cis(TAU * label as f64 / k as f64);
        Self((0..k).map(root).map(|z| Complex64::new(snap(z.re), snap(z.im))).collect())
    }

    pub fn k(&self) -> usize {
        self.0.len()
    }

    pub fn all(&self) -> &[Complex64] {
        &self.0
    }

    pub fn nearest(&self, y: Complex64) -> Label {
        nearest(y, self.k())
    }

    /// A literal K lets the compiler vectorise the loop.
    #[inline(always)]
    pub fn nearest_to_each(&self, points: &[Complex64], labels: &mut [Label]) {
        let pairs = labels.iter_mut().zip(points);
        match self.k() {
            2 => pairs.for_each(|(label, &y)| *label = nearest(y, 2)),
            4 => pairs.for_each(|(label, &y)| *label = nearest(y, 4)),
            k => pairs.for_each(|(label, &y)| *label = nearest(y, k)),
        }
    }

    /// The label of conj(z_from)·z_to.
    pub fn turn(&self, from: Label, to: Label) -> Label {
        turn(from.into(), to.into(), self.k()) as Label
    }

    /// The same for all turns of the labels, and with `may_mirror` for their mirror images too.
    pub fn canonical(&self, labels: &[Label], may_mirror: bool) -> Vec<Label> {
        let turned: Vec<Label> = labels.iter().map(|&label| self.turn(labels[0], label)).collect();
        let mirrored = may_mirror.then(|| turned.iter().map(|&label| self.turn(label, 0)).collect());
        mirrored.filter(|mirrored| *mirrored < turned).unwrap_or(turned)
    }
}

impl Index<Label> for Roots {
    type Output = Complex64;

    fn index(&self, label: Label) -> &Complex64 {
        &self.0[usize::from(label)]
    }
}
