//! Trees and their nodes as the quads that `nodes.wgsl` declares.

use bytemuck::{cast, cast_slice};
use lrqo_shaders::{MOST_WALKS, Model, NO_TWIN, NODE_BLOCK, Shape};

use crate::math::Label;
use crate::model::MAX_K;
use crate::search::branch::form::Alphabet;
use crate::search::branch::search::MOST_VARIABLES;
use crate::search::branch::tree::{Line, Tree};

pub(super) type Quad = [u32; 4];

/// A node's head has its tree and its free places in the lowest bits of two words.
const FREE_BITS: u32 = 11;
const _: () = assert!(MOST_WALKS == 64 && MOST_VARIABLES + 4 < 1 << FREE_BITS && MAX_K <= 1 << 10);

/// The number of a node's tree, its free places, and its bound.
pub(super) fn unpacked([_, tree, free, bound]: Quad) -> (usize, usize, f32) {
    (tree as usize % MOST_WALKS, free as usize % (1 << FREE_BITS), f32::from_bits(bound))
}

/// What the trees of one batch have in common.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Layout {
    pub shape: Shape,
    /// No tree has more. Idle places, which come first and have only label 0, make up whole strides.
    pub places: usize,
}

impl Layout {
    pub fn of(tree: &Tree) -> Self {
        let model = if tree.alphabet == Alphabet::Corners { Model::Cut } else { Model::LowRank };
        let shape = Shape { k: tree.k, model, ..Shape::default() };
        Self { shape, places: tree.places.len().next_multiple_of(shape.stride()) }
    }

    /// The most proposals that one node can lead to in a round.
    pub fn fan_out(&self) -> usize {
        self.shape.k.pow(self.shape.stride() as u32)
    }

    /// The most steps that the loops of one invocation take.
    pub fn steps(&self) -> usize {
        2 * self.node_quads() + 4 * self.shape.k
    }

    fn labels_a_word(&self) -> usize {
        32 / self.shape.label_width()
    }

    pub fn label_quads(&self) -> usize {
        self.places.div_ceil(4 * self.labels_a_word())
    }

    pub fn node_quads(&self) -> usize {
        1 + self.label_quads() + self.shape.planes() * self.places.div_ceil(4)
    }

    /// The most quads that one tree adds to the tables.
    pub fn table_quads(&self) -> usize {
        (0..=self.places).map(|place| 2 + 3 * place.div_ceil(4)).sum()
    }

    /// The first slots of the stacks, with each tree's root in turn.
    pub fn first_nodes(&self, trees: &[&Tree]) -> Vec<Quad> {
        let mut nodes = vec![[0; 4]; trees.len().next_multiple_of(NODE_BLOCK) * self.node_quads()];
        for (slot, tree) in trees.iter().enumerate() {
            let free = Self::of(tree).places;
            let head = [0, slot as u32, free as u32 | u32::from(tree.last_label) << FREE_BITS, 0];
            let centres = (0..free.div_ceil(4))
                .flat_map(|nth| tree.centres.iter().map(move |plane| quads_of(plane)[nth]));
            let quads = [head].into_iter().chain(vec![[0; 4]; self.label_quads()]).chain(centres);
            let first = slot / NODE_BLOCK * self.node_quads() * NODE_BLOCK + slot % NODE_BLOCK;
            nodes[first..].iter_mut().step_by(NODE_BLOCK).zip(quads).for_each(|(room, quad)| *room = quad);
        }
        nodes
    }

    /// The label at each of a tree's places. `None` if one is not of the alphabet.
    pub fn labels(&self, tree: &Tree, quads: &[Quad]) -> Option<Vec<Label>> {
        let (words, width) = (quads.as_flattened(), self.shape.label_width());
        let label = |place: usize| {
            let word = words[place / self.labels_a_word()] >> (place % self.labels_a_word() * width);
            Some((word & ((1 << width) - 1)) as Label).filter(|&label| usize::from(label) < tree.k)
        };
        (0..tree.places.len()).map(label).collect()
    }
}

fn quads_of(lines: &[Line]) -> &[Quad] {
    cast_slice(lines)
}

/// The first two coordinates of each label's point, which are all that a root of unity has.
pub(super) fn roots_of(tree: &Tree) -> Vec<[f32; 4]> {
    let points = tree.points.chunks(tree.centres.len());
    points.map(|point| [point[0], point.get(1).map_or(0.0, |&im| im), 0.0, 0.0]).collect()
}

/// Appends a tree's places, and then their moves and weights.
pub(super) fn add_to_the_tables(tree: &Tree, tables: &mut Vec<Quad>) {
    let (first, places) = (tables.len(), Layout::of(tree).places);
    let zeros = first + 2 * places;
    tables.resize(zeros + 3 * places.div_ceil(4), [0; 4]);
    for idle in tree.places.len()..places {
        (tables[first + 2 * idle], tables[first + 2 * idle + 1]) =
            ([0, 0, 0, zeros as u32], [0, 0, NO_TWIN, 0]);
    }
    for (at, place) in tree.places.iter().enumerate() {
        let [pivot, weight, spare_pivot]: [u32; 3] = cast([place.pivot, place.weight, place.spare_pivot]);
        tables[first + 2 * at] = [pivot, weight, spare_pivot, tables.len() as u32];
        let twin = place.twin.map_or(NO_TWIN, |twin| twin as u32);
        tables[first + 2 * at + 1] = [place.least_label.into(), tree.k as u32 - 1, twin, 0];
        // A real tree has no imaginary moves.
        let columns = [&place.moves[0], &place.moves[1], &place.weights].map(|lines| quads_of(lines));
        tables
            .extend((0..at.div_ceil(4)).flat_map(|nth| columns.iter().filter_map(move |each| each.get(nth))));
    }
}
