//! A GPU's annealer as an explorer, which hands over to the CPU's if the device fails.

use crate::math::Label;
use crate::model::Result;
use crate::polish::attempt::Attempt;
use crate::polish::explorer::{Explorer, Run};

/// An [`Explorer`] that can fail.
pub(in crate::polish::anneal) trait GpuExplorer {
    fn batch(&self) -> usize;

    fn melts_one_labelling(&self) -> bool;

    fn sweep_work(&self) -> f64;

    /// Leaves the batch as it was if the device fails.
    fn try_explore(&mut self, batch: &mut [Vec<Label>], run: Run, attempt: &mut Attempt<'_>) -> Result<()>;
}

pub(super) struct OnGpu<'a> {
    pub name: String,
    pub serving: Serving<'a>,
    pub cpu_explorer: &'a dyn Fn(&mut Attempt<'_>) -> Box<dyn Explorer + 'a>,
    pub moves: u64,
}

pub(super) enum Serving<'a> {
    Gpu(Box<dyn GpuExplorer + 'a>),
    Cpu(Box<dyn Explorer + 'a>),
}

impl Explorer for OnGpu<'_> {
    fn batch(&self) -> usize {
        match &self.serving {
            Serving::Gpu(gpu) => gpu.batch(),
            Serving::Cpu(cpu) => cpu.batch(),
        }
    }

    fn melts_one_labelling(&self) -> bool {
        match &self.serving {
            Serving::Gpu(gpu) => gpu.melts_one_labelling(),
            Serving::Cpu(cpu) => cpu.melts_one_labelling(),
        }
    }

    fn sweep_work(&self) -> f64 {
        match &self.serving {
            Serving::Gpu(gpu) => gpu.sweep_work(),
            Serving::Cpu(cpu) => cpu.sweep_work(),
        }
    }

    fn explore(&mut self, batch: &mut [Vec<Label>], run: Run, attempt: &mut Attempt<'_>) {
        if let Serving::Gpu(gpu) = &mut self.serving {
            let tried = attempt.tried;
            let outcome = gpu.try_explore(batch, run, attempt);
            self.moves += attempt.tried - tried;
            let Err(cause) = outcome else { return };
            tracing::warn!("{} is dropped, and the CPU goes on annealing: {cause}", self.name);
            self.serving = Serving::Cpu((self.cpu_explorer)(attempt));
        }
        if let Serving::Cpu(cpu) = &mut self.serving {
            batch.chunks_mut(cpu.batch()).for_each(|part| cpu.explore(part, run, attempt));
        }
    }
}
