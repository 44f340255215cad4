//! Biconnected components. Two share at most one vertex, so each can be solved alone and then turned to fit.

use std::ops::AddAssign;
use std::sync::Arc;

use crate::math::{Rows, Sparse, mirrored, prefetch};
use crate::model::Form;

const UNSEEN: u32 = u32::MAX;
const ROWS_AHEAD: usize = 8;
pub(super) const VERTICES_BETWEEN_CHECKS: usize = 256;

pub(super) struct Block {
    /// The block's vertices, in ascending order.
    pub members: Vec<u32>,
    /// The place of the only member that earlier blocks may have too.
    pub anchor: usize,
    pub form: Form,
}

/// `mirror` gives the entry at (j, i) from that at (i, j). A vertex with no edge is in no block. `None` once it is late.
pub(super) fn blocks<T: Copy + Default + AddAssign>(
    matrix: &Arc<Sparse<T>>,
    mirror: fn(T) -> T,
    form_of: fn(Arc<Sparse<T>>) -> Form,
    is_late: &dyn Fn() -> bool,
) -> Option<Vec<Block>> {
    let mut places = vec![UNSEEN; matrix.rows()];
    let block = |(anchor, mut members): (u32, Vec<u32>)| {
        members.push(anchor);
        members.sort_unstable();
        let place_of_anchor = members.partition_point(|&i| i < anchor);
        if members.len() == matrix.rows() {
            return Block { members, anchor: place_of_anchor, form: form_of(matrix.clone()) };
        }
        members.iter().zip(0..).for_each(|(&i, place)| places[i as usize] = place);
        // The anchor may be in very many blocks, so its own row is not read.
        let mut edges = Vec::new();
        for i in members.iter().filter(|&&i| i != anchor).map(|&i| i as usize) {
            let is_inside = |&(j, _): &(usize, T)| places[j] != UNSEEN && (j > i || j == anchor as usize);
            let inside = matrix.row_entries(i).filter(is_inside);
            edges.extend(inside.map(|(j, value)| (places[i], places[j], value)));
        }
        members.iter().for_each(|&i| places[i as usize] = UNSEEN);
        let form = form_of(Arc::new(mirrored(members.len(), &edges, mirror)));
        Block { members, anchor: place_of_anchor, form }
    };
    let found = depth_first(matrix, is_late)?.into_iter().rev().map(block).enumerate();
    found.map(|(nth, block)| (nth % VERTICES_BETWEEN_CHECKS > 0 || !is_late()).then_some(block)).collect()
}

/// Hopcroft and Tarjan's search. It gives each block's anchor and its other members, from the leaves to the root.
fn depth_first<T: Copy>(matrix: &Sparse<T>, is_late: &dyn Fn() -> bool) -> Option<Vec<(u32, Vec<u32>)>> {
    struct Visit<'a> {
        vertex: u32,
        unread: &'a [u32],
        /// The earliest arrival that an edge reaches from here or from below.
        lowest: u32,
        /// Its place among the open vertices.
        place: usize,
    }
    let (mut arrivals, mut clock) = (vec![UNSEEN; matrix.rows()], 0);
    let (mut found, mut open, mut path) = (Vec::new(), Vec::new(), Vec::<Visit<'_>>::new());
    for root in 0..matrix.rows() as u32 {
        let mut next = (arrivals[root as usize] == UNSEEN).then_some(root);
        loop {
            if let Some(vertex) = next.take() {
                if (clock as usize).is_multiple_of(VERTICES_BETWEEN_CHECKS) && is_late() {
                    return None;
                }
                (arrivals[vertex as usize], clock) = (clock, clock + 1);
                let unread = matrix.row_slices(vertex as usize).0;
                // One of these rows is read next, and their misses in the cache can overlap.
                unread.iter().take(ROWS_AHEAD).for_each(|&j| prefetch(matrix.row_slices(j as usize).0));
                path.push(Visit { vertex, unread, lowest: arrivals[vertex as usize], place: open.len() });
                open.push(vertex);
            }
            let Some(visit) = path.last_mut() else { break };
            if let Some(&neighbour) = visit.unread.split_off_first() {
                visit.lowest = visit.lowest.min(arrivals[neighbour as usize]);
                next = (arrivals[neighbour as usize] == UNSEEN).then_some(neighbour);
                continue;
            }
            let (lowest, place) = (visit.lowest, visit.place);
            path.pop();
            path.iter().rev().nth(ROWS_AHEAD).into_iter().for_each(|earlier| prefetch(earlier.unread));
            match path.last_mut() {
                Some(parent) if lowest < arrivals[parent.vertex as usize] => {
                    parent.lowest = parent.lowest.min(lowest)
                }
                Some(parent) => found.push((parent.vertex, open.split_off(place))),
                None => open.clear(),
            }
        }
    }
    Some(found)
}
