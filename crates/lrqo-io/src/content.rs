//! What a format's reader found, before it is taken as a graph, a matrix, a factor, a channel or a model.

use lrqo::Complex64;

use crate::error::{Result, require};
use crate::limits::MAX_SIZE;
use crate::stack::Stack;

pub(crate) type Entry = (u32, u32, f64);

/// What the format itself says of its numbers.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum Layout {
    /// Edges, which as a matrix would be symmetric.
    Edges,
    /// Triplets with no header: edges, or else a matrix's entries just as they are listed.
    Triplets,
    /// A matrix in a format made for sparse ones.
    #[default]
    Sparse,
    /// The same with every cell listed, so that values on the diagonal are no choice of the writer's.
    EveryCell,
    /// A plain array.
    Dense,
    /// A QUBO's terms, just as they are listed.
    Qubo,
    /// One triangle of a QUBO's symmetric matrix.
    SymmetricQubo,
    /// An Ising model's terms, just as they are listed.
    Ising,
    /// Measurements, each as weight·e^(i·angle).
    Angles,
}

/// What an entry off the diagonal implies about the one opposite.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum Symmetry {
    #[default]
    General,
    Symmetric,
    Skew,
    Hermitian,
}

#[derive(Debug, Default)]
pub(crate) struct Content {
    pub rows: usize,
    pub columns: usize,
    pub entries: Vec<Entry>,
    /// One for each entry, or empty if all are real.
    pub imaginary: Vec<f64>,
    /// In place of the sizes and the entries, until it is known to be one matrix.
    pub stack: Option<Stack>,
    pub symmetry: Symmetry,
    pub layout: Layout,
    /// The file gives no values, so each is 1.
    pub unweighted: bool,
    /// The reader has looked for the column or attribute that the user named as the weight.
    pub has_sought_weights: bool,
    pub names: Option<Vec<String>>,
    /// A model's constant term.
    pub offset: f64,
    /// The line of a comment that speaks of an offset, where none was taken.
    pub doubtful_offset: Option<usize>,
    /// The direction, if the file or its format states one.
    pub minimize: Option<bool>,
    /// How the file was taken, and what the user should be warned of.
    pub remarks: Vec<String>,
    pub warnings: Vec<String>,
}

impl Content {
    pub fn square(n: usize, layout: Layout) -> Self {
        Self { rows: n, columns: n, layout, ..Self::default() }
    }

    pub fn warn_of_missing_weights(&mut self, edges: usize) {
        self.warnings.extend((edges > 0).then(|| format!("{edges} edges have no weight, and count 1")));
    }

    /// A model of the named variables, with no terms yet.
    pub fn model(names: Vec<String>, layout: Layout) -> Result<Self> {
        require!(
            (1..=MAX_SIZE).contains(&names.len()),
            "the model has {} variables, but the limit is 1 to {MAX_SIZE}",
            names.len()
        );
        let mut seen = std::collections::HashSet::new();
        let repeated = names.iter().find(|&name| !seen.insert(name));
        require!(repeated.is_none(), "two variables have the name {:?}", repeated.map_or("", String::as_str));
        Ok(Self { minimize: Some(true), ..Self::square(names.len(), layout) }.named(names))
    }

    pub fn named(self, names: Vec<String>) -> Self {
        Self { names: Some(names), ..self }
    }

    pub fn sized(rows: usize, columns: usize, layout: Layout) -> Result<Self> {
        let fits = |size: usize| (1..=MAX_SIZE).contains(&size);
        require!(
            fits(rows) && fits(columns),
            "the array is {rows} × {columns}, but each side must be from 1 to {MAX_SIZE}"
        );
        Ok(Self { rows, columns, layout, ..Self::default() })
    }

    /// For binary formats, which have no line to name. A stored zero is no entry.
    pub fn push_checked(&mut self, i: usize, j: usize, value: Complex64) -> Result<()> {
        require!(
            i < self.rows && j < self.columns,
            "entry ({i}, {j}), counted from 0, is outside the {} × {} array",
            self.rows,
            self.columns
        );
        require!(
            value.is_finite(),
            "entry ({i}, {j}), counted from 0, is {}",
            if value.is_nan() { "NaN" } else { "infinite" }
        );
        if value != Complex64::ZERO {
            self.push(i as u32, j as u32, value);
        }
        Ok(())
    }

    #[inline]
    pub fn push(&mut self, i: u32, j: u32, value: Complex64) {
        if value.im != 0.0 || !self.imaginary.is_empty() {
            self.imaginary.resize(self.entries.len(), 0.0);
            self.imaginary.push(value.im);
        }
        self.entries.push((i, j, value.re));
    }

    /// Every entry, with those that the symmetry implies.
    pub fn all_entries(&self) -> impl Iterator<Item = (usize, usize, Complex64)> {
        self.entries.iter().enumerate().flat_map(|(index, &(i, j, real))| {
            let (i, j, value) = (
                i as usize,
                j as usize,
                Complex64::new(real, self.imaginary.get(index).copied().unwrap_or(0.0)),
            );
            let opposite = match self.symmetry {
                Symmetry::General => None,
                Symmetry::Symmetric => Some(value),
                Symmetry::Skew => Some(-value),
                Symmetry::Hermitian => Some(value.conj()),
            };
            std::iter::once((i, j, value)).chain(opposite.filter(|_| i != j).map(|value| (j, i, value)))
        })
    }
}
