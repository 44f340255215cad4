//! One submission: kernels in order, then a read-back of the few results that the host needs.

use std::sync::atomic::{AtomicU32, Ordering};
use std::sync::mpsc;
use std::time::Duration;

use bytemuck::Pod;
use lrqo_shaders::{Counters, Report, Winner};

use super::kernel::{Buffers, Stage};
use crate::model::{Diagnostic, Result};

/// Batches take tens of milliseconds. A device that is silent for this long is taken as lost.
const BATCH_TIMEOUT: Duration = Duration::from_secs(300);

#[derive(Clone, Copy)]
pub(crate) enum Grid {
    Invocations(u64),
    /// One of the sizes that the `plan` kernel wrote.
    Planned(u64),
}

impl Buffers<'_> {
    /// What `batch.wgsl` declares, and a read-back buffer with `extra_bytes` after the report.
    pub fn allocate_batch(&mut self, winners: u64, extra_bytes: u64) -> Result<()> {
        self.allocate("counters", size_of::<Counters>() as u64)?;
        self.allocate("winners", winners * size_of::<Winner>() as u64)?;
        self.allocate("report", size_of::<Report>() as u64)?;
        self.allocate("readback", size_of::<Report>() as u64 + extra_bytes)
    }

    /// Runs the stages from these counters, and returns the report and the first `count` elements of the
    /// buffer `extra`.
    pub fn submit<T: Pod>(
        &self,
        counters: Counters,
        stages: &[(&Stage, Grid)],
        extra: &str,
        count: usize,
    ) -> Result<(Report, Vec<T>)> {
        // New buffers hold zeros, so no batch has that number.
        static BATCHES: AtomicU32 = AtomicU32::new(0);
        let serial = BATCHES.fetch_add(1, Ordering::Relaxed) % u32::MAX + 1;
        self.write("counters", &[Counters { serial, ..counters }]);
        let (report, values) = self.run_and_read(stages, extra, count)?;
        // On Metal, a batch that the watchdog kills looks finished, and leaves the last report in place.
        if report.serial != serial {
            return Err(Diagnostic::device("a batch came back without having run"));
        }
        if report.unfinished > 0 {
            return Err(Diagnostic::device(format!(
                "the driver cut {} kernel loops short",
                report.unfinished
            )));
        }
        Ok((report, values))
    }

    pub fn run_and_read<T: Pod>(
        &self,
        stages: &[(&Stage, Grid)],
        extra: &str,
        count: usize,
    ) -> Result<(Report, Vec<T>)> {
        let gpu = self.gpu;
        let mut encoder = gpu.device.create_command_encoder(&Default::default());
        let mut pass = encoder.begin_compute_pass(&Default::default());
        for &(stage, grid) in stages {
            stage.select(&mut pass);
            match grid {
                Grid::Planned(index) => pass.dispatch_workgroups_indirect(self.get("grids"), 16 * index),
                Grid::Invocations(count) => {
                    let groups = count.div_ceil(gpu.workgroup.into());
                    let width = u64::from(gpu.grid_width());
                    pass.dispatch_workgroups(groups.min(width) as u32, groups.div_ceil(width) as u32, 1);
                }
            }
        }
        drop(pass);

        let readback = self.get("readback");
        let (report_bytes, extra_bytes) = (size_of::<Report>(), count * size_of::<T>());
        encoder.copy_buffer_to_buffer(self.get("report"), 0, readback, 0, report_bytes as u64);
        if count > 0 {
            encoder.copy_buffer_to_buffer(
                self.get(extra),
                0,
                readback,
                report_bytes as u64,
                extra_bytes as u64,
            );
        }
        let submission_index = gpu.queue.submit([encoder.finish()]);

        let failed =
            |error: &dyn std::fmt::Display| Diagnostic::device(format!("a batch did not come back: {error}"));
        let (sender, receiver) = mpsc::channel();
        readback.map_async(wgpu::MapMode::Read, .., move |mapped| drop(sender.send(mapped)));
        let wait = wgpu::PollType::Wait { submission_index, timeout: Some(BATCH_TIMEOUT) };
        gpu.device.poll(wait).map_err(|error| failed(&error))?;
        // The other batch's poll may be the one that delivers this.
        receiver
            .recv_timeout(BATCH_TIMEOUT)
            .map_err(|error| failed(&error))?
            .map_err(|error| failed(&error))?;
        let bytes = readback.get_mapped_range(..).map_err(|error| failed(&error))?;
        let report: Report = bytemuck::pod_read_unaligned(&bytes[..report_bytes]);
        let values = bytes[report_bytes..][..extra_bytes].chunks_exact(size_of::<T>());
        let values = values.map(bytemuck::pod_read_unaligned).collect();
        drop(bytes);
        readback.unmap();
        Ok((report, values))
    }
}
