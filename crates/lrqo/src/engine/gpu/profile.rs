//! How work is cut up for one kind of device.

use wgpu::{AdapterInfo, DeviceType, Features, Limits};

const MIB: u64 = 1 << 20;
/// A large card holds about 200,000 invocations at once, and this many keep it busy.
const FULL_DISPATCH: u64 = 1 << 17;
/// No kernel binds more arrays than this.
const MOST_ARRAYS: u32 = 8;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Profile {
    pub is_hardware: bool,
    pub workgroup: u32,
    /// The workgroups in a full row of a grid. The last row is launched whole, so rows are short.
    pub grid_width: u32,
    /// The bytes that the buffers of one batch should stay within.
    pub batch_bytes: u64,
    /// Wide rounds of `branch` need deep stacks, which may take the bytes of so many batches.
    pub batches_a_stack: u64,
    /// The invocations that a heavy kernel should be split into.
    pub full_dispatch: u64,
    /// The longest that a submission should last. Only hardware has a watchdog.
    pub submission_seconds: f64,
    /// For a dispatch, and for reading 32 bits. Those of hardware come from its usual dispatch rate and bandwidth, and
    /// have not been measured.
    pub dispatch_nanoseconds: f64,
    pub word_nanoseconds: f64,
    /// Whether the kernels' arrays are images.
    pub images: bool,
}

impl Profile {
    pub fn of(info: &AdapterInfo, limits: &Limits) -> Self {
        // No back end tells the size of the memory, but the largest buffer follows it. Integrated devices share theirs.
        let (workgroup, memory, word_nanoseconds) = match info.device_type {
            DeviceType::DiscreteGpu => (128, limits.max_buffer_size / 4, 0.01),
            _ => (64, limits.max_buffer_size / 8, 0.08),
        };
        let hardware = Self {
            is_hardware: true,
            workgroup: workgroup
                .min(limits.max_compute_invocations_per_workgroup)
                .min(limits.max_compute_workgroup_size_x),
            grid_width: limits.max_compute_workgroups_per_dimension.min(256),
            batch_bytes: memory.clamp(64 * MIB, 512 * MIB),
            batches_a_stack: super::BATCHES_IN_FLIGHT as u64,
            full_dispatch: FULL_DISPATCH,
            submission_seconds: 0.04,
            dispatch_nanoseconds: 6000.0,
            word_nanoseconds,
            images: false,
        };
        if super::is_hardware(info) {
            return hardware;
        }
        Self {
            is_hardware: false,
            // Each thread gets an equal stretch of the grid, so a row that is half empty would leave one idle.
            grid_width: hardware.grid_width.min(8),
            batch_bytes: 40 * MIB,
            // A short dispatch may end before all the threads have woken.
            batches_a_stack: 8,
            full_dispatch: 1 << 12,
            submission_seconds: 0.3,
            dispatch_nanoseconds: 60_000.0,
            word_nanoseconds: 0.8,
            images: info.name.starts_with("llvmpipe")
                && limits.max_storage_textures_per_shader_stage >= MOST_ARRAYS,
            ..hardware
        }
    }

    /// A kernel may both read and write an image of vectors only with this feature.
    pub fn features(&self) -> Features {
        if self.images { Features::TEXTURE_ADAPTER_SPECIFIC_FORMAT_FEATURES } else { Features::empty() }
    }
}
