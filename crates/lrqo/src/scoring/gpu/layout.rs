//! How large a batch may be, given the device's limits and lavapipe's budget of loop steps.

use lrqo_shaders::{CELL_CHUNK, Params, Run, Shape, Winner};

use crate::engine::gpu::{Gpu, is_hardware};
use crate::math::Sparse;
use crate::model::{Diagnostic, Result};
use crate::scoring::{LONGEST_F32_SUM, Scorer, Table};

/// Terms, coordinates or neighbours that one invocation adds up.
const CHUNK_LENGTH: u64 = LONGEST_F32_SUM as u64;
/// lavapipe ends an invocation's loops after 65,535 steps in all.
const LOOP_BUDGET: u64 = 60_000;
/// Words that a batch should have even if that overdraws its memory: the lanes of a small subgroup.
const FEWEST_WORDS: u64 = 8;

/// The cells and labels to try around each vertex of a batch.
#[derive(Clone, Copy, Debug)]
pub(crate) struct VertexKind {
    pub doubles: u32,
    pub cells: u64,
    pub option_pairs: u64,
}

#[derive(Clone, Debug)]
pub(crate) struct Layout {
    pub shape: Shape,
    /// Complete but for what changes from batch to batch.
    pub params: Params,
    /// Candidates in a batch.
    pub capacity: u64,
    pub runs: u64,
    pub winners: u64,
    gains: u64,
    partial_bytes: u64,
}

impl Layout {
    /// `vertex_kinds` holds the least and the most open vertices, or nothing for plain directions.
    pub fn new(
        gpu: &Gpu,
        scorer: &Scorer<'_>,
        shape: Shape,
        vertex_kinds: &[VertexKind],
        units: u128,
    ) -> Result<Self> {
        let (params, shape) = (chunking(scorer), Shape { software: !is_hardware(&gpu.info), ..shape });
        let partial_bytes = if matches!(scorer.table, Table::LowRank { .. }) { 8 } else { 4 };
        let mut layout = Self { shape, params, capacity: 0, runs: 0, winners: 0, gains: 0, partial_bytes };
        layout.check_loops(vertex_kinds)?;

        let one_word = layout.resized(1, &vertex_kinds[..vertex_kinds.len().min(1)]).buffers();
        let per_word = one_word.iter().map(|&(_, bytes)| bytes);
        let tiles = u64::from(params.n).div_ceil(shape.tile() as u64);
        let gain_items = vertex_kinds.first().map_or(0, |&open| 32 * layout.gains_each(open));
        let items = tiles.max(u64::from(params.score_chunks * params.columns)).max(gain_items).max(32);
        let within_memory = gpu.batch_bytes / per_word.clone().sum::<u64>();
        let needed = u64::try_from(units.div_ceil(32)).unwrap_or(u64::MAX);
        let wanted = within_memory.min(needed).max(FEWEST_WORDS);

        let within_buffers = gpu.largest_buffer() / per_word.max().unwrap_or(1);
        let within_dispatch = gpu.largest_dispatch() / items;
        // One workgroup reduces the winners of the whole batch.
        let winners_a_word = 32 * vertex_kinds.first().map_or(1, |&open| cell_chunks(open));
        let within_loops = LOOP_BUDGET / 2 * u64::from(gpu.workgroup) / winners_a_word;
        let words = wanted.min(within_buffers).min(within_dispatch).min(within_loops);
        // An odd number of cache lines between coordinates keeps their planes out of each other's cache sets.
        let words = if words > 64 { (words - 8) / 16 * 16 + 8 } else { words.max(1) };
        layout = layout.resized(words, vertex_kinds);
        Ok(layout)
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
            runs: capacity / 8,
            winners: room(&cell_chunks),
            gains: room(&|open| self.gains_each(open)),
            ..self.clone()
        }
    }

    /// The buffers whose size follows the batch's, with their bytes.
    pub fn buffers(&self) -> Vec<(&'static str, u64)> {
        let Self { shape, params, capacity, .. } = self;
        let coordinates = u64::from(params.n).next_multiple_of(shape.tile() as u64);
        let mut buffers = vec![
            ("directions", capacity * shape.vector_bytes() as u64),
            ("planes", coordinates * u64::from(params.words) * 4 * shape.label_bits() as u64),
            ("partials", capacity * u64::from(params.score_chunks * params.columns) * self.partial_bytes),
            ("winners", self.winners * size_of::<Winner>() as u64),
        ];
        if shape.vertices {
            buffers.extend([
                ("runs", self.runs * size_of::<Run>() as u64),
                ("origins", capacity * 4),
                ("totals", capacity * 8),
                ("shortlist", capacity * shape.entry_bytes() as u64),
                ("gains", self.gains * 8),
            ]);
        }
        buffers
    }

    /// The index sets of one batch, if they are all this open.
    pub fn sets(&self, open: VertexKind) -> u64 {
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
            return Err(Diagnostic::device(
                "the objective has too many terms for one candidate's kernel loops",
            ));
        }
        Ok(())
    }
}

fn cell_chunks(open: VertexKind) -> u64 {
    open.cells.div_ceil(CELL_CHUNK as u64)
}

fn chunking(scorer: &Scorer<'_>) -> Params {
    fn widest<T>(matrix: &Sparse<T>) -> usize {
        matrix.indptr().iter_outer_sz().map(|row| row.len()).max().unwrap_or(0)
    }
    let chunks = |length: usize| (length as u64).div_ceil(CHUNK_LENGTH) as u32;
    let (n, terms) = (scorer.objective.n(), scorer.objective.terms());
    let (score_chunks, columns, degree) = match &scorer.table {
        Table::Cut { weights, layers } => (layers.layers.len() as u32, 1, widest(weights)),
        Table::Hermitian(entries) => (chunks(terms), 1, widest(entries)),
        Table::LowRank { columns, .. } => (chunks(n), *columns as u32, 0),
    };
    Params {
        n: n as u32,
        terms: terms as u32,
        score_chunks,
        columns,
        neighbour_chunks: chunks(degree).max(1),
        chunk_length: CHUNK_LENGTH as u32,
        ..Params::default()
    }
}
