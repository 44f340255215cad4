//! Which devices there are, and which of them a run uses.

use std::fmt;
use std::str::FromStr;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use serde::Serialize;

use crate::error::{Error, Result};
use crate::gpu::{self, Gpu};

/// Where a search runs. Parsed from `auto`, `cpu`, `gpu`, `gpu:N`, `all`, or a comma list.
///
/// In a Slurm job, `auto`, `all` and `gpu` keep to the job's own GPUs.
///
/// ```
/// let device: lrqo::Device = "gpu:0,cpu".parse()?;
/// assert_eq!(device.to_string(), "gpu:0,cpu");
/// # Ok::<(), lrqo::Error>(())
/// ```
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Device(Choice);

#[derive(Clone, Debug, Default, PartialEq, Eq)]
enum Choice {
    #[default]
    Auto,
    All,
    Listed {
        gpus: Vec<usize>,
        cpu: bool,
    },
}

crate::settings::serde_as_text!(Device);

impl FromStr for Device {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let (mut gpus, mut cpu) = (Vec::new(), false);
        match text.trim() {
            "auto" => return Ok(Self(Choice::Auto)),
            "all" => return Ok(Self(Choice::All)),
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
        Ok(Self(Choice::Listed { gpus, cpu }))
    }
}

/// What a plain `gpu` stands for.
fn first_gpu() -> Result<usize> {
    if !gpu::has_assignment() || gpu::adapters().is_empty() {
        return Ok(0);
    }
    let missing =
        || Error::Device("no adapter matches the GPU that Slurm assigned: name one as gpu:N".into());
    gpu::available_adapters().first().copied().ok_or_else(missing)
}

impl fmt::Display for Device {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.0 {
            Choice::Auto => out.write_str("auto"),
            Choice::All => out.write_str("all"),
            Choice::Listed { gpus, cpu } => {
                let names = gpus.iter().map(|index| format!("gpu:{index}")).chain(cpu.then(|| "cpu".into()));
                out.write_str(&names.collect::<Vec<_>>().join(","))
            }
        }
    }
}

/// The opened devices of a run.
pub(crate) struct Devices {
    pub gpus: Vec<Arc<Gpu>>,
    pub cpu: bool,
    named: bool,
}

impl Devices {
    /// With nowhere else to go, a GPU that cannot take the problem is an error.
    pub fn is_one_named_gpu(&self) -> bool {
        self.named && self.gpus.len() == 1 && !self.cpu
    }
}

impl Device {
    /// Whether the user asked for GPUs by name.
    pub(crate) fn names_gpus(&self) -> bool {
        matches!(&self.0, Choice::Listed { gpus, .. } if !gpus.is_empty())
    }

    /// Fails if a GPU that is named cannot be opened.
    pub(crate) fn check(&self) -> Result<()> {
        let Choice::Listed { gpus, .. } = &self.0 else { return Ok(()) };
        gpus.iter().try_for_each(|&index| gpu::open(index).map(drop))
    }

    pub(crate) fn open(&self) -> Result<Devices> {
        if let Choice::Listed { gpus, cpu } = &self.0 {
            // An adapter that is listed twice is opened twice, as two devices.
            let open = |(nth, &index): (usize, &usize)| {
                if gpus[..nth].contains(&index) {
                    Gpu::new(index, |limits| limits).map(Arc::new)
                } else {
                    gpu::open(index)
                }
            };
            let gpus = gpus.iter().enumerate().map(open).collect::<Result<_>>()?;
            return Ok(Devices { gpus, cpu: *cpu, named: true });
        }
        // A software adapter takes cores from the native path, which is faster. `all` takes one only for want of better.
        let (adapters, all) = (gpu::adapters(), self.0 == Choice::All);
        let is_hardware = |index: usize| gpu::is_hardware(&adapters[index].get_info());
        let hardware = gpu::available_adapters()
            .into_iter()
            .filter(|&index| is_hardware(index) || all && !is_hardware(0));
        let opened =
            hardware.filter_map(|index| gpu::open(index).inspect_err(|error| tracing::warn!("{error}")).ok());
        let gpus: Vec<_> = opened.take(if all { usize::MAX } else { 1 }).collect();
        static WAS_SAID: AtomicBool = AtomicBool::new(false);
        if gpus.is_empty() && !WAS_SAID.swap(true, Ordering::Relaxed) {
            let found =
                adapters.first().map_or("no Vulkan, Metal or DX12 driver was found".into(), |adapter| {
                    match gpu::has_assignment() && is_hardware(0) {
                        true => "no adapter matches the GPU that Slurm assigned".into(),
                        false => format!("only {} was found", adapter.get_info().name),
                    }
                });
            tracing::info!(target: crate::NOTICE, "no hardware GPU ({found}): using the native CPU path");
        }
        Ok(Devices { cpu: all || gpus.is_empty(), gpus, named: false })
    }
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
        details: format!("{} threads, {}", rayon::current_num_threads(), crate::cpu::instruction_set()),
        available: true,
    };
    let available = gpu::available_adapters();
    let gpus = gpu::adapters().iter().enumerate().map(|(index, adapter)| {
        let info = adapter.get_info();
        let bus = if info.device_pci_bus_id.is_empty() {
            String::new()
        } else {
            format!(", bus {}", info.device_pci_bus_id)
        };
        let mebibytes = adapter.limits().max_storage_buffer_binding_size >> 20;
        let kind =
            if gpu::is_hardware(&info) { format!("{:?}", info.device_type) } else { "software".into() };
        DeviceInfo {
            id: format!("gpu:{index}"),
            hardware_gpu: gpu::is_hardware(&info),
            details: format!(
                "{kind}, {:?}, {} {}{bus}, {mebibytes} MiB a buffer",
                info.backend, info.driver, info.driver_info
            ),
            name: info.name,
            available: available.contains(&index),
        }
    });
    std::iter::once(cpu).chain(gpus).collect()
}
