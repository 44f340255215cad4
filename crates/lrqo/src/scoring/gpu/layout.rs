//! How large a batch may be, given the device's limits and lavapipe's budget of loop steps.

use lrqo_shaders::{CELL_CHUNK, Model, Params, Shape, Winner};

use crate::engine::gpu::{Gpu, LOOP_BUDGET};
use crate::math::Sparse;
use crate::model::{Diagnostic, Result};
use crate::scoring::layers::LAYER_EDGES;
use crate::scoring::{LONGEST_F32_SUM, Scorer, Table};

/// The most batches in one submission.
pub(crate) const MOST_BATCHES: u64 = 256;
/// How often the terms of one invocation may be halved, to fill a device.
const MOST_HALVINGS: u32 = 6;
/// Words that a batch should have even if that overdraws its memory: the lanes of a small subgroup.
const FEWEST_WORDS: u64 = 8;

/// The cells and labels to try around each vertex of a batch.
#[derive(Clone, Copy, Debug)]
pub(crate) struct VertexKind {
    pub doubles: u32,
    pub cells: u64,
    pub option_pairs: u64,
}

/// What makes a batch's directions.
#[derive(Clone, Copy)]
pub(crate) enum Source<'a> {
    /// Each lies on this many boundaries.
    Draws(usize),
    /// From the least open to the most.
    Vertices(&'a [VertexKind]),
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Layout {
    pub shape: Shape,
    /// The most edges that one invocation counts.
    pub layer_length: u32,
    /// Complete but for what changes from batch to batch.
    pub params: Params,
    /// Candidates in a batch.
    pub capacity: u64,
    pub runs: u64,
    pub winners: u64,
    gains: u64,
}

impl Layout {
    /// For about `bytes`, and for no more candidates than the search has `units`.
    pub fn new(
        (gpu, bytes): (&Gpu, u64),
        scorer: &Scorer<'_>,
        shape: Shape,
        source: Source<'_>,
        units: u128,
    ) -> Result<Self> {
        let (vertex_kinds, boundaries_a_draw) = match source {
            Source::Draws(boundaries) => (&[][..], boundaries as u32),
            Source::Vertices(kinds) => (kinds, 0),
        };
        let shape = Shape { lavapipe: gpu.profile.images, ..shape };
        let chunked = |halvings: u32| {
            let layer_length = LAYER_EDGES as u32 >> halvings;
            let params =
                Params { boundaries_a_draw, ..chunking(scorer, LONGEST_F32_SUM >> halvings, layer_length) };
            let layout = Self { shape, layer_length, params, ..Self::default() };
            layout.check_loops(vertex_kinds).map(|()| layout)
        };
        // The chunks settle how f32 sums round, so they follow the device, and not what memory it has free.
        let fills_the_device = |layout: &Self| {
            let words = layout.most_words(gpu, gpu.profile.batch_bytes, vertex_kinds);
            words * u64::from(layout.params.score_chunks * layout.params.columns)
                >= gpu.profile.full_dispatch * 3 / 2
        };
        let mut layout = chunked(0)?;
        for finer in (1..=MOST_HALVINGS).map_while(|halvings| chunked(halvings).ok()) {
            if fills_the_device(&layout) || !gpu.profile.is_hardware {
                break;
            }
            layout = finer;
        }
        let needed = u64::try_from(units.div_ceil(32)).unwrap_or(u64::MAX).max(FEWEST_WORDS);
        let words = layout.most_words(gpu, bytes, vertex_kinds).min(needed);
        // An odd number of cache lines between coordinates keeps their planes out of each other's cache sets.
        Ok(layout.resized(if words > 64 { (words - 8) / 16 * 16 + 8 } else { words.max(1) }, vertex_kinds))
    }

    fn most_words(&self, gpu: &Gpu, bytes: u64, vertex_kinds: &[VertexKind]) -> u64 {
        let Self { shape, params, .. } = self;
        let one_word = self.resized(1, &vertex_kinds[..vertex_kinds.len().min(1)]).buffers();
        let per_word = one_word.iter().map(|&(.., bytes)| bytes);
        let tiles = u64::from(params.n).div_ceil(shape.tile() as u64);
        let gain_items = vertex_kinds.first().map_or(0, |&open| 32 * self.gains_each(open));
        let items = tiles.max(u64::from(params.score_chunks * params.columns)).max(gain_items).max(32);
        let within_memory = (bytes / per_word.clone().sum::<u64>()).max(FEWEST_WORDS);
        let within_buffers = gpu.largest_buffer() / per_word.max().unwrap_or(1);
        // One workgroup reduces the winners of the whole batch.
        let winners_a_word = 32 * vertex_kinds.first().map_or(1, |&open| cell_chunks(open));
        let within_loops = LOOP_BUDGET / 2 * u64::from(gpu.profile.workgroup) / winners_a_word;
        within_memory.min(within_buffers).min(gpu.largest_dispatch() / items).min(within_loops)
    }

    fn resized(&self, words: u64, vertex_kinds: &[VertexKind]) -> Self {
        let capacity = 32 * words;
        // The common vertices get a full batch; the rare, more open ones get room for one at least.
        let room = |each: &dyn Fn(VertexKind) -> u64| {
            let full = vertex_kinds.first().map_or(capacity, |&open| capacity * each(open));
            vertex_kinds.iter().map(|&open| each(open)).fold(full, u64::max)
        };
        Self {
            params: Params { words: words as u32, ..self.params },
            capacity,
            runs: capacity / 2,
            winners: room(&cell_chunks),
            gains: room(&|open| self.gains_each(open)),
            ..self.clone()
        }
    }

    /// The buffers whose size follows the batch's: the name, the width of the elements if it is an array, and the bytes.
    pub fn buffers(&self) -> Vec<(&'static str, Option<usize>, u64)> {
        let Self { shape, params, capacity, .. } = self;
        let partial_bytes = if matches!(shape.model, Model::LowRank) { 8 } else { 4 };
        let coordinates = u64::from(params.n).next_multiple_of(shape.tile() as u64);
        let planes = coordinates * u64::from(params.words) * 4 * shape.label_bits() as u64;
        let (directions, parts) =
            (capacity * shape.vector_bytes() as u64, params.score_chunks * params.columns);
        let mut buffers = vec![
            ("directions", Some(4), directions),
            ("planes", Some(shape.plane_width()), planes),
            ("partials", Some(partial_bytes as usize / 4), capacity * u64::from(parts) * partial_bytes),
            ("winners", None, self.winners * size_of::<Winner>() as u64),
        ];
        if shape.vertices {
            buffers.extend([
                ("runs", None, self.runs * shape.run_bytes() as u64),
                ("origins", Some(2), capacity * 8),
                ("hopefuls", Some(4), capacity * 16),
                ("shortlist", None, capacity * shape.entry_bytes() as u64),
                ("gains", Some(2), self.gains * 8),
            ]);
        } else {
            let vectors = params.boundaries_a_draw + params.boundaries_a_draw.min(1);
            buffers.push(("scratch", None, directions * u64::from(vectors)));
        }
        buffers
    }

    /// The candidates of one batch, if they are all this open.
    pub fn room(&self, open: VertexKind) -> u64 {
        self.capacity.min(self.winners / cell_chunks(open)).min(self.gains / self.gains_each(open))
    }

    fn gains_each(&self, open: VertexKind) -> u64 {
        self.shape.slots() as u64 * u64::from(self.params.neighbour_chunks) * open.option_pairs * 2
    }

    fn check_loops(&self, vertex_kinds: &[VertexKind]) -> Result<()> {
        let Params { score_chunks, columns, neighbour_chunks, .. } = self.params;
        let slots = self.shape.slots() as u64;
        let doubles = vertex_kinds.last().map_or(0, |open| u64::from(open.doubles));
        let totals = (u64::from(score_chunks) + 2) * u64::from(columns);
        let gain_sums = (2 * slots + doubles * CELL_CHUNK as u64) * u64::from(neighbour_chunks);
        let cells = gain_sums + slots * slots / 2 * u64::from(columns.max(32)) + CELL_CHUNK as u64;
        if totals.max(cells) > LOOP_BUDGET {
            let cause = "the objective has too many terms for one candidate's kernel loops";
            return Err(Diagnostic::device(cause));
        }
        Ok(())
    }
}

fn cell_chunks(open: VertexKind) -> u64 {
    open.cells.div_ceil(CELL_CHUNK as u64)
}

/// One invocation adds up `length` terms, coordinates or neighbours, or counts `layer_length` edges.
fn chunking(scorer: &Scorer<'_>, length: usize, layer_length: u32) -> Params {
    fn widest<T>(matrix: &Sparse<T>) -> usize {
        matrix.indptr().iter_outer_sz().map(|row| row.len()).max().unwrap_or(0)
    }
    let chunks = |count: usize| count.div_ceil(length) as u32;
    let (n, terms) = (scorer.objective.n(), scorer.objective.terms());
    let (score_chunks, columns, degree) = match &scorer.table {
        Table::Cut { weights, layers } => (layers.cut_to(layer_length).count() as u32, 1, widest(weights)),
        Table::Hermitian(entries) => (chunks(terms), 1, widest(entries)),
        Table::LowRank { columns, .. } => (chunks(n), *columns as u32, 0),
    };
    Params {
        n: n as u32,
        terms: terms as u32,
        score_chunks,
        columns,
        neighbour_chunks: chunks(degree).max(1),
        chunk_length: length as u32,
        ..Params::default()
    }
}
