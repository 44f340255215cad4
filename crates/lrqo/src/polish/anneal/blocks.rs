//! One sweep of one labelling of a large graph, with a vertex in each SIMD lane.
//!
//! The vertices are sorted by colour and degree, and cut into blocks. A block's row holds one neighbour of each of its
//! vertices. Labels are bytes, so that they stay in the cache while the rows stream past.

use std::ops::Range;

use rayon::prelude::*;

use super::colouring::colour_classes;
use super::lanes::{LANES, Lanes, PLACES, Sums, code_of, label_of, turn};
use crate::math::{Integer, Label, Rows, Sparse, mix, vectorized};
use crate::stop::Stop;

/// A vertex with more neighbours would pad the others in its block, so it moves alone.
const MOST_NEIGHBOURS: usize = 127;
/// So many blocks are worth another thread.
const SHARED_BLOCKS: usize = 16;
/// No label has this code. Short rows are padded with a place that holds it.
const NO_CODE: i8 = i8::MAX;

/// A graph's weights, rounded to multiples of a unit.
#[derive(Clone, Copy)]
pub(super) struct Rounded<'a> {
    pub weights: &'a Sparse<i64>,
    pub unit: i64,
}

impl Rounded<'_> {
    fn row(&self, i: u32) -> impl Iterator<Item = (usize, i64)> {
        let unit = self.unit;
        let rounded = move |weight: i64| match unit {
            1 => weight,
            _ => (weight + weight.signum() * (unit / 2)) / unit,
        };
        self.weights.row_entries(i as usize).map(move |(j, weight)| (j, rounded(weight)))
    }

    pub fn degree(&self, i: u32) -> usize {
        self.weights.row_slices(i as usize).0.len()
    }

    /// The vertices whose sums fit in lanes of `T`, and the hubs, which are the rest.
    pub fn split<T: Integer>(&self) -> (Vec<u32>, Vec<u32>) {
        let heaviest = (1 << (8 * size_of::<T>() - 1)) - 1;
        (0..self.weights.rows() as u32).partition(|&i| {
            self.degree(i) <= MOST_NEIGHBOURS && self.row(i).map(|edge| edge.1.abs()).sum::<i64>() <= heaviest
        })
    }
}

pub(super) struct Blocks<T> {
    k: usize,
    /// Each vertex's place among the codes.
    places: Vec<u32>,
    /// The blocks of each colour, and where each block's rows start.
    classes: Vec<Range<usize>>,
    starts: Vec<usize>,
    neighbours: Vec<[u32; LANES]>,
    /// The weights of those edges, or none if all are 1.
    weights: Vec<Sums<T>>,
    /// The edges of each hub. The hubs' places follow the last block.
    hubs: Vec<Vec<(u32, i64)>>,
    /// Their number is a power of two, so that a mask spares the check of an index.
    codes: Vec<Lanes>,
    /// The codes of the colour that is moving.
    moved: Vec<Lanes>,
    /// The largest loss that a move may have.
    allowances: Vec<T>,
}

impl<T: Integer> Blocks<T> {
    /// `None` if `stop` comes first.
    pub fn new(
        graph: Rounded<'_>,
        (in_lanes, hubs): (&[u32], &[u32]),
        k: usize,
        stop: &Stop,
    ) -> Option<Self> {
        let mut members = colour_classes(graph.weights, in_lanes);
        if stop.is_due() {
            return None;
        }
        members.par_iter_mut().for_each(|class| *class = by_falling_degree(graph, class));
        let blocks: Vec<&[u32]> = members.iter().flat_map(|class| class.chunks(LANES)).collect();
        let (mut places, mut starts, mut classes) = (vec![0; graph.weights.rows()], vec![0], Vec::new());
        for (vertices, first) in blocks.iter().chain([&hubs]).zip((0..).step_by(LANES)) {
            vertices.iter().zip(first..).for_each(|(&i, place)| places[i as usize] = place);
        }
        blocks.iter().for_each(|block| starts.push(starts[starts.len() - 1] + graph.degree(block[0])));
        for class in &members {
            let first = classes.last().map_or(0, |last: &Range<usize>| last.end);
            classes.push(first..first + class.len().div_ceil(LANES));
        }

        let nowhere = blocks.len() * LANES + hubs.len();
        let neighbours = rows_of(graph, &blocks, [nowhere as u32; LANES], stop, |row, lane, (j, _)| {
            row[lane] = places[j];
        })?;
        let weights = match graph.weights.data().iter().all(|&weight| weight == graph.unit) {
            true => Vec::new(),
            false => rows_of(graph, &blocks, Sums([T::default(); LANES]), stop, |row, lane, (_, weight)| {
                row.0[lane] = T::truncated(weight);
            })?,
        };
        let edges_of = |&i: &u32| graph.row(i).map(|(j, weight)| (places[j], weight)).collect();
        let hubs = hubs.par_iter().map(edges_of).collect();
        let codes = vec![Lanes([NO_CODE; LANES]); (nowhere / LANES + 1).next_power_of_two()];
        let (moved, allowances) = (Vec::new(), Vec::new());
        Some(Self { k, places, classes, starts, neighbours, weights, hubs, codes, moved, allowances })
    }

    pub fn load(&mut self, labels: &[Label]) {
        let codes: &mut [i8] = bytemuck::cast_slice_mut(&mut self.codes);
        for (&place, &label) in self.places.iter().zip(labels) {
            codes[place as usize] = code_of(label.into(), self.k);
        }
    }

    pub fn read(&self, labels: &mut [Label]) {
        let codes: &[i8] = bytemuck::cast_slice(&self.codes);
        for (&place, label) in self.places.iter().zip(labels) {
            *label = label_of(codes[place as usize], self.k);
        }
    }

    /// The `variates` must have room for a window of lanes at each of the places.
    pub fn set_temperature(&mut self, temperature: f32, variates: &[f32]) {
        self.allowances.clear();
        self.allowances.extend(variates.iter().map(|variate| T::rounded_down(variate * temperature)));
    }

    /// Offers each vertex all of its moves. Its draw depends only on `seed` and its place, so the threads change nothing.
    pub fn sweep(&mut self, seed: u64) {
        let mut moved = std::mem::take(&mut self.moved);
        for class in &self.classes {
            moved.clear();
            moved.extend_from_slice(&self.codes[class.clone()]);
            let shares = moved.par_chunks_mut(SHARED_BLOCKS).enumerate();
            shares.for_each(|(nth, own)| self.move_blocks(class.start + nth * SHARED_BLOCKS, own, seed));
            self.codes[class.clone()].copy_from_slice(&moved);
        }
        self.moved = moved;
        self.move_hubs(seed);
    }

    fn move_blocks(&self, first: usize, own: &mut [Lanes], seed: u64) {
        let rows = self.starts[first]..self.starts[first + own.len()];
        let around = codes_at(&self.neighbours[rows.clone()], bytemuck::cast_slice(&self.codes));
        let mut towards = vec![Sums([T::default(); LANES]); self.k];
        vectorized(
            #[inline(always)]
            || {
                for (block, own) in (first..).zip(own) {
                    let (start, end) = (self.starts[block], self.starts[block + 1]);
                    let around = &around[start - rows.start..end - rows.start];
                    for (label, towards) in towards.iter_mut().enumerate() {
                        towards.0 =
                            weight_towards(code_of(label, self.k), around, self.weights.get(start..end));
                    }
                    let (first_label, place) = draw(seed, block, self.k);
                    turn(own, &towards, first_label, &self.allowances, place);
                }
            },
        );
    }

    /// The same rule as in the lanes, for one vertex at a time.
    fn move_hubs(&mut self, seed: u64) {
        let (codes, k): (&mut [i8], _) = (bytemuck::cast_slice_mut(&mut self.codes), self.k);
        let mut by_code = [0i64; 256];
        let at = |code: i8| usize::from(code as u8);
        for (edges, hub) in self.hubs.iter().zip((self.starts.len() - 1) * LANES..) {
            (0..k).for_each(|label| by_code[at(code_of(label, k))] = 0);
            edges.iter().for_each(|&(j, weight)| by_code[at(codes[j as usize])] += weight);
            let (own, (first_label, place)) = (codes[hub], draw(seed, hub, k));
            for nth in 0..k {
                let code = code_of((first_label + nth) % k, k);
                let allowed: i64 = self.allowances[(place as usize + nth) % PLACES].into();
                if code != own && by_code[at(code)] - by_code[at(own)] <= allowed {
                    codes[hub] = code;
                }
            }
        }
    }
}

/// Vertices of one degree stay in order, so that their rows are read in order.
fn by_falling_degree(graph: Rounded<'_>, vertices: &[u32]) -> Vec<u32> {
    let mut by_degree = vec![Vec::new(); MOST_NEIGHBOURS + 1];
    vertices.iter().for_each(|&i| by_degree[MOST_NEIGHBOURS - graph.degree(i)].push(i));
    by_degree.concat()
}

/// The rows of all the blocks, with each edge `put` in its lane, or `None` if `stop` comes first.
fn rows_of<Row: Copy + Send + Sync>(
    graph: Rounded<'_>,
    blocks: &[&[u32]],
    padding: Row,
    stop: &Stop,
    put: impl Fn(&mut Row, usize, (usize, i64)) + Sync,
) -> Option<Vec<Row>> {
    let heights = || blocks.iter().map(|block| graph.degree(block[0]));
    let mut rows: Vec<Row> = rayon::iter::repeat_n(padding, heights().sum()).collect();
    let mut rest = &mut rows[..];
    let own_rows: Vec<&mut [Row]> = heights().filter_map(|height| rest.split_off_mut(..height)).collect();
    own_rows.into_par_iter().zip(blocks).try_for_each(|(rows, block)| {
        for (lane, &i) in block.iter().enumerate() {
            rows.iter_mut().zip(graph.row(i)).for_each(|(row, edge)| put(row, lane, edge));
        }
        (!stop.is_due()).then_some(())
    })?;
    Some(rows)
}

/// The label that is tried first, and a place among the allowances.
#[inline(always)]
fn draw(seed: u64, counter: usize, k: usize) -> (usize, u64) {
    let bits = mix(seed.wrapping_add(counter as u64));
    (((bits & 0xffff) as usize * k) >> 16, bits >> 32)
}

/// Nearly all of a sweep's time is here. No load waits for another, so their misses in the cache overlap.
#[inline(never)]
fn codes_at(places: &[[u32; LANES]], codes: &[i8]) -> Vec<[i8; LANES]> {
    let mask = codes.len() - 1;
    let (codes, mut found) = (&codes[..=mask], vec![[0; LANES]; places.len()]);
    for (found, places) in found.iter_mut().zip(places) {
        for (found, &place) in found.iter_mut().zip(places) {
            *found = codes[place as usize & mask];
        }
    }
    found
}

/// In each lane, the weight of the edges to neighbours with this `code`.
#[inline(always)]
fn weight_towards<T: Integer>(code: i8, around: &[[i8; LANES]], weights: Option<&[Sums<T>]>) -> [T; LANES] {
    let mut sums = [T::default(); LANES];
    let mut add = |codes: &[i8; LANES], weights: &[T; LANES]| {
        for lane in 0..LANES {
            sums[lane] = sums[lane].plus(T::from(-i8::from(codes[lane] == code)) & weights[lane]);
        }
    };
    match weights {
        Some(weights) => {
            for (codes, weights) in around.iter().zip(weights) {
                add(codes, &weights.0);
            }
        }
        None => {
            for codes in around {
                add(codes, &[T::from(1); LANES]);
            }
        }
    }
    sums
}

#[cfg(test)]
mod tests {
    use rand::RngExt;

    use super::*;
    use crate::math::{mirrored, random_labels, stream};

    fn sweeps_as_a_plain_loop_does<T: Integer>(k: usize, heaviest: i64, unit: i64) {
        let (n, random) = (700, &mut stream(k as u64, "blocks", heaviest as u64));
        // Each pair comes once. The first vertices are hubs, and the last are isolated.
        let mut edges = Vec::new();
        for (i, j) in (0..n as u32 - 70).flat_map(|j| (0..j).map(move |i| (i, j))) {
            if random.random_bool(if i < 3 { 0.5 } else { 0.02 }) {
                edges.push((i, j, if heaviest == 1 { 1 } else { random.random_range(-heaviest..=heaviest) }));
            }
        }
        let graph = Rounded { weights: &mirrored(n, &edges, |weight| weight), unit };
        let (in_lanes, hubs) = graph.split::<T>();
        assert!(hubs.len() >= 3 && in_lanes.len() > n / 2);
        let mut blocks = Blocks::<T>::new(graph, (&in_lanes, &hubs), k, &Stop::default()).unwrap();
        let (mut labels, allowed) = (random_labels(n, k, random), heaviest / unit);
        blocks.load(&labels);
        blocks.set_temperature(allowed as f32 + 0.5, &[1.0; PLACES + LANES]);

        let (mut order, mut swept): (Vec<usize>, _) = ((0..n).collect(), labels.clone());
        order.sort_by_key(|&i| blocks.places[i]);
        for seed in 0..4 {
            for &i in &order {
                let mut towards = vec![0; k];
                for (j, weight) in graph.weights.row_entries(i) {
                    towards[usize::from(labels[j])] += (weight as f64 / unit as f64).round() as i64;
                }
                let (own, place) = (usize::from(labels[i]), blocks.places[i] as usize);
                let first = draw(seed, if hubs.contains(&(i as u32)) { place } else { place / LANES }, k).0;
                let passes = |&to: &usize| to != own && towards[to] - towards[own] <= allowed;
                labels[i] = (first..first + k).map(|to| to % k).rfind(passes).unwrap_or(own) as Label;
            }
            blocks.sweep(seed);
            blocks.read(&mut swept);
            assert_eq!(swept, labels, "K = {k}, weights up to {heaviest}");
        }
    }

    #[test]
    fn a_sweep_makes_the_moves_of_a_plain_loop_over_the_vertices() {
        for k in [2, 3, 4, 8, 9, 32] {
            sweeps_as_a_plain_loop_does::<i8>(k, 1, 1);
            sweeps_as_a_plain_loop_does::<i8>(k, 14, 1);
            sweeps_as_a_plain_loop_does::<i16>(k, 30_000, 10);
            sweeps_as_a_plain_loop_does::<i32>(k, 1 << 40, 1 << 20);
        }
    }
}
