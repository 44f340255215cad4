//! Compiled kernels, and their binding to buffers by name.

use std::sync::{Arc, PoisonError};

use lrqo_shaders::Shape;
use wgpu::naga::valid::{Capabilities, ValidationFlags, Validator};

use super::adapter::Gpu;
use super::buffers::Buffers;
use crate::model::{Diagnostic, Result};

pub(super) struct Kernel {
    pipeline: wgpu::ComputePipeline,
    workgroup: u32,
    /// The names and binding numbers of the buffers that the kernel uses.
    bindings: Vec<(String, u32)>,
}

/// A kernel with its buffers bound.
#[derive(Clone)]
pub(crate) struct Stage {
    #[cfg(test)]
    pub(super) name: &'static str,
    kernel: Arc<Kernel>,
    buffers: wgpu::BindGroup,
}

impl Stage {
    pub fn workgroup(&self) -> u32 {
        self.kernel.workgroup
    }

    pub fn select(&self, pass: &mut wgpu::ComputePass<'_>) {
        pass.set_pipeline(&self.kernel.pipeline);
        pass.set_bind_group(0, &self.buffers, &[]);
    }
}

fn compile(gpu: &Gpu, name: &str, shape: &Shape, workgroup: u32) -> Result<Arc<Kernel>> {
    let broken =
        |error: &dyn std::fmt::Display| Diagnostic::failed(format!("kernel {name} is invalid: {error}"));
    let source = lrqo_shaders::source(name, &Shape { lavapipe: gpu.profile.images, ..*shape })
        .map_err(|error| broken(&error))?;
    let mut kernels = gpu.kernels.lock().unwrap_or_else(PoisonError::into_inner);
    if let Some(kernel) = kernels.get(&(source.clone(), workgroup)) {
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
            [("WORKGROUP", f64::from(workgroup)), ("GRID_WIDTH", f64::from(gpu.profile.grid_width))];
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
    let kernel = Arc::new(Kernel { pipeline, workgroup, bindings });
    kernels.insert((source, workgroup), kernel.clone());
    Ok(kernel)
}

impl Buffers<'_> {
    pub fn stage(&self, name: &'static str, shape: &Shape) -> Result<Stage> {
        self.stage_in_groups(name, shape, self.gpu.profile.workgroup)
    }

    /// With a workgroup size of its own, for a grid that is not planned.
    pub fn stage_in_groups(&self, name: &'static str, shape: &Shape, workgroup: u32) -> Result<Stage> {
        Ok(self.bind(name, compile(self.gpu, name, shape, workgroup)?))
    }

    /// The kernel of another stage, with these buffers.
    pub fn stage_like(&self, name: &'static str, other: &Stage) -> Stage {
        self.bind(name, other.kernel.clone())
    }

    fn bind(&self, name: &'static str, kernel: Arc<Kernel>) -> Stage {
        let entry = |(name, binding): &(String, u32)| wgpu::BindGroupEntry {
            binding: *binding,
            resource: self.binding(name),
        };
        let buffers = self.gpu.device.create_bind_group(&wgpu::BindGroupDescriptor {
            label: Some(name),
            layout: &kernel.pipeline.get_bind_group_layout(0),
            entries: &kernel.bindings.iter().map(entry).collect::<Vec<_>>(),
        });
        Stage {
            #[cfg(test)]
            name,
            kernel,
            buffers,
        }
    }
}
