//! Removes the vertices of a cut whose best score, given their neighbours' labels, is itself a cut on those neighbours.
//!
//! A vertex with one edge, or with fewer than K that are all positive, can always have every edge at its best. One with
//! two edges acts as an edge between its neighbours. At K = 2, one with three acts as a triangle.
//!
//! An edge *dominates* a vertex if it weighs as much as all the others there, in absolute value. If it is negative, the
//! vertex may as well take that neighbour's label, and at K = 2 a positive one gives it the other label. Either way the
//! edge is contracted: the neighbour takes over the vertex's other edges.

use std::collections::{HashMap, VecDeque};

use super::blocks::VERTICES_BETWEEN_CHECKS;
use crate::math::{Label, Rows, Sparse};
use crate::model::are_exact_integers;

/// Merging may leave halves among whole weights only if at least one vertex in this many is removed.
const FEW: usize = 20;
/// Contractions may read each entry so many times in all. A hub that is handed down a path would take quadratic time.
const READS_AN_ENTRY: usize = 4;

/// The vertices that are left, and their weights.
type Rest = (Vec<u32>, Sparse<f64>);

#[derive(Default)]
pub(super) struct Peeled {
    /// Each removed vertex in turn, and where its edges end in `edges`.
    removed: Vec<(u32, usize)>,
    /// A vertex's edges at the time of its removal.
    edges: Vec<(u32, f64)>,
    /// What the removed vertices add to any cut of the rest.
    pub constants: Vec<f64>,
    /// The most that rounding has moved any cut.
    pub error: f64,
}

impl Peeled {
    /// Also returns the rest, unless nothing was removed. Without `merges`, no
    /// weight changes.
    pub fn of(
        weights: &Sparse<f64>,
        k: usize,
        merges: bool,
        is_late: &dyn Fn() -> bool,
    ) -> (Self, Option<Rest>) {
        let graph = Shrinking::new(weights, k, merges).shrunk(is_late);
        // Halves among whole weights make annealing slower, which a few vertices fewer do not pay for.
        let has_halves = graph.grain.is_some() && graph.changed.values().any(|weight| weight.fract() != 0.0);
        if has_halves && graph.peeled.removed.len() * FEW < weights.rows() {
            return Self::of(weights, k, false, is_late);
        }
        let rest = (!graph.peeled.removed.is_empty()).then(|| graph.rest());
        (graph.peeled, rest)
    }

    /// Gives each removed vertex its best label, last first. It keeps the one that it has if that is as good.
    pub fn complete(&self, k: usize, labels: &mut [Label]) {
        let mut uncut = vec![0.0; k];
        for (nth, &(vertex, end)) in self.removed.iter().enumerate().rev() {
            let edges = &self.edges[nth.checked_sub(1).map_or(0, |before| self.removed[before].1)..end];
            let taken = || edges.iter().map(|&(j, _)| usize::from(labels[j as usize]));
            taken().zip(edges).for_each(|(label, edge)| uncut[label] += edge.1);
            let choices = [usize::from(labels[vertex as usize])].into_iter().chain(0..k.min(edges.len() + 1));
            let best = choices.chain(taken()).min_by(|&a, &b| f64::total_cmp(&uncut[a], &uncut[b]));
            taken().for_each(|label| uncut[label] = 0.0);
            labels[vertex as usize] = best.unwrap_or(0) as Label;
        }
    }
}

/// Whether every vertex in turn can have all of its edges at their best.
pub(crate) fn peels_away(weights: &Sparse<f64>, k: usize) -> bool {
    let n = weights.rows();
    weights.nnz() / 2 < n * (k - 1)
        && Shrinking::new(weights, k, false).shrunk(&|| false).peeled.removed.len() == n
}

/// What says, without a pass over its edges, that none of them dominates a vertex.
#[derive(Clone, Copy, Default)]
struct Load {
    /// The sum of their absolute weights.
    total: f64,
    /// The most that one of them pulls. It errs high once that edge has gone.
    strongest: f64,
}

impl Load {
    fn of(weights: impl Iterator<Item = f64>, k: usize) -> Self {
        weights.fold(Self::default(), |load, weight| load.changed(0.0, weight, k))
    }

    fn changed(self, before: f64, after: f64, k: usize) -> Self {
        Self { total: self.total - before.abs() + after.abs(), strongest: self.strongest.max(pull(after, k)) }
    }
}

/// What an edge loses unless one of its ends has the one label that the other calls for.
fn pull(weight: f64, k: usize) -> f64 {
    if k == 2 { weight.abs() } else { -weight }
}

/// The given weights with the changes so far, so that a large graph with few loose vertices is not copied.
struct Shrinking<'a> {
    given: &'a Sparse<f64>,
    k: usize,
    most_merged_edges: u32,
    /// Integer weights stay multiples of this, so that sums stay exact and small.
    grain: Option<f64>,
    is_removed: Vec<bool>,
    /// Each vertex's edges, and the negative ones among them.
    counts: Vec<(u32, u32)>,
    /// One for each vertex, or none if no weight may change.
    loads: Vec<Load>,
    reads_left: usize,
    changed: HashMap<(u32, u32), f64>,
    new_neighbours: HashMap<u32, Vec<u32>>,
    peeled: Peeled,
}

impl<'a> Shrinking<'a> {
    fn new(given: &'a Sparse<f64>, k: usize, merges: bool) -> Self {
        let count = |i: usize| {
            let weights = given.row_slices(i).1;
            (weights.len() as u32, weights.iter().filter(|&&weight| weight < 0.0).count() as u32)
        };
        let load = |i: usize| Load::of(given.row_slices(i).1.iter().copied(), k);
        let has_room_for_halves = given.data().iter().map(|weight| weight.abs()).sum::<f64>() < 2f64.powi(51);
        Self {
            given,
            k,
            most_merged_edges: if merges { 2 + u32::from(k == 2) } else { 0 },
            grain: are_exact_integers(given.data()).then_some(if has_room_for_halves { 0.5 } else { 1.0 }),
            is_removed: vec![false; given.rows()],
            counts: (0..given.rows()).map(count).collect(),
            loads: if merges { (0..given.rows()).map(load).collect() } else { Vec::new() },
            reads_left: READS_AN_ENTRY * given.nnz(),
            changed: HashMap::new(),
            new_neighbours: HashMap::new(),
            peeled: Peeled::default(),
        }
    }

    fn shrunk(mut self, is_late: &dyn Fn() -> bool) -> Self {
        let mut waiting: VecDeque<u32> = (0..self.given.rows() as u32).filter(|&i| self.may_go(i)).collect();
        while let Some(vertex) = waiting.pop_front() {
            let is_hub = self.counts[vertex as usize].0 as usize > VERTICES_BETWEEN_CHECKS;
            if (is_hub || self.peeled.removed.len().is_multiple_of(VERTICES_BETWEEN_CHECKS)) && is_late() {
                break;
            }
            let first = self.peeled.edges.len();
            if self.may_go(vertex) && self.remove(vertex) {
                waiting
                    .extend(self.peeled.edges[first..].iter().map(|edge| edge.0).filter(|&j| self.may_go(j)));
            }
        }
        self
    }

    fn is_loose(&self, vertex: u32) -> bool {
        let (all, negative) = self.counts[vertex as usize];
        all <= 1 || (negative == 0 && (all as usize) < self.k)
    }

    fn has_few_edges(&self, vertex: u32) -> bool {
        self.is_loose(vertex) || self.counts[vertex as usize].0 <= self.most_merged_edges
    }

    fn may_go(&self, vertex: u32) -> bool {
        let may_be_dominated =
            |load: &Load| 2.0 * load.strongest >= load.total && self.reads_of(vertex) <= self.reads_left;
        !self.is_removed[vertex as usize]
            && (self.has_few_edges(vertex) || self.loads.get(vertex as usize).is_some_and(may_be_dominated))
    }

    /// The entries that listing its edges goes over, which include those that have gone.
    fn reads_of(&self, vertex: u32) -> usize {
        self.given.row_slices(vertex as usize).0.len() + self.new_neighbours.get(&vertex).map_or(0, Vec::len)
    }

    fn edges(&self, i: u32) -> impl Iterator<Item = (u32, f64)> {
        let given = self.given.row_entries(i as usize).map(|(j, weight)| (j as u32, weight));
        let new = self.new_neighbours.get(&i).into_iter().flatten().map(|&j| (j, 0.0));
        let present = given.chain(new).filter(|&(j, _)| !self.is_removed[j as usize]);
        let current =
            move |(j, weight): (u32, f64)| (j, *self.changed.get(&(i.min(j), i.max(j))).unwrap_or(&weight));
        present.map(current).filter(|edge| edge.1 != 0.0)
    }

    /// Returns false if the vertex must stay after all.
    fn remove(&mut self, vertex: u32) -> bool {
        let edges: Vec<(u32, f64)> = self.edges(vertex).collect();
        if self.is_loose(vertex) {
            self.peeled.constants.extend(edges.iter().map(|edge| edge.1.max(0.0)));
        } else if !self.has_few_edges(vertex) {
            if !self.contract(vertex, &edges) {
                return false;
            }
        } else {
            let (constant, links) = stand_ins(&edges, self.k);
            if self.grain.is_some_and(|grain| links.iter().any(|link| link.2 % grain != 0.0)) {
                return false;
            }
            self.peeled.constants.push(constant);
            self.allow_for_rounding(16.0 * edges.iter().map(|edge| edge.1.abs()).sum::<f64>());
            links.into_iter().filter(|link| link.2 != 0.0).for_each(|(a, b, weight)| self.add(a, b, weight));
        }
        self.is_removed[vertex as usize] = true;
        edges.iter().for_each(|&(j, weight)| self.recount(j, weight, 0.0));
        self.peeled.edges.extend(edges);
        self.peeled.removed.push((vertex, self.peeled.edges.len()));
        true
    }

    /// Hands the edges of a vertex to the neighbour whose edge dominates it. Returns false if there is none.
    fn contract(&mut self, vertex: u32, edges: &[(u32, f64)]) -> bool {
        self.reads_left -= self.reads_of(vertex);
        let load = Load::of(edges.iter().map(|edge| edge.1), self.k);
        self.loads[vertex as usize] = load;
        // The total may have been rounded down, unless the weights are whole.
        let margin = if self.grain.is_some() { 0.0 } else { 2.0 * edges.len() as f64 * f64::EPSILON };
        let dominates = |edge: &&(u32, f64)| 2.0 * pull(edge.1, self.k) >= load.total * (1.0 + margin);
        let Some(&(heir, weight)) = edges.iter().find(dominates) else { return false };
        // Across a positive edge, each edge of the vertex is cut just when the heir's copy is not.
        if weight > 0.0 {
            self.peeled.constants.extend(edges.iter().map(|edge| edge.1));
        }
        for &(j, other) in edges.iter().filter(|edge| edge.0 != heir) {
            self.add(heir, j, -weight.signum() * other);
        }
        true
    }

    fn add(&mut self, a: u32, b: u32, weight: f64) {
        let pair = (a.min(b), a.max(b));
        let known = self.changed.get(&pair).or_else(|| self.given.get(a as usize, b as usize)).copied();
        let before = known.unwrap_or(0.0);
        for (end, other) in [(a, b), (b, a)] {
            self.recount(end, before, before + weight);
            if known.is_none() {
                self.new_neighbours.entry(end).or_default().push(other);
            }
        }
        self.changed.insert(pair, before + weight);
        self.allow_for_rounding((before + weight).abs());
    }

    fn recount(&mut self, vertex: u32, before: f64, after: f64) {
        let (all, negative) = &mut self.counts[vertex as usize];
        *all = *all + u32::from(after != 0.0) - u32::from(before != 0.0);
        *negative = *negative + u32::from(after < 0.0) - u32::from(before < 0.0);
        if let Some(load) = self.loads.get_mut(vertex as usize) {
            *load = load.changed(before, after, self.k);
        }
    }

    fn allow_for_rounding(&mut self, size: f64) {
        if self.grain.is_none() {
            self.peeled.error += f64::EPSILON * (size + 2.0 * f64::MIN_POSITIVE);
        }
    }

    fn rest(&self) -> Rest {
        let members: Vec<u32> =
            (0..self.given.rows() as u32).filter(|&i| !self.is_removed[i as usize]).collect();
        let mut places = vec![u32::MAX; self.given.rows()];
        members.iter().zip(0..).for_each(|(&i, place)| places[i as usize] = place);
        let mut is_changed = vec![false; self.given.rows()];
        self.changed.keys().flat_map(|&(a, b)| [a, b]).for_each(|end| is_changed[end as usize] = true);
        let (mut starts, mut row) = (vec![0], Vec::new());
        let (mut columns, mut weights) =
            (Vec::with_capacity(self.given.nnz()), Vec::with_capacity(self.given.nnz()));
        for &i in &members {
            row.clear();
            // Most rows of a large graph are as they were given, and need no look at the changes.
            if is_changed[i as usize] {
                row.extend(self.edges(i).map(|(j, weight)| (places[j as usize], weight)));
                row.sort_unstable_by_key(|edge| edge.0);
            } else {
                row.extend(self.given.row_entries(i as usize).map(|(j, weight)| (places[j], weight)));
            }
            for &(place, weight) in row.iter().filter(|edge| edge.0 != u32::MAX && edge.1 != 0.0) {
                columns.push(place);
                weights.push(weight);
            }
            starts.push(columns.len());
        }
        let weights = Sparse::new((members.len(), members.len()), starts, columns, weights);
        (members, weights)
    }
}

/// A constant and edges among the neighbours that always score what a vertex with these edges can at its best.
fn stand_ins(edges: &[(u32, f64)], k: usize) -> (f64, Vec<(u32, u32, f64)>) {
    let total: f64 = edges.iter().map(|edge| edge.1).sum();
    let if_all_equal = total.max(0.0);
    // The vertex joins the odd neighbour, or the others, or takes a third label.
    let if_odd_one_is = |weight: f64| weight.max(total - weight).max(if k > 2 { total } else { f64::MIN });
    let links = match *edges {
        [(a, weight), (b, _)] => vec![(a, b, if_odd_one_is(weight) - if_all_equal)],
        [a, b, c] => {
            let link = |a: (u32, f64), b: (u32, f64), c: (u32, f64)| {
                let twice = (if_odd_one_is(a.1) - if_odd_one_is(c.1)) + (if_odd_one_is(b.1) - if_all_equal);
                (a.0, b.0, twice / 2.0)
            };
            vec![link(a, b, c), link(b, c, a), link(c, a, b)]
        }
        _ => unreachable!("only a vertex with two or three edges is merged"),
    };
    (if_all_equal, links)
}
