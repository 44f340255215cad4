//! Real rank 2: every cell splits the vertices, sorted by angle, into at most K arcs.
//!
//! So a candidate is K cut positions, and the best of them is at least as good a cut as the best cell.

pub(crate) mod cpu;
pub(crate) mod gpu;
mod path;
mod prefix_minimum;
pub(crate) mod ring;
pub(crate) mod table;
mod table_free;
pub(crate) mod tiles;

use super::task::Task;
use super::trial::{Expected, NamedTrial, Trial, random_edges};
use super::{Role, SearchMethod};
use crate::engine::cost::NANOSECOND;
use crate::math::{Random, gaussian};
use crate::model::{
    ArcsForm, Diagnostic, Factor, Form, MAX_EXPANDED_ROWS, Method, Objective, Outcome, Problem, Result,
    Settings, Status, message, require,
};
use ring::Ring;
use table::{ArcTable, MAX_TABLE_SIZE};
use table_free::{Best, best_of_non_negative, best_of_signed};

pub(crate) struct ArcsMethod;

impl SearchMethod for ArcsMethod {
    fn role(&self) -> Role {
        Role::Exact
    }

    fn estimate(&self, task: &Task<'_>) -> Result<f64> {
        let (objective, factor) = (task.objective(), task.factor());
        let (n, k, edges) = (objective.n(), objective.k(), edges_of(objective));
        require!(factor.columns() <= 2 && factor.is_real(), "arcs needs a real factor of rank 2");
        let is_cut = match &objective.form {
            Form::Cut(_) => true,
            Form::LowRank(own) | Form::NegatedLowRank(own) => {
                k <= 3 && own.is_real() && n <= MAX_EXPANDED_ROWS
            }
            Form::Hermitian(_) => false,
        };
        require!(is_cut, "arcs needs a graph to score, or a real matrix at K ≤ 3");
        Ok(if uses_table(task)? {
            table_cost(n, edges)
        } else if is_non_negative(objective) {
            non_negative_cost(n, edges, k)
        } else {
            // About one first cut in two is ruled out unseen, and none past the first K-th of the ring is worth a try.
            (16 + n / (2 * k)).min(most_paths(task)) as f64 * path_cost(n, edges, k)
        })
    }

    fn keeps_checkpoints(&self, task: &Task<'_>) -> bool {
        uses_table(task).unwrap_or(false)
    }

    fn run(&self, method: Method, task: &Task<'_>) -> Result<Outcome> {
        let Some(expanded) = task.objective().written_out(&task.stop)? else {
            return Ok(Outcome::never_begun(method, task.objective().n()));
        };
        let Form::Cut(weights) = &expanded.form else {
            return Err(Diagnostic::invalid("arcs needs a real matrix"));
        };
        let ring = Ring::new(weights, task.factor());
        let unit = ring.unit;
        let (outcome, best_cut) = if uses_table(task)? {
            let gpu = task.context.settings.device.first_named_gpu()?;
            let table = ArcTable::new(ring, gpu.as_deref(), &task.stop);
            let (outcome, progress) = task.run_on_devices(method, &table)?;
            // A key is twice the cut, and three equal positions cut nothing.
            (outcome, progress.findings.floor(0) as f64 / 2.0)
        } else {
            run_table_free(method, task, &ring)
        };
        Ok(outcome.bounded_once_complete(task.bound_from_cells(expanded.score_of(best_cut * unit))))
    }

    fn trials(&self) -> &'static [NamedTrial] {
        &[
            ("arcs, 32-bit table", |random| against_table_free(9.0, random)),
            ("arcs, 64-bit table", |random| against_table_free(1e11, random)),
        ]
    }
}

/// Also returns a cut, in the ring's units, that no arcs pass once the outcome is complete.
fn run_table_free(method: Method, task: &Task<'_>, ring: &Ring) -> (Outcome, f64) {
    let (k, stop) = (task.objective().k(), &task.stop);
    let (Best { arcs, scored, was_stopped }, is_exact) = match is_non_negative(task.objective()) {
        true => (best_of_non_negative(ring, k, stop), true),
        false => best_of_signed(ring, k, most_paths(task), stop),
    };
    if !is_exact && !was_stopped {
        task.context
            .note(format_args!("with negative weights, arcs saw only some of the cells in the work allowed"));
    }
    let (status, best_cut) = match is_exact {
        true => (Status::Exhaustive, (ring.total() - arcs.uncut()) as f64),
        false => (Status::Heuristic, f64::INFINITY),
    };
    let outcome = Outcome::on_the_cpu(method, ring.labels(&arcs.cuts), status, scored);
    (Outcome { is_complete: !was_stopped, ..outcome }, best_cut)
}

/// Whether to run the min-plus table, which any device can, or the table-free form on the CPU.
fn uses_table(task: &Task<'_>) -> Result<bool> {
    let (settings, objective, n) = (task.context.settings, task.objective(), task.objective().n());
    let (non_negative, has_table) = (is_non_negative(objective), objective.k() == 3);
    let is_wanted = settings.device.names_gpus() || task.context.is_sharded_or_saved();
    let cost = table_cost(n, edges_of(objective));
    let table = match settings.arcs {
        ArcsForm::Table => true,
        ArcsForm::TableFree => false,
        ArcsForm::Auto if !has_table || cost > task.work.table => false,
        ArcsForm::Auto if settings.shard.is_some() => true,
        ArcsForm::Auto if non_negative => is_wanted && cost <= task.work.optional_table,
        ArcsForm::Auto => n <= MAX_TABLE_SIZE,
    };
    require!(!table || has_table, ["the arcs table is for K = 3: use "(arcs = "table-free")]);
    let instead = if has_table { message!(", or use "(arcs = "table")) } else { message!("") };
    require!(table || settings.shard.is_none(), ["table-free arcs cannot be split: drop " (shard) {instead}]);
    // `auto` must leave a GPU or a checkpoint to a search that can use it, as stored checkpoints expect.
    let is_left_to_auto = settings.method == Method::Auto && settings.arcs == ArcsForm::Auto;
    let gives_way =
        is_wanted && is_left_to_auto && !(has_table && non_negative && cost > task.work.optional_table);
    require!(table || !gives_way, "table-free arcs has no GPU kernel and keeps no checkpoint");
    if table && n > MAX_TABLE_SIZE {
        let cause =
            message! { "the arcs table takes n up to {MAX_TABLE_SIZE}, not {n}: use " (arcs = "table-free") };
        return Err(Diagnostic::invalid(cause).about_setting("arcs"));
    }
    Ok(table)
}

fn is_non_negative(objective: &Objective) -> bool {
    matches!(&objective.form, Form::Cut(weights) if weights.data().iter().all(|&weight| weight >= 0.0))
}

/// A factor is written out.
fn edges_of(objective: &Objective) -> usize {
    if objective.form.is_factor() { objective.n().pow(2) / 2 } else { objective.terms() }
}

fn most_paths(task: &Task<'_>) -> usize {
    let objective = task.objective();
    ((task.work.signed_arcs / path_cost(objective.n(), edges_of(objective), objective.k())) as usize).max(1)
}

/// One best path with every position open to every cut.
fn path_cost(n: usize, edges: usize, k: usize) -> f64 {
    (n + edges) as f64 * (10.0 + 2.0 * (k - 2) as f64 * (n as f64 + 1.0).log2()) * NANOSECOND
}

fn non_negative_cost(n: usize, edges: usize, k: usize) -> f64 {
    let depth = (n as f64 + 1.0).log2();
    (n + edges) as f64 * depth * (0.8 * depth + 2.0 * k.saturating_sub(3) as f64) * NANOSECOND
}

/// All tiles' maxima, then a sixth of the triples: the maxima rule out the rest, and often far more.
fn table_cost(n: usize, edges: usize) -> f64 {
    let n = n as f64;
    let (maxima, triples) = (0.4 * n * n + 0.01 * n * edges as f64, n.powi(3) / 6.0);
    (maxima + 0.1 * triples / 6.0) * NANOSECOND
}

fn against_table_free(largest: f64, random: &mut Random) -> Result<Trial> {
    let edges = random_edges(300, largest, random).into_iter().map(|(i, j, weight)| (i, j, weight.abs()));
    let factor = Some(Factor::from_fn(300, 2, |_, _| gaussian(random).into()));
    let table_free = Settings { factor, arcs: ArcsForm::TableFree, ..Settings::default() };
    Ok(Trial {
        problem: Problem::graph(300, edges)?,
        settings: Settings { arcs: ArcsForm::Table, ..table_free.clone() },
        expected: Expected::OnTheCpu(Box::new(table_free)),
        tolerance: 0.0,
    })
}
