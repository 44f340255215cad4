//! A problem in one of the forms that searches and polishes maximise.

use std::borrow::{Borrow, Cow};
use std::sync::{Arc, OnceLock};

use num_complex::Complex64;

use super::error::{Result, require};
use super::factor::Factor;
use super::matrix::OffDiagonal;
use super::memory;
use super::problem::{Data, Problem};
use crate::math::{LONG_ROW, Label, ROUNDING, Roots, Rows, Scalar, Sparse, from_every_pair, quick_norm};
use crate::stop::Stop;

/// The most rows for which VV† is ever written out.
pub(crate) const MAX_EXPANDED_ROWS: usize = 5000;

/// Each entry of VV† is a complex value and its column, and for a moment it stands twice.
pub(crate) fn bytes_written_out(n: usize) -> f64 {
    32.0 * (n as f64).powi(2)
}

/// Scores below this are made of products that may underflow, so nothing is proven about them.
const UNDERFLOW: f64 = 1e-280;

#[derive(Clone, Debug)]
pub(crate) enum Form {
    /// The weight of the edges between different labels. No weight is zero.
    Cut(Arc<Sparse<f64>>),
    /// z†Qz without the diagonal.
    Hermitian(Arc<Sparse<Complex64>>),
    /// ‖V†z‖².
    LowRank(Arc<Factor>),
    /// −‖V†z‖², for a factor that is minimised.
    NegatedLowRank(Arc<Factor>),
}

impl Form {
    /// V, and the sign that ‖V†z‖² has in the value.
    pub fn factor(&self) -> Option<(&Factor, f64)> {
        match self {
            Self::LowRank(factor) => Some((factor, 1.0)),
            Self::NegatedLowRank(factor) => Some((factor, -1.0)),
            Self::Cut(_) | Self::Hermitian(_) => None,
        }
    }

    pub fn is_factor(&self) -> bool {
        self.factor().is_some()
    }
}

/// Its *score* is `offset + scale · value`. That is the user's score, negated when minimising, less `constant` and the
/// problem's own offset.
#[derive(Clone, Debug)]
pub(crate) struct Objective {
    pub form: Form,
    pub roots: Roots,
    pub offset: f64,
    pub scale: f64,
    /// The trace of a matrix. It is kept out of every score and bound, so that a large one cannot swamp them.
    pub constant: f64,
    /// The diagonal of Q, which is the Laplacian for a graph. Off it, a cut's Q is −weights.
    pub diagonal: Vec<f64>,
    /// Whether the score is z†Qz itself.
    pub is_quadratic: bool,
    /// The most that putting the problem in this form moved any score. A bound on the form is one on the
    /// problem only with this added.
    pub rounding: f64,
    /// Each takes a pass over the terms, and is asked for at every step.
    is_integral: OnceLock<bool>,
    ceiling: OnceLock<f64>,
}

impl Objective {
    /// The same, unless it is a factor, which is written out as a cut or a matrix. `None` if `stop` comes first.
    pub fn written_out(&self, stop: &Stop) -> Result<Option<Cow<'_, Self>>> {
        let Some((factor, sign)) = self.form.factor() else { return Ok(Some(Cow::Borrowed(self))) };
        Ok(Self::expanded(factor, sign, self.roots.clone(), stop)?.map(Cow::Owned))
    }

    pub fn new(problem: &Problem, k: usize, minimize: bool) -> Result<Self> {
        problem.check_k(k)?;
        let sign = if minimize { -1.0 } else { 1.0 };
        let roots = Roots::new(k);
        memory::check(
            problem.bytes_of_the_objective(k, minimize),
            format_args!("the objective with n = {}", problem.n()),
        )?;
        Ok(match &problem.data {
            Data::Graph(weights) => Self::cut(signed_weights(weights, sign), 1.0, roots),
            Data::Matrix { off_diagonal, diagonal } => Self::quadratic(off_diagonal, diagonal, sign, roots),
            Data::Factor(factor) if minimize => {
                let mut objective = Self::low_rank(factor.clone(), roots);
                objective.diagonal.iter_mut().for_each(|entry| *entry = -*entry);
                Self { form: Form::NegatedLowRank(factor.clone()), ..objective }
            }
            Data::Factor(factor) => Self::low_rank(factor.clone(), roots),
            Data::Qubo { pairs, linear } => {
                // With xᵢ = [i is cut from the extra vertex], 2·xᵢxⱼ = xᵢ + xⱼ − [i is cut from j].
                let n = linear.len();
                let mut rounding = 0.0;
                let to_extra = (0..n).map(|i| {
                    let (row_sum, row_error) = sum_and_error(pairs.row_slices(i).1);
                    let (weight, error) = sum_and_error([2.0 * linear[i], row_sum]);
                    rounding += row_error + error;
                    sign * weight
                });
                let weights = with_an_extra_vertex(pairs, -sign, &to_extra.collect::<Vec<_>>());
                Self { rounding, ..Self::cut(weights, 0.5, roots) }
            }
            Data::Ising { pairs, linear } => {
                // With the extra vertex at +1, every term is a product of two spins, which is 1 − 2·[they are cut].
                let n = linear.len();
                let terms = || pairs.upper_entries().chain((0..n).map(|i| (i, n, linear[i])));
                let (offset, rounding) =
                    sum_and_error(terms().filter(|term| term.2 != 0.0).map(|term| sign * term.2));
                let to_extra: Vec<f64> = linear.iter().map(|field| -sign * field).collect();
                Self {
                    offset,
                    rounding,
                    ..Self::cut(with_an_extra_vertex(pairs, -sign, &to_extra), 2.0, roots)
                }
            }
        })
    }

    pub fn cut(weights: Arc<Sparse<f64>>, scale: f64, roots: Roots) -> Self {
        let diagonal = (0..weights.rows()).map(|i| weights.row_slices(i).1.iter().sum()).collect();
        Self { scale, ..Self::plain(Form::Cut(weights), diagonal, roots) }
    }

    pub fn low_rank(factor: Arc<Factor>, roots: Roots) -> Self {
        let diagonal = (0..factor.rows()).map(|i| factor.product_entry(i, i).re).collect();
        let rounding = underflow(factor.entries().iter().map(|entry| entry.l1_norm()), UNDERFLOW.sqrt());
        Self { is_quadratic: true, rounding, ..Self::plain(Form::LowRank(factor), diagonal, roots) }
    }

    /// A form by itself, for local search on a component of a problem.
    pub fn bare(form: Form, n: usize, roots: &Roots) -> Self {
        Self::plain(form, vec![0.0; n], roots.clone())
    }

    fn plain(form: Form, diagonal: Vec<f64>, roots: Roots) -> Self {
        let [offset, constant, rounding] = [0.0; 3];
        let (is_integral, ceiling) = Default::default();
        Self {
            form,
            roots,
            offset,
            scale: 1.0,
            constant,
            diagonal,
            is_quadratic: false,
            rounding,
            is_integral,
            ceiling,
        }
    }

    /// sign · VV†, entry by entry. Its scores include the trace, as those of the factor do.
    fn expanded(factor: &Factor, sign: f64, roots: Roots, stop: &Stop) -> Result<Option<Self>> {
        let n = factor.rows();
        require!(
            n <= MAX_EXPANDED_ROWS,
            "this needs Q = VV† written out, which is limited to {MAX_EXPANDED_ROWS} rows; the factor has {n}"
        );
        memory::check(bytes_written_out(n), format_args!("Q = VV† written out for n = {n}"))?;
        let Some(off_diagonal) =
            from_every_pair((n, factor.columns()), |i, j| factor.product_entry(i, j), stop)
        else {
            return Ok(None);
        };
        let diagonal: Vec<f64> = (0..n).map(|i| factor.product_entry(i, i).re).collect();
        let mut objective = Self::quadratic(&OffDiagonal::new(off_diagonal), &diagonal, sign, roots);
        let (offset, offset_error) = sum_and_error([objective.constant, objective.offset]);
        objective.rounding += sum_and_error(&diagonal).1 + offset_error;
        (objective.offset, objective.constant) = (offset, 0.0);
        let (parts, size) = (bytemuck::cast_slice::<_, f64>(factor.entries()), factor.row_norm_sum().powi(2));
        let is_exact_in = |grain: f64| {
            size <= 2f64.powi(52) * grain * grain && parts.iter().all(|part| (part / grain).fract() == 0.0)
        };
        if !(is_exact_in(1.0) || (objective.k() == 2 && is_exact_in(0.5))) {
            objective.rounding += (factor.columns() + 2) as f64 * f64::EPSILON * size;
        }
        objective.rounding += underflow(parts.iter().map(|part| part.abs()), UNDERFLOW.sqrt());
        Ok(Some(objective))
    }

    fn quadratic(off_diagonal: &OffDiagonal, diagonal: &[f64], sign: f64, roots: Roots) -> Self {
        let diagonal: Vec<f64> = diagonal.iter().map(|entry| sign * entry).collect();
        let sizes = diagonal.iter().map(|entry| entry.abs());
        let rounding = underflow(sizes.chain(off_diagonal.entries().map(|entry| entry.l1_norm())), UNDERFLOW);
        let (constant, k) = (diagonal.iter().sum(), roots.k());
        let plain = |form| Self::plain(form, diagonal, roots);
        let with_form = |form| Self { constant, is_quadratic: true, rounding, ..plain(form) };
        match off_diagonal {
            // Up to K = 3, unequal labels all have the same real product, so a real matrix is a cut.
            OffDiagonal::Negated(weights) if k <= 3 => {
                let weights = signed_weights(weights, sign);
                let (total, error) = sum_and_error(weights.data());
                let scale = if k == 2 { 4.0 } else { 3.0 };
                Self { offset: -total, scale, rounding: rounding + error, ..with_form(Form::Cut(weights)) }
            }
            OffDiagonal::Negated(weights) => {
                with_form(Form::Hermitian(Arc::new(weights.map(|weight| (-sign * weight).into()))))
            }
            OffDiagonal::Complex(entries) if sign < 0.0 => {
                with_form(Form::Hermitian(Arc::new(entries.map(|entry| -entry))))
            }
            OffDiagonal::Complex(entries) => with_form(Form::Hermitian(entries.clone())),
        }
    }

    pub fn n(&self) -> usize {
        self.diagonal.len()
    }

    pub fn k(&self) -> usize {
        self.roots.k()
    }

    /// The rows of a cut or a matrix that have an entry off the diagonal. A factor counts none.
    pub fn linked_rows(&self) -> usize {
        match &self.form {
            Form::Cut(weights) => weights.outer_iterator().filter(|row| row.nnz() > 0).count(),
            Form::Hermitian(entries) => entries.outer_iterator().filter(|row| row.nnz() > 0).count(),
            Form::LowRank(_) | Form::NegatedLowRank(_) => 0,
        }
    }

    pub fn is_real(&self) -> bool {
        match &self.form {
            Form::Cut(_) => true,
            Form::Hermitian(entries) => entries.data().iter().all(|entry| entry.im == 0.0),
            Form::LowRank(factor) | Form::NegatedLowRank(factor) => factor.is_real(),
        }
    }

    /// Whether a labelling and its mirror image score alike. A minimised factor is judged as its matrix would be.
    pub fn has_mirror_images(&self) -> bool {
        let has_real_products = |factor: &Factor| {
            factor.rows() <= MAX_EXPANDED_ROWS
                && (0..factor.rows()).all(|i| (0..i).all(|j| factor.product_entry(i, j).im == 0.0))
        };
        self.is_real() || matches!(&self.form, Form::NegatedLowRank(factor) if has_real_products(factor))
    }

    /// A cut's labels are the corners of a simplex, whose products are at least minus this. At K = 2 that floor holds by
    /// itself.
    pub fn floor(&self) -> Option<f64> {
        (self.k() > 2 && matches!(self.form, Form::Cut(_))).then(|| 1.0 / (self.k() - 1) as f64)
    }

    /// The terms that one evaluation from scratch adds up.
    pub fn terms(&self) -> usize {
        match &self.form {
            Form::Cut(weights) => weights.nnz() / 2,
            Form::Hermitian(entries) => entries.nnz() / 2,
            Form::LowRank(factor) | Form::NegatedLowRank(factor) => factor.entries().len(),
        }
    }

    /// Its *entries*, by which work is estimated: the vertices and the terms.
    pub fn size(&self) -> usize {
        self.n() + self.terms()
    }

    /// Whether these are labels for it.
    pub fn takes(&self, labels: &[Label]) -> bool {
        labels.len() == self.n() && labels.iter().all(|&label| usize::from(label) < self.k())
    }

    pub fn value(&self, labels: &[Label]) -> f64 {
        match &self.form {
            Form::Cut(weights) => cut_weight(weights, labels),
            Form::Hermitian(entries) => hermitian_value(entries, labels, &self.roots),
            Form::LowRank(factor) => factor.value(labels, &self.roots),
            Form::NegatedLowRank(factor) => -factor.value(labels, &self.roots),
        }
    }

    /// The same for all labellings that are only renamings of each other. A cut's labels can be renamed at will. Any
    /// other's can be turned, and those of a real one also mirrored.
    pub fn canonical(&self, labels: &[Label], is_real: bool) -> Vec<Label> {
        if matches!(self.form, Form::Cut(_)) {
            let (mut names, mut unused) = (vec![None; self.k()], 0..);
            let name = |&label| *names[usize::from(label)].get_or_insert_with(|| unused.next().unwrap_or(0));
            return labels.iter().map(name).collect();
        }
        self.roots.canonical(labels, is_real)
    }

    pub fn score_of(&self, value: f64) -> f64 {
        self.offset + self.scale * value
    }

    /// The score for a bound on the value, rounded up where that could matter.
    pub fn bound_of(&self, value: f64) -> f64 {
        let rounding = 2.0 * f64::EPSILON * (self.offset.abs() + (self.scale * value).abs());
        let is_plain_cut = !self.is_quadratic;
        let is_exact = self.is_integral() && (is_plain_cut || (rounding < 0.5 && self.offset.fract() == 0.0));
        self.score_of(value) + if is_exact { 0.0 } else { rounding }
    }

    /// Whether the problem is so small that [`UNDERFLOW`] is most of its rounding.
    pub fn may_underflow(&self) -> bool {
        (UNDERFLOW..4.0 * UNDERFLOW).contains(&self.rounding)
    }

    /// Whether every value is an integer that f64 holds exactly.
    pub fn is_integral(&self) -> bool {
        *self
            .is_integral
            .get_or_init(|| matches!(&self.form, Form::Cut(weights) if are_exact_integers(weights.data())))
    }

    /// The value with every term at its best, which no labelling can pass.
    pub fn ceiling(&self) -> f64 {
        *self.ceiling.get_or_init(|| self.sum_of_best_terms())
    }

    fn sum_of_best_terms(&self) -> f64 {
        let sum = match &self.form {
            Form::Cut(weights) => weights.upper_entries().map(|(_, _, weight)| weight.max(0.0)).sum(),
            Form::Hermitian(entries) => entries.data().iter().map(|&entry| quick_norm(entry)).sum(),
            Form::LowRank(factor) => factor.row_norm_sum().powi(2),
            Form::NegatedLowRank(_) => 0.0,
        };
        if self.is_integral() { sum } else { sum * (1.0 + ROUNDING) }
    }

    /// What the terms of a matrix or a factor can add up to in size, which sets the scale of their rounding.
    pub fn magnitude(&self) -> f64 {
        match &self.form {
            Form::NegatedLowRank(factor) => factor.row_norm_sum().powi(2),
            _ => self.ceiling(),
        }
    }
}

impl Problem {
    /// At least what its objective takes beyond what the two can share.
    fn bytes_of_the_objective(&self, k: usize, minimize: bool) -> f64 {
        let copied = match &self.data {
            Data::Qubo { pairs, .. } | Data::Ising { pairs, .. } => 12 * pairs.nnz(),
            Data::Matrix { off_diagonal: OffDiagonal::Negated(weights), .. } if k > 3 => 20 * weights.nnz(),
            _ if !minimize => 0,
            Data::Graph(weights) | Data::Matrix { off_diagonal: OffDiagonal::Negated(weights), .. } => {
                12 * weights.nnz()
            }
            Data::Matrix { off_diagonal: OffDiagonal::Complex(entries), .. } => 20 * entries.nnz(),
            Data::Factor(_) => 0,
        };
        (8 * self.n() + copied) as f64
    }
}

/// The plain sum, and a bound on how far rounding moved it, which is 0 if it is exact.
pub(crate) fn sum_and_error(terms: impl IntoIterator<Item: Borrow<f64>>) -> (f64, f64) {
    let (mut sum, mut lost, mut lost_sizes, mut count) = (0.0, 0.0, 0.0, 0.0);
    for term in terms.into_iter().map(|term| *term.borrow()) {
        // Knuth's two-sum gives the exact error of one addition.
        let next: f64 = sum + term;
        let taken = next - sum;
        let error = (sum - (next - taken)) + (term - taken);
        (sum, lost, lost_sizes, count) = (next, lost + error, lost_sizes + error.abs(), count + 1.0);
    }
    (sum, f64::abs(lost) + count * f64::EPSILON * lost_sizes)
}

/// [`UNDERFLOW`] if the sizes are all below `least`, but not all zero.
fn underflow(mut sizes: impl Iterator<Item = f64>, least: f64) -> f64 {
    let mut are_zero = true;
    let are_below = sizes.all(|size| {
        are_zero &= size == 0.0;
        size < least
    });
    if are_below && !are_zero { UNDERFLOW } else { 0.0 }
}

/// The weights times `sign`, without those that are zero.
fn signed_weights(weights: &Arc<Sparse<f64>>, sign: f64) -> Arc<Sparse<f64>> {
    match sign < 0.0 || weights.data().contains(&0.0) {
        true => Arc::new(weights.filter_map(|_, _, weight| (weight != 0.0).then_some(sign * weight))),
        false => weights.clone(),
    }
}

/// A model as a graph on its variables and one more vertex: its `pairs` times `sign`, and an edge from each variable.
fn with_an_extra_vertex(pairs: &Sparse<f64>, sign: f64, to_extra: &[f64]) -> Arc<Sparse<f64>> {
    let (n, count) = (to_extra.len(), pairs.nnz() + 2 * to_extra.len());
    let (mut starts, mut columns, mut weights) =
        (vec![0], Vec::with_capacity(count), Vec::with_capacity(count));
    let mut add_row = |row: &mut dyn Iterator<Item = (usize, f64)>| {
        for (j, weight) in row.filter(|edge| edge.1 != 0.0) {
            columns.push(j as u32);
            weights.push(weight);
        }
        starts.push(columns.len());
    };
    for (i, &last) in to_extra.iter().enumerate() {
        add_row(&mut pairs.row_entries(i).map(|(j, value)| (j, sign * value)).chain([(n, last)]));
    }
    add_row(&mut to_extra.iter().copied().enumerate());
    Arc::new(Sparse::new((n + 1, n + 1), starts, columns, weights))
}

/// Whether the weights, each listed twice, are integers whose every sum f64 holds exactly.
pub(crate) fn are_exact_integers(weights: &[f64]) -> bool {
    let add = |total: u64, weight: &f64| {
        let integer = *weight as i64;
        Some(total + integer.unsigned_abs()).filter(|&total| integer as f64 == *weight && total <= 1 << 54)
    };
    weights.iter().try_fold(0, add).is_some()
}

pub(crate) fn cut_weight(weights: &Sparse<f64>, labels: &[Label]) -> f64 {
    let row_cut = |i: usize| {
        // A mask, since a branch on the labels would be mispredicted half of the time. An earlier neighbour is not
        // even read, which spares a miss in the cache.
        let mask = |j: usize| u64::from(labels[i] != labels[j.max(i)]).wrapping_neg();
        weights
            .later_entries(i)
            .fold(0.0, |sum, (j, weight)| sum + f64::from_bits(weight.to_bits() & mask(j)))
    };
    (0..weights.rows()).map(row_cut).sum()
}

pub(crate) fn hermitian_value<T: Scalar>(entries: &Sparse<T>, labels: &[Label], roots: &Roots) -> f64 {
    // Grouping by the turn between two labels multiplies by each root once, and keeps integers exact.
    let (mut by_turn, mut of_long_rows) = (vec![T::default(); roots.k()], 0.0);
    for (i, &own) in labels.iter().enumerate() {
        let terms = entries.later_entries(i).map(|(j, entry)| (j, entry, roots.turn(own, labels[j])));
        if entries.row_slices(i).0.len() < LONG_ROW {
            terms.filter(|term| term.0 > i).for_each(|(_, entry, turn)| by_turn[usize::from(turn)] += entry);
        } else {
            // Sums in memory would wait for each other.
            of_long_rows += 2.0
                * terms
                    .map(|(_, entry, turn)| entry.real_product(T::from_complex(roots[turn].conj())))
                    .sum::<f64>();
        }
    }
    by_turn.iter().zip(roots.all()).map(|(sum, root)| 2.0 * (sum.complex() * root).re).sum::<f64>()
        + of_long_rows
}
