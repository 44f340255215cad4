//! Sets up the chosen method, runs it, and says what its answer proves.

use std::sync::Arc;

use num_complex::Complex64;

use super::cover::Cover;
use super::enumerate::Enumerate;
use super::ledger::{Ledger, Standing};
use super::schedule::Job;
use super::{Search, cost};
use crate::embed::Embedded;
use crate::error::Result;
use crate::objective::Objective;
use crate::solve::Context;
use crate::{DeviceShare, Label, Method, Scoring, Status};

pub(crate) struct Outcome {
    pub method: Method,
    pub labels: Vec<Label>,
    pub status: Status,
    /// No labelling has a higher value.
    pub bound: f64,
    pub candidates: u64,
    pub devices: Vec<DeviceShare>,
}

pub(crate) fn run(context: &Context<'_>, embedded: &Embedded) -> Result<Outcome> {
    let factor = &embedded.factor;
    let truncation = Objective::low_rank(Arc::clone(factor), context.objective.roots.clone());
    let objective =
        if context.settings.scoring == Scoring::LowRank { &truncation } else { &context.objective };
    let search = Enumerate::new(objective, factor)?;
    cost::warn_if_long(Method::Enumerate, cost::enumerate(objective, &search.sets), context);

    let devices = context.settings.device.open()?;
    let units = search.units();
    let job = Job { search: &search, objective, todo: Cover::all(units), stop: &context.stop };
    let watch = |ledger: &Ledger| {
        let done = ledger.books().standing.done.len();
        context.control.report("search", done as f64 / units as f64);
    };
    let (standing, devices) = job.run(job.crews(&devices)?, Standing::default(), watch)?;
    let first_column = || factor.round(&[Complex64::ONE], &objective.roots);
    Ok(Outcome {
        method: Method::Enumerate,
        labels: standing.findings.best.map_or_else(first_column, |best| best.labels),
        status: if standing.done.len() == units { Status::Exhaustive } else { Status::Partial },
        bound: f64::INFINITY,
        candidates: standing.findings.scored,
        devices,
    })
}
