//! The arcs kernel on a GPU.

use lrqo_shaders::{Counters, Shape, TileParams};

use super::table::{TripleKernel, TripleWinner};
use super::tiles::{TILE_AREA, TableEntry};
use crate::engine::gpu::{BATCHES_IN_FLIGHT, Buffers, Gpu, Grid, Stage};
use crate::model::{Diagnostic, Result};

const MOST_TRIPLES: u64 = 64;

pub(crate) struct GpuMinPlus<'a> {
    buffers: Buffers<'a>,
    stages: [Stage; 2],
    capacity: usize,
}

/// Each holds a square of 8 × 8 narrow entries, or 4 × 4 wide ones.
fn invocations_a_triple<T>() -> u64 {
    (TILE_AREA / (32 / size_of::<T>()).pow(2)) as u64
}

impl<'a> GpuMinPlus<'a> {
    pub fn batches<T: TableEntry>(gpu: &'a Gpu) -> Result<Vec<Self>> {
        let shape = Shape { wide: size_of::<T>() == 8, ..Shape::default() };
        let triple_bytes = (3 * TILE_AREA * size_of::<T>()) as u64;
        let fitting =
            (gpu.largest_buffer() / triple_bytes).min(gpu.largest_dispatch() / invocations_a_triple::<T>());
        let capacity = fitting.clamp(1, MOST_TRIPLES);
        let new_batch = |_| {
            let mut buffers = Buffers::new(gpu);
            buffers.allocate_batch(capacity * invocations_a_triple::<T>(), 0)?;
            buffers.allocate("params", size_of::<TileParams>() as u64)?;
            buffers.allocate("tiles", capacity * triple_bytes)?;
            let stages = [buffers.stage("min_plus", &shape)?, buffers.stage("reduce", &shape)?];
            Ok(Self { buffers, stages, capacity: capacity as usize })
        };
        gpu.guarded(|| (0..BATCHES_IN_FLIGHT).map(new_batch).collect())
    }
}

impl<T: TableEntry> TripleKernel<T> for GpuMinPlus<'_> {
    fn capacity(&self) -> usize {
        self.capacity
    }

    fn best(&mut self, tiles: &[T], floor: i64) -> Result<Option<TripleWinner>> {
        let triples = (tiles.len() / (3 * TILE_AREA)) as u32;
        let (report, _) = self.buffers.gpu.guarded(|| {
            self.buffers.write("params", &[TileParams { floor, triples, padding: 0 }]);
            self.buffers.write("tiles", tiles);
            let grid = Grid::Invocations(u64::from(triples) * invocations_a_triple::<T>());
            self.buffers.submit::<u32>(
                Counters::default(),
                &[(&self.stages[0], grid), (&self.stages[1], Grid::Invocations(1))],
                "",
                0,
            )
        })?;
        let best = report.best;
        if best.origin >= triples || best.cell as usize >= TILE_AREA {
            return Err(Diagnostic::device("it named a winner outside the batch"));
        }
        Ok((best.found != 0).then_some(TripleWinner {
            key: best.score,
            triple: best.origin as usize,
            place: best.cell as usize,
        }))
    }
}
