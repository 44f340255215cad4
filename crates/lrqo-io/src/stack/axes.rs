//! What each axis of an array stands for: `n` the elements, `r` the receivers or columns, and `b` the batch.

use std::collections::BTreeSet;

use lrqo::Message;

use super::in_words;
use crate::error::{Error, Result, message, require};
use crate::limits::MAX_AXES;

/// An axis of length 1 that has no letter.
pub(super) const LEFT_OUT: char = '-';
const MOST_SUGGESTIONS: usize = 8;

/// A letter for each axis of `shape`. `has_lost_ones` says that the format drops the last axes if their length is 1.
pub(super) fn letters_for(given: &str, shape: &[usize], has_lost_ones: bool) -> Result<Vec<char>> {
    let letters: Vec<char> = given.chars().collect();
    let count = |letter: char| given.matches(letter).count();
    require!(
        count('n') == 1 && count('n') + count('r') + count('b') == letters.len() && letters.len() <= MAX_AXES,
        [(axes = given) " must have one n for the elements, an r for each axis of the receivers, and a b for each axis of the batch"]
    );
    let surplus = letters.get(shape.len()..);
    if surplus.is_some_and(|surplus| surplus.is_empty() || has_lost_ones && !surplus.contains(&'n')) {
        return Ok(letters[..shape.len()].to_vec());
    }
    let mut fits = BTreeSet::new();
    fit(&letters, shape, &mut Vec::new(), &mut fits);
    let how = if fits.is_empty() { "does not fit" } else { "fits in more than one way" };
    let only = fits.pop_first().filter(|_| fits.is_empty());
    only.ok_or_else(|| {
        Error::naming(message!((axes = given) " {how} an array of " {in_words(shape)} ": give a letter for each axis, or for each that is longer than 1"))
    })
}

/// Collects the ways to give the letters to the axes in order, where only the long axes' letters tell them apart.
fn fit(letters: &[char], shape: &[usize], so_far: &mut Vec<char>, fits: &mut BTreeSet<Vec<char>>) {
    let Some((&length, rest)) = shape.split_first() else {
        return fits.extend(letters.is_empty().then(|| so_far.clone()));
    };
    so_far.push(if length == 1 { LEFT_OUT } else { letters.first().copied().unwrap_or(LEFT_OUT) });
    if length == 1 {
        fit(letters, rest, so_far, fits);
    }
    if let Some(later) = letters.get(1..) {
        fit(later, rest, so_far, fits);
    }
    so_far.pop();
}

/// The letters and the lengths of all the axes of the input and of its direct path, if one of the two has length 1
/// along an axis of the batch where the other is longer. The input may also lack the axes of the batch altogether.
pub(super) fn with_shared_axes(
    given: &str,
    [input, direct]: [&[usize]; 2],
    has_lost_ones: bool,
) -> Option<[Vec<(char, usize)>; 2]> {
    let lettered = |letters: Vec<char>, shape: &[usize], may_lack: &dyn Fn(usize) -> bool| {
        let is_whole = shape.len() == letters.len()
            || (has_lost_ones && letters.get(shape.len()..).is_some_and(|lost| !lost.contains(&'n')));
        let mut lengths = shape.iter().copied();
        let mut length = |at: usize| match is_whole {
            true => lengths.next().or(Some(1)),
            false if may_lack(at) => Some(1),
            false => lengths.next(),
        };
        let axes: Option<Vec<_>> =
            letters.iter().enumerate().map(|(at, &letter)| Some((letter, length(at)?))).collect();
        axes.filter(|_| lengths.next().is_none())
    };
    let lacks_axes = input.len() < given.len();
    letters_for(given, &vec![1; given.len()], false).ok()?;
    let input = lettered(given.chars().collect(), input, &|at| given.as_bytes()[at] == b'b')?;
    let less_n: Vec<_> = input.iter().copied().filter(|axis| axis.0 != 'n').collect();
    let direct = lettered(less_n.iter().map(|axis| axis.0).collect(), direct, &|at| less_n[at] == ('r', 1))?;
    let fit = |(a, b): (&(char, usize), &(char, usize))| a == b || (a.0 == 'b' && a.1.min(b.1) == 1);
    ((lacks_axes || less_n != direct) && less_n.iter().zip(&direct).all(fit)).then_some([input, direct])
}

/// With a third axis, even one of length 1, any long axis could be a batch's.
pub(super) fn check_is_a_matrix(shape: &[usize]) -> Result<()> {
    let long: Vec<usize> = shape.iter().copied().filter(|&side| side > 1).collect();
    if shape.len() <= 2 || long.len() <= 1 {
        return Ok(());
    }
    let places = || 0..long.len();
    let readings = places().flat_map(|n| places().map(Some).chain([None]).map(move |r| (n, r)));
    let mut readings: Vec<_> =
        readings.filter(|&(n, r)| r.is_none_or(|r| r != n && long[r] <= long[n])).collect();
    // Arrays of up to a thousand elements are the usual ones.
    readings.sort_by_key(|&(n, _)| (long[n] > 1024, std::cmp::Reverse(long[n])));
    let mut choices = Message::default();
    for (nth, &(n, r)) in readings.iter().take(MOST_SUGGESTIONS).enumerate() {
        let letters: String = places()
            .map(|at| {
                if at == n {
                    'n'
                } else if Some(at) == r {
                    'r'
                } else {
                    'b'
                }
            })
            .collect();
        let (elements, receivers) = (long[n], r.map_or(1, |r| long[r]));
        let problems = match long.iter().product::<usize>() / elements / receivers {
            1 => "one problem".into(),
            count => format!("{count} problems"),
        };
        let joint = if nth == 0 { "" } else { ", or " };
        choices =
            message!({choices} "{joint}" (axes = letters) " ({problems}, n = {elements}, r = {receivers})");
    }
    let what = format!(
        "the array is {}, and its axes could be the elements (n), the receivers (r) or a batch (b)",
        in_words(shape)
    );
    Err(Error::unsettled(&what, choices))
}
