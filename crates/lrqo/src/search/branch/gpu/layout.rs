//! Trees and their nodes as the quads that `nodes.wgsl` declares.

use bytemuck::{cast, cast_slice};
use lrqo_shaders::{Model, NO_TWIN, NODE_BLOCK, Shape};

use crate::math::Label;
use crate::search::branch::form::Alphabet;
use crate::search::branch::tree::{Line, Tree};

pub(super) type Quad = [u32; 4];

/// What the trees of one batch have in common.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Layout {
    pub shape: Shape,
    /// No tree has more.
    pub places: usize,
}

impl Layout {
    pub fn of(tree: &Tree) -> Self {
        let model = if tree.alphabet == Alphabet::Corners { Model::Cut } else { Model::LowRank };
        Self { shape: Shape { k: tree.k, model, ..Shape::default() }, places: tree.places.len() }
    }

    fn labels_a_word(&self) -> usize {
        32 / self.shape.label_width()
    }

    pub fn label_quads(&self) -> usize {
        self.places.div_ceil(4 * self.labels_a_word())
    }

    /// This is also about the steps of an invocation's loops.
    pub fn node_quads(&self) -> usize {
        1 + self.label_quads() + self.shape.planes() * self.places.div_ceil(4)
    }

    /// The most quads that one tree adds to the tables.
    pub fn table_quads(&self) -> usize {
        (0..self.places).map(|place| 2 + 3 * place.div_ceil(4)).sum()
    }

    /// The first slots of the stacks, with each tree's root in turn.
    pub fn first_nodes(&self, trees: &[&Tree]) -> Vec<Quad> {
        let mut nodes = vec![[0; 4]; trees.len().next_multiple_of(NODE_BLOCK) * self.node_quads()];
        for (slot, tree) in trees.iter().enumerate() {
            let free = tree.places.len();
            let head = [0, 0, (slot | free << 16) as u32, tree.last_label.into()];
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
    let first = tables.len();
    tables.resize(first + 2 * tree.places.len(), [0; 4]);
    for (at, place) in tree.places.iter().enumerate() {
        let [pivot, weight, spare_pivot]: [u32; 3] = cast([place.pivot, place.weight, place.spare_pivot]);
        tables[first + 2 * at] = [pivot, weight, spare_pivot, tables.len() as u32];
        let twin = place.twin.map_or(NO_TWIN, |twin| twin as u32);
        tables[first + 2 * at + 1] = [place.least_label.into(), twin, 0, 0];
        // A real tree has no imaginary moves.
        let columns = [&place.moves[0], &place.moves[1], &place.weights].map(|lines| quads_of(lines));
        tables
            .extend((0..at.div_ceil(4)).flat_map(|nth| columns.iter().filter_map(move |each| each.get(nth))));
    }
}
