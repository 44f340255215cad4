//! Which searches fit a problem, what each would cost, and the fixed rule by which `auto` chooses.

use std::sync::Arc;

use super::arcs::MAX_TABLE_SIZE;
use super::enumerate::number_sets;
use super::{bound, cost, sample, sweep};
use crate::context::Context;
use crate::embed::Embedded;
use crate::error::{Error, Result, require};
use crate::objective::{Form, MAX_EXPANDED_ROWS, Objective};
use crate::settings::{ArcsForm, Method, Scoring};

/// The most estimated work, in core-seconds, that `auto` spends on an exact search.
const AFFORDABLE: f64 = 300.0;
/// The work of sampling when no count is given, and the range of that count.
const SAMPLING_WORK: f64 = 5.0;
const USUAL_SAMPLES: (u64, u64) = (1024, 100_000);
pub(crate) const USUAL_DELTA: f64 = 0.01;

pub(crate) const SEARCHES: [Method; 5] =
    [Method::Sweep, Method::Arcs, Method::Bound, Method::Enumerate, Method::Sample];

pub(crate) struct Plan<'a> {
    pub context: &'a Context<'a>,
    pub embedded: &'a Embedded,
    truncation: Option<Objective>,
}

impl<'a> Plan<'a> {
    pub fn new(context: &'a Context<'a>, embedded: &'a Embedded) -> Self {
        let truncation =
            || Objective::low_rank(Arc::clone(&embedded.factor), context.objective.roots.clone());
        Self {
            context,
            embedded,
            truncation: (context.settings.scoring == Scoring::LowRank).then(truncation),
        }
    }

    /// What candidates are compared by.
    pub fn objective(&self) -> &Objective {
        self.truncation.as_ref().unwrap_or(&self.context.objective)
    }

    /// Whether that is ‖V†z‖², so that the best cell is its optimum.
    pub fn is_low_rank(&self) -> bool {
        self.truncation.is_some() || self.embedded.excess.is_finite()
    }

    /// The method's work in core-seconds, or why it does not fit.
    pub fn estimate(&self, method: Method) -> Result<f64> {
        let (objective, factor) = (self.objective(), &self.embedded.factor);
        let (n, k, rank) = (objective.n(), objective.k(), factor.columns());
        let dimension = if k == 2 && factor.is_real() { rank } else { 2 * rank };
        match method {
            Method::Sweep => {
                require!(sweep::fits(factor, k), "sweep needs --rank 1, or a real factor of rank 2 at K = 2");
                require!(
                    self.context.settings.shard.is_none(),
                    "sweep is too quick to be split: drop --shard"
                );
                Ok(cost::sweep(objective))
            }
            Method::Arcs => {
                require!(
                    k == 3 && rank <= 2 && factor.is_real(),
                    "arcs needs a real factor of rank 2, and K = 3"
                );
                let edges = match &objective.form {
                    Form::Cut(weights) => weights.nnz() / 2,
                    Form::LowRank(own) if own.is_real() && n <= MAX_EXPANDED_ROWS => n * n / 2,
                    _ => return Err(Error::Invalid("arcs needs a graph or a real matrix to score".into())),
                };
                Ok(if self.uses_table()? {
                    cost::arcs_table(n, edges)
                } else {
                    cost::arcs_table_free(n, edges)
                })
            }
            Method::Bound => {
                require!(
                    self.is_low_rank(),
                    "bound needs a positive semidefinite objective of rank at most {}; with --score low-rank it solves the truncation",
                    self.embedded.rank
                );
                Ok(cost::bound(n, bound::dimension(rank, factor.is_real(), k)?, k))
            }
            Method::Enumerate => {
                let active = (0..n).filter(|&i| factor.row_norm(i) > 0.0).count().max(1);
                let dimension = dimension.min(if k == 2 { active } else { 2 * active }).max(2);
                Ok(cost::enumerate(objective, &number_sets(active, k, dimension)?))
            }
            _ => Ok(self.samples()? as f64 * cost::candidate(objective, dimension)),
        }
    }

    /// Whether `arcs` runs its min-plus table, which any device can, or the table-free form on the CPU.
    pub fn uses_table(&self) -> Result<bool> {
        let (settings, n) = (self.context.settings, self.objective().n());
        let non_negative = matches!(&self.objective().form, Form::Cut(weights) if weights.data().iter().all(|&weight| weight >= 0.0));
        let table = match settings.arcs {
            ArcsForm::Table => true,
            ArcsForm::TableFree => false,
            ArcsForm::Auto => {
                let is_wanted = settings.device.names_gpus() || self.context.is_split();
                !non_negative
                    || settings.shard.is_some()
                    || is_wanted && cost::arcs_table(n, self.objective().terms()) <= AFFORDABLE
            }
        };
        require!(table || non_negative, "table-free arcs needs non-negative weights: use --arcs table");
        require!(
            table || settings.shard.is_none(),
            "table-free arcs cannot be split: drop --shard, or use --arcs table"
        );
        let instead = if non_negative { "--arcs table-free" } else { "--method sample" };
        require!(
            !table || n <= MAX_TABLE_SIZE,
            "the arcs table takes n up to {MAX_TABLE_SIZE}, not {n}: use {instead}"
        );
        Ok(table)
    }

    pub fn samples(&self) -> Result<u64> {
        let (settings, rank) = (self.context.settings, self.embedded.factor.columns());
        match (settings.samples, settings.epsilon) {
            (Some(count), _) => Ok(count),
            (_, Some(epsilon)) => sample::samples_for(epsilon, settings.delta.unwrap_or(USUAL_DELTA), rank),
            _ => Ok(((SAMPLING_WORK / cost::candidate(self.objective(), 2 * rank)) as u64)
                .clamp(USUAL_SAMPLES.0, USUAL_SAMPLES.1)),
        }
    }

    /// What `auto` takes, and why.
    pub fn choose(&self) -> (Method, String) {
        let settings = self.context.settings;
        if settings.samples.is_some() || settings.epsilon.is_some() {
            return (Method::Sample, "a number of samples was asked for".into());
        }
        let fitting = |methods: &[Method]| -> Vec<(Method, f64)> {
            methods.iter().filter_map(|&method| Some((method, self.estimate(method).ok()?))).collect()
        };
        let cheapest = |methods: &[Method]| fitting(methods).into_iter().min_by(|a, b| a.1.total_cmp(&b.1));
        let shards = settings.shard.map_or(1, |shard| shard.count()) as f64;
        let affordable =
            |&(method, work): &(Method, f64)| work <= AFFORDABLE * shards || method == Method::Sweep;
        // A sweep is never dearer than reading the input. Where a proof is to be had, it comes first.
        let proof = cheapest(&[Method::Sweep])
            .or_else(|| cheapest(&[Method::Bound]))
            .filter(affordable)
            .filter(|_| self.is_low_rank());
        let exact = cheapest(&[Method::Sweep])
            .or_else(|| cheapest(&[Method::Arcs, Method::Bound, Method::Enumerate]));
        let (method, work, reason) = match (proof, exact.filter(affordable)) {
            (Some((method, work)), _) => {
                (method, work, "the objective has low rank, and this is the cheapest proof of its optimum")
            }
            (_, Some((method, work))) => {
                (method, work, "it is the cheapest exact search of the factor's cells")
            }
            _ => {
                let dearer = exact.map_or(String::new(), |(method, work)| {
                    format!(" ({method} would take {} on one core)", cost::in_words(work))
                });
                return (Method::Sample, format!("no exact method is affordable{dearer}"));
            }
        };
        (method, format!("{reason} (about {} on one core)", cost::in_words(work)))
    }

    /// The method to run, with a note of what `auto` chose and a warning if it will take long.
    pub fn announce(&self) -> Result<Method> {
        let mut method = self.context.settings.method;
        if method == Method::Auto {
            let reason;
            (method, reason) = self.choose();
            tracing::info!(target: crate::NOTICE, "method {method}: {reason}");
        }
        let settings = self.context.settings;
        cost::warn_if_long(
            method,
            self.estimate(method)? / settings.shard.map_or(1, |shard| shard.count()) as f64,
            settings,
        );
        if self.context.is_split()
            && (method == Method::Sweep || method == Method::Arcs && !self.uses_table()?)
        {
            tracing::info!(target: crate::NOTICE, "this form of {method} takes seconds, so it keeps no checkpoint");
        }
        Ok(method)
    }
}
