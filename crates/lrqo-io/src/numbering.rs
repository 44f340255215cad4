//! From a file's own ids to vertices that count from 0.

use std::collections::{HashMap, HashSet};

use crate::content::Entry;
use crate::error::{Result, require};
use crate::limits::MAX_SIZE;

/// The ids of its ends, and its weight.
pub(crate) type Edge = ([u64; 2], f64);

/// Numbers ascend, and names keep the order they first appear in. A matrix's indices also keep their gaps.
pub(crate) fn vertex_order(edges: &[Edge], all_numbers: bool, are_indices: bool) -> Result<Vec<u64>> {
    let ids = || edges.iter().flat_map(|edge| edge.0);
    let (lowest, highest) = (ids().min().unwrap_or(0), ids().max().unwrap_or(0));
    let order: Vec<u64> = if are_indices {
        require!(highest < MAX_SIZE as u64, "index {highest} is beyond the limit of {MAX_SIZE}");
        (lowest.min(1)..=highest).collect()
    } else if all_numbers && highest < 8 * edges.len() as u64 {
        let mut present = vec![false; highest as usize + 1];
        ids().for_each(|id| present[id as usize] = true);
        (0..=highest).filter(|&id| present[id as usize]).collect()
    } else {
        let mut seen = HashSet::new();
        let mut order: Vec<u64> = ids().filter(|&id| seen.insert(id)).collect();
        if all_numbers {
            order.sort_unstable();
        }
        order
    };
    require!(order.len() <= MAX_SIZE, "there are more than the limit of {MAX_SIZE} vertices");
    Ok(order)
}

/// The edges, with each id replaced by its place in `order`.
pub(crate) fn numbered_by(order: &[u64], edges: &[Edge]) -> Vec<Entry> {
    let first = order.first().copied().unwrap_or(0);
    let is_consecutive = order.iter().zip(first..).all(|(&id, expected)| id == expected);
    let table: HashMap<u64, u32> = order.iter().copied().zip(0..).filter(|_| !is_consecutive).collect();
    let place = |id: u64| if is_consecutive { (id - first) as u32 } else { table[&id] };
    edges.iter().map(|&([i, j], weight)| (place(i), place(j), weight)).collect()
}

/// The entries among the ids that occur, in ascending order, and those ids as names.
pub(crate) fn among_used_ids(edges: &[Edge]) -> Result<(Vec<Entry>, Vec<String>)> {
    let order = vertex_order(edges, true, false)?;
    Ok((numbered_by(&order, edges), order.iter().map(u64::to_string).collect()))
}
