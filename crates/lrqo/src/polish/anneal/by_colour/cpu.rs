//! Sweeps of one labelling on all the cores, with a vertex in each SIMD lane.
//!
//! Each vertex keeps the weight of its neighbours with each label. So a test of a move reads no edge, and only the few
//! moves that are made do. The sums are narrow integers, so that they stay in the cache.

use rayon::prelude::*;

use super::Sweeps;
use super::layout::{Layout, draw};
use crate::math::{Integer, Label, as_bits, prefetch, prefetch_at, scramble, vectorized};
use crate::model::Result;
use crate::polish::anneal::lanes::{
    LANES, Lanes, PLACES, Sums, code_of, label_of, set_allowances, turn, window,
};

/// So many blocks are worth another thread.
const SHARED_BLOCKS: usize = 32;
/// The copies of the sums take at most so many bytes for each vertex, unless there is only one.
const MOST_BYTES_A_VERTEX: usize = 32;
/// A row takes about as long to come from memory as so many moves take.
const MOVES_AHEAD: usize = 24;
/// Sums of more bytes come from memory too, and are fetched once their row has come.
const NEAR_BYTES: usize = 4 << 20;
/// Up to K = 3, what a neighbour with each label adds to the sums of labels 1 and 2, less that of label 0.
const PULLS: [[i8; 2]; 3] = [[-1, -1], [1, 0], [0, 1]];

#[derive(Clone, Copy)]
struct Move {
    place: u32,
    from: i8,
    to: i8,
}

pub(super) struct OnTheCpu<T> {
    layout: Layout<T>,
    k: usize,
    codes: Vec<Lanes>,
    /// By label and then by place. Up to K = 3, a place has its sums side by side instead, each less that of label 0,
    /// so that a move reaches into memory once for each edge.
    ///
    /// Each thread adds its moves to a copy of its own, and a sum is that of all the copies. The arithmetic wraps, so
    /// their number changes no label.
    copies: Vec<Vec<T>>,
    /// The moves of each share of the colour that is moving.
    moves: Vec<Vec<Move>>,
    /// The largest loss that a move may have.
    allowances: Vec<T>,
    /// The colours that have moved so far.
    clock: u32,
}

impl<T: Integer> OnTheCpu<T> {
    pub fn new(layout: Layout<T>, k: usize) -> Self {
        let most_copies = (MOST_BYTES_A_VERTEX / sums_a_vertex(k) / size_of::<T>()).max(1);
        let blocks = layout.size() / LANES;
        Self {
            k,
            codes: vec![Lanes([0; LANES]); blocks],
            copies: vec![Vec::new(); rayon::current_num_threads().min(most_copies)],
            moves: vec![Vec::new(); blocks.div_ceil(SHARED_BLOCKS)],
            allowances: Vec::new(),
            clock: 0,
            layout,
        }
    }

    fn sweep(&mut self, seed: u32) {
        let Self { layout, k, codes, copies, moves, allowances, clock } = self;
        for class in &layout.classes {
            let step = Step { k: *k, seed: scramble(seed.wrapping_add(*clock)), copies, allowances };
            let moves = &mut moves[..class.len().div_ceil(SHARED_BLOCKS)];
            let shares = codes[class.clone()].par_chunks_mut(SHARED_BLOCKS).zip(&mut *moves).enumerate();
            shares.for_each(|(nth, (own, moves))| step.test(class.start + nth * SHARED_BLOCKS, own, moves));
            let workers = copies.len().min(moves.len());
            copies[..workers].par_iter_mut().enumerate().for_each(|(nth, sums)| {
                moves.iter().skip(nth).step_by(workers).for_each(|moves| pass_on(layout, *k, moves, sums));
            });
            *clock = clock.wrapping_add(1);
        }
        self.move_hubs(scramble(seed.wrapping_add(self.clock)));
    }

    /// The same rule and allowances as in the lanes, for one vertex at a time. A hub's sums do not fit, so it adds them
    /// up anew.
    fn move_hubs(&mut self, seed: u32) {
        let (codes, k): (&mut [i8], _) = (bytemuck::cast_slice_mut(&mut self.codes), self.k);
        let mut by_code = [0i64; 256];
        let at = |code: i8| usize::from(code as u8);
        for (edges, hub) in self.layout.hubs.iter().zip(self.layout.first_hub()..) {
            (0..k).for_each(|label| by_code[at(code_of(label, k))] = 0);
            edges.iter().for_each(|&(j, weight)| by_code[at(codes[j as usize])] += weight);
            let (from, (first_label, place)) = (codes[hub], draw(seed, hub, k));
            for nth in 0..k {
                let code = code_of((first_label + nth) % k, k);
                let allowed: i64 = self.allowances[(place as usize + nth) % PLACES].into();
                if code != from && by_code[at(code)] - by_code[at(from)] <= allowed {
                    codes[hub] = code;
                }
            }
            if codes[hub] != from {
                let moved = Move { place: hub as u32, from, to: codes[hub] };
                pass_on(&self.layout, k, &[moved], &mut self.copies[0]);
            }
        }
    }
}

impl<T: Integer> Sweeps for OnTheCpu<T> {
    fn load(&mut self, labels: &[Label]) -> Result<()> {
        let (layout, k, size) = (&self.layout, self.k, self.layout.size());
        let codes: &mut [i8] = bytemuck::cast_slice_mut(&mut self.codes);
        codes.fill(code_of(0, k));
        for (&place, &label) in layout.places.iter().zip(labels) {
            codes[place as usize] = code_of(label.into(), k);
        }
        let share = size.div_ceil(self.copies.len());
        self.copies.par_iter_mut().enumerate().for_each(|(nth, sums)| {
            sums.clear();
            sums.resize(sums_a_vertex(k) * size, T::default());
            for place in (0..size).skip(nth * share).take(share) {
                let label = usize::from(label_of(codes[place], k));
                match k {
                    2 => add_row(layout, place, [PULLS[label][0]], sums),
                    3 => add_row(layout, place, PULLS[label], sums),
                    _ => add_row(layout, place, [1], &mut sums[label * size..]),
                }
            }
        });
        Ok(())
    }

    fn sweep_at(&mut self, temperature: f32, variates: &[f32], seed: u32, sweeps: usize) -> Result<()> {
        set_allowances(&mut self.allowances, temperature, variates);
        (0..sweeps).for_each(|_| self.sweep(seed));
        Ok(())
    }

    fn read(&self, labels: &mut [Label]) -> Result<()> {
        let codes: &[i8] = bytemuck::cast_slice(&self.codes);
        for (&place, label) in self.layout.places.iter().zip(labels) {
            *label = label_of(codes[place as usize], self.k);
        }
        Ok(())
    }
}

pub(super) fn sums_a_vertex(k: usize) -> usize {
    if k <= 3 { k - 1 } else { k }
}

/// What the vertices of one colour go by.
struct Step<'a, T> {
    k: usize,
    seed: u32,
    copies: &'a [Vec<T>],
    allowances: &'a [T],
}

impl<T: Integer> Step<'_, T> {
    /// Offers each vertex of the blocks from `first` on all of its moves, and lists those that are made.
    fn test(&self, first: usize, codes: &mut [Lanes], moves: &mut Vec<Move>) {
        let (k, size) = (self.k, self.copies[0].len() / sums_a_vertex(self.k));
        // The lists of different threads would otherwise share a line of the cache.
        let (mut made, mut towards) = (std::mem::take(moves), vec![Sums([T::default(); LANES]); k]);
        made.clear();
        vectorized(
            #[inline(always)]
            || {
                for (block, own) in (first..).zip(codes) {
                    match &mut towards[..] {
                        [_, one] => one.0 = sum_of(self.copies, block * LANES),
                        [_, one, two] => {
                            let pairs: [T; 2 * LANES] = sum_of(self.copies, 2 * block * LANES);
                            for (lane, pair) in pairs.as_chunks().0.iter().enumerate() {
                                [one.0[lane], two.0[lane]] = *pair;
                            }
                        }
                        planes => {
                            for (plane, towards) in planes.iter_mut().enumerate() {
                                towards.0 = sum_of(self.copies, plane * size + block * LANES);
                            }
                        }
                    }
                    let (before, (first_label, place)) = (own.0, draw(self.seed, block, k));
                    match k {
                        2 => flip(own, &towards[1].0, window(self.allowances, place)),
                        _ => turn(own, &towards, first_label, self.allowances, place),
                    }
                    let mut has_moved = [0; LANES];
                    for lane in 0..LANES {
                        has_moved[lane] = u8::from(before[lane] != own.0[lane]);
                    }
                    let [low, high] = bytemuck::cast::<_, [[u8; 32]; 2]>(has_moved);
                    let mut bits = u64::from(as_bits(low)) | u64::from(as_bits(high)) << 32;
                    while bits != 0 {
                        let lane = bits.trailing_zeros() as usize % LANES;
                        let place = (block * LANES + lane) as u32;
                        made.push(Move { place, from: before[lane], to: own.0[lane] });
                        bits &= bits - 1;
                    }
                }
            },
        );
        *moves = made;
    }
}

#[inline(always)]
fn sum_of<T: Integer, const N: usize>(copies: &[Vec<T>], start: usize) -> [T; N] {
    let mut sums = [T::default(); N];
    for copy in copies {
        let terms = &copy[start..][..N];
        for lane in 0..N {
            sums[lane] = sums[lane].plus(terms[lane]);
        }
    }
    sums
}

/// One Metropolis step at K = 2.
#[inline(always)]
fn flip<T: Integer>(own: &mut Lanes, sums: &[T; LANES], allowed: &[T; LANES]) {
    let mut next = own.0;
    for lane in 0..LANES {
        let loss = if next[lane] == 0 { sums[lane] } else { T::default().minus(sums[lane]) };
        next[lane] ^= -i8::from(loss <= allowed[lane]);
    }
    own.0 = next;
}

/// Tells the neighbours of these moves. Most of a sweep's time is here.
fn pass_on<T: Integer>(layout: &Layout<T>, k: usize, moves: &[Move], sums: &mut [T]) {
    let fetch = |each: &Move| {
        let row = layout.row(each.place as usize);
        layout.weights.get(row.clone()).into_iter().for_each(prefetch);
        prefetch(&layout.neighbours[row]);
    };
    let (size, mut coming) = (layout.size(), moves.iter());
    coming.by_ref().take(MOVES_AHEAD).for_each(fetch);
    let sums_to_come = if size_of_val(sums) > NEAR_BYTES { moves } else { &[] };
    let mut sums_to_come = sums_to_come.iter().skip(MOVES_AHEAD / 3);
    for &Move { place, from, to } in moves {
        coming.next().into_iter().for_each(fetch);
        sums_to_come.next().into_iter().for_each(|each| fetch_sums(layout, k, each, sums));
        let (place, [from, to]) = (place as usize, [from, to].map(|code| usize::from(label_of(code, k))));
        let change = |sum: usize| PULLS[to][sum] - PULLS[from][sum];
        match k {
            2 => add_row(layout, place, [change(0)], sums),
            3 => add_row(layout, place, [change(0), change(1)], sums),
            _ => {
                add_row(layout, place, [-1], &mut sums[from * size..]);
                add_row(layout, place, [1], &mut sums[to * size..]);
            }
        }
    }
}

#[inline(always)]
fn fetch_sums<T: Integer>(layout: &Layout<T>, k: usize, coming: &Move, sums: &[T]) {
    let planes = [coming.from, coming.to].map(|code| usize::from(label_of(code, k)) * layout.size());
    for j in layout.neighbours[layout.row(coming.place as usize)].iter().map(|&j| j as usize) {
        match k {
            ..=3 => prefetch_at(sums, j * sums_a_vertex(k)),
            _ => planes.into_iter().for_each(|plane| prefetch_at(sums, plane + j)),
        }
    }
}

/// Adds so many `times` the weight of each of a place's edges to the `N` sums of its other end.
#[inline(always)]
fn add_row<T: Integer, const N: usize>(layout: &Layout<T>, place: usize, times: [i8; N], sums: &mut [T]) {
    let (row, sums) = (layout.row(place), sums.as_chunks_mut::<N>().0);
    let mut add = |j: u32, terms: [T; N]| {
        let own = &mut sums[j as usize];
        *own = std::array::from_fn(|nth| own[nth].plus(terms[nth]));
    };
    if layout.weights.is_empty() {
        return layout.neighbours[row].iter().for_each(|&j| add(j, times.map(T::from)));
    }
    for (&j, &weight) in layout.neighbours[row.clone()].iter().zip(&layout.weights[row]) {
        add(j, times.map(|times| T::truncated(weight.into().wrapping_mul(times.into()))));
    }
}

#[cfg(test)]
mod tests {
    use rand::RngExt;

    use super::*;
    use crate::engine::thread_pool;
    use crate::math::{Rows, mirrored, random_labels, stream};
    use crate::polish::anneal::rounded::Rounded;
    use crate::stop::Stop;

    fn sweeps_as_a_plain_loop_does<T: Integer>(k: usize, heaviest: i64, unit: i64) {
        let (n, random) = (15_000, &mut stream(k as u64, "blocks", heaviest as u64));
        // The first vertices are hubs, and the last are isolated.
        let mut edges = Vec::new();
        for nth in 0..3 * n as u32 {
            let j = random.random_range(3..n as u32 - 70);
            let weight = if heaviest == 1 { 1 } else { random.random_range(-heaviest..=heaviest) };
            edges.push((random.random_range(0..if nth < 900 { 3 } else { j }), j, weight));
        }
        edges.sort_unstable();
        edges.dedup_by_key(|edge| (edge.0, edge.1));
        let graph = Rounded { weights: &mirrored(n, &edges, |weight| weight), unit };
        let is_hub = |i: u32| i < 3 || graph.total(i) > T::LARGEST;
        let mut cpu = OnTheCpu::<T>::new(Layout::new(graph, is_hub, &Stop::default()).unwrap(), k);
        let (mut labels, allowed) = (random_labels(n, k, random), heaviest / unit);
        cpu.load(&labels).unwrap();

        let (mut order, mut swept): (Vec<usize>, _) = ((0..n).collect(), labels.clone());
        order.sort_by_key(|&i| cpu.layout.places[i]);
        for seed in 0..3 {
            for &i in &order {
                let mut towards = vec![0; k];
                for (j, weight) in graph.weights.row_entries(i) {
                    towards[usize::from(labels[j])] += (weight as f64 / unit as f64).round() as i64;
                }
                let (own, place) = (usize::from(labels[i]), cpu.layout.places[i] as usize);
                let colour = cpu.layout.classes.partition_point(|class| class.end * LANES <= place);
                let step_seed = scramble(seed + cpu.clock + colour as u32);
                let first = draw(step_seed, if is_hub(i as u32) { place } else { place / LANES }, k).0;
                let passes = |&to: &usize| to != own && towards[to] - towards[own] <= allowed;
                labels[i] = (first..first + k).map(|to| to % k).rfind(passes).unwrap_or(own) as Label;
            }
            cpu.sweep_at(allowed as f32 + 0.5, &[1.0; PLACES + LANES], seed, 1).unwrap();
            cpu.read(&mut swept).unwrap();
            assert!(swept == labels, "K = {k}, weights up to {heaviest}");
        }
    }

    #[test]
    fn a_sweep_makes_the_moves_of_a_plain_loop_over_the_vertices_on_any_number_of_threads() {
        for k in [2, 3, 4, 8, 9, 200] {
            thread_pool(Some(3 - k / 4 % 3)).unwrap().install(|| {
                sweeps_as_a_plain_loop_does::<i8>(k, 1, 1);
                sweeps_as_a_plain_loop_does::<i8>(k, 14, 1);
                sweeps_as_a_plain_loop_does::<i16>(k, 30_000, 10);
                sweeps_as_a_plain_loop_does::<i32>(k, 1 << 40, 1 << 20);
            });
        }
    }
}
