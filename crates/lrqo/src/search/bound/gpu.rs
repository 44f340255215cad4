//! The bound search on a GPU. Batches of regions are pruned in f32 with a proven slack; those too small or
//! too good for f32 to settle are finished on the host in f64.

use std::ops::Range;

use lrqo_shaders::{CENTRE_GROUP, Counters, SUPPORT_CHUNK, SUPPORT_ONE, Shape, SupportParams};

use super::cpu::DepthFirst;
use super::region::{Cone, Region};
use super::search::Bound;
use crate::engine::gpu::{BATCHES_IN_FLIGHT, Buffers, Gpu, Grid, Stage};
use crate::engine::{Findings, Worker};
use crate::model::{Diagnostic, Result};
use crate::scoring::UnitRows;
use crate::stop::Stop;

/// Centres times rows in one batch, which keeps it to tens of milliseconds on a slow device.
const BATCH_PRODUCTS: usize = 1 << 25;
const MOST_CENTRES: usize = 8192;

pub(crate) fn region_workers<'a>(gpu: &'a Gpu, search: &'a Bound<'a>) -> Result<Vec<Box<dyn Worker + 'a>>> {
    Ok(RegionBatch::all(gpu, search)?.into_iter().map(|batch| Box::new(batch) as _).collect())
}

pub(crate) struct RegionBatch<'a> {
    search: &'a Bound<'a>,
    depth_first: DepthFirst<'a>,
    buffers: Buffers<'a>,
    stages: [Stage; 2],
    capacity: usize,
    /// The most by which the device's h can be off.
    pub slack: f64,
}

impl<'a> RegionBatch<'a> {
    pub fn all(gpu: &'a Gpu, search: &'a Bound<'a>) -> Result<Vec<Self>> {
        let shape = Shape { k: search.folds.roots.k(), dimension: search.dimension, ..Shape::default() };
        let (n, rows) = (search.rows.count(), UnitRows::new(shape.dimension, search.rows.rows()));
        let chunks = n.div_ceil(SUPPORT_CHUNK);
        let groups =
            (BATCH_PRODUCTS / n).min(MOST_CENTRES).min(gpu.largest_buffer() as usize / shape.vector_bytes())
                / CENTRE_GROUP;
        let capacity = groups.min(gpu.largest_dispatch() as usize / chunks).max(1) * CENTRE_GROUP;

        // The row norms add up to 1, so each rounded operation on the way to a sum costs one f32 epsilon at
        // most: the inputs, the two products, each fold, and the chunk's sum. Each chunk is then rounded up.
        let operations = 2 * (shape.dimension + 2) + 6 * (shape.turns().len() + 1) + SUPPORT_CHUNK;
        let slack = operations as f64 * f64::from(f32::EPSILON) + chunks as f64 / f64::from(SUPPORT_ONE);
        gpu.guarded(|| {
            let mut shared = Buffers::new(gpu);
            shared.upload("rows", &rows.entries)?;
            let new_batch = |_| {
                let mut buffers = shared.clone();
                buffers.allocate_batch(1, 4 * capacity as u64)?;
                buffers.allocate("params", size_of::<SupportParams>() as u64)?;
                buffers.allocate("centres", (capacity * shape.vector_bytes()) as u64)?;
                buffers.allocate("supports", 4 * capacity as u64)?;
                let stages = [buffers.stage("support", &shape)?, buffers.stage("reduce", &shape)?];
                Ok(Self { search, depth_first: DepthFirst::new(search), buffers, stages, capacity, slack })
            };
            (0..BATCHES_IN_FLIGHT).map(new_batch).collect()
        })
    }

    pub fn supports(&self, cones: &[Cone]) -> Result<Vec<f64>> {
        let (dimension, n) = (self.search.dimension, self.search.rows.count());
        let centres =
            UnitRows::new(dimension, cones.iter().map(|cone| cone.axis.into_iter().take(dimension)));
        let grid = Grid::Invocations((cones.len().div_ceil(CENTRE_GROUP) * n.div_ceil(SUPPORT_CHUNK)) as u64);
        let (_, supports) = self.buffers.gpu.guarded(|| {
            self.buffers.write("params", &[SupportParams { centres: cones.len() as u32, rows: n as u32 }]);
            self.buffers.write("centres", &centres.entries);
            self.buffers.write("supports", &vec![0u32; cones.len()]);
            self.buffers.submit::<u32>(
                Counters::default(),
                &[(&self.stages[0], grid), (&self.stages[1], Grid::Invocations(1))],
                "supports",
                cones.len(),
            )
        })?;
        let supports: Vec<f64> =
            supports.into_iter().map(|support| f64::from(support) / f64::from(SUPPORT_ONE)).collect();

        // A proof rests on every pruned region, not on the winner, so the batch's ends are checked.
        for index in [0, cones.len() - 1] {
            if (supports[index] - self.search.rows.support(&cones[index].axis, &self.search.folds)).abs()
                > self.slack
            {
                return Err(Diagnostic::device("a region's score failed the host's check"));
            }
        }
        Ok(supports)
    }
}

impl Worker for RegionBatch<'_> {
    fn smallest_batch(&self) -> u128 {
        (self.search.root_regions.len() as u128 / 64).clamp(1, 64)
    }

    fn run(&mut self, units: Range<u128>, _: i64, stop: &Stop) -> Result<Findings> {
        let (mut findings, best) = (Findings::default(), self.search.incumbent_value);
        let root_regions = &self.search.root_regions[units.start as usize..units.end as usize];
        let mut open: Vec<Region> = root_regions.iter().map(|root| root.region).collect();
        while !open.is_empty() && !findings.abandoned {
            // Taking the newest regions first keeps the stack short.
            let batch = open.split_off(open.len().saturating_sub(self.capacity));
            let cones: Vec<Cone> = batch.iter().map(Region::cone).collect();
            findings.scored += batch.len() as u64;
            for ((region, cone), support) in batch.iter().zip(&cones).zip(self.supports(&cones)?) {
                if cone.ceiling(support + self.slack) <= best || findings.abandoned {
                    continue;
                }
                if cone.spread * support < 8.0 * self.slack || (support + self.slack).powi(2) > best {
                    self.depth_first.prove(region, stop, &mut findings);
                } else {
                    open.extend(region.halves());
                }
            }
            findings.abandoned |= !open.is_empty() && stop.is_due();
        }
        Ok(findings)
    }
}
