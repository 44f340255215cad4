//! The largest |hz + d|² for one receiver. All the sums fill a polygon whose edges are those of the elements' hulls,
//! in the order of their angles, and the best is at one of its corners.

use num_complex::Complex64;

use super::Standing;
use super::hull::add_corners;
use crate::math::Label;
use crate::model::{BoundBy, Factor};

/// `column` is the channel's centred factor.
pub(crate) fn sweep(standing: &mut Standing<'_>, column: &Factor) {
    let (channel, entries) = (standing.channel, column.entries());
    let (mut points, mut order, mut corners, mut firsts) = (Vec::new(), Vec::new(), Vec::new(), vec![0]);
    let mut edges: Vec<(u64, u32)> = Vec::with_capacity(channel.n * channel.states.k().min(8));
    for (i, entry) in entries[..channel.n].iter().enumerate() {
        points.clear();
        points.extend(channel.states.units_of(i).iter().map(|unit| entry.conj() * unit));
        add_corners(&points, &mut order, &mut corners);
        edges.extend(corners[firsts[i]..].iter().map(|corner| (corner.heading.to_bits(), i as u32)));
        firsts.push(corners.len());
    }
    edges.sort_unstable_by_key(|edge| edge.0);

    let term = |i: usize, place: usize| {
        entries[i].conj() * channel.states.units_of(i)[usize::from(corners[place].label)]
    };
    let next = |i: usize, place: usize| if place + 1 == firsts[i + 1] { firsts[i] } else { place + 1 };
    let mut places = firsts[..channel.n].to_vec();
    let mut sum = entries[channel.n].conj() + (0..channel.n).map(|i| term(i, places[i])).sum::<Complex64>();
    let (mut best, mut best_step) = (sum.norm_sqr(), 0);
    for (step, i) in (1..).zip(edges.iter().map(|edge| edge.1 as usize)) {
        sum += term(i, next(i, places[i])) - term(i, places[i]);
        places[i] = next(i, places[i]);
        (best, best_step) = if sum.norm_sqr() > best { (sum.norm_sqr(), step) } else { (best, best_step) };
    }
    // A whole turn has brought each element back to its first corner.
    for i in edges[..best_step].iter().map(|edge| edge.1 as usize) {
        places[i] = next(i, places[i]);
    }
    standing.offer(&places.iter().map(|&place| corners[place].label).collect::<Vec<Label>>());
    standing.tighten(channel.rounded_up(best), BoundBy::LowRank);
    standing.candidates += edges.len() as u64;
}
