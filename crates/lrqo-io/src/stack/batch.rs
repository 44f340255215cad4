//! Takes an array or a cell as one channel or factor, or as a batch of them.

use lrqo::{Problem, States};

use super::axes::{check_is_a_matrix, letters_for, with_shared_axes};
use super::pages::Pages;
use super::{Shaped, Stack};
use crate::content::Content;
use crate::error::{Error, Result, message, require};
use crate::evidence::{kind_of_matrices, shape_doubt};
use crate::interpret::size_in_words;
use crate::options::{Format, Kind, ReadOptions};

/// Many channels or factors from one file, for [`lrqo::solve_batch`].
#[derive(Debug)]
#[non_exhaustive]
pub struct Batch {
    /// The file's layout.
    pub format: Format,
    /// What each problem was taken for.
    pub kind: Kind,
    /// One line for people: the file, the kind and the sizes.
    pub description: String,
    /// What was settled by a rule that the user may not expect.
    pub warnings: Vec<String>,
    /// One array, or each element of a cell.
    arrays: Vec<Result<Pages>>,
    states: Option<States>,
    size: usize,
}

impl Batch {
    /// The number of problems.
    pub fn size(&self) -> usize {
        self.size
    }

    /// The most elements that any of them has.
    pub fn largest_n(&self) -> usize {
        self.arrays.iter().flatten().map(|pages| pages.size().0).max().unwrap_or(0)
    }

    /// The problem at `index`, from 0, unless its part of the file is at fault.
    pub fn problem(&self, index: usize) -> std::result::Result<Problem, lrqo::Error> {
        if index >= self.size {
            return Err(lrqo::Error::Invalid(format!("the batch has only {} problems", self.size)));
        }
        let (array, page) = if self.arrays.len() == 1 { (0, index) } else { (index, 0) };
        let pages = self.arrays[array].as_ref().map_err(|error| lrqo::Error::Invalid(error.to_string()))?;
        self.states.iter().cloned().try_fold(pages.problem(page, self.kind)?, Problem::with_states)
    }
}

pub(crate) struct Taken {
    /// Its description holds only the sizes so far.
    pub batch: Batch,
    /// Whether it has no axis of a batch.
    pub is_one: bool,
}

pub(crate) fn take(
    content: &mut Content,
    (direct, states): (Option<Content>, Option<States>),
    format: Format,
    options: &ReadOptions,
) -> Result<Taken> {
    require!(
        matches!(options.kind, None | Some(Kind::Channel | Kind::Factor)),
        [(axes) ", " (states) " and " (direct) " are for channels and factors, and not for " {options.kind.map(Kind::noun).unwrap_or_default()}]
    );
    let (given, has_direct_path) = (options.axes.as_deref(), direct.is_some());
    let has_batch_axis = given.is_some_and(|letters| letters.contains('b'));
    let (arrays, directs, is_cell) = match (
        content.take_stack()?,
        direct.map(|mut direct| direct.take_stack()).transpose()?,
    ) {
        (Stack::Array(array), None) => (vec![Ok(array)], vec![], false),
        (Stack::Array(array), Some(Stack::Array(direct))) => (vec![Ok(array)], vec![Ok(direct)], false),
        (Stack::Cell(arrays), None) => (arrays, vec![], true),
        (Stack::Cell(arrays), Some(Stack::Cell(directs))) if arrays.len() == directs.len() => {
            (arrays, directs, true)
        }
        _ => {
            return Err(Error::naming(
                message!((direct) " must be a cell if the input is one, of the same length, and else an array"),
            ));
        }
    };
    require!(!(is_cell && has_batch_axis), ["a cell is a batch already, so " (axes) " is for each of its arrays, and has no b"]);
    let kind = match (options.kind, given) {
        (Some(kind), _) => kind,
        (None, Some(letters)) if letters.find('r') > letters.find('n') && !has_direct_path => {
            content.warnings.push("r comes after n, as in a factor, but this is taken as a channel; --as factor or --as channel settles it".into());
            Kind::Channel
        }
        _ if options.has_companions() || given.is_some() => Kind::Channel,
        _ => kind_of_matrices(arrays.iter().flatten().map(|array| &array.values))?,
    };

    let mut directs = directs.into_iter();
    let pages = |array: Result<Shaped>| {
        let (direct, array) = (directs.next(), array?);
        let direct = direct.transpose()?;
        let lengths = given.zip(direct.as_ref()).and_then(|(given, direct)| {
            with_shared_axes(given, [&array.shape, &direct.shape], format == Format::Mat)
        });
        let direct = match (lengths, direct) {
            (Some(axes), Some(direct)) => return Ok(Pages::sharing([array, direct], axes)),
            (_, direct) => direct,
        };
        let letters = match given {
            Some(given) => letters_for(given, &array.shape, format == Format::Mat)?,
            None => usual_letters(&array.shape, kind)?,
        };
        Pages::new(array, &letters, direct)
    };
    let arrays: Vec<Result<Pages>> = arrays.into_iter().map(pages).collect();
    let Some(first) = arrays.iter().flatten().next() else {
        return Err(arrays
            .into_iter()
            .find_map(Result::err)
            .unwrap_or_else(|| Error::new("the cell is empty")));
    };
    let (size, (n, r)) = (if is_cell { arrays.len() } else { first.count() }, first.size());
    content.warnings.extend(shape_doubt(kind, n, r).filter(|_| given.is_none() && !has_direct_path));
    content.warnings.extend(
        (n == 1 && given.is_some()).then(|| "with these axes there is only one element, n = 1".into()),
    );
    let is_even = arrays.iter().flatten().all(|pages| pages.size() == (n, r));
    // A cell's other arrays may differ in size, so they fail by themselves.
    if let Some((states, problem)) =
        states.clone().zip(Problem::channel(1, n, vec![0.0; n]).ok()).filter(|_| is_even)
    {
        problem.with_states(states)?;
    }
    let with_states = states.as_ref().map_or(String::new(), |states| {
        format!(
            ", with {} states{}",
            states.k(),
            if states.values().len() > states.k() { " for each element" } else { "" }
        )
    });
    let description = format!(
        "{}{}{with_states}",
        if is_even { "" } else { "the first has " },
        size_in_words(kind, n, r, has_direct_path)
    );
    let batch = Batch { format, kind, description, warnings: Vec::new(), arrays, states, size };
    Ok(Taken { batch, is_one: !is_cell && !has_batch_axis })
}

fn usual_letters(shape: &[usize], kind: Kind) -> Result<Vec<char>> {
    check_is_a_matrix(shape)?;
    Ok(match shape.len() {
        2 if kind == Kind::Factor => vec!['n', 'r'],
        2 => vec!['r', 'n'],
        _ => shape.iter().map(|&length| if length > 1 { 'n' } else { super::axes::LEFT_OUT }).collect(),
    })
}
