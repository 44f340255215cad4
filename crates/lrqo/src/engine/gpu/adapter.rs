//! Finding and opening adapters, and turning wgpu's faults into errors.

use std::collections::HashMap;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::{Arc, Mutex, OnceLock, PoisonError};

use wgpu::{Adapter, AdapterInfo, Backends, DeviceType, ErrorFilter, Limits};

use super::kernel::Kernel;
use super::profile::Profile;
use crate::model::{Diagnostic, Result, message};

/// A device that cannot spare this much for a batch is given up.
const LEAST_BATCH_BYTES: u64 = 1 << 24;

pub(crate) struct Gpu {
    pub index: usize,
    pub info: AdapterInfo,
    pub device: wgpu::Device,
    pub queue: wgpu::Queue,
    pub limits: Limits,
    pub profile: Profile,
    /// If there is a map, each kernel's largest dispatch is noted in it.
    #[cfg(test)]
    pub largest_dispatches: Option<Mutex<HashMap<&'static str, u64>>>,
    /// By source text and workgroup size.
    pub(super) kernels: Mutex<HashMap<(String, u32), Arc<Kernel>>>,
    lost: Arc<OnceLock<String>>,
}

/// The adapters of one back end, the strongest kind first. A card would appear once for each back end.
pub(crate) fn adapters() -> &'static [Adapter] {
    if is_forked() {
        return &[];
    }
    static ADAPTERS: OnceLock<Vec<Adapter>> = OnceLock::new();
    ADAPTERS.get_or_init(|| {
        let mut descriptor = wgpu::InstanceDescriptor::new_without_display_handle();
        descriptor.backends = Backends::VULKAN | Backends::METAL | Backends::DX12;
        // Indirect sizes come from our own `plan` kernel, which keeps to the limits.
        descriptor.flags = wgpu::InstanceFlags::empty();
        let descriptor = descriptor.with_env();
        let backends = descriptor.backends;
        let found = pollster::block_on(wgpu::Instance::new(descriptor).enumerate_adapters(backends));
        of_one_back_end(found, Adapter::get_info)
    })
}

/// Whether the drivers were loaded by a parent process. Their threads did not survive the fork, so any call
/// into them may hang.
fn is_forked() -> bool {
    static LOADER: OnceLock<u32> = OnceLock::new();
    *LOADER.get_or_init(std::process::id) != std::process::id()
}

pub(crate) fn of_one_back_end<A>(mut found: Vec<A>, info: impl Fn(&A) -> AdapterInfo) -> Vec<A> {
    let kinds =
        [DeviceType::DiscreteGpu, DeviceType::IntegratedGpu, DeviceType::VirtualGpu, DeviceType::Other];
    let weakness =
        |info: &AdapterInfo| kinds.iter().position(|&kind| kind == info.device_type).unwrap_or(kinds.len());
    found.sort_by_key(|adapter| (weakness(&info(adapter)), info(adapter).backend as u8));
    let backend = found.first().map(|adapter| info(adapter).backend);
    found.retain(|adapter| Some(info(adapter).backend) == backend);
    found
}

pub(crate) fn is_hardware(info: &AdapterInfo) -> bool {
    info.device_type != DeviceType::Cpu
}

/// Opens an adapter once for the process, so that later solves reuse its compiled kernels.
pub(crate) fn open_gpu(index: usize) -> Result<Arc<Gpu>> {
    static OPEN: Mutex<Vec<Arc<Gpu>>> = Mutex::new(Vec::new());
    if is_forked() {
        return Err(missing_adapter(index));
    }
    let mut open = OPEN.lock().unwrap_or_else(PoisonError::into_inner);
    open.retain(|gpu| gpu.lost.get().is_none());
    if let Some(gpu) = open.iter().find(|gpu| gpu.index == index) {
        return Ok(gpu.clone());
    }
    let gpu = Arc::new(Gpu::new(index, |limits| limits)?);
    open.push(gpu.clone());
    Ok(gpu)
}

impl Gpu {
    /// `choose_limits` gets all that the adapter offers.
    pub fn new(index: usize, choose_limits: impl FnOnce(Limits) -> Limits) -> Result<Self> {
        let adapter = adapters().get(index).ok_or_else(|| missing_adapter(index))?;
        let (info, limits) = (adapter.get_info(), choose_limits(adapter.limits()));
        let profile = Profile::of(&info, &limits);
        let descriptor = wgpu::DeviceDescriptor {
            required_features: profile.features(),
            required_limits: limits.clone(),
            ..Default::default()
        };
        let (device, queue) = pollster::block_on(adapter.request_device(&descriptor)).map_err(|error| {
            Diagnostic::device(format!("cannot open gpu:{index} ({}): {error}", info.name))
        })?;
        let lost = Arc::new(OnceLock::new());
        let (on_loss, on_error) = (lost.clone(), lost.clone());
        device.set_device_lost_callback(move |reason, text| drop(on_loss.set(format!("{reason:?} {text}"))));
        device.on_uncaptured_error(Arc::new(move |error: wgpu::Error| drop(on_error.set(error.to_string()))));

        let AdapterInfo { name, backend, driver, driver_info, .. } = &info;
        tracing::info!("gpu:{index} is {name} on {backend:?}, driver {driver} {driver_info}");
        Ok(Self {
            index,
            profile,
            #[cfg(test)]
            largest_dispatches: None,
            info,
            device,
            queue,
            limits,
            kernels: Mutex::default(),
            lost,
        })
    }

    pub fn name(&self) -> String {
        format!("gpu:{} ({})", self.index, self.info.name)
    }

    pub fn largest_buffer(&self) -> u64 {
        self.limits.max_storage_buffer_binding_size.min(self.limits.max_buffer_size)
    }

    /// The most bytes of an array of quads, which as an image is not held to the limit on a binding.
    pub fn largest_stack(&self) -> u64 {
        let of_an_image =
            16 * lrqo_shaders::IMAGE_WIDTH as u64 * u64::from(self.limits.max_texture_dimension_2d);
        if self.profile.images { of_an_image } else { self.largest_buffer() }
    }

    /// The most invocations of one dispatch. Kernels number them in 32 bits.
    pub fn largest_dispatch(&self) -> u64 {
        let row = u64::from(self.profile.grid_width * self.profile.workgroup);
        (row * u64::from(self.limits.max_compute_workgroups_per_dimension)).min(1 << 31)
    }

    /// Sets up batches of as many bytes as the device can spare.
    pub fn within_memory<T>(&self, set_up: impl Fn(u64) -> Result<T>) -> Result<T> {
        let mut bytes = self.profile.batch_bytes;
        loop {
            match self.guarded(|| set_up(bytes)) {
                Err(error) if bytes > LEAST_BATCH_BYTES && self.lost.get().is_none() => {
                    tracing::debug!("{} cannot take batches of {bytes} bytes: {error}", self.name());
                    bytes /= 4;
                }
                outcome => return outcome,
            }
        }
    }

    /// Runs `work`, and fails if wgpu reported anything meanwhile, or panicked.
    pub fn guarded<T>(&self, work: impl FnOnce() -> Result<T>) -> Result<T> {
        let filters = [ErrorFilter::Validation, ErrorFilter::Internal, ErrorFilter::OutOfMemory];
        let mut scopes = Vec::from(filters.map(|filter| self.device.push_error_scope(filter)));
        let outcome = catch_crash(work);
        let mut fault = self.lost.get().map(|cause| format!("the device was lost: {}", cause.trim()));
        while let Some(scope) = scopes.pop() {
            let error = pollster::block_on(scope.pop());
            fault = fault.or(error.map(|error| error.to_string()));
        }
        fault.map_or(outcome, |fault| Err(Diagnostic::device(fault)))
    }
}

/// Drivers and wgpu can panic on a lost device.
pub(crate) fn catch_crash<T>(work: impl FnOnce() -> Result<T>) -> Result<T> {
    catch_unwind(AssertUnwindSafe(work)).unwrap_or_else(|_| Err(Diagnostic::device("it crashed")))
}

fn missing_adapter(index: usize) -> Diagnostic {
    Diagnostic::device(match adapters().len() {
        _ if is_forked() => {
            message! { "a forked process cannot use a GPU once its parent has looked for one: start it afresh \
             (Python's \"spawn\" method), or use " (device = "cpu") }
        }
        0 => message! {
            "no GPU adapter was found. Install your card's Vulkan driver (in an NVIDIA container, also set \
             NVIDIA_DRIVER_CAPABILITIES=all), or mesa-vulkan-drivers for a software one, or use " (device = "cpu")
        },
        count => format!("there is no gpu:{index}: the adapters are numbered 0 to {}", count - 1).into(),
    })
    .about_setting("device")
}
