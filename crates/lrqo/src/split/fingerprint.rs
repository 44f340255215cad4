//! Digests that tell whether two runs are parts of the same search.

use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};

use crate::objective::{Form, Objective};
use crate::problem::Factor;
use crate::search::plan::Plan;
use crate::settings::Method;
use crate::sparse::Sparse;

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Fingerprint {
    problem: String,
    factor: String,
    settings: String,
}

impl Fingerprint {
    /// `numbering` tells this search's units from any other numbering of them.
    pub fn of(plan: &Plan<'_>, method: Method, numbering: &str) -> Self {
        let (settings, objective) = (plan.context.settings, &plan.context.objective);
        let sampler = if method == Method::Sample { settings.sampler.to_string() } else { String::new() };
        let chosen = format!(
            "{method} {sampler} {} {} {} {} {numbering}",
            objective.k(),
            settings.scoring,
            settings.polish,
            settings.seed
        );
        Self {
            problem: digest(|hash| add_objective(hash, objective)),
            factor: digest(|hash| add_factor(hash, &plan.embedded.factor)),
            settings: digest(|hash| hash.update(chosen)),
        }
    }

    /// What differs, in words.
    pub fn difference(&self, other: &Self) -> Option<&'static str> {
        let parts = [
            (self.problem != other.problem, "another problem"),
            (
                self.factor != other.factor,
                "another factor (on unlike machines, compute it once and pass --factor)",
            ),
            (self.settings != other.settings, "other settings"),
        ];
        parts.into_iter().find(|part| part.0).map(|part| part.1)
    }
}

pub(crate) fn digest(fill: impl FnOnce(&mut Sha256)) -> String {
    let mut hash = Sha256::new();
    fill(&mut hash);
    hash.finalize()[..16].iter().map(|byte| format!("{byte:02x}")).collect()
}

/// The digest of a record's JSON, which shows any damage to a stored copy.
pub(super) fn checksum(record: &impl Serialize) -> String {
    digest(|hash| hash.update(serde_json::to_vec(record).unwrap_or_default()))
}

pub(crate) fn add_numbers(hash: &mut Sha256, numbers: impl IntoIterator<Item = f64>) {
    numbers.into_iter().for_each(|number| hash.update((number + 0.0).to_le_bytes()));
}

pub(crate) fn add_factor(hash: &mut Sha256, factor: &Factor) {
    add_numbers(
        hash,
        [factor.columns() as f64]
            .into_iter()
            .chain(factor.entries().iter().flat_map(|entry| [entry.re, entry.im])),
    );
}

pub(crate) fn add_objective(hash: &mut Sha256, objective: &Objective) {
    fn add_pattern<T>(hash: &mut Sha256, matrix: &Sparse<T>) {
        add_numbers(hash, matrix.indptr().raw_storage().iter().map(|&start| start as f64));
        add_numbers(hash, matrix.indices().iter().map(|&column| column.into()));
    }
    add_numbers(hash, [objective.offset, objective.scale]);
    match &objective.form {
        Form::Cut(weights) => {
            add_pattern(hash, weights);
            add_numbers(hash, weights.data().iter().copied());
        }
        Form::Hermitian(entries) => {
            add_pattern(hash, entries);
            add_numbers(hash, entries.data().iter().flat_map(|entry| [entry.re, entry.im]));
        }
        Form::LowRank(factor) => add_factor(hash, factor),
    }
}
