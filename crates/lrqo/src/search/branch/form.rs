//! An objective as z†Qz with a dense Q, over variables that are unit vectors.

use faer::Mat;
use num_complex::Complex64;

use crate::math::{Label, Rows, Scalar};
use crate::model::{Form, Objective};

/// The points that a variable can take.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Alphabet {
    Signs,
    /// The corners of a simplex, for a cut.
    Corners,
    Roots,
}

/// How the objective's labels are made of the variables' labels.
#[derive(Clone, Copy, PartialEq)]
enum Spelling {
    Same,
    /// A fourth root is (a + ib)/√2, up to a turn of all, so it is two signs that are each shifted and fixed apart.
    TwoSigns,
    /// With a real Q those two do not interact, so they may as well be equal.
    OneSignTwice,
}

/// Which labellings of equal value the search may leave out.
#[derive(Clone, Copy)]
pub(super) struct Symmetry {
    /// Those that rename a cut's labels, and do not just turn them.
    pub renamings: bool,
    /// Any others, so that only one of the best is sure to be found.
    pub all_ties: bool,
}

/// The objective's value is `constant + slope · z†Qz`, within rounding.
pub(super) struct DenseForm<T> {
    pub matrix: Mat<T>,
    pub constant: f64,
    pub slope: f64,
    pub alphabet: Alphabet,
    /// A row of coordinates for each label.
    pub points: Mat<T>,
    /// Whether a label need be at most one above the highest so far.
    pub renames: bool,
    /// For each variable, the first that has the same entries. Swapping such *twins* changes no value, so their
    /// labels need only rise in the order in which they are fixed.
    pub twins: Vec<usize>,
    /// The variables that symmetry lets have label 0 from the start.
    pub pinned: Vec<usize>,
    symmetry: Symmetry,
    spelling: Spelling,
}

/// Whether its variables are complex numbers.
pub(super) fn is_over_roots(objective: &Objective) -> bool {
    !matches!(objective.form, Form::Cut(_)) && !matches!(objective.k(), 2 | 4)
}

/// The number of variables, at most.
pub(super) fn variables(objective: &Objective) -> usize {
    objective.n() * if objective.k() == 4 && !matches!(objective.form, Form::Cut(_)) { 2 } else { 1 }
}

impl<T: Scalar> DenseForm<T> {
    /// For a cut or a matrix.
    pub fn of(objective: &Objective, symmetry: Symmetry) -> Self {
        let (n, k) = (objective.n(), objective.k());
        let (alphabet, k, spelling) = match objective.form {
            Form::Cut(_) if k > 2 && symmetry.renamings => {
                (Alphabet::Corners, k.min(n.max(3)), Spelling::Same)
            }
            Form::Cut(_) if k > 2 => (Alphabet::Corners, k, Spelling::Same),
            _ if k == 2 => (Alphabet::Signs, 2, Spelling::Same),
            _ if k == 4 && symmetry.all_ties && objective.is_real() => {
                (Alphabet::Signs, 2, Spelling::OneSignTwice)
            }
            _ if k == 4 => (Alphabet::Signs, 2, Spelling::TwoSigns),
            _ => (Alphabet::Roots, k, Spelling::Same),
        };
        let each = if spelling == Spelling::TwoSigns { 2 } else { 1 };
        let mut matrix = Mat::<T>::zeros(each * n, each * n);
        let mut set = |i: usize, j: usize, entry: Complex64| {
            (matrix[(i, j)], matrix[(j, i)]) = (T::from_complex(entry), T::from_complex(entry.conj()));
        };
        let (constant, slope) = match &objective.form {
            Form::Cut(weights) => {
                weights.upper_entries().for_each(|(i, j, weight)| set(i, j, (-weight).into()));
                // Unequal corners have the product −1/(K−1), so an edge is cut by (K−1)/K · (1 − product).
                let slope = (k - 1) as f64 / (2 * k) as f64;
                (slope * (0..n).map(|i| weights.row_slices(i).1.iter().sum::<f64>()).sum::<f64>(), slope)
            }
            Form::Hermitian(entries) if spelling == Spelling::TwoSigns => {
                for (i, j, Complex64 { re, im }) in entries.upper_entries() {
                    for (a, b, part) in [(0, 0, re), (1, 1, re), (0, 1, -im), (1, 0, im)] {
                        set(2 * i + a, 2 * j + b, part.into());
                    }
                }
                (0.0, 0.5)
            }
            Form::Hermitian(entries) => {
                entries.upper_entries().for_each(|(i, j, entry)| set(i, j, entry));
                (0.0, 1.0)
            }
            Form::LowRank(_) | Form::NegatedLowRank(_) => unreachable!("a factor has been written out"),
        };
        // A power of two scales exactly.
        let unit = matrix.norm_max().max(f64::MIN_POSITIVE).log2().ceil().exp2();
        matrix
            .col_iter_mut()
            .flat_map(|column| column.iter_mut())
            .for_each(|entry| *entry = *entry * unit.recip());

        let points = match alphabet {
            Alphabet::Signs => Mat::from_fn(2, 1, |label, _| [1.0, -1.0][label].into()),
            Alphabet::Corners => Mat::from_fn(k, k, |label, axis| {
                (corner_scale(k) * (f64::from(label == axis) - 1.0 / k as f64)).into()
            }),
            Alphabet::Roots => {
                Mat::from_fn(k, 1, |label, _| T::from_complex(objective.roots[label as Label]))
            }
        };
        let twins = (0..each * n)
            .map(|i| (0..i).find(|&j| symmetry.all_ties && are_twins(&matrix, i, j)).unwrap_or(i))
            .collect();
        let renames = alphabet == Alphabet::Corners && symmetry.renamings;
        let (slope, pinned) = (slope * unit, Vec::new());
        let form =
            Self { matrix, constant, slope, alphabet, points, renames, twins, pinned, symmetry, spelling };
        Self { pinned: form.pinned_by(|variable| form.matrix.col(variable).norm_l2()), ..form }
    }

    /// The variables of the vertex with the most `weight`, and those that nothing depends on.
    pub fn pinned_by(&self, weight: impl Fn(usize) -> f64) -> Vec<usize> {
        let each = if self.spelling == Spelling::TwoSigns { 2 } else { 1 };
        let by_weight = (0..self.n() / each).map(|i| (weight(each * i), i));
        let heaviest = by_weight.max_by(|a, b| a.0.total_cmp(&b.0)).map_or(0, |best| best.1);
        let is_idle = |&i: &usize| {
            self.symmetry.all_ties
                && i / each != heaviest
                && self.matrix.col(i).iter().all(|entry| *entry == T::default())
        };
        (each * heaviest..each * (heaviest + 1)).chain((0..self.n()).filter(is_idle)).collect()
    }

    pub fn n(&self) -> usize {
        self.matrix.nrows()
    }

    pub fn k(&self) -> usize {
        self.points.nrows()
    }

    /// The z†Qz of this value of the objective, rounded down.
    pub fn form_at_most(&self, value: f64) -> f64 {
        let form = (value - self.constant) / self.slope;
        form - 4.0 * f64::EPSILON * (form.abs() + (self.constant / self.slope).abs())
    }

    /// The objective's value for this z†Qz, rounded up.
    pub fn value_at_least(&self, form: f64) -> f64 {
        self.constant
            + self.slope * form
            + 4.0 * f64::EPSILON * (self.constant.abs() + (self.slope * form).abs())
    }

    /// The objective's labels, from those of the variables.
    pub fn spelled(&self, labels: &[Label]) -> Vec<Label> {
        match self.spelling {
            Spelling::Same => labels.to_vec(),
            Spelling::TwoSigns => labels.chunks(2).map(|signs| signs[0] ^ (3 * signs[1])).collect(),
            Spelling::OneSignTwice => labels.iter().map(|sign| 2 * sign).collect(),
        }
    }

    /// The least label that `variable` needs, after its twins among the `fixed` ones.
    pub fn least_label(&self, variable: usize, fixed: &[(usize, Label)]) -> Label {
        let twins = fixed.iter().filter(|(other, _)| self.twins[*other] == self.twins[variable]);
        twins.map(|&(_, label)| label).max().unwrap_or(0)
    }

    /// The highest label that the next variable needs.
    pub fn last_label(&self, fixed: &[(usize, Label)]) -> Label {
        let (highest, last) =
            (fixed.iter().map(|&(_, label)| label).max().unwrap_or(0), self.k() as Label - 1);
        if self.renames { last.min(highest + 1) } else { last }
    }
}

/// A corner is a vector of the standard basis, moved to have a sum of 0, times this.
pub(super) fn corner_scale(k: usize) -> f64 {
    (k as f64 / (k - 1) as f64).sqrt()
}

fn are_twins<T: Scalar>(matrix: &Mat<T>, i: usize, j: usize) -> bool {
    matrix[(i, j)] == matrix[(j, i)]
        && (0..matrix.nrows()).all(|row| row == i || row == j || matrix[(row, i)] == matrix[(row, j)])
}
