//! What the user wants maximised, checked once when it is built.

use std::sync::Arc;

use num_complex::Complex64;

use super::error::{Diagnostic, Error, Result, require};
use super::factor::Factor;
use super::matrix::OffDiagonal;
use super::memory;
use super::objective::cut_weight;
use super::solution::ObjectiveKind;
use super::states::States;
use crate::math::{Label, Roots, Rows, Sparse, mirrored, turn, vectorized};

/// The most labels.
pub const MAX_K: usize = 1024;

/// The most vertices or variables.
pub const MAX_SIZE: usize = 50_000_000;

/// Squares and sums of values up to this size cannot overflow.
pub const MAX_MAGNITUDE: f64 = 1e100;

/// A graph to cut, or a quadratic form to maximise. Cloning is cheap.
#[derive(Clone, Debug)]
pub struct Problem {
    pub(crate) data: Data,
    names: Option<Arc<[String]>>,
    offset: f64,
    /// Whether a factor's last row is the conjugate of a direct path, whose label is 0.
    pub(super) has_direct_path: bool,
    pub(super) states: Option<States>,
    /// The K that states have set. It stays when the roots of unity take their place.
    pub(super) fixed_k: Option<usize>,
}

/// The weight of each edge, or the whole coefficient of each product of two variables, in both triangles.
type Pairs = Arc<Sparse<f64>>;

#[derive(Clone, Debug)]
pub(crate) enum Data {
    Graph(Pairs),
    Matrix { off_diagonal: OffDiagonal, diagonal: Arc<[f64]> },
    Factor(Arc<Factor>),
    Qubo { pairs: Pairs, linear: Arc<[f64]> },
    Ising { pairs: Pairs, linear: Arc<[f64]> },
}

impl Problem {
    pub(crate) const USUAL_K: usize = 3;

    /// Max-K-Cut on `n` vertices, from undirected edges `(i, j, weight)` counted from 0.
    ///
    /// Repeated edges add up. Self-loops are dropped, since no cut holds them.
    ///
    /// ```
    /// let triangle = lrqo::Problem::graph(3, [(0, 1, 1.0), (1, 2, 1.0), (0, 2, 2.5)])?;
    /// assert_eq!(triangle.score(&[0, 0, 1], 2)?, 3.5);
    /// # Ok::<(), lrqo::Error>(())
    /// ```
    pub fn graph(n: usize, edges: impl IntoIterator<Item = (usize, usize, f64)>) -> Result<Self, Error> {
        Ok(Self::new(Data::Graph(real_terms(n, edges)?.0)))
    }

    /// Re(z†Qz) for the n × n matrix with the entries `(row, column, value)`, real or complex.
    ///
    /// Repeated entries add up. Q need not be Hermitian: only its Hermitian part matters.
    pub fn matrix<T>(n: usize, entries: impl IntoIterator<Item = (usize, usize, T)>) -> Result<Self, Error>
    where
        T: Into<Complex64>,
    {
        let halves = entries.into_iter().map(|(i, j, value)| (i, j, value.into()));
        let (mut entries, diagonal) = split_diagonal(n, halves)?;
        entries.retain(|entry| entry.2 != Complex64::ZERO);
        entries.iter_mut().for_each(|entry| entry.2 /= 2.0);
        let off_diagonal = OffDiagonal::new(mirrored(n, &entries, |value| value.conj()));
        Ok(Self::new(Data::Matrix { off_diagonal, diagonal: summed(n, diagonal)? }))
    }

    /// ‖V†z‖², which is z†Qz for Q = VV†.
    pub fn factor(factor: Factor) -> Self {
        Self::new(Data::Factor(Arc::new(factor)))
    }

    /// ‖Hz‖², with no conjugation, for the channel H that has a row for each receiver and a column for each element.
    /// Takes the entries row by row, as `f64` or [`Complex64`].
    ///
    /// ```
    /// let channel = lrqo::Problem::channel(1, 2, [1.0, -2.0])?.with_direct_path([-4.0])?;
    /// let mut settings = lrqo::Settings::default();
    /// settings.k = Some(2);
    /// let solution = lrqo::solve(&channel, &settings)?;
    /// assert_eq!((solution.labels, solution.score), (vec![1, 0], 49.0));
    /// # Ok::<(), lrqo::Error>(())
    /// ```
    pub fn channel(
        receivers: usize,
        elements: usize,
        entries: impl IntoIterator<Item: Into<Complex64>>,
    ) -> Result<Self, Error> {
        require!(receivers > 0, "a channel needs at least one receiver");
        check_size(elements)?;
        Ok(Self::factor(Factor::of_channel((receivers, elements), entries.into_iter().map(Into::into))?))
    }

    /// Sets the linear term d, which makes a channel's score ‖Hz + d‖² and a factor's ‖V†z + d‖². It has an entry for
    /// each receiver or column. To detect the symbols z that were received as y, minimise with d = −y.
    pub fn with_direct_path(
        mut self,
        direct: impl IntoIterator<Item: Into<Complex64>>,
    ) -> Result<Self, Error> {
        let n = self.n();
        let Data::Factor(factor) = &mut self.data else {
            return Err(Error::Invalid("only a channel or a factor can have a direct path".into()));
        };
        let (columns, direct) = (factor.columns(), direct.into_iter().map(|entry| entry.into().conj()));
        let row = Arc::make_mut(factor).replace_rows_from(n, direct);
        let given = row.len();
        require!(given == columns, "the direct path has {given} entries, but there are {columns} receivers");
        for (receiver, entry) in row.iter().enumerate().skip(if are_all_in_range(row) { given } else { 0 }) {
            check_value(receiver, 0, entry.conj())
                .map_err(|error| Error::Invalid(format!("the direct path's {error}")))?;
        }
        self.has_direct_path = true;
        Ok(self)
    }

    /// xᵀQx over variables that are 0 or 1, for the matrix with the entries `(row, column, value)`.
    /// The labels of a solution are the variables.
    ///
    /// ```
    /// let qubo = lrqo::Problem::qubo(2, [(0, 0, 1.0), (1, 1, 2.0), (0, 1, -4.0)])?;
    /// assert_eq!(lrqo::solve(&qubo, &Default::default())?.labels, [0, 1]);
    /// # Ok::<(), lrqo::Error>(())
    /// ```
    pub fn qubo(n: usize, entries: impl IntoIterator<Item = (usize, usize, f64)>) -> Result<Self, Error> {
        let (pairs, linear) = real_terms(n, entries)?;
        Ok(Self::new(Data::Qubo { pairs, linear: summed(n, linear)? }))
    }

    /// Σ hᵢsᵢ + Σ Jᵢⱼsᵢsⱼ over spins, from the entries `(i, i, h)` and `(i, j, J)`. Label 0 is +1, and label 1 is −1.
    ///
    /// Like any problem it is maximised, so set [`Settings::minimize`](crate::Settings::minimize) for a ground state.
    ///
    /// ```
    /// let model = lrqo::Problem::ising(2, [(0, 0, 0.5), (0, 1, -1.0)])?.with_offset(3.0)?;
    /// assert_eq!(model.score(&[1, 1], 2)?, 1.5);
    /// # Ok::<(), lrqo::Error>(())
    /// ```
    pub fn ising(n: usize, entries: impl IntoIterator<Item = (usize, usize, f64)>) -> Result<Self, Error> {
        let (pairs, linear) = real_terms(n, entries)?;
        Ok(Self::new(Data::Ising { pairs, linear: summed(n, linear)? }))
    }

    pub(super) fn new(data: Data) -> Self {
        Self { data, names: None, offset: 0.0, has_direct_path: false, states: None, fixed_k: None }
    }

    /// Sets the constant term, which every score and bound then includes.
    pub fn with_offset(self, offset: f64) -> Result<Self, Error> {
        require!(
            offset.abs() <= MAX_MAGNITUDE,
            "the offset is {offset:e}: it must be finite and at most {MAX_MAGNITUDE:e} in size"
        );
        Ok(Self { offset: offset + 0.0, ..self })
    }

    /// The constant term.
    pub fn offset(&self) -> f64 {
        self.offset
    }

    fn is_binary_model(&self) -> bool {
        matches!(self.data, Data::Qubo { .. } | Data::Ising { .. })
    }

    /// Names the vertices, in order. A solution carries the names beside its labels.
    pub fn with_names(self, names: Vec<String>) -> Result<Self, Error> {
        let (count, n) = (names.len(), self.n());
        require!(count == n, "there are {count} names, but the problem has n = {n}");
        Ok(Self { names: Some(names.into()), ..self })
    }

    /// The vertices' names, if they have any.
    pub fn names(&self) -> Option<&[String]> {
        self.names.as_deref()
    }

    /// The number of labels when none is asked for: that of the states, 2 for a QUBO or an Ising model, or else 3.
    pub fn default_k(&self) -> usize {
        self.fixed_k.unwrap_or(if self.is_binary_model() { 2 } else { Self::USUAL_K })
    }

    /// A model's linear terms and a direct path are solved as one more coordinate, which stands for label 0.
    pub(crate) fn labels_for_solver(&self, labels: &[Label]) -> Vec<Label> {
        labels.iter().copied().chain((self.is_binary_model() || self.has_direct_path).then_some(0)).collect()
    }

    pub(crate) fn labels_for_user(&self, labels: &[Label], k: usize) -> Vec<Label> {
        let zero = labels.get(self.n()).copied().unwrap_or(0);
        labels[..self.n()].iter().map(|&label| turn(zero.into(), label.into(), k) as Label).collect()
    }

    /// The labels that are left to choose once one is held, which a turn of them all allows unless there is a direct path.
    pub(crate) fn free_labels(&self) -> usize {
        self.n() - usize::from(!self.has_direct_path)
    }

    /// The number of vertices, variables or elements.
    pub fn n(&self) -> usize {
        match &self.data {
            Data::Graph(weights) => weights.rows(),
            Data::Matrix { diagonal, .. } => diagonal.len(),
            Data::Qubo { linear, .. } | Data::Ising { linear, .. } => linear.len(),
            Data::Factor(factor) => factor.rows() - usize::from(self.has_direct_path),
        }
    }

    /// For a graph, the number of distinct pairs joined by an edge.
    pub fn edges(&self) -> Option<usize> {
        match &self.data {
            Data::Graph(weights) => Some(weights.nnz() / 2),
            _ => None,
        }
    }

    /// What a score of this problem means.
    pub fn objective(&self) -> ObjectiveKind {
        match self.data {
            Data::Graph(_) => ObjectiveKind::Cut,
            Data::Matrix { .. } | Data::Factor(_) => ObjectiveKind::Quadratic,
            Data::Qubo { .. } => ObjectiveKind::Qubo,
            Data::Ising { .. } => ObjectiveKind::Ising,
        }
    }

    /// The objective of `labels`, each below `k`, computed from the problem as it was given.
    pub fn score(&self, labels: &[Label], k: usize) -> Result<f64, Error> {
        self.check_labels(labels, k)?;
        let trace = if let Data::Matrix { diagonal, .. } = &self.data { diagonal.iter().sum() } else { 0.0 };
        Ok(self.score_without_constants(labels, &Roots::new(k)) + trace + self.offset)
    }

    /// Without the offset or a matrix's trace, which the solver leaves out until it reports.
    pub(crate) fn score_without_constants(&self, labels: &[Label], roots: &Roots) -> f64 {
        match &self.data {
            Data::Graph(weights) => cut_weight(weights, labels),
            Data::Matrix { off_diagonal, .. } => off_diagonal.value(labels, roots),
            Data::Factor(factor) => match &self.states {
                Some(states) => states.power(factor, labels),
                None => factor.value(&self.labels_for_solver(labels), roots),
            },
            Data::Qubo { pairs, linear } => {
                let terms =
                    pairs.upper_entries().chain(linear.iter().enumerate().map(|(i, &value)| (i, i, value)));
                terms.filter(|&(i, j, _)| labels[i] & labels[j] == 1).fold(0.0, |sum, term| sum + term.2)
            }
            Data::Ising { pairs, linear } => {
                let signed = |value: f64, label: Label| if label == 0 { value } else { -value };
                let couplings =
                    pairs.upper_entries().map(|(i, j, value)| signed(value, labels[i] ^ labels[j]));
                couplings.chain(linear.iter().zip(labels).map(|(&field, &label)| signed(field, label))).sum()
            }
        }
    }

    pub(crate) fn check_k(&self, k: usize) -> Result<()> {
        if k != 2 && self.is_binary_model() {
            let model = if self.objective() == ObjectiveKind::Qubo { "a QUBO" } else { "an Ising model" };
            return Err(Diagnostic::invalid(format!("{model} has K = 2, not {k}")).about_setting("k"));
        }
        if let Some(own) = self.fixed_k.filter(|&own| own != k) {
            return Err(Diagnostic::invalid(format!("there are {own} states, so K is {own} and not {k}"))
                .about_setting("k"));
        }
        check_k(k)
    }

    pub(crate) fn check_labels(&self, labels: &[Label], k: usize) -> Result<()> {
        self.check_k(k)?;
        let n = self.n();
        require!(labels.len() == n, "there are {} labels, but the problem has n = {n}", labels.len());
        for (index, &label) in labels.iter().enumerate() {
            require!(usize::from(label) < k, "label {label} at index {index} is not below K = {k}");
        }
        Ok(())
    }
}

type Entries<T> = Vec<(u32, u32, T)>;
type OwnTerms = Vec<(usize, f64)>;

/// The sum of each vertex's own terms.
fn summed(n: usize, terms: OwnTerms) -> Result<Arc<[f64]>> {
    memory::check(8.0 * n as f64, format_args!("a problem with n = {n}"))?;
    let mut sums: Arc<[f64]> = std::iter::repeat_n(0.0, n).collect();
    let each = Arc::make_mut(&mut sums);
    terms.into_iter().for_each(|(i, term)| each[i] += term);
    Ok(sums)
}

/// Checks every entry, and returns those off the diagonal and the diagonal's real part.
fn split_diagonal<T: Copy + Into<Complex64>>(
    n: usize,
    entries: impl IntoIterator<Item = (usize, usize, T)>,
) -> Result<(Entries<T>, OwnTerms)> {
    check_size(n)?;
    let entries = entries.into_iter();
    let count = entries.size_hint().0;
    let bytes = 8 * n + count * (size_of::<(u32, u32, T)>() + 2 * (4 + size_of::<T>()));
    memory::check(bytes as f64, format_args!("a problem with n = {n}"))?;
    let mut off_diagonal = Vec::with_capacity(count);
    let mut diagonal = Vec::new();
    for (i, j, value) in entries {
        require!(i < n && j < n, "entry ({i}, {j}) is out of range: indices run from 0 to {}", n - 1);
        check_value(i, j, value.into())?;
        if i == j {
            diagonal.push((i, value.into().re));
        } else {
            off_diagonal.push((i as u32, j as u32, value));
        }
    }
    Ok((off_diagonal, diagonal))
}

/// The terms of pairs as a symmetric matrix, and the others.
fn real_terms(n: usize, entries: impl IntoIterator<Item = (usize, usize, f64)>) -> Result<(Pairs, OwnTerms)> {
    let (pairs, linear) = split_diagonal(n, entries)?;
    Ok((Arc::new(mirrored(n, &pairs, |value| value)), linear))
}

pub(crate) fn check_k(k: usize) -> Result<()> {
    if (2..=MAX_K).contains(&k) {
        return Ok(());
    }
    Err(Diagnostic::invalid(format!("K must be from 2 to {MAX_K}, not {k}")).about_setting("k"))
}

pub(super) fn check_size(n: usize) -> Result<()> {
    require!((1..=MAX_SIZE).contains(&n), "n must be from 1 to {MAX_SIZE}, not {n}");
    Ok(())
}

/// [`check_value`] for all, in a form that is vectorised.
pub(super) fn are_all_in_range(values: &[Complex64]) -> bool {
    let parts = bytemuck::cast_slice::<_, f64>(values);
    // Without their signs, the bits of floats are in the order of their sizes, and those of NaN come last.
    let largest = vectorized(
        #[inline(always)]
        || parts.iter().fold(0, |largest, part| part.abs().to_bits().max(largest)),
    );
    largest <= MAX_MAGNITUDE.to_bits()
}

pub(super) fn check_value(i: usize, j: usize, value: Complex64) -> Result<()> {
    for part in [value.re, value.im] {
        require!(
            part.abs() <= MAX_MAGNITUDE,
            "entry ({i}, {j}), counted from 0, holds {part:e}: values must be finite and at most {MAX_MAGNITUDE:e} in size"
        );
    }
    Ok(())
}
