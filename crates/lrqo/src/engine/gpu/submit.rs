//! One submission: kernels in order, then a read-back of the few results that the host needs.

use std::sync::atomic::{AtomicU32, Ordering};
use std::sync::mpsc;
use std::time::Duration;

use bytemuck::Pod;
use lrqo_shaders::{Counters, Report, Shape, Winner};

use super::buffers::Buffers;
use super::kernel::Stage;
use crate::model::{Diagnostic, Result};

/// Submissions take a fraction of a second. A device that is silent for this long is taken as lost.
const BATCH_TIMEOUT: Duration = Duration::from_secs(300);

#[derive(Clone, Copy)]
pub(crate) enum Grid {
    Invocations(u64),
    /// One of the sizes that a kernel wrote to `grids`.
    Planned(u64),
}

/// Some of a buffer, to be brought back.
#[derive(Clone, Copy)]
pub(crate) struct Read {
    name: &'static str,
    offset: u64,
    bytes: u64,
}

impl Read {
    pub fn bytes(name: &'static str, range: std::ops::Range<usize>) -> Self {
        Self { name, offset: range.start as u64, bytes: range.len() as u64 }
    }

    pub fn first<T>(name: &'static str, count: usize) -> Self {
        Self::bytes(name, 0..count * size_of::<T>())
    }
}

/// What was read, as values.
pub(crate) fn records<T: Pod>(bytes: &[u8]) -> impl Iterator<Item = T> {
    bytes.chunks_exact(size_of::<T>()).map(bytemuck::pod_read_unaligned)
}

impl Buffers<'_> {
    /// What `batch.wgsl` declares, and room for one submission to read `read_bytes`.
    pub fn allocate_batch(&mut self, winners: u64, read_bytes: u64) -> Result<()> {
        self.allocate("counters", size_of::<Counters>() as u64)?;
        self.allocate("winners", winners * size_of::<Winner>() as u64)?;
        self.allocate("report", size_of::<Report>() as u64)?;
        self.allocate("readback", size_of::<Report>() as u64 + read_bytes)?;
        self.sign_off = Some(self.stage("sign_off", &Shape::default())?);
        Ok(())
    }

    /// Runs the stages in order, and returns the report and the reads, one after the other.
    pub fn submit<'s>(
        &'s self,
        stages: impl IntoIterator<Item = (&'s Stage, Grid)>,
        reads: &[Read],
    ) -> Result<(Report, Vec<u8>)> {
        self.submit_from(Counters::default(), stages, reads)
    }

    pub fn submit_from<'s>(
        &'s self,
        counters: Counters,
        stages: impl IntoIterator<Item = (&'s Stage, Grid)>,
        reads: &[Read],
    ) -> Result<(Report, Vec<u8>)> {
        // New buffers hold zeros, so no submission has that number.
        static SUBMISSIONS: AtomicU32 = AtomicU32::new(0);
        let serial = SUBMISSIONS.fetch_add(1, Ordering::Relaxed) % u32::MAX + 1;
        let mut bytes = self.gpu.guarded(|| {
            self.write("counters", &[Counters { serial, ..counters }]);
            let stages =
                stages.into_iter().chain(self.sign_off.iter().map(|last| (last, Grid::Invocations(1))));
            #[cfg(test)]
            let stages = self.run_one_by_one_if_asked(stages);
            self.run_and_read(stages, &[&[Read::first::<Report>("report", 1)], reads].concat())
        })?;
        let rest = bytes.split_off(size_of::<Report>());
        let report: Report = bytemuck::pod_read_unaligned(&bytes);
        // On Metal, a batch that the watchdog kills looks finished, and leaves the last report in place.
        if report.serial != serial {
            return Err(Diagnostic::device("a batch came back without having run"));
        }
        if report.unfinished > 0 {
            let cause = format!("the driver cut {} kernel loops short", report.unfinished);
            return Err(Diagnostic::device(cause));
        }
        Ok((report, rest))
    }

    /// A round trip of its own.
    pub fn read<T: Pod>(&self, name: &'static str, count: usize) -> Result<Vec<T>> {
        Ok(records(&self.submit([], &[Read::first::<T>(name, count)])?.1).collect())
    }

    fn run_and_read<'s>(
        &self,
        stages: impl IntoIterator<Item = (&'s Stage, Grid)>,
        reads: &[Read],
    ) -> Result<Vec<u8>> {
        let gpu = self.gpu;
        let mut encoder = gpu.device.create_command_encoder(&Default::default());
        let mut pass = encoder.begin_compute_pass(&Default::default());
        for (stage, grid) in stages {
            stage.select(&mut pass);
            match grid {
                Grid::Planned(index) => pass.dispatch_workgroups_indirect(self.get("grids"), 16 * index),
                Grid::Invocations(count) => {
                    let (groups, width) =
                        (count.div_ceil(stage.workgroup().into()), u64::from(gpu.profile.grid_width));
                    pass.dispatch_workgroups(groups.min(width) as u32, groups.div_ceil(width) as u32, 1);
                }
            }
        }
        drop(pass);

        let (readback, mut end) = (self.get("readback"), 0);
        for read in reads {
            encoder.copy_buffer_to_buffer(self.get(read.name), read.offset, readback, end, read.bytes);
            end += read.bytes;
        }
        let submission_index = gpu.queue.submit([encoder.finish()]);

        let failed =
            |error: &dyn std::fmt::Display| Diagnostic::device(format!("a batch did not come back: {error}"));
        let (sender, receiver) = mpsc::channel();
        readback.map_async(wgpu::MapMode::Read, ..end, move |mapped| drop(sender.send(mapped)));
        let wait = wgpu::PollType::Wait { submission_index, timeout: Some(BATCH_TIMEOUT) };
        gpu.device.poll(wait).map_err(|error| failed(&error))?;
        // The other batch's poll may be the one that delivers this.
        let mapped = receiver.recv_timeout(BATCH_TIMEOUT).map_err(|error| failed(&error))?;
        mapped.map_err(|error| failed(&error))?;
        let bytes = readback.get_mapped_range(..end).map_err(|error| failed(&error))?.to_vec();
        readback.unmap();
        Ok(bytes)
    }
}

#[cfg(test)]
impl Buffers<'_> {
    /// Only the device knows the size of a planned grid. Returns the stages that are still to run.
    fn run_one_by_one_if_asked<'s>(
        &self,
        stages: impl Iterator<Item = (&'s Stage, Grid)>,
    ) -> Vec<(&'s Stage, Grid)> {
        let Some(largest) = &self.gpu.largest_dispatches else { return stages.collect() };
        for (stage, grid) in stages {
            let invocations = match grid {
                Grid::Invocations(count) => count,
                // The last row of a grid may be all but empty.
                Grid::Planned(index) => {
                    let [width, rows, ..] = self.download::<[u32; 4]>("grids")[index as usize];
                    u64::from(width * rows.saturating_sub(1).max(1) * self.gpu.profile.workgroup)
                }
            };
            let mut largest = largest.lock().unwrap();
            let most = largest.entry(stage.name).or_default();
            *most = invocations.max(*most);
            self.run_and_read([(stage, grid)], &[Read::first::<Report>("report", 1)]).unwrap();
        }
        Vec::new()
    }

    /// All of a buffer or an array.
    pub fn download<T: Pod>(&self, name: &'static str) -> Vec<T> {
        let mut buffers = self.clone();
        if let Some(image) = self.images.get(name).map(wgpu::TextureView::texture) {
            let row_bytes = image.width() * image.format().block_copy_size(None).unwrap();
            buffers.allocate(name, u64::from(row_bytes * image.height())).unwrap();
            let layout = wgpu::TexelCopyBufferLayout { bytes_per_row: Some(row_bytes), ..Default::default() };
            let mut encoder = self.gpu.device.create_command_encoder(&Default::default());
            let copy = wgpu::TexelCopyBufferInfo { buffer: buffers.get(name), layout };
            encoder.copy_texture_to_buffer(image.as_image_copy(), copy, image.size());
            self.gpu.queue.submit([encoder.finish()]);
        }
        let bytes = buffers.get(name).size();
        buffers.allocate("readback", bytes).unwrap();
        records(&buffers.run_and_read([], &[Read::bytes(name, 0..bytes as usize)]).unwrap()).collect()
    }
}
