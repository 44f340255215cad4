//! The choice of devices. The engine parses it, since a plain `gpu` depends on the machine.

use std::fmt;

use super::choice::serde_as_text;

/// Where a search and annealing run. Parsed from `auto`, `cpu`, `gpu`, `gpu:N`, `all`, or a comma list.
///
/// In a Slurm job, `auto`, `all` and `gpu` keep to the job's own GPUs.
///
/// ```
/// let device: lrqo::Device = "gpu:0,cpu".parse()?;
/// assert_eq!(device.to_string(), "gpu:0,cpu");
/// # Ok::<(), lrqo::Error>(())
/// ```
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Device(pub(crate) DeviceChoice);

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) enum DeviceChoice {
    #[default]
    Auto,
    /// For tests, where no hardware GPU is at hand.
    #[cfg(test)]
    AutoWithSoftware,
    All,
    Listed {
        gpus: Vec<usize>,
        cpu: bool,
    },
}

serde_as_text!(Device);

impl fmt::Display for Device {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.0 {
            DeviceChoice::Auto => out.write_str("auto"),
            #[cfg(test)]
            DeviceChoice::AutoWithSoftware => out.write_str("auto"),
            DeviceChoice::All => out.write_str("all"),
            DeviceChoice::Listed { gpus, cpu } => {
                let names = gpus.iter().map(|index| format!("gpu:{index}")).chain(cpu.then(|| "cpu".into()));
                out.write_str(&names.collect::<Vec<_>>().join(","))
            }
        }
    }
}

impl Device {
    pub(crate) const CPU: Self = Self(DeviceChoice::Listed { gpus: Vec::new(), cpu: true });

    pub(crate) fn includes_cpu(&self) -> bool {
        !matches!(self.0, DeviceChoice::Listed { cpu: false, .. })
    }

    /// Whether the user asked for GPUs by name.
    pub(crate) fn names_gpus(&self) -> bool {
        matches!(&self.0, DeviceChoice::Listed { gpus, .. } if !gpus.is_empty())
    }
}
