//! Algorithm 2 on a GPU: runs of index sets stream in, and only a winner comes back.
//!
//! An invocation expands a *piece* of a run. Batches have room for the feasible sets alone, so the pieces in a batch follow
//! the share that has lately been feasible.

use std::ops::Range;

use lrqo_shaders::{BoundaryTail, Params, RunTail};

use super::run_list::RunList;
use super::search::Enumerate;
use crate::engine::gpu::{BATCHES_IN_FLIGHT, Buffers, Gpu};
use crate::engine::{Findings, Worker};
use crate::model::{Diagnostic, Result};
use crate::scoring::gpu::{Layout, MOST_BATCHES, ScoringBatch, Source, VertexKind, upload_problem};
use crate::stop::Stop;

/// The most index sets in a piece, which has a bit of a word for each.
const LONGEST_PIECE: u64 = 32;
/// A batch has room for this many times the candidates that are expected.
const HEADROOM: f64 = 1.3;

pub(crate) struct VertexBatch<'a> {
    search: &'a Enumerate<'a>,
    pub scoring: ScoringBatch<'a>,
    runs: RunList,
    /// The number of the first set of the runs.
    first_set: u128,
    pieces: u64,
    kind: VertexKind,
    /// The share of a piece's sets that a batch must have room for.
    pub filling: f64,
}

impl<'a> VertexBatch<'a> {
    pub fn all(gpu: &'a Gpu, search: &'a Enumerate<'a>) -> Result<Vec<Self>> {
        let (shape, arrangement) = (search.shape(), &search.arrangement);
        let kinds: Vec<VertexKind> =
            (0..=search.sets.most_doubles()).map(|doubles| vertex_kind(search, doubles)).collect();
        let max_gains: Vec<i64> =
            arrangement.active.iter().map(|&i| search.scorer.max_gain(i as usize)).collect();
        let mut largest = max_gains.clone();
        largest.sort_unstable();

        let mut boundaries: Vec<u8> = Vec::new();
        for row in 0..arrangement.row_count() {
            let (coordinate, label) = arrangement.boundary(row);
            let max_gain = max_gains[row / arrangement.lines];
            let tail = BoundaryTail { max_gain, coordinate: coordinate as u32, label: label as u32 };
            boundaries.extend(bytemuck::cast_slice::<f32, u8>(arrangement.normals.row(row)));
            boundaries.extend(bytemuck::bytes_of(&tail));
        }
        let source = Source::Vertices(&kinds);
        gpu.within_memory(|bytes| {
            let mut layout = Layout::new((gpu, bytes), &search.scorer, shape, source, search.sets.count())?;
            layout.params.max_gain = largest.iter().rev().take(shape.slots()).sum();
            tracing::info!("{} takes up to {} vertices a batch", gpu.name(), layout.capacity);
            let mut shared = Buffers::new(gpu);
            shared.upload_array("boundaries", 4, &boundaries)?;
            upload_problem(&mut shared, &layout, &search.scorer, &arrangement.rows)?;
            let new_batch = |_| {
                let runs = RunList::new(&shape, layout.runs as usize);
                let scoring = ScoringBatch::new(shared.clone(), layout.clone(), "null_vectors")?;
                Ok(Self { search, scoring, runs, first_set: 0, pieces: 0, kind: kinds[0], filling: 1.0 })
            };
            (0..BATCHES_IN_FLIGHT).map(new_batch).collect()
        })
    }

    /// A power of two, and so few sets that a full batch has a full dispatch of pieces.
    pub fn piece(&self) -> u64 {
        let room = self.scoring.layout.room(self.kind);
        let sets = room as f64 / (HEADROOM * self.search.sets.feasible_share(self.search.shape().k)).min(1.0);
        let longest = sets as u64 / self.scoring.buffers.gpu.profile.full_dispatch;
        1 << longest.clamp(1, LONGEST_PIECE.min(room)).ilog2()
    }

    fn pieces_a_batch(&self) -> u64 {
        let pieces = self.scoring.layout.room(self.kind) as f64 / (self.filling * self.piece() as f64);
        (pieces as u64).min(self.scoring.buffers.gpu.largest_dispatch())
    }

    /// So many that their sets have numbers of 32 bits, with room for one more run.
    fn most_pieces(&self) -> u64 {
        (MOST_BATCHES * self.pieces_a_batch()).min((1 << 31) / self.piece())
    }

    fn flush(&mut self, floor: i64, findings: &mut Findings) -> Result<()> {
        if self.pieces == 0 {
            return Ok(());
        }
        let (piece, room) = (self.piece() as u32, self.scoring.layout.room(self.kind) as u32);
        self.scoring.buffers.write("runs", self.runs.words());
        let report = loop {
            let batch_items = self.pieces_a_batch().min(self.pieces) as u32;
            let report = self.scoring.score(Params {
                floor: findings.floor(floor),
                items: self.pieces as u32,
                batch_items,
                room,
                piece,
                runs: self.runs.len() as u32,
                doubles: self.kind.doubles,
                cells: self.kind.cells as u32,
                option_pairs: self.kind.option_pairs as u32,
                ..self.scoring.layout.params
            })?;
            let filled = f64::from(report.most_offered) / f64::from(batch_items * piece);
            if filled > 1.0 {
                return Err(Diagnostic::device("it found more vertices than index sets"));
            }
            self.filling = (HEADROOM * filled).max(0.7 * self.filling).clamp(1e-3, 1.0);
            if report.most_offered <= room {
                break report;
            }
        };
        let number = |origin: u32| self.first_set + u128::from(self.runs.sets_before(origin, piece));
        self.scoring.collect(&report, number, findings)?;
        self.first_set += u128::from(self.runs.take_sets());
        self.pieces = 0;
        Ok(())
    }
}

fn vertex_kind(search: &Enumerate<'_>, doubles: usize) -> VertexKind {
    let k = search.scorer.objective.k();
    let option_pairs = if doubles == 0 { 1 } else { k.div_ceil(2) as u64 };
    VertexKind { doubles: doubles as u32, cells: search.sets.cells(doubles, k), option_pairs }
}

impl Worker for VertexBatch<'_> {
    fn smallest_batch(&self) -> u128 {
        self.scoring.layout.capacity.min(512).into()
    }

    fn run(&mut self, units: Range<u128>, floor: i64, _: &Stop) -> Result<Findings> {
        let (search, mut findings) = (self.search, Findings::default());
        self.first_set = units.start;
        let mut limits = (self.piece() as u32, self.most_pieces());
        search.sets.for_each_family(units, |family| {
            let run = &family.first;
            if run.doubles as u32 != self.kind.doubles {
                self.flush(floor, &mut findings)?;
                self.kind = vertex_kind(search, run.doubles);
                limits = (self.piece() as u32, self.most_pieces());
            }
            let later = family.later().map(|(row, count)| (row, 0, count));
            for (row, first, count) in
                std::iter::once((run.prefix[family.slot], run.first, run.count)).chain(later)
            {
                let tail = RunTail { first, count, first_item: self.pieces as u32 };
                self.runs.push(&run.prefix, (family.slot, row), tail);
                self.pieces += u64::from((count + limits.0 - 1) >> limits.0.ilog2());
                if self.pieces >= limits.1 || self.runs.is_full() {
                    self.flush(floor, &mut findings)?;
                    limits = (self.piece() as u32, self.most_pieces());
                }
            }
            Result::<()>::Ok(())
        })?;
        self.flush(floor, &mut findings)?;
        Ok(findings)
    }
}
