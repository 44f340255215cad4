//! Sampling on a GPU: the host's draws go through the same scoring kernels as vertices do.

use std::ops::Range;

use lrqo_shaders::Params;

use super::search::Sample;
use crate::engine::gpu::{BATCHES_IN_FLIGHT, Buffers, Gpu};
use crate::engine::{Candidate, Findings, Search, Worker};
use crate::model::Result;
use crate::scoring::gpu::{Layout, ScoringBatch, upload_problem};
use crate::stop::Stop;

pub(crate) fn sample_workers<'a>(gpu: &'a Gpu, search: &'a Sample<'a>) -> Result<Vec<Box<dyn Worker + 'a>>> {
    let layout = Layout::new(
        gpu,
        &search.scorer,
        search.scorer.shape(search.rows.dimension, false),
        &[],
        search.units(),
    )?;
    gpu.guarded(|| {
        let mut shared = Buffers::new(gpu);
        upload_problem(&mut shared, &layout, &search.scorer, &search.rows)?;
        let new_batch = |_| {
            Ok(Box::new(SampleBatch { search, scoring: ScoringBatch::new(shared.clone(), layout.clone())? })
                as _)
        };
        (0..BATCHES_IN_FLIGHT).map(new_batch).collect()
    })
}

struct SampleBatch<'a> {
    search: &'a Sample<'a>,
    scoring: ScoringBatch<'a>,
}

impl Worker for SampleBatch<'_> {
    fn smallest_batch(&self) -> u128 {
        self.scoring.layout.capacity.min(256).into()
    }

    fn run(&mut self, units: Range<u128>, floor: i64, _: &Stop) -> Result<Findings> {
        let (layout, stride) = (&self.scoring.layout, self.search.rows.stride());
        let mut findings = Findings::default();
        for first in units.clone().step_by(layout.capacity as usize) {
            let count = (units.end - first).min(layout.capacity.into()) as usize;
            let params = Params { floor: findings.floor(floor), ..layout.params };
            let (report, labels) = self.scoring.buffers.gpu.guarded(|| {
                // The kernels keep directions by bit, then by word.
                for bit in 0..count.min(32) {
                    let draws = (bit..count).step_by(32).map(|index| self.search.draw(first + index as u128));
                    let padded: Vec<f32> =
                        draws.flat_map(|draw| draw.chain(std::iter::repeat(0.0)).take(stride)).collect();
                    self.scoring.buffers.write_at(
                        "directions",
                        bit * params.words as usize * stride,
                        &padded,
                    );
                }
                self.scoring.score(params, count, None)
            })?;
            findings.scored += u64::from(report.candidates);
            if report.best.found != 0 {
                findings.offer(Candidate {
                    key: report.best.score,
                    id: first + u128::from(report.best.origin),
                    labels,
                });
            }
        }
        Ok(findings)
    }
}
