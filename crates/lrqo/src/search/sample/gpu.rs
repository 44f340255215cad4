//! Sampling on a GPU, which makes the draws itself. They go through the same scoring kernels as vertices do.

use std::ops::Range;

use lrqo_shaders::Params;

use super::search::{PURPOSE, Sample};
use crate::engine::gpu::{BATCHES_IN_FLIGHT, Buffers, Gpu};
use crate::engine::{Findings, Search, Worker};
use crate::math::stream_key;
use crate::model::Result;
use crate::scoring::gpu::{Layout, MOST_BATCHES, ScoringBatch, Source, upload_problem};
use crate::scoring::narrow;
use crate::search::enumerate::arrangement::unturn;
use crate::stop::Stop;

pub(crate) struct SampleBatch<'a>(pub ScoringBatch<'a>);

impl<'a> SampleBatch<'a> {
    pub fn all(gpu: &'a Gpu, search: &Sample<'_>) -> Result<Vec<Self>> {
        let (shape, source) =
            (search.scorer.shape(search.rows.dimension, false), Source::Draws(search.boundaries()));
        let unturns: Vec<_> = (0..shape.k).map(|label| narrow(unturn(label, shape.k))).collect();
        gpu.within_memory(|bytes| {
            let mut layout = Layout::new((gpu, bytes), &search.scorer, shape, source, search.units())?;
            layout.params.stream = stream_key(search.seed, PURPOSE);
            let mut shared = Buffers::new(gpu);
            shared.upload_array("ziggurat", 4, &ziggurat())?;
            shared.upload_array("unturns", 2, &unturns)?;
            upload_problem(&mut shared, &layout, &search.scorer, &search.rows)?;
            (0..BATCHES_IN_FLIGHT)
                .map(|_| ScoringBatch::new(shared.clone(), layout.clone(), "draws").map(Self))
                .collect()
        })
    }
}

/// Marsaglia and Tsang's 256 layers of equal area under the normal density, which the host's draws use too.
fn ziggurat() -> Vec<[f32; 4]> {
    const TAIL: f64 = 3.654_152_885_361_009;
    const AREA: f64 = 0.004_928_673_233_99;
    let density = |x: f64| (-x * x / 2.0).exp();
    let narrower = |&width: &f64| Some((-2.0 * (AREA / width + density(width)).ln()).sqrt());
    let between = std::iter::successors(Some(TAIL), narrower).take(255);
    let widths: Vec<f64> = [AREA / density(TAIL)].into_iter().chain(between).chain([0.0]).collect();
    widths
        .windows(2)
        .map(|pair| [pair[0], pair[1], density(pair[0]), density(pair[1])].map(|x| x as f32))
        .collect()
}

impl Worker for SampleBatch<'_> {
    fn smallest_batch(&self) -> u128 {
        self.0.layout.capacity.min(256).into()
    }

    fn run(&mut self, units: Range<u128>, floor: i64, _: &Stop) -> Result<Findings> {
        let (layout, mut findings) = (&self.0.layout, Findings::default());
        let (room, most) = (layout.capacity as u32, (MOST_BATCHES * layout.capacity).min(1 << 31));
        for first in units.clone().step_by(most as usize) {
            let report = self.0.score(Params {
                floor: findings.floor(floor),
                first_draw: first as u64,
                items: (units.end - first).min(most.into()) as u32,
                batch_items: room,
                room,
                ..layout.params
            })?;
            self.0.collect(&report, |origin| first + u128::from(origin), &mut findings)?;
        }
        Ok(findings)
    }
}
