//! What a kernel is specialised to. Sizes are not part of it, so problems share compiled kernels.

use std::f64::consts::PI;

use serde::Serialize;

/// Rows in the longest prefix: rank 6.
pub const MAX_PREFIX: usize = 10;
/// Adjacent cells that one invocation scores.
pub const CELL_CHUNK: usize = 64;
/// Bits of a bit-sliced edge counter.
pub const COUNTER_BITS: usize = 13;
/// The integer that stands for a floating-point score of 1.
pub const FIXED_POINT_ONE: i64 = 1 << 28;
/// Cut positions along one side of a tile of the arcs table.
pub const ARC_TILE: usize = 128;
/// The parts of a tile whose maxima are found side by side.
pub const TILE_STRIPS: usize = 16;
/// The batches of tiles in one submission.
pub const TILE_BATCHES: usize = 4;
/// The halvings from a region to the parts that one invocation evaluates.
pub const REGION_HALVINGS: usize = 4;
pub const REGION_PARTS: usize = 1 << REGION_HALVINGS;
/// Rows that one invocation adds up for its centres. The f32 error bound grows with it.
pub const SUPPORT_CHUNK: usize = 64;
/// The integer that stands for a support of 1.
pub const SUPPORT_ONE: u32 = 1 << 30;
/// The most vertices whose edges one invocation adds to the scores of replicas.
pub const SCORED_ROWS: usize = 16;
/// The labels whose sums an invocation adds up in one pass over a vertex's edges.
pub const LABELS_A_PASS: usize = 8;
/// The SIMD lanes of annealing on the CPU, which share a draw.
pub const LANES: usize = 64;
/// The places that a draw can name in the table of allowances, which needs [`LANES`] entries more.
pub const PLACES: usize = 1 << 13;
/// The trees that share a pair of stacks, and the points that each has room for.
pub const MOST_WALKS: usize = 64;
pub const MOST_POINTS: usize = 1024;
/// The nodes whose quads are interleaved.
pub const NODE_BLOCK: usize = 8;
/// The words of a cache line.
pub const LINE_WORDS: usize = 16;
/// Stands for the twin of a place that has none.
pub const NO_TWIN: u32 = u32::MAX;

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
    /// Whether the score of a factor is −‖V†z‖².
    pub negated: bool,
    /// Whether the arcs table needs 64 bits.
    pub wide: bool,
    /// Bits of a bit-sliced sum over one vertex's edges, or 0 if each replica has words of its own.
    pub sum_bits: usize,
    /// Whether some vertex's edges are summed one binary digit of the weights at a time.
    pub has_digits: bool,
    /// The labels of its stride that a node of a tree has.
    pub pending: usize,
    /// Whether the device is lavapipe, on which arrays are images and spilled registers are cheap.
    pub lavapipe: bool,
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

    /// The bits of a label in a node of a tree, which divide a word evenly.
    pub fn label_width(&self) -> usize {
        self.label_bits().next_power_of_two()
    }

    /// What the points of a tree's labels are, and the real coordinates of each.
    fn alphabet(&self) -> (&'static str, usize) {
        match self.model {
            _ if self.k == 2 => ("signs", 1),
            Model::Cut => ("corners", self.k),
            _ => ("roots", 2),
        }
    }

    /// The places that a round labels. They are few enough for one node to have at most 256 proposals, unless K is more.
    pub fn stride(&self) -> usize {
        match self.k {
            ..=4 => 4,
            5..=16 => 2,
            _ => 1,
        }
    }

    pub fn planes(&self) -> usize {
        self.alphabet().1
    }

    /// `vec4`s in a direction.
    pub fn quads(&self) -> usize {
        self.dimension.div_ceil(4)
    }

    pub fn assigns_by_row(&self) -> bool {
        self.lavapipe && self.quads() == 1 && self.k <= 4
    }

    /// Coordinates that one invocation labels.
    pub fn tile(&self) -> usize {
        if self.assigns_by_row() {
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
            negated => self.negated,
            bits => self.label_bits(),
            quads => self.quads(),
            tile => self.tile(),
            lines => self.lines(),
            slots => self.slots(),
            turns => self.turns(),
            prefix_rows => self.prefix_rows(),
            cell_chunk => CELL_CHUNK,
            counter_bits => COUNTER_BITS,
            fixed_point_one => FIXED_POINT_ONE,
            wide => self.wide,
            arc_tile => ARC_TILE,
            tile_batches => TILE_BATCHES,
            tile_strips => TILE_STRIPS,
            halvings => REGION_HALVINGS,
            parts => REGION_PARTS,
            sum_bits => self.sum_bits,
            has_digits => self.has_digits,
            scored_rows => SCORED_ROWS,
            labels_a_pass => self.k.min(LABELS_A_PASS),
            lanes => LANES,
            places => PLACES,
            support_chunk => SUPPORT_CHUNK,
            support_one => SUPPORT_ONE,
            alphabet => self.alphabet().0,
            planes => self.planes(),
            stride => self.stride(),
            pending => self.pending,
            line_words => LINE_WORDS,
            label_width => self.label_width(),
            most_walks => MOST_WALKS,
            most_points => MOST_POINTS,
            node_block => NODE_BLOCK,
            no_twin => NO_TWIN,
        }
    }
}
