//! Which devices there are, and which of them a run uses.

use std::str::FromStr;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use serde::Serialize;

use crate::engine::gpu::{Gpu, adapters, available_adapters, has_assignment, is_hardware, open_gpu};
use crate::math::instruction_set;
use crate::model::{Device, DeviceChoice, Diagnostic, Error, NOTICE, Result};

/// About how long a GPU takes to open and to compile its kernels.
pub(crate) const SECONDS_TO_READY: f64 = 0.2;

impl FromStr for Device {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        let (mut gpus, mut cpu) = (Vec::new(), false);
        match text.trim() {
            "auto" => return Ok(Self(DeviceChoice::Auto)),
            "all" => return Ok(Self(DeviceChoice::All)),
            _ => {}
        }
        for name in text.split(',').map(str::trim) {
            match (name, name.strip_prefix("gpu:").and_then(|index| index.parse().ok())) {
                ("cpu", _) => cpu = true,
                ("gpu", _) => gpus.push(first_gpu()?),
                (_, Some(index)) => gpus.push(index),
                _ => {
                    let known = "auto, all, or a comma list of cpu, gpu and gpu:N";
                    return Err(Error::Invalid(format!("unknown device {name:?}: use {known}")));
                }
            }
        }
        gpus.sort_unstable();
        Ok(Self(DeviceChoice::Listed { gpus, cpu }))
    }
}

/// What a plain `gpu` stands for.
fn first_gpu() -> Result<usize> {
    if !has_assignment() || adapters().is_empty() {
        return Ok(0);
    }
    let missing = || Diagnostic::device("Slurm assigned this job none of the adapters: name one as gpu:N");
    available_adapters().first().copied().ok_or_else(missing)
}

/// The opened devices of a run.
pub(crate) struct Devices {
    pub gpus: Vec<Arc<Gpu>>,
    pub cpu: bool,
    /// The GPU that `auto` would take. It is still closed, since a short job is over before it is ready.
    pub spare: Option<usize>,
    named: bool,
}

impl Devices {
    /// With nowhere else to go, a GPU that cannot take the problem is an error.
    pub fn is_one_named_gpu(&self) -> bool {
        self.named && self.gpus.len() == 1 && !self.cpu
    }
}

impl Device {
    /// Fails if a GPU that is named cannot be opened.
    pub(crate) fn check(&self) -> Result<()> {
        let DeviceChoice::Listed { gpus, .. } = &self.0 else { return Ok(()) };
        gpus.iter().try_for_each(|&index| open_gpu(index).map(drop))
    }

    pub(crate) fn first_named_gpu(&self) -> Result<Option<Arc<Gpu>>> {
        let DeviceChoice::Listed { gpus, .. } = &self.0 else { return Ok(None) };
        gpus.first().map(|&index| open_gpu(index)).transpose()
    }

    /// For a job that is known to take the CPU about this long.
    pub(crate) fn open_for(&self, seconds: f64) -> Result<Devices> {
        let mut devices = self.open()?;
        let spare = devices.spare.take().filter(|_| seconds >= SECONDS_TO_READY);
        devices.gpus.extend(spare.and_then(open_or_warn));
        Ok(devices)
    }

    pub(crate) fn open(&self) -> Result<Devices> {
        if let DeviceChoice::Listed { gpus, cpu } = &self.0 {
            // An adapter that is listed twice is opened twice, as two devices.
            let open = |(nth, &index): (usize, &usize)| match gpus[..nth].contains(&index) {
                true => Gpu::new(index, |limits| limits).map(Arc::new),
                false => open_gpu(index),
            };
            let gpus = gpus.iter().enumerate().map(open).collect::<Result<_>>()?;
            return Ok(Devices { gpus, cpu: *cpu, spare: None, named: true });
        }
        let (found, wants_all) = (adapters(), self.0 == DeviceChoice::All);
        let has_hardware = found.iter().any(|adapter| is_hardware(&adapter.get_info()));
        // A software adapter takes cores from the native path, which is faster. `all` takes one only for want of better.
        let takes_software = wants_all && !has_hardware;
        #[cfg(test)]
        let takes_software = takes_software || self.0 == DeviceChoice::AutoWithSoftware;
        let is_wanted = |&index: &usize| is_hardware(&found[index].get_info()) || takes_software;
        let mut wanted = available_adapters().into_iter().filter(is_wanted);
        let (gpus, spare): (Vec<_>, _) = if wants_all {
            (wanted.filter_map(open_or_warn).collect(), None)
        } else {
            (Vec::new(), wanted.next())
        };
        static WAS_SAID: AtomicBool = AtomicBool::new(false);
        if gpus.is_empty() && spare.is_none() && !WAS_SAID.swap(true, Ordering::Relaxed) {
            let cause = match found.first() {
                None => "no Vulkan, Metal or DX12 driver was found".into(),
                Some(_) if has_hardware && has_assignment() => {
                    "Slurm assigned this job none of the adapters".into()
                }
                Some(adapter) => format!("only {} was found", adapter.get_info().name),
            };
            tracing::info!(target: NOTICE, "no hardware GPU ({cause}): using the native CPU path");
        }
        Ok(Devices { cpu: true, gpus, spare, named: false })
    }
}

pub(super) fn open_or_warn(index: usize) -> Option<Arc<Gpu>> {
    open_gpu(index).inspect_err(|error| tracing::warn!("{error}")).ok()
}

/// One entry of [`devices`].
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct DeviceInfo {
    /// What to parse a [`Device`] from: `cpu` or `gpu:N`.
    pub id: String,
    /// The maker's name for it.
    pub name: String,
    /// False for the CPU and for software adapters such as lavapipe.
    pub hardware_gpu: bool,
    /// Back end, driver, bus id and limits, for people.
    pub details: String,
    /// False for a GPU that Slurm has not assigned to this job, which a run takes only as `gpu:N`.
    pub available: bool,
}

/// The CPU, then every GPU adapter.
pub fn devices() -> Vec<DeviceInfo> {
    let cpu = DeviceInfo {
        id: "cpu".into(),
        name: "native CPU path".into(),
        hardware_gpu: false,
        details: format!("{} threads, {}", rayon::current_num_threads(), instruction_set()),
        available: true,
    };
    let available = available_adapters();
    let gpus = adapters().iter().enumerate().map(|(index, adapter)| {
        let info = adapter.get_info();
        let wgpu::AdapterInfo { backend, driver, driver_info, device_pci_bus_id: bus, .. } = &info;
        let bus = if bus.is_empty() { String::new() } else { format!(", bus {bus}") };
        let mebibytes = adapter.limits().max_storage_buffer_binding_size >> 20;
        let kind = if is_hardware(&info) { format!("{:?}", info.device_type) } else { "software".into() };
        DeviceInfo {
            id: format!("gpu:{index}"),
            hardware_gpu: is_hardware(&info),
            details: format!("{kind}, {backend:?}, {driver} {driver_info}{bus}, {mebibytes} MiB a buffer"),
            name: info.name,
            available: available.contains(&index),
        }
    });
    std::iter::once(cpu).chain(gpus).collect()
}
