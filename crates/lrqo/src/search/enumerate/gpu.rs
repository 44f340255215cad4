//! Algorithm 2 on a GPU: runs of index sets stream in, and only each batch's winner comes back.

use std::ops::Range;

use lrqo_shaders::{BoundaryTail, Params, RUN_LENGTH, Run};

use super::search::Enumerate;
use crate::engine::gpu::{BATCHES_IN_FLIGHT, Buffers, Gpu, Grid, Stage};
use crate::engine::{Candidate, Findings, Worker};
use crate::model::Result;
use crate::scoring::gpu::{Layout, ScoringBatch, VertexKind, upload_problem};
use crate::stop::Stop;

pub(crate) fn vertex_workers<'a>(
    gpu: &'a Gpu,
    search: &'a Enumerate<'a>,
) -> Result<Vec<Box<dyn Worker + 'a>>> {
    Ok(VertexBatch::all(gpu, search)?.into_iter().map(|batch| Box::new(batch) as _).collect())
}

pub(crate) struct VertexBatch<'a> {
    search: &'a Enumerate<'a>,
    pub scoring: ScoringBatch<'a>,
    null_vectors: Stage,
    runs: Vec<Run>,
    first_sets: Vec<u128>,
    sets: u64,
    current_kind: VertexKind,
}

impl<'a> VertexBatch<'a> {
    pub fn all(gpu: &'a Gpu, search: &'a Enumerate<'a>) -> Result<Vec<Self>> {
        let (shape, arrangement) = (search.shape(), &search.arrangement);
        let kinds: Vec<VertexKind> =
            (0..=search.sets.most_doubles()).map(|doubles| vertex_kind(search, doubles)).collect();
        let mut layout = Layout::new(gpu, &search.scorer, shape, &kinds, search.sets.count())?;
        let max_gains: Vec<i64> =
            arrangement.active.iter().map(|&i| search.scorer.max_gain(i as usize)).collect();
        let mut largest = max_gains.clone();
        largest.sort_unstable();
        layout.params.max_gain = largest.iter().rev().take(shape.slots()).sum();
        tracing::info!("{} takes up to {} index sets a batch", gpu.name(), layout.capacity);

        let mut boundaries: Vec<u8> = Vec::new();
        for row in 0..arrangement.row_count() {
            let (coordinate, label) = arrangement.boundary(row);
            let max_gain = max_gains[row / arrangement.lines];
            let tail = BoundaryTail { max_gain, coordinate: coordinate as u32, label: label as u32 };
            boundaries.extend(bytemuck::cast_slice::<f32, u8>(arrangement.normals.row(row)));
            boundaries.extend(bytemuck::bytes_of(&tail));
        }
        gpu.guarded(|| {
            let mut shared = Buffers::new(gpu);
            shared.upload_table("boundaries", &boundaries)?;
            upload_problem(&mut shared, &layout, &search.scorer, &arrangement.rows)?;
            let new_batch = |_| {
                let scoring = ScoringBatch::new(shared.clone(), layout.clone())?;
                let null_vectors = scoring.buffers.stage("null_vectors", &shape)?;
                Ok(Self {
                    search,
                    scoring,
                    null_vectors,
                    runs: Vec::new(),
                    first_sets: Vec::new(),
                    sets: 0,
                    current_kind: kinds[0],
                })
            };
            (0..BATCHES_IN_FLIGHT).map(new_batch).collect()
        })
    }

    fn flush(&mut self, floor: i64, findings: &mut Findings) -> Result<()> {
        if self.runs.is_empty() {
            return Ok(());
        }
        let params = Params {
            floor: findings.floor(floor),
            runs: self.runs.len() as u32,
            doubles: self.current_kind.doubles,
            cells: self.current_kind.cells as u32,
            option_pairs: self.current_kind.option_pairs as u32,
            ..self.scoring.layout.params
        };
        let (report, labels) = self.scoring.buffers.gpu.guarded(|| {
            self.scoring.buffers.write("runs", &self.runs);
            self.scoring.score(
                params,
                0,
                Some((&self.null_vectors, Grid::Invocations(self.runs.len() as u64))),
            )
        })?;
        findings.scored += u64::from(report.candidates);
        if report.best.found != 0 {
            let origin = report.best.origin as usize;
            let id = self.first_sets[origin / RUN_LENGTH] + (origin % RUN_LENGTH) as u128;
            findings.offer(Candidate { key: report.best.score, id, labels });
        }
        self.runs.clear();
        self.first_sets.clear();
        self.sets = 0;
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
        let mut room = self.scoring.layout.sets(self.current_kind);
        search.sets.for_each_run(units, RUN_LENGTH, |mut next| {
            if next.doubles as u32 != self.current_kind.doubles {
                self.flush(floor, &mut findings)?;
                self.current_kind = vertex_kind(search, next.doubles);
                room = self.scoring.layout.sets(self.current_kind);
            }
            while next.run.count > 0 {
                let count = u64::from(next.run.count).min(room - self.sets) as u32;
                self.runs.push(Run { count, ..next.run });
                self.first_sets.push(next.first_set);
                self.sets += u64::from(count);
                next = next.part(count, next.run.count - count);
                if self.sets == room || self.runs.len() as u64 == self.scoring.layout.runs {
                    self.flush(floor, &mut findings)?;
                }
            }
            Result::<()>::Ok(())
        })?;
        self.flush(floor, &mut findings)?;
        Ok(findings)
    }
}
