//! Real rank 2 at K = 3: every cell splits the vertices, sorted by angle, into three arcs.
//!
//! So a candidate is three cut positions, and trying all of them covers every cell.

pub(crate) mod cpu;
pub(crate) mod gpu;
pub(crate) mod ring;
pub(crate) mod table;
mod table_free;
pub(crate) mod tiles;

use super::cost::{AFFORDABLE, NANOSECOND};
use super::task::Task;
use super::trial::{Expected, NamedTrial, Trial, random_edges};
use super::{Role, SearchMethod};
use crate::math::{Random, gaussian};
use crate::model::{
    ArcsForm, Diagnostic, Factor, Form, MAX_EXPANDED_ROWS, Method, Objective, Outcome, Problem, Result,
    Settings, Status, message, require,
};
use ring::Ring;
use table::{ArcTable, MAX_TABLE_SIZE};
use table_free::best_arcs;

pub(crate) struct ArcsMethod;

impl SearchMethod for ArcsMethod {
    fn role(&self) -> Role {
        Role::Exact
    }

    fn estimate(&self, task: &Task<'_>) -> Result<f64> {
        let (objective, factor, n) = (task.objective(), task.factor(), task.objective().n());
        require!(
            objective.k() == 3 && factor.columns() <= 2 && factor.is_real(),
            "arcs needs a real factor of rank 2, and K = 3"
        );
        let edges = match &objective.form {
            Form::Cut(weights) => weights.nnz() / 2,
            Form::LowRank(own) if own.is_real() && n <= MAX_EXPANDED_ROWS => n * n / 2,
            _ => return Err(Diagnostic::invalid("arcs needs a graph or a real matrix to score")),
        };
        Ok(if uses_table(task)? { table_cost(n, edges) } else { table_free_cost(n, edges) })
    }

    fn keeps_checkpoints(&self, task: &Task<'_>) -> bool {
        uses_table(task).unwrap_or(false)
    }

    fn run(&self, method: Method, task: &Task<'_>) -> Result<Outcome> {
        let (objective, stop) = (task.objective(), &task.context.search_stop);
        let expanded = match &objective.form {
            Form::LowRank(factor) => &Objective::expanded(factor, 1.0, objective.roots.clone())?,
            _ => objective,
        };
        let Form::Cut(weights) = &expanded.form else {
            return Err(Diagnostic::invalid("arcs needs a real matrix"));
        };
        let ring = Ring::new(weights, task.factor());
        let unit = ring.unit;
        let (outcome, findings) = if uses_table(task)? {
            let (outcome, progress) = task.run_on_devices(method, &ArcTable::new(ring, stop))?;
            (outcome, progress.findings)
        } else {
            let findings = best_arcs(&ring, stop);
            let labels = findings.best.as_ref().map(|best| best.labels.clone()).unwrap_or_default();
            let outcome = Outcome::on_the_cpu(method, labels, Status::Exhaustive, findings.scored);
            (Outcome { is_complete: !findings.abandoned, ..outcome }, findings)
        };
        // A key is twice the cut, and three equal positions cut nothing.
        let best_cut = findings.floor(0) as f64 * unit / 2.0;
        Ok(Outcome { complete_bound: task.bound_from_cells(expanded.score_of(best_cut)), ..outcome })
    }

    fn trials(&self) -> &'static [NamedTrial] {
        &[
            ("arcs, 32-bit table", |random| against_table_free(9.0, random)),
            ("arcs, 64-bit table", |random| against_table_free(1e11, random)),
        ]
    }
}

/// Whether to run the min-plus table, which any device can, or the table-free form on the CPU.
fn uses_table(task: &Task<'_>) -> Result<bool> {
    let (settings, objective, n) = (task.context.settings, task.objective(), task.objective().n());
    let non_negative = match &objective.form {
        Form::Cut(weights) => weights.data().iter().all(|&weight| weight >= 0.0),
        _ => false,
    };
    let is_needed = !non_negative || settings.shard.is_some();
    let is_wanted = settings.device.names_gpus() || task.context.is_sharded_or_saved();
    let table = match settings.arcs {
        ArcsForm::Table => true,
        ArcsForm::TableFree => false,
        ArcsForm::Auto => is_needed || (is_wanted && table_cost(n, objective.terms()) <= AFFORDABLE),
    };
    require!(table || non_negative, ["table-free arcs needs non-negative weights: use "(arcs = "table")]);
    require!(
        table || settings.shard.is_none(),
        ["table-free arcs cannot be split: drop " (shard) ", or use " (arcs = "table")]
    );
    let instead = if non_negative { message!((arcs = "table-free")) } else { message!((method = "sample")) };
    if table && n > MAX_TABLE_SIZE {
        let cause = message! { "the arcs table takes n up to {MAX_TABLE_SIZE}, not {n}: use " {instead} };
        return Err(Diagnostic::invalid(cause).about_setting("arcs"));
    }
    Ok(table)
}

fn table_free_cost(n: usize, edges: usize) -> f64 {
    (n + edges) as f64 * (n as f64 + 1.0).log2().powi(2) * 0.8 * NANOSECOND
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
