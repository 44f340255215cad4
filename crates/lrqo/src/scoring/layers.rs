//! Edges grouped by weight, so that a cut is a weighted sum of bit-sliced counts.

use std::collections::{BTreeMap, BTreeSet};

use lrqo_shaders::{COUNTER_BITS, Layer};

use crate::math::{Rows, Sparse};

/// Kernels add this many edges at a time. Layers are padded with (0, 0), which is never cut.
pub(crate) const EDGE_GROUP: usize = 8;
pub(crate) const LAYER_EDGES: usize = 1 << (COUNTER_BITS - 1);
/// With more distinct weights than this, edges are grouped by binary digit.
const MOST_CLASSES: usize = 24;

#[derive(Debug, Default)]
pub(crate) struct Layers {
    pub layers: Vec<Layer>,
    pub edges: Vec<[u32; 2]>,
}

impl Layers {
    pub fn new(weights: &Sparse<i64>) -> Self {
        let mut distinct = BTreeSet::new();
        let few =
            weights.data().iter().all(|&weight| !distinct.insert(weight) || distinct.len() <= MOST_CLASSES);
        let mut classes: BTreeMap<i64, Vec<[u32; 2]>> = BTreeMap::new();
        for (i, j, weight) in weights.upper_entries() {
            let mut add = |part: i64| classes.entry(part).or_default().push([i as u32, j as u32]);
            if few { add(weight) } else { signed_digits(weight).for_each(add) }
        }
        let mut result = Self::default();
        for (weight, edges) in classes.into_iter().filter(|&(weight, _)| weight != 0) {
            for chunk in edges.chunks(LAYER_EDGES) {
                let start = result.edges.len() as u32;
                result.edges.extend(chunk);
                result.edges.resize(result.edges.len().next_multiple_of(EDGE_GROUP), [0, 0]);
                result.layers.push(Layer { weight, start, end: result.edges.len() as u32 });
            }
        }
        result
    }

    /// The same edges in layers of at most `length`, which is a multiple of [`EDGE_GROUP`].
    pub fn cut_to(&self, length: u32) -> impl Iterator<Item = Layer> {
        self.layers.iter().flat_map(move |&layer| {
            let starts = (layer.start..layer.end).step_by(length as usize);
            starts.map(move |start| Layer { start, end: layer.end.min(start + length), ..layer })
        })
    }
}

/// The fewest signed powers of two that add up to `value`.
fn signed_digits(mut value: i64) -> impl Iterator<Item = i64> {
    std::iter::from_fn(move || {
        let lowest = value & -value;
        let digit = if value & (2 * lowest) == 0 { lowest } else { -lowest };
        value -= digit;
        (digit != 0).then_some(digit)
    })
}
