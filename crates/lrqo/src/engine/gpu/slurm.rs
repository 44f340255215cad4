//! Which adapters belong to this Slurm job.
//!
//! Slurm names a job's GPUs in variables that Vulkan ignores, and by default it hides none of the others.

use wgpu::{AdapterInfo, DeviceType};

use super::adapter::{adapters, is_hardware};

/// The indices of the adapters that a run may take unasked: all of them, unless Slurm has assigned some.
pub(crate) fn available_adapters() -> Vec<usize> {
    let infos: Vec<AdapterInfo> = adapters().iter().map(wgpu::Adapter::get_info).collect();
    assigned(&infos, assignment(|name| std::env::var(name).ok()))
}

/// Whether this is a Slurm job that was told which GPUs it has.
pub(crate) fn has_assignment() -> bool {
    assignment(|name| std::env::var(name).ok()).is_some()
}

/// The job's GPUs, numbered among those of the node.
fn assignment(variable: impl Fn(&str) -> Option<String>) -> Option<Vec<usize>> {
    // CUDA's variable comes last: it may hold UUIDs, and outside a job it is not meant for Vulkan.
    let in_job = ["SLURM_JOB_ID", "SLURM_ARRAY_TASK_ID"].iter().any(|name| variable(name).is_some());
    let names =
        ["SLURM_STEP_GPUS", "SLURM_JOB_GPUS"].into_iter().chain(in_job.then_some("CUDA_VISIBLE_DEVICES"));
    let numbers = |list: String| match list.trim() {
        "" | "-1" | "NoDevFiles" => Some(Vec::new()),
        list => list.split(',').map(|id| id.trim().parse().ok()).collect(),
    };
    names.filter_map(variable).find_map(numbers)
}

fn assigned(adapters: &[AdapterInfo], assignment: Option<Vec<usize>>) -> Vec<usize> {
    let all = 0..adapters.len();
    let Some(numbers) = assignment else { return all.collect() };
    // Slurm counts a node's cards by bus id, and leaves out weaker kinds such as a display adapter.
    let kinds: [fn(&AdapterInfo) -> bool; 3] =
        [|info| info.device_type == DeviceType::DiscreteGpu, is_hardware, |_| true];
    let of_kind =
        |is_kind: fn(&AdapterInfo) -> bool| all.clone().filter(|&index| is_kind(&adapters[index])).collect();
    let mut cards: Vec<usize> =
        kinds.into_iter().map(of_kind).find(|cards: &Vec<_>| !cards.is_empty()).unwrap_or_default();
    cards.sort_by_key(|&index| &adapters[index].device_pci_bus_id);
    // With no more cards in sight than were assigned, a cgroup has hidden the rest.
    if cards.len() <= numbers.len() {
        return cards;
    }
    numbers.iter().filter_map(|&number| cards.get(number).copied()).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn node(cards: &[(DeviceType, &str)]) -> Vec<AdapterInfo> {
        let card = |&(kind, bus): &(DeviceType, &str)| AdapterInfo {
            device_pci_bus_id: bus.into(),
            ..AdapterInfo::new(kind, wgpu::Backend::Vulkan)
        };
        cards.iter().map(card).collect()
    }

    fn taken(adapters: &[AdapterInfo], variables: &str) -> Vec<usize> {
        let variable = |name: &str| {
            variables.split(' ').find_map(|pair| pair.strip_prefix(name)?.strip_prefix('=')).map(String::from)
        };
        assigned(adapters, assignment(variable))
    }

    #[test]
    fn a_job_takes_the_cards_that_slurm_assigned_in_bus_order() {
        use DeviceType::{Cpu, DiscreteGpu, IntegratedGpu};
        let shared = node(&[
            (DiscreteGpu, "0000:c1:00.0"),
            (DiscreteGpu, "0000:01:00.0"),
            (DiscreteGpu, "0000:41:00.0"),
            (IntegratedGpu, "0000:00:02.0"),
            (Cpu, ""),
        ]);
        assert_eq!(taken(&shared, "SLURM_JOB_GPUS=0"), [1]);
        assert_eq!(taken(&shared, "SLURM_JOB_GPUS=1,2 CUDA_VISIBLE_DEVICES=GPU-8f6d,GPU-11aa"), [2, 0]);
        assert_eq!(taken(&shared, "SLURM_JOB_GPUS=1,2 SLURM_STEP_GPUS=2"), [0]);
        assert_eq!(taken(&shared, "SLURM_JOB_ID=7 CUDA_VISIBLE_DEVICES=1"), [2]);
        assert!(taken(&shared, "SLURM_JOB_GPUS=5").is_empty());
        assert!(taken(&shared, "SLURM_JOB_ID=7 CUDA_VISIBLE_DEVICES=NoDevFiles").is_empty());
        for unassigned in ["", "CUDA_VISIBLE_DEVICES=1", "SLURM_JOB_ID=7"] {
            assert_eq!(taken(&shared, unassigned), [0, 1, 2, 3, 4]);
        }
        let confined = node(&[(DiscreteGpu, "0000:c1:00.0"), (Cpu, "")]);
        assert_eq!(taken(&confined, "SLURM_JOB_GPUS=2 CUDA_VISIBLE_DEVICES=0"), [0]);
    }
}
