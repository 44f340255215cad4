//! Host twins of the WGSL structs. A test holds their layouts against naga's.

use bytemuck::{Pod, Zeroable};

use crate::{Shape, TILE_BATCHES};

macro_rules! records {
    (@without_twins $($name:ident { $($field:ident: $type:ty),* })*) => {$(
        #[repr(C)]
        #[derive(Clone, Copy, Debug, Default, PartialEq, Pod, Zeroable)]
        pub struct $name { $(pub $field: $type),* }
    )*};
    ($($name:ident { $($field:ident: $type:ty),* })*) => {
        records! { @without_twins $($name { $($field: $type),* })* }

        #[cfg(test)]
        pub(crate) const LAYOUTS: &[(&str, usize, &[(&str, usize)])] = &[$((
            stringify!($name),
            size_of::<$name>(),
            &[$((stringify!($field), std::mem::offset_of!($name, $field))),*],
        )),*];
    };
}

records! {
    Params {
        floor: i64, max_gain: i64, stream: u64, first_draw: u64, n: u32, words: u32, items: u32, batch_items: u32, room: u32, piece: u32,
        runs: u32, doubles: u32, option_pairs: u32, cells: u32, terms: u32, score_chunks: u32, columns: u32,
        neighbour_chunks: u32, chunk_length: u32, boundaries_a_draw: u32
    }
    Counters { candidates: u32, hopefuls: u32, shortlisted: u32, winners: u32, unfinished: u32, serial: u32, batch: u32, offered: u32 }
    Winner { score: i64, origin: u32, cell: u32, entry: u32, found: u32 }
    Report { best: Winner, is_new: u32, candidates: u32, most_offered: u32, unfinished: u32, serial: u32, padding: u32 }
    RunTail { first: u32, count: u32, first_item: u32 }
    Slot { coordinate: u32, current: u32, first: u32, span: u32 }
    TileBatch { first_tile: u32, tiles: u32, first_triple: u32, triples: u32 }
    TileParams { batches: [TileBatch; TILE_BATCHES], floor: i64, padding: i64 }
    RegionParams { capacity: u32, reserve: u32, most_taken: u32, most_leaves: u32, chunks: u32, deepest: u32 }
    Stack { open: u32, leaves: u32, taken: u32 }
    Proof { start: u32, end: u32, slack: f32, best: f32, taken: u32 }
    RegionTail { search: u32, face: u32, depth: u32, support: f32 }
    NodeParams { slots: u32, reserve: u32, most_listed: u32, label_quads: u32, node_quads: u32 }
    NodeStacks {
        heights: [u32; 2], trees: u32, side: u32, taken: u32, placed: u32, placed_side: u32, first_placed: u32, fullest: u32
    }
    Tally { nodes: u32, proposed: u32, points: u32 }
    AnnealParams { n: u32, word_bits: u32, picked_words: u32, seed: u32, temperature: u32, scored_rows: u32, score_scale: f32 }
    ColourParams { seed: u32, places: u32 }
    Step { first: u32, strips: u32, length: u32, clock: u32, next_clock: u32 }
}

// Elements of arrays, which kernels read as a vector of `u32`.
records! {
    @without_twins
    Layer { weight: i64, start: u32, end: u32 }
    Neighbour { value: i64, column: u32, padding: u32 }
    Term { value: [f32; 2], row: u32, column: u32 }
    Walk { first: u32, limit: f32 }
    BoundaryTail { max_gain: i64, coordinate: u32, label: u32 }
}

/// Bytes of the records whose size depends on the shape.
impl Shape {
    pub fn vector_bytes(&self) -> usize {
        16 * self.quads()
    }

    /// A `Region` is a vector followed by a [`RegionTail`].
    pub fn region_bytes(&self) -> usize {
        self.vector_bytes() + size_of::<RegionTail>()
    }

    /// A `Run` is this many rows followed by a [`RunTail`]. WGSL has no empty arrays.
    pub fn prefix_rows(&self) -> usize {
        self.dimension.max(3) - 2
    }

    pub fn run_bytes(&self) -> usize {
        4 * self.prefix_rows() + size_of::<RunTail>()
    }

    pub fn entry_bytes(&self) -> usize {
        16 + self.slots() * size_of::<Slot>()
    }

    /// The `u32`s in an element of `planes`. Beyond two bits, each has an element of its own.
    pub fn plane_width(&self) -> usize {
        if self.label_bits() == 2 { 2 } else { 1 }
    }
}
