//! Batches. Their arrays are borrowed, since a copy would double the memory, and each page is copied when its turn comes.

use std::path::PathBuf;

use lrqo::{Complex64, Control, Error, Factor, Problem, Settings, Solution, Status, Unsolved};
use lrqo_io::{ReadOptions, Reading};
use numpy::ndarray::{ArrayView2, ArrayView3, Axis};
use numpy::{Complex32, PyArray1, PyReadonlyArray2, PyReadonlyArray3};
use pyo3::prelude::*;
use pyo3::types::PyDict;

use crate::errors::{from_reading, from_solving};
use crate::interrupt::interruptible;
use crate::options;
use crate::source::{self, Given};
use crate::warnings::{queue_warnings, warn_of_the_default_k};

/// The forms that `_batch.py` makes.
#[derive(FromPyObject)]
pub enum Stack<'py> {
    Complex(PyReadonlyArray3<'py, Complex64>),
    Single(PyReadonlyArray3<'py, Complex32>),
    Real(PyReadonlyArray3<'py, f64>),
    Path(PathBuf),
}

/// One entry for each problem that was begun.
#[derive(Default)]
struct Columns {
    n: usize,
    k: usize,
    /// −1 where a problem has none.
    labels: Vec<i16>,
    score: Vec<f64>,
    bound: Vec<f64>,
    /// Places in [`Status::NAMES`], and one more for a failure.
    status: Vec<u8>,
    errors: Vec<(usize, String)>,
    /// The chosen states, unless they are the roots of unity. It may end before the last problems, if those failed.
    z: Vec<Complex64>,
    /// The length of a list, and the same columns for each of its places, if that is above 1.
    keep: usize,
    kept_labels: Vec<i16>,
    kept_scores: Vec<f64>,
    kept_proven: Vec<bool>,
}

impl Columns {
    fn push(&mut self, answer: Result<Solution, Unsolved>) {
        if self.keep > 1 {
            self.push_the_list(answer.as_ref().ok());
        }
        let (score, bound, status) = match answer {
            Ok(solution) => {
                self.k = solution.k;
                if !solution.z.is_empty() {
                    self.z.resize(self.labels.len(), f64::NAN.into());
                    self.z.extend(solution.z.iter().map(|&[re, im]| Complex64::new(re, im)));
                }
                self.labels.extend(solution.labels.iter().map(|&label| label as i16));
                (solution.score, solution.upper_bound.or(solution.lower_bound), solution.status as u8)
            }
            Err(unsolved) => {
                self.errors.push((unsolved.index, unsolved.error));
                (f64::NAN, None, Status::NAMES.len() as u8)
            }
        };
        self.score.push(score);
        self.bound.push(bound.unwrap_or(f64::NAN));
        self.status.push(status);
        self.labels.resize(self.score.len() * self.n, -1);
    }

    fn push_the_list(&mut self, solution: Option<&Solution>) {
        for place in 0..self.keep {
            let answer = solution.and_then(|solution| solution.alternatives.get(place));
            self.kept_scores.push(answer.map_or(f64::NAN, |answer| answer.score));
            self.kept_labels
                .extend(answer.iter().flat_map(|answer| &answer.labels).map(|&label| label as i16));
            self.kept_labels.resize(self.kept_scores.len() * self.n, -1);
        }
        self.kept_proven.push(solution.is_some_and(|solution| solution.alternatives_proven == Some(true)));
    }
}

type Problems<'a> = Box<dyn Fn(usize) -> Result<Problem, Error> + Send + Sync + 'a>;

/// The number of problems, the largest n, and what makes each.
type Source<'a> = (usize, usize, Problems<'a>);

fn borrowed<'a, T: Copy + Sync>(
    stack: ArrayView3<'a, T>,
    widen: impl Fn(T) -> Complex64 + Send + Sync + 'a,
    (is_factor, direct): (bool, Option<ArrayView2<'a, Complex64>>),
) -> Source<'a> {
    let (size, rows, columns) = stack.dim();
    let problem = move |index: usize| {
        let page = stack.index_axis(Axis(0), index);
        let page = page.as_standard_layout();
        let entries = page.as_slice().unwrap_or_default().iter().map(|&entry| widen(entry));
        let problem = match is_factor {
            true => Problem::factor(Factor::new(rows, columns, entries)?),
            false => Problem::channel(rows, columns, entries)?,
        };
        match &direct {
            Some(direct) => problem.with_direct_path(direct.row(index).iter().copied()),
            None => Ok(problem),
        }
    };
    (size, if is_factor { rows } else { columns }, Box::new(problem))
}

fn from_file(path: &std::path::Path, options: &ReadOptions) -> PyResult<Source<'static>> {
    Ok(match Reading::of_file(path, options).map_err(from_reading)? {
        Reading::One(input) => {
            let advice =
                "the file holds one problem; if it is a stack, name its axes, as in read={\"axes\": \"bn\"}";
            queue_warnings(input.warnings.into_iter().chain(options.axes.is_none().then(|| advice.into())));
            (1, input.problem.n(), Box::new(move |_| Ok(input.problem.clone())))
        }
        Reading::Many(batch) => {
            queue_warnings(batch.warnings.clone());
            (batch.size(), batch.largest_n(), Box::new(move |index| batch.problem(index)))
        }
    })
}

/// The columns by name, and the exception that cut the batch short, if one did.
#[pyfunction]
pub fn solve_batch<'py>(
    py: Python<'py>,
    stack: Stack<'py>,
    direct: Option<PyReadonlyArray2<'py, Complex64>>,
    states: Option<Given<'py>>,
    reading: &Bound<'py, PyDict>,
    settings: &Bound<'py, PyDict>,
) -> PyResult<(Bound<'py, PyDict>, Option<Py<PyAny>>)> {
    let (options, settings): (ReadOptions, Settings) = (options::parse(reading)?, options::parse(settings)?);
    let layout =
        (options.kind == Some(lrqo_io::Kind::Factor), direct.as_ref().map(|direct| direct.as_array()));
    let (size, n, problems) = match &stack {
        Stack::Complex(stack) => borrowed(stack.as_array(), |entry| entry, layout),
        Stack::Single(stack) => {
            borrowed(stack.as_array(), |entry| Complex64::new(entry.re.into(), entry.im.into()), layout)
        }
        Stack::Real(stack) => borrowed(stack.as_array(), Complex64::from, layout),
        Stack::Path(path) => py.detach(|| from_file(path, &options))?,
    };
    let states = source::states(states)?;
    let problems = |index: usize| states.iter().cloned().try_fold(problems(index)?, Problem::with_states);
    let (mut columns, interruption) = interruptible(py, |control: &Control| {
        options
            .kind
            .filter(|_| states.is_none() && options.states.is_none())
            .into_iter()
            .for_each(|kind| warn_of_the_default_k(&settings, kind));
        let mut columns = Columns {
            score: Vec::with_capacity(size),
            bound: Vec::with_capacity(size),
            n,
            keep: settings.keep,
            labels: Vec::with_capacity(size * n),
            ..Columns::default()
        };
        lrqo::solve_batch(size, problems, &settings, control, |answer| columns.push(answer))
            .map_err(from_solving)?;
        Ok(columns)
    })?;
    let named = PyDict::new(py);
    named.set_item("n", n)?;
    named.set_item("k", columns.k)?;
    if !columns.z.is_empty() {
        columns.z.resize(columns.labels.len(), f64::NAN.into());
        named.set_item("z", PyArray1::from_vec(py, columns.z))?;
    }
    named.set_item("kept_labels", PyArray1::from_vec(py, columns.kept_labels))?;
    named.set_item("kept_scores", PyArray1::from_vec(py, columns.kept_scores))?;
    named.set_item("kept_proven", PyArray1::from_vec(py, columns.kept_proven))?;
    named.set_item("labels", PyArray1::from_vec(py, columns.labels))?;
    named.set_item("score", PyArray1::from_vec(py, columns.score))?;
    named.set_item("bound", PyArray1::from_vec(py, columns.bound))?;
    named.set_item("status", PyArray1::from_vec(py, columns.status))?;
    named.set_item("statuses", Status::NAMES)?;
    named.set_item("errors", columns.errors)?;
    Ok((named, interruption))
}
