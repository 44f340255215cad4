//! A graph with its vertices sorted by colour and degree, and cut into blocks of one colour.

use std::cmp::Reverse;
use std::ops::Range;

use rayon::prelude::*;

use crate::math::{Integer, scramble};
use crate::polish::anneal::colouring::colour_classes;
use crate::polish::anneal::lanes::LANES;
use crate::polish::anneal::rounded::Rounded;
use crate::stop::Stop;

/// Rows up to this length are sorted by counting.
const LONGEST_COUNTED_ROW: usize = 127;
/// Stands for the vertex of a place that only fills up a block.
const NO_VERTEX: u32 = u32::MAX;
/// So many rows are worth another thread.
const SHARED_ROWS: usize = 1 << 12;

pub(super) struct Layout<T> {
    /// Each vertex's place.
    pub places: Vec<u32>,
    /// The blocks of each colour. The hubs' places follow the last.
    pub classes: Vec<Range<usize>>,
    /// Where each place's row starts, and the places of the other ends.
    pub starts: Vec<u32>,
    pub neighbours: Vec<u32>,
    /// The weights of those edges, or none if all are 1. That of an edge between two hubs may have wrapped.
    pub weights: Vec<T>,
    /// The edges of each hub, in full.
    pub hubs: Vec<Vec<(u32, i64)>>,
}

impl<T: Integer> Layout<T> {
    /// The sums of all but the hubs must fit in `T`. `None` if `stop` comes first.
    pub fn new(graph: Rounded<'_>, is_hub: impl Fn(u32) -> bool, stop: &Stop) -> Option<Self> {
        let (hubs, others): (Vec<u32>, Vec<u32>) = (0..graph.weights.rows() as u32).partition(|&i| is_hub(i));
        let mut members = colour_classes(graph.weights, &others);
        if stop.is_due() {
            return None;
        }
        members.par_iter_mut().for_each(|class| *class = by_falling_degree(graph, class));
        let (mut order, mut classes) = (Vec::new(), Vec::new());
        for class in members.iter().chain([&hubs]) {
            classes.push(order.len() / LANES..(order.len() + class.len()).div_ceil(LANES));
            order.extend(class);
            order.resize(order.len().next_multiple_of(LANES), NO_VERTEX);
        }
        classes.pop();
        let (mut places, mut starts) = (vec![0; graph.weights.rows()], vec![0]);
        for (&i, place) in order.iter().zip(0..) {
            let degree = places.get_mut(i as usize).map_or(0, |own| {
                *own = place;
                graph.degree(i)
            });
            starts.push(starts[place as usize] + degree as u32);
        }
        let neighbours = rows_of(graph, (&order, &starts), stop, |(j, _)| places[j])?;
        let weights = match graph.weights.data().iter().all(|&weight| weight == graph.unit) {
            true => Vec::new(),
            false => rows_of(graph, (&order, &starts), stop, |(_, weight)| T::truncated(weight))?,
        };
        let edges_of = |&i: &u32| graph.row(i).map(|(j, weight)| (places[j], weight)).collect();
        let hubs = hubs.par_iter().map(edges_of).collect();
        Some(Self { places, classes, starts, neighbours, weights, hubs })
    }

    /// The places, with those that only fill up a block.
    pub fn size(&self) -> usize {
        self.starts.len() - 1
    }

    pub fn first_hub(&self) -> usize {
        self.classes.last().map_or(0, |class| class.end * LANES)
    }

    #[inline(always)]
    pub fn row(&self, place: usize) -> Range<usize> {
        self.starts[place] as usize..self.starts[place + 1] as usize
    }
}

/// For a block in one step: the label that is tried first, and a place among the allowances.
#[inline(always)]
pub(super) fn draw(step_seed: u32, block: usize, k: usize) -> (usize, u64) {
    let bits = scramble(step_seed.wrapping_add(block as u32));
    (((bits & 0xffff) as usize * k) >> 16, u64::from(bits >> 16))
}

/// That makes the loop over a row predictable, and spares a GPU's short rows the wait for a long one. Vertices of one
/// degree stay in order, so that their rows are read in order.
fn by_falling_degree(graph: Rounded<'_>, vertices: &[u32]) -> Vec<u32> {
    let mut by_degree = vec![Vec::new(); LONGEST_COUNTED_ROW + 1];
    vertices.iter().for_each(|&i| by_degree[LONGEST_COUNTED_ROW.saturating_sub(graph.degree(i))].push(i));
    by_degree[0].sort_by_key(|&i| Reverse(graph.degree(i)));
    by_degree.concat()
}

/// An `entry` for each edge of each place in turn, or `None` if `stop` comes first.
fn rows_of<E: bytemuck::Zeroable + Send>(
    graph: Rounded<'_>,
    (order, starts): (&[u32], &[u32]),
    stop: &Stop,
    entry: impl Fn((usize, i64)) -> E + Sync,
) -> Option<Vec<E>> {
    let mut entries = bytemuck::zeroed_vec(graph.weights.nnz());
    let mut rest = &mut entries[..];
    let length = |first: usize| (starts[order.len().min(first + SHARED_ROWS)] - starts[first]) as usize;
    let shares: Vec<&mut [E]> = (0..order.len())
        .step_by(SHARED_ROWS)
        .filter_map(|first| rest.split_off_mut(..length(first)))
        .collect();
    shares.into_par_iter().zip(order.par_chunks(SHARED_ROWS)).try_for_each(|(share, vertices)| {
        let mut rooms = share.iter_mut();
        for &i in vertices.iter().filter(|&&i| i != NO_VERTEX) {
            graph.row(i).zip(&mut rooms).for_each(|(edge, room)| *room = entry(edge));
        }
        (!stop.is_due()).then_some(())
    })?;
    Some(entries)
}
