//! Compiled kernels, and buffers that are bound to them by name.

use std::collections::HashMap;
use std::sync::{Arc, PoisonError};

use bytemuck::Pod;
use lrqo_shaders::{Shape, UNIFORM_BYTES};
use wgpu::naga::valid::{Capabilities, ValidationFlags, Validator};
use wgpu::{Buffer, BufferUsages};

use super::adapter::{Gpu, is_hardware};
use crate::model::{Diagnostic, Result};

pub(super) struct Kernel {
    pipeline: wgpu::ComputePipeline,
    /// The names and binding numbers of the buffers that the kernel uses.
    bindings: Vec<(String, u32)>,
}

/// A kernel with its buffers bound.
pub(crate) struct Stage {
    kernel: Arc<Kernel>,
    buffers: wgpu::BindGroup,
}

impl Stage {
    pub fn select(&self, pass: &mut wgpu::ComputePass<'_>) {
        pass.set_pipeline(&self.kernel.pipeline);
        pass.set_bind_group(0, &self.buffers, &[]);
    }
}

fn compile(gpu: &Gpu, name: &str, shape: &Shape, uniforms: &[&'static str]) -> Result<Arc<Kernel>> {
    let broken =
        |error: &dyn std::fmt::Display| Diagnostic::failed(format!("kernel {name} is invalid: {error}"));
    let source = lrqo_shaders::source(name, shape, uniforms).map_err(|error| broken(&error))?;
    let mut kernels = gpu.kernels.lock().unwrap_or_else(PoisonError::into_inner);
    if let Some(kernel) = kernels.get(&source) {
        return Ok(kernel.clone());
    }

    let start = std::time::Instant::now();
    let module = wgpu::naga::front::wgsl::parse_str(&source).map_err(|error| broken(&error))?;
    let info = Validator::new(ValidationFlags::all(), Capabilities::empty()).validate(&module);
    let info = info.map_err(|error| broken(&error))?;
    let used =
        module.global_variables.iter().filter(|&(handle, _)| !info.get_entry_point(0)[handle].is_empty());
    let bindings =
        used.filter_map(|(_, global)| Some((global.name.clone()?, global.binding?.binding))).collect();

    let pipeline = gpu.guarded(|| {
        let source = wgpu::ShaderSource::Wgsl(source.as_str().into());
        let module =
            gpu.device.create_shader_module(wgpu::ShaderModuleDescriptor { label: Some(name), source });
        let constants =
            [("WORKGROUP", f64::from(gpu.workgroup)), ("GRID_WIDTH", f64::from(gpu.grid_width()))];
        Ok(gpu.device.create_compute_pipeline(&wgpu::ComputePipelineDescriptor {
            label: Some(name),
            layout: None,
            module: &module,
            entry_point: Some("main"),
            compilation_options: wgpu::PipelineCompilationOptions {
                constants: &constants,
                zero_initialize_workgroup_memory: false,
            },
            cache: None,
        }))
    })?;
    tracing::debug!("compiled {name} in {:.0?}", start.elapsed());
    Ok(kernels.entry(source).or_insert(Arc::new(Kernel { pipeline, bindings })).clone())
}

/// Buffers under the names that the WGSL gives them. A clone shares the buffers made so far.
#[derive(Clone)]
pub(crate) struct Buffers<'a> {
    pub gpu: &'a Gpu,
    named: HashMap<&'static str, Buffer>,
    uniforms: Vec<&'static str>,
}

impl<'a> Buffers<'a> {
    pub fn new(gpu: &'a Gpu) -> Self {
        Self { gpu, named: HashMap::new(), uniforms: Vec::new() }
    }

    pub fn get(&self, name: &str) -> &Buffer {
        &self.named[name]
    }

    /// A buffer of zeros.
    pub fn allocate(&mut self, name: &'static str, bytes: u64) -> Result<()> {
        let size = self.fitted(name, bytes)?;
        let descriptor = wgpu::BufferDescriptor {
            label: Some(name),
            size,
            usage: self.usage(name),
            mapped_at_creation: false,
        };
        self.named.insert(name, self.gpu.guarded(|| Ok(self.gpu.device.create_buffer(&descriptor)))?);
        Ok(())
    }

    pub fn upload<T: Pod>(&mut self, name: &'static str, data: &[T]) -> Result<()> {
        // `create_buffer_init` would panic where these two report an error.
        self.allocate(name, size_of_val(data) as u64)?;
        if !data.is_empty() {
            self.write(name, data);
        }
        Ok(())
    }

    /// Uploads what a kernel declares with `table`. lavapipe reads a uniform buffer for all lanes at once,
    /// and a storage buffer lane by lane, so there a table that fits becomes a uniform.
    pub fn upload_table<T: Pod>(&mut self, name: &'static str, data: &[T]) -> Result<()> {
        let room = self.gpu.limits.max_uniform_buffer_binding_size.min(self.gpu.largest_buffer());
        if is_hardware(&self.gpu.info) || size_of_val(data) > UNIFORM_BYTES || room < UNIFORM_BYTES as u64 {
            return self.upload(name, data);
        }
        let mut padded = bytemuck::cast_slice::<T, u8>(data).to_vec();
        padded.resize(UNIFORM_BYTES, 0);
        self.uniforms.push(name);
        self.upload(name, &padded)
    }

    pub fn write<T: Pod>(&self, name: &str, data: &[T]) {
        self.write_at(name, 0, data);
    }

    pub fn write_at<T: Pod>(&self, name: &str, index: usize, data: &[T]) {
        self.gpu.queue.write_buffer(
            self.get(name),
            (index * size_of::<T>()) as u64,
            bytemuck::cast_slice(data),
        );
    }

    pub fn stage(&self, name: &str, shape: &Shape) -> Result<Stage> {
        let kernel = compile(self.gpu, name, shape, &self.uniforms)?;
        let entry = |(name, binding): &(String, u32)| wgpu::BindGroupEntry {
            binding: *binding,
            resource: self.get(name).as_entire_binding(),
        };
        let buffers = self.gpu.device.create_bind_group(&wgpu::BindGroupDescriptor {
            label: Some(name),
            layout: &kernel.pipeline.get_bind_group_layout(0),
            entries: &kernel.bindings.iter().map(entry).collect::<Vec<_>>(),
        });
        Ok(Stage { kernel, buffers })
    }

    fn fitted(&self, name: &str, bytes: u64) -> Result<u64> {
        let (size, most) = (bytes.max(16).next_multiple_of(16), self.gpu.largest_buffer());
        if size > most {
            return Err(Diagnostic::device(format!(
                "buffer `{name}` needs {size} bytes, and the device allows {most}"
            )));
        }
        Ok(size)
    }

    fn usage(&self, name: &str) -> BufferUsages {
        BufferUsages::COPY_DST
            | match name {
                "readback" => BufferUsages::MAP_READ,
                "params" | "roots" => BufferUsages::UNIFORM,
                _ if self.uniforms.contains(&name) => BufferUsages::UNIFORM,
                "grids" => BufferUsages::STORAGE | BufferUsages::COPY_SRC | BufferUsages::INDIRECT,
                _ => BufferUsages::STORAGE | BufferUsages::COPY_SRC,
            }
    }
}
