//! A device's buffers and arrays, under the names that the WGSL gives them.

use std::collections::HashMap;

use bytemuck::Pod;
use lrqo_shaders::IMAGE_WIDTH;
use wgpu::{Buffer, BufferUsages, TextureFormat, TextureUsages, TextureView};

use super::adapter::Gpu;
use super::kernel::Stage;
use crate::model::{Diagnostic, Result};

/// A clone shares the buffers made so far.
#[derive(Clone)]
pub(crate) struct Buffers<'a> {
    pub gpu: &'a Gpu,
    buffers: HashMap<&'static str, Buffer>,
    pub(super) images: HashMap<&'static str, TextureView>,
    /// It ends every submission.
    pub sign_off: Option<Stage>,
}

impl<'a> Buffers<'a> {
    pub fn new(gpu: &'a Gpu) -> Self {
        Self { gpu, buffers: HashMap::new(), images: HashMap::new(), sign_off: None }
    }

    pub fn get(&self, name: &str) -> &Buffer {
        &self.buffers[name]
    }

    pub(super) fn binding(&self, name: &str) -> wgpu::BindingResource<'_> {
        self.images
            .get(name)
            .map_or_else(|| self.get(name).as_entire_binding(), wgpu::BindingResource::TextureView)
    }

    /// A buffer of zeros.
    pub fn allocate(&mut self, name: &'static str, bytes: u64) -> Result<()> {
        let usage = match name {
            "readback" => BufferUsages::MAP_READ,
            "params" | "roots" | "step" => BufferUsages::UNIFORM,
            "grids" => BufferUsages::STORAGE | BufferUsages::COPY_SRC | BufferUsages::INDIRECT,
            _ => BufferUsages::STORAGE | BufferUsages::COPY_SRC,
        };
        let descriptor = wgpu::BufferDescriptor {
            label: Some(name),
            size: self.fitted(name, bytes)?,
            usage: usage | BufferUsages::COPY_DST,
            mapped_at_creation: false,
        };
        self.buffers.insert(name, self.gpu.guarded(|| Ok(self.gpu.device.create_buffer(&descriptor)))?);
        Ok(())
    }

    /// Zeros for what a kernel declares with `array`, whose elements have `width` scalars.
    pub fn allocate_array(&mut self, name: &'static str, width: usize, bytes: u64) -> Result<()> {
        match self.gpu.profile.images {
            true => self.allocate_image(name, width, self.fitted(name, bytes)?),
            false => self.allocate(name, bytes),
        }
    }

    /// The same for quads, within [`Gpu::largest_stack`].
    pub fn allocate_stack(&mut self, name: &'static str, bytes: u64) -> Result<()> {
        if self.gpu.profile.images { self.allocate_image(name, 4, bytes) } else { self.allocate(name, bytes) }
    }

    fn allocate_image(&mut self, name: &'static str, width: usize, bytes: u64) -> Result<()> {
        let height = bytes.div_ceil((4 * width * IMAGE_WIDTH) as u64) as u32;
        let descriptor = wgpu::TextureDescriptor {
            label: Some(name),
            size: wgpu::Extent3d { width: IMAGE_WIDTH as u32, height, depth_or_array_layers: 1 },
            mip_level_count: 1,
            sample_count: 1,
            dimension: wgpu::TextureDimension::D2,
            format: [TextureFormat::R32Uint, TextureFormat::Rg32Uint, TextureFormat::Rgba32Uint][width / 2],
            usage: TextureUsages::STORAGE_BINDING | TextureUsages::COPY_DST | TextureUsages::COPY_SRC,
            view_formats: &[],
            texture_binding_view_dimension: None,
        };
        let create = || Ok(self.gpu.device.create_texture(&descriptor).create_view(&Default::default()));
        self.images.insert(name, self.gpu.guarded(create)?);
        Ok(())
    }

    pub fn upload<T: Pod>(&mut self, name: &'static str, data: &[T]) -> Result<()> {
        // `create_buffer_init` would panic where these two report an error.
        self.allocate(name, size_of_val(data) as u64)?;
        self.write(name, data);
        Ok(())
    }

    pub fn upload_array<T: Pod>(&mut self, name: &'static str, width: usize, data: &[T]) -> Result<()> {
        self.allocate_array(name, width, size_of_val(data) as u64)?;
        self.write(name, data);
        Ok(())
    }

    /// From the start of the buffer or the array.
    pub fn write<T: Pod>(&self, name: &str, data: &[T]) {
        if data.is_empty() {
            return;
        }
        let Some(image) = self.images.get(name).map(TextureView::texture) else {
            return self.gpu.queue.write_buffer(self.get(name), 0, bytemuck::cast_slice(data));
        };
        let row_bytes = image.width() * image.format().block_copy_size(None).unwrap_or(4);
        let mut rows = bytemuck::cast_slice::<T, u8>(data).to_vec();
        rows.resize(rows.len().next_multiple_of(row_bytes as usize), 0);
        self.gpu.queue.write_texture(
            image.as_image_copy(),
            &rows,
            wgpu::TexelCopyBufferLayout { bytes_per_row: Some(row_bytes), ..Default::default() },
            wgpu::Extent3d { height: rows.len() as u32 / row_bytes, ..image.size() },
        );
    }

    fn fitted(&self, name: &str, bytes: u64) -> Result<u64> {
        let (size, most) = (bytes.max(16).next_multiple_of(16), self.gpu.largest_buffer());
        if size > most {
            let cause = format!("buffer `{name}` needs {size} bytes, and the device allows {most}");
            return Err(Diagnostic::device(cause));
        }
        Ok(size)
    }
}
