//! Host twins of the WGSL structs. A test holds their layouts against naga's.

use bytemuck::{Pod, Zeroable};

use crate::{MAX_PREFIX, Shape};

macro_rules! records {
    ($($name:ident { $($field:ident: $type:ty),* })*) => {
        $(
            #[repr(C)]
            #[derive(Clone, Copy, Debug, Default, PartialEq, Pod, Zeroable)]
            pub struct $name { $(pub $field: $type),* }
        )*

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
        floor: i64, max_gain: i64, n: u32, words: u32, runs: u32, doubles: u32, option_pairs: u32, cells: u32, terms: u32,
        score_chunks: u32, columns: u32, neighbour_chunks: u32, chunk_length: u32, padding: u32
    }
    Counters { candidates: u32, shortlisted: u32, winners: u32, unfinished: u32, serial: u32 }
    Winner { score: i64, origin: u32, cell: u32, entry: u32, found: u32 }
    Report { best: Winner, candidates: u32, unfinished: u32, serial: u32, padding: u32 }
    Run { prefix: [u32; MAX_PREFIX], first: u32, count: u32 }
    Layer { weight: i64, start: u32, end: u32 }
    Neighbour { value: i64, column: u32, padding: u32 }
    Term { value: [f32; 2], row: u32, column: u32 }
    Slot { coordinate: u32, current: u32, first: u32, span: u32 }
    TileParams { floor: i64, triples: u32, padding: u32 }
    SupportParams { groups: u32 }
    BoundaryTail { max_gain: i64, coordinate: u32, label: u32 }
}

/// Bytes of the records whose size depends on the shape.
impl Shape {
    pub fn vector_bytes(&self) -> usize {
        16 * self.quads()
    }

    /// A `Boundary` is a vector followed by a [`BoundaryTail`].
    pub fn boundary_bytes(&self) -> usize {
        self.vector_bytes() + size_of::<BoundaryTail>()
    }

    pub fn entry_bytes(&self) -> usize {
        16 + self.slots() * size_of::<Slot>()
    }
}
