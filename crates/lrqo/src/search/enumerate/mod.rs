//! Algorithm 2: score the cells around every vertex of the arrangement.

pub(crate) mod arrangement;
pub(crate) mod cpu;
pub(crate) mod gpu;
pub(crate) mod index_sets;
mod run_list;
pub(crate) mod search;

use super::cost::candidate_cost;
use super::task::Task;
use super::trial::{NamedTrial, Trial, random_edges, random_factor};
use super::{Role, SearchMethod};
use crate::engine::cost::NANOSECOND;
use crate::math::{Random, complex_gaussian};
use crate::model::{Method, Outcome, Problem, Result};
use search::{Enumerate, number_sets};

pub(crate) struct EnumerateMethod;

impl SearchMethod for EnumerateMethod {
    fn role(&self) -> Role {
        Role::Exact
    }

    fn estimate(&self, task: &Task<'_>) -> Result<f64> {
        let (objective, k) = (task.objective(), task.objective().k());
        let active = (0..objective.n()).filter(|&i| task.factor().row_norm(i) > 0.0).count().max(1);
        let spanned = if k == 2 { active } else { 2 * active };
        let sets = number_sets(active, k, task.dimension().min(spanned).max(2))?;

        let cells = 2f64.powi(sets.size as i32) * 4.0 * NANOSECOND;
        let each_vertex = candidate_cost(objective, sets.size + 1) + cells;
        Ok(sets.count() as f64 * (4.0 * NANOSECOND + sets.feasible_share(k) * each_vertex))
    }

    /// Its factor is perturbed, so it proves nothing by itself.
    fn run(&self, method: Method, task: &Task<'_>) -> Result<Outcome> {
        let search =
            Enumerate::with_decompositions(task.objective(), task.factor(), &task.context.decompositions)?;
        Ok(task.run_on_devices(method, &search)?.0)
    }

    fn trials(&self) -> &'static [NamedTrial] {
        &[
            ("enumerate, signed cut, K = 3", |random| cut_trial(9.0, 3, random)),
            ("enumerate, 64-bit cut, K = 2", |random| cut_trial(1e12, 2, random)),
            ("enumerate, Hermitian, K = 4", |random| {
                let matrix =
                    Problem::matrix(12, (0..144).map(|at| (at / 12, at % 12, complex_gaussian(random))))?;
                Ok(Trial::against_reference(matrix, random_factor(12, random), 4))
            }),
            ("enumerate, low rank, K = 5", |random| Ok(Trial::low_rank(5, random))),
        ]
    }
}

fn cut_trial(largest: f64, k: usize, random: &mut Random) -> Result<Trial> {
    let graph = Problem::graph(14, random_edges(14, largest, random))?;
    Ok(Trial::against_reference(graph, random_factor(14, random), k))
}
