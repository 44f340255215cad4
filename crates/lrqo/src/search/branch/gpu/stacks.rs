//! Walks some trees together on one device, which keeps their nodes and returns only counts and points.
//!
//! A walk's limit never moves, so its nodes and its points are the same in whatever order the invocations run.

use std::sync::Arc;
use std::time::Instant;

use lrqo_shaders::{
    LINE_WORDS, MOST_POINTS, MOST_WALKS, NODE_BLOCK, NodeParams, NodeStacks, Shape, Tally, Walk,
};

use super::layout::{Layout, Quad, add_to_the_tables, roots_of, unpacked};
use super::twin;
use crate::engine::gpu::{Buffers, Gpu, Grid, LOOP_BUDGET, Read, Stage, records};
use crate::math::Label;
use crate::model::{Diagnostic, Result};
use crate::search::branch::tree::Tree;
use crate::stop::Stop;

const QUAD_BYTES: u64 = size_of::<Quad>() as u64;
/// A list has at most so many proposals, and the stacks have room for so many rounds.
const MOST_LISTED: u64 = 1 << 20;
const ROUNDS_OF_ROOM: u64 = 8;
/// The fewest rounds in a submission, and the most.
const ROUNDS: (f64, f64) = (1.0, 256.0);
/// Beside the reserve, the stacks have at least so many slots.
const FEWEST_SLOTS: u64 = 4 * MOST_WALKS as u64;
/// A limit that no node is within.
const GIVEN_UP: f32 = -1.0;

/// A tree to walk.
pub(super) struct Assignment {
    pub tree: Arc<Tree>,
    pub expected_nodes: u64,
    /// It is given up once it has taken more, or at the stop.
    pub most_nodes: u64,
    pub stop: Stop,
}

/// A tree's points in ascending order, each as its label at each place. `None` if the tree was given up.
pub(in crate::search::branch) type Listing = Option<Vec<Vec<Label>>>;

#[derive(Debug)]
pub(super) enum Fault {
    /// The device has stopped working.
    Lost(Diagnostic),
    /// It has given a wrong answer, so its earlier ones may be wrong too.
    Refuted(&'static str),
}

impl Fault {
    pub fn into_cause(self) -> Diagnostic {
        match self {
            Self::Lost(cause) => cause,
            Self::Refuted(cause) => Diagnostic::device(cause),
        }
    }
}

impl From<Diagnostic> for Fault {
    fn from(error: Diagnostic) -> Self {
        Self::Lost(error)
    }
}

pub(super) struct Stacks<'a> {
    layout: Layout,
    /// The nodes of the batch that it was made for, and the most trees that it takes.
    sized_for: u64,
    most_trees: usize,
    pub buffers: Buffers<'a>,
    pub params: NodeParams,
    round: Vec<(Stage, Grid)>,
    /// The most nodes that the device has made in a second, and held at once.
    speed: f64,
    pub fullest: u32,
    /// Whether the present batch has put a node on a stack, of which there is then a sample.
    has_placed: bool,
}

/// The stacks for a batch of so many nodes, if a batch may take so many `bytes`. `None` if even the reserve does not fit.
pub(super) fn params_for(gpu: &Gpu, layout: Layout, nodes: u64, bytes: u64) -> Option<NodeParams> {
    let (fan_out, node_quads) = (layout.fan_out() as u64, layout.node_quads() as u64);
    let reserve = 2 * fan_out * (layout.places / layout.shape.stride() + 1) as u64;
    let held = (gpu.profile.batches_a_stack * bytes).min(gpu.largest_stack())
        / (QUAD_BYTES * node_quads * NODE_BLOCK as u64)
        * NODE_BLOCK as u64;
    let slots = held.min((reserve + FEWEST_SLOTS.max(nodes)).next_multiple_of(NODE_BLOCK as u64));
    let most_listed = MOST_LISTED.min(gpu.largest_dispatch()).min(slots / ROUNDS_OF_ROOM);
    (slots >= reserve + FEWEST_SLOTS && (layout.steps() as u64) < LOOP_BUDGET).then_some(NodeParams {
        slots: slots as u32,
        reserve: reserve as u32,
        most_listed: most_listed.max(fan_out) as u32,
        label_quads: layout.label_quads() as u32,
        node_quads: node_quads as u32,
    })
}

/// The trees whose tables go in one batch.
pub(super) fn most_trees(gpu: &Gpu, layout: Layout) -> usize {
    let bytes = gpu.profile.batch_bytes.min(gpu.largest_buffer()) / 8;
    (bytes as usize / (size_of::<Quad>() * layout.table_quads())).clamp(1, MOST_WALKS)
}

fn needs_of(batch: &[&Assignment]) -> (Layout, u64) {
    let layouts = batch.iter().map(|each| Layout::of(&each.tree));
    let widest = layouts.reduce(|a, b| if a.places < b.places { b } else { a });
    (widest.expect("a batch has a tree"), batch.iter().map(|each| each.expected_nodes).sum())
}

impl<'a> Stacks<'a> {
    /// For trees of one alphabet.
    pub fn new(gpu: &'a Gpu, batch: &[&Assignment]) -> Result<Self> {
        let (layout, nodes) = needs_of(batch);
        // Later batches are often somewhat larger.
        let (sized_for, most_trees) =
            (nodes.saturating_mul(4), (4 * batch.len()).min(most_trees(gpu, layout)).max(batch.len()));
        gpu.within_memory(|bytes| {
            let params = params_for(gpu, layout, sized_for, bytes)
                .ok_or_else(|| Diagnostic::device("its memory is too small for a stack of these nodes"))?;
            let (mut buffers, shape) = (Buffers::new(gpu), &layout.shape);
            let of_a_walk = (MOST_POINTS * layout.label_quads()) as u64;
            let state = size_of::<NodeStacks>() + MOST_WALKS * size_of::<Tally>();
            buffers.allocate_batch(0, state as u64 + QUAD_BYTES * of_a_walk)?;
            buffers.upload("params", &[params])?;
            buffers.upload("roots", &roots_of(&batch[0].tree))?;
            buffers.allocate("stacks", size_of::<NodeStacks>() as u64)?;
            buffers.allocate("tallies", (MOST_WALKS * size_of::<Tally>()) as u64)?;
            buffers.allocate_array("walks", 2, (MOST_WALKS * size_of::<Walk>()) as u64)?;
            buffers.allocate("points", QUAD_BYTES * (MOST_WALKS as u64 + 1) * of_a_walk)?;
            buffers.allocate("grids", 2 * QUAD_BYTES)?;
            buffers.allocate_stack("nodes", QUAD_BYTES * u64::from(params.slots * params.node_quads))?;
            let of_a_list = u64::from(params.most_listed) * (1 + shape.planes() as u64);
            buffers.allocate_array("proposals", 4, QUAD_BYTES * 2 * of_a_list)?;
            buffers.allocate("lengths", (shape.stride() * LINE_WORDS * size_of::<u32>()) as u64)?;
            buffers.allocate_array("tables", 4, QUAD_BYTES * (most_trees * layout.table_quads()) as u64)?;
            let stage =
                |name: &'static str, pending: usize| buffers.stage(name, &Shape { pending, ..*shape });
            let mut round = vec![(stage("expand_nodes", 0)?, Grid::Planned(0))];
            for pending in 1..shape.stride() {
                round.push((stage("plan_proposals", pending - 1)?, Grid::Invocations(1)));
                round.push((stage("expand_nodes", pending)?, Grid::Planned(0)));
            }
            round.push((stage("plan_nodes", 0)?, Grid::Invocations(1)));
            round.push((stage("place_nodes", shape.stride())?, Grid::Planned(1)));
            Ok(Self {
                layout,
                sized_for,
                most_trees,
                buffers,
                params,
                round,
                speed: 0.0,
                fullest: 0,
                has_placed: false,
            })
        })
    }

    pub fn suit(&self, batch: &[&Assignment]) -> bool {
        let (layout, nodes) = needs_of(batch);
        let has_room = nodes <= self.sized_for || u64::from(self.params.slots) < self.sized_for;
        layout.shape == self.layout.shape
            && layout.places <= self.layout.places
            && batch.len() <= self.most_trees
            && has_room
    }

    /// After each submission, `goes_on` hears of each tree's new nodes, and says whether that tree is still wanted.
    pub fn walk(
        &mut self,
        batch: &[&Assignment],
        mut goes_on: impl FnMut(usize, u64) -> bool,
    ) -> std::result::Result<Vec<Listing>, Fault> {
        let trees: Vec<&Tree> = batch.iter().map(|each| &*each.tree).collect();
        let mut walks = self.plant(&trees);
        let (mut tallies, mut nodes) = (vec![Tally::default(); trees.len()], vec![0; trees.len()]);
        let mut is_open = true;
        while is_open && walks.iter().any(|walk| walk.limit != GIVEN_UP) {
            let seconds_left =
                batch.iter().filter_map(|each| each.stop.seconds_left()).fold(f64::MAX, f64::min);
            is_open = self.go_on(&trees, &mut tallies, seconds_left)?;
            for (nth, tally) in tallies.iter_mut().enumerate() {
                let new = std::mem::take(&mut tally.nodes).into();
                nodes[nth] += new;
                let is_too_large = nodes[nth] > batch[nth].most_nodes || tally.points as usize > MOST_POINTS;
                if (!goes_on(nth, new) || is_too_large || batch[nth].stop.is_due())
                    && walks[nth].limit != GIVEN_UP
                {
                    walks[nth].limit = GIVEN_UP;
                    self.buffers.write("walks", &walks);
                }
            }
        }
        let listing = |nth: usize| {
            // A device that has placed no node has not been checked, and the host needs no time for such a tree.
            let is_whole = walks[nth].limit != GIVEN_UP && self.has_placed;
            is_whole.then(|| self.points_of(nth, trees[nth], tallies[nth].points as usize)).transpose()
        };
        (0..trees.len()).map(listing).collect()
    }

    /// Leaves only the roots of these trees on the stacks.
    fn plant(&self, trees: &[&Tree]) -> Vec<Walk> {
        let (mut tables, mut walks) = (Vec::new(), Vec::new());
        for tree in trees {
            walks.push(Walk { first: tables.len() as u32, limit: tree.limit_on_a_gpu(1.0) });
            add_to_the_tables(tree, &mut tables);
        }
        self.buffers.write("tables", &tables);
        self.buffers.write("walks", &walks);
        self.buffers.write("nodes", &self.layout.first_nodes(trees));
        self.buffers.write(
            "stacks",
            &[NodeStacks {
                heights: [trees.len() as u32, 0],
                trees: trees.len() as u32,
                ..NodeStacks::default()
            }],
        );
        walks
    }

    /// One submission of rounds. Returns whether any node is left.
    fn go_on(
        &mut self,
        trees: &[&Tree],
        tallies: &mut Vec<Tally>,
        seconds_left: f64,
    ) -> std::result::Result<bool, Fault> {
        let seconds = self.buffers.gpu.profile.submission_seconds.min(seconds_left / 4.0);
        let of_a_full_round = f64::from(self.params.most_listed) * self.layout.shape.stride() as f64;
        let rounds = (seconds * self.speed / of_a_full_round).clamp(ROUNDS.0, ROUNDS.1);
        let stages = (0..rounds as usize).flat_map(|_| self.round.iter().map(|(stage, grid)| (stage, *grid)));
        let reads = [
            Read::first::<NodeStacks>("stacks", 1),
            Read::first::<Tally>("tallies", tallies.len()),
            self.quads_of_points(MOST_WALKS, 1 + self.layout.label_quads()),
        ];
        self.buffers.write("tallies", tallies);
        let start = Instant::now();
        let (_, bytes) = self.buffers.submit(stages, &reads)?;
        let (stacks, rest) = bytes.split_at(size_of::<NodeStacks>());
        let (stacks, (counted, sample)): (NodeStacks, _) =
            (bytemuck::pod_read_unaligned(stacks), rest.split_at(size_of_val(&tallies[..])));
        *tallies = records(counted).collect();

        let nodes: f64 = tallies.iter().map(|tally| f64::from(tally.nodes)).sum();
        self.speed = self.speed.max(nodes / start.elapsed().as_secs_f64());
        tracing::debug!("{rounds:.0} rounds have made {nodes} nodes, and {:?} are open", stacks.heights);
        self.fullest = self.fullest.max(stacks.fullest);
        if stacks.fullest > self.params.slots {
            return Err(Fault::Refuted("its stacks of nodes overflowed"));
        }
        self.has_placed = stacks.fullest as usize > trees.len();
        let sample: Vec<Quad> = records(sample).collect();
        if self.has_placed && self.is_sound(trees, &sample) != Some(true) {
            return Err(Fault::Refuted("a node's bound failed the host's check"));
        }
        Ok(stacks.heights != [0, 0])
    }

    /// `None` if the sample is no node at all.
    fn is_sound(&self, trees: &[&Tree], sample: &[Quad]) -> Option<bool> {
        let (&head, labels) = sample.split_first()?;
        let (walk, free, bound) = unpacked(head);
        let tree = trees.get(walk).filter(|tree| free < tree.places.len())?;
        Some(twin::confirms(tree, &self.layout.labels(tree, labels)?, free, bound))
    }

    fn quads_of_points(&self, walk: usize, count: usize) -> Read {
        let first = size_of::<Quad>() * walk * MOST_POINTS * self.layout.label_quads();
        Read::bytes("points", first..first + size_of::<Quad>() * count)
    }

    fn points_of(
        &self,
        walk: usize,
        tree: &Tree,
        count: usize,
    ) -> std::result::Result<Vec<Vec<Label>>, Fault> {
        if count == 0 {
            return Ok(Vec::new());
        }
        let (_, bytes) =
            self.buffers.submit([], &[self.quads_of_points(walk, count * self.layout.label_quads())])?;
        let quads: Vec<Quad> = records(&bytes).collect();
        let points = quads.chunks(self.layout.label_quads()).map(|point| self.layout.labels(tree, point));
        let mut points: Vec<_> =
            points.collect::<Option<_>>().ok_or(Fault::Refuted("it named a label that does not exist"))?;
        points.sort_unstable();
        Ok(points)
    }
}
