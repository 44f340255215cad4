//! Walks along one edge of the arrangement: the arc of directions that a run's prefix leaves free.
//!
//! The vertices on it are where one more coordinate changes its label. In sorted order each costs
//! O(degree), where a fresh score costs O(n + m). On a large sparse graph that wins, although the walk
//! must also pass the vertices that belong to other runs.

use super::null_vectors::{Line, NullVectors};
use crate::math::{Label, Rows, Sparse, vectorized};
use crate::scoring::Layers;
use crate::search::cost::candidate_cost;
use crate::search::enumerate::index_sets::Run;
use crate::search::enumerate::search::Enumerate;

/// Measured nanoseconds: for each row of Ṽ and each edge at the start, and for a step and each of its edges.
const ROW_COST: f64 = 1.5;
const EDGE_COST: f64 = 0.6;
const STEP_COST: f64 = 16.0;
const NEIGHBOUR_COST: f64 = 0.9;

/// An integer that sorts as the float does: a negative number has all its bits flipped, any other its sign.
#[inline(always)]
fn sortable_bits(value: f32) -> u32 {
    let all_if_negative = (value.to_bits() as i32 >> 31) as u32;
    value.to_bits() ^ (all_if_negative | 1 << 31)
}

pub(super) struct Walk<'a> {
    search: &'a Enumerate<'a>,
    weights: &'a Sparse<i64>,
    layers: &'a Layers,
    /// For each row of Ṽ, its normal's and its ray's products with the line's origin and its heading.
    products: [Vec<f32>; 4],
    places: Vec<f32>,
    is_crossed: Vec<u32>,
    /// A crossing's place in the high half, so that they sort as integers, and its row in the low half.
    crossings: Vec<u64>,
    sorted: Vec<u64>,
    /// The coordinate and the label after each row's crossing.
    moves: Vec<(u32, Label)>,
    next: usize,
    pub labels: Vec<Label>,
    pub key: i64,
}

impl<'a> Walk<'a> {
    pub fn new(search: &'a Enumerate<'a>, weights: &'a Sparse<i64>, layers: &'a Layers) -> Self {
        let rows = search.arrangement.row_count();
        let boundaries = (0..rows).map(|row| search.arrangement.boundary(row));
        Self {
            search,
            weights,
            layers,
            products: std::array::from_fn(|_| vec![0.0; rows]),
            places: vec![0.0; rows],
            is_crossed: vec![0; rows],
            crossings: vec![0; rows + 1],
            sorted: Vec::new(),
            moves: boundaries.map(|(coordinate, label)| (coordinate as u32, label as Label)).collect(),
            next: 0,
            labels: vec![0; weights.rows()],
            key: 0,
        }
    }

    /// How many sets a prefix must have for a walk to beat scoring each vertex afresh.
    pub fn break_even(&self) -> usize {
        let (search, rows) = (self.search, self.search.arrangement.row_count() as f64);
        let (objective, feasible) =
            (search.scorer.objective, search.sets.feasible_share(search.scorer.objective.k()));
        let step = STEP_COST + NEIGHBOUR_COST * self.weights.nnz() as f64 / objective.n() as f64;
        let walk = ROW_COST * rows + EDGE_COST * self.layers.edges.len() as f64 + feasible * rows * step;
        let afresh = feasible * 1e9 * candidate_cost(objective, search.arrangement.dimension());
        (walk / afresh) as usize
    }

    /// Goes to the start of the line, and lists the crossings ahead.
    pub fn start(&mut self, run: &Run, line: &Line, null_vectors: &NullVectors) {
        let (k, lines) = (self.search.scorer.objective.k(), self.search.arrangement.lines);
        vectorized(
            #[inline(always)]
            || {
                for (products, vector) in self.products.iter_mut().zip(&line.vectors) {
                    products.fill(0.0);
                    for (component, &factor) in null_vectors.components().zip(vector) {
                        products.iter_mut().zip(component).for_each(|(sum, entry)| *sum += entry * factor);
                    }
                }
                let rows = self.places.len();
                let [offsets, slopes, ray_offsets, ray_slopes] =
                    self.products.each_ref().map(|products| &products[..rows]);
                let (places, is_crossed) = (&mut self.places[..rows], &mut self.is_crossed[..rows]);
                for row in 0..rows {
                    let place = -offsets[row] / slopes[row];
                    let is_boundary = (k % 2 == 0) | (ray_offsets[row] + place * ray_slopes[row] < 0.0);
                    (places[row], is_crossed[row]) =
                        (place, u32::from((line.start < place) & (place < line.end) & is_boundary));
                }
            },
        );
        // The prefix's own coordinates stay on their boundaries, and the adjacent cells try their labels.
        for &row in &run.prefix[..self.search.sets.size - 1] {
            self.is_crossed[row as usize / lines * lines..][..lines].fill(0);
        }
        let mut count = 0;
        for (row, (&place, &is_crossed)) in self.places.iter().zip(&self.is_crossed).enumerate() {
            self.crossings[count] = u64::from(sortable_bits(place)) << 32 | row as u64;
            count += is_crossed as usize;
        }
        self.sorted.clear();
        self.sorted.extend(&self.crossings[..count]);
        self.sorted.sort_unstable();
        self.next = 0;
        self.label_the_start(line.start, k, lines);
    }

    fn label_the_start(&mut self, start: f32, k: usize, lines: usize) {
        let rows = self.places.chunks_exact(lines).zip(self.products[1].chunks_exact(lines));
        for (&i, (places, slopes)) in self.search.arrangement.active.iter().zip(rows) {
            // A label lies past the boundary before it and short of its own.
            let is_past = |line: usize| (slopes[line] > 0.0) == (places[line] <= start);
            let side = |boundary: usize| {
                if boundary < lines { is_past(boundary) } else { !is_past(boundary - lines) }
            };
            self.labels[i as usize] = match k {
                2 => Label::from(!is_past(0)),
                3 => Label::from(is_past(0) & !is_past(1)) | Label::from(is_past(1) & !is_past(2)) << 1,
                _ => (1..k).find(|&label| side(label - 1) && !side(label)).unwrap_or(0) as Label,
            };
        }
        let cut = |edges: &[[u32; 2]]| {
            edges.iter().filter(|&&[i, j]| self.labels[i as usize] != self.labels[j as usize]).count()
        };
        let layer_cut = |layer: &lrqo_shaders::Layer| {
            layer.weight * cut(&self.layers.edges[layer.start as usize..layer.end as usize]) as i64
        };
        self.key = self.layers.layers.iter().map(layer_cut).sum();
    }

    /// Passes the next vertex, and returns its last row and its place on the line.
    #[inline(always)]
    pub fn step(&mut self) -> Option<(usize, f32)> {
        let row = *self.sorted.get(self.next)? as u32 as usize;
        self.next += 1;
        let (k, (i, near), place) =
            (self.search.scorer.objective.k() as Label, self.moves[row], self.places[row]);
        let rises = self.products[1][row] > 0.0;
        let to = match k {
            2 => Label::from(!rises),
            _ if k % 2 == 0 && self.products[2][row] + place * self.products[3][row] > 0.0 => {
                near + k / 2 + Label::from(!rises)
            }
            _ => near + Label::from(rises),
        };
        let to = if to == k { 0 } else { to };
        let from = std::mem::replace(&mut self.labels[i as usize], to);
        for (j, weight) in self.weights.row_entries(i as usize) {
            self.key += weight * (i64::from(self.labels[j] == from) - i64::from(self.labels[j] == to));
        }
        Some((row, place))
    }
}
