//! What a kernel is specialised to. Sizes are not part of it, so problems share compiled kernels.

use std::f64::consts::PI;

use serde::Serialize;

/// Index sets that one invocation expands.
pub const RUN_LENGTH: usize = 64;
/// Rows in the longest prefix: rank 6.
pub const MAX_PREFIX: usize = 10;
/// Adjacent cells that one invocation scores.
pub const CELL_CHUNK: usize = 64;
/// Bits of a bit-sliced edge counter.
pub const COUNTER_BITS: usize = 13;
/// The integer that stands for a floating-point score of 1.
pub const FIXED_POINT_ONE: i64 = 1 << 28;
/// The size of a table that is bound as a uniform buffer.
pub const UNIFORM_BYTES: usize = 1 << 16;
/// Cut positions along one side of a tile of the arcs table.
pub const ARC_TILE: usize = 128;
/// Region centres that one invocation evaluates.
pub const CENTRE_GROUP: usize = 16;
/// Rows that one invocation adds up for its centres. The f32 error bound grows with it.
pub const SUPPORT_CHUNK: usize = 64;
/// The integer that stands for a support of 1.
pub const SUPPORT_ONE: u32 = 1 << 30;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Model {
    #[default]
    Cut,
    Hermitian,
    LowRank,
}

impl Model {
    pub fn score_kernel(self) -> &'static str {
        match self {
            Self::Cut => "score_cut",
            Self::Hermitian => "score_hermitian",
            Self::LowRank => "score_low_rank",
        }
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Shape {
    pub k: usize,
    /// Real dimension of the space of directions.
    pub dimension: usize,
    /// Whether candidates are vertices, whose adjacent cells are scored too.
    pub vertices: bool,
    pub model: Model,
    /// Whether the arcs table needs 64 bits.
    pub wide: bool,
    /// Whether the device is a software one, on which loads are dear and spilled registers cheap.
    pub software: bool,
}

/// One step of the binary search for the root nearest to a point in the upper half-plane.
#[derive(Clone, Copy, Debug, Serialize)]
pub struct Turn {
    pub sectors: u32,
    /// The boundary beyond which the point is turned back, as (cos, sin).
    pub edge: [f32; 2],
    /// The root it is turned back by.
    pub root: [f32; 2],
}

impl Shape {
    pub fn label_bits(&self) -> usize {
        self.k.next_power_of_two().ilog2() as usize
    }

    /// `vec4`s in a direction.
    pub fn quads(&self) -> usize {
        self.dimension.div_ceil(4)
    }

    /// Coordinates that one invocation labels.
    pub fn tile(&self) -> usize {
        if self.software && self.quads() == 1 && self.k <= 4 {
            return 50;
        }
        (32 / self.quads().max(1) / self.label_bits().max(2)).max(2)
    }

    /// Distinct boundary lines of one coordinate: the paper's B_K.
    pub fn lines(&self) -> usize {
        if self.k.is_multiple_of(2) { self.k / 2 } else { self.k }
    }

    /// Coordinates that can be open at one vertex.
    pub fn slots(&self) -> usize {
        if self.vertices { self.dimension - 1 } else { 0 }
    }

    pub fn turns(&self) -> Vec<Turn> {
        let at = |half_sectors: u32| {
            let (sin, cos) = (PI * f64::from(half_sectors) / self.k as f64).sin_cos();
            [cos as f32, sin as f32]
        };
        (0..=(self.k / 2).max(1).ilog2())
            .rev()
            .map(|bit| Turn { sectors: 1 << bit, edge: at((2 << bit) - 1), root: at(2 << bit) })
            .collect()
    }

    pub(crate) fn context(&self) -> minijinja::Value {
        minijinja::context! {
            k => self.k,
            dimension => self.dimension,
            model => self.model,
            bits => self.label_bits(),
            quads => self.quads(),
            tile => self.tile(),
            lines => self.lines(),
            slots => self.slots(),
            turns => self.turns(),
            run_length => RUN_LENGTH,
            max_prefix => MAX_PREFIX,
            cell_chunk => CELL_CHUNK,
            counter_bits => COUNTER_BITS,
            fixed_point_one => FIXED_POINT_ONE,
            wide => self.wide,
            arc_tile => ARC_TILE,
            centre_group => CENTRE_GROUP,
            support_chunk => SUPPORT_CHUNK,
            support_one => SUPPORT_ONE,
        }
    }
}
