//! Digests that tell whether two runs are parts of the same search.

use serde::Serialize;
use sha2::{Digest, Sha256};

use crate::math::Sparse;
use crate::model::{Factor, Fingerprint, Form, Identity, Objective, SearchSettings, flags_of_the_objective};

/// `settings` is a digest of all else that decides what the units of a search mean, and which of them wins.
pub(crate) fn fingerprint(objective: &Objective, factor: &Factor, settings: String) -> Fingerprint {
    Fingerprint {
        problem: digest(|hash| add_objective(hash, objective)),
        factor: digest(|hash| add_factor(hash, factor)),
        settings,
    }
}

/// What stored labels are recognised by, whichever step found them.
pub(crate) fn identity_of_labels(objective: &Objective, minimize: bool) -> Identity {
    let flags = flags_of_the_objective(objective.k(), minimize);
    let problem = digest(|hash| add_objective(hash, objective));
    let fingerprint = Fingerprint { problem, factor: String::new(), settings: flags.join(" ") };
    (fingerprint, Some(SearchSettings { flags: flags.into(), digests: Vec::new() }))
}

pub(crate) fn digest(fill: impl FnOnce(&mut Sha256)) -> String {
    let mut hash = Sha256::new();
    fill(&mut hash);
    hash.finalize()[..16].iter().map(|byte| format!("{byte:02x}")).collect()
}

/// The digest of a record's JSON, which shows any damage to a stored copy.
pub(crate) fn checksum(record: &impl Serialize) -> String {
    digest(|hash| hash.update(serde_json::to_vec(record).unwrap_or_default()))
}

pub(crate) fn add_numbers(hash: &mut Sha256, numbers: impl IntoIterator<Item = f64>) {
    numbers.into_iter().for_each(|number| hash.update((number + 0.0).to_le_bytes()));
}

pub(crate) fn add_factor(hash: &mut Sha256, factor: &Factor) {
    add_numbers(hash, [factor.columns() as f64]);
    add_numbers(hash, factor.entries().iter().flat_map(|entry| [entry.re, entry.im]));
}

pub(crate) fn add_objective(hash: &mut Sha256, objective: &Objective) {
    fn add_pattern<T>(hash: &mut Sha256, matrix: &Sparse<T>) {
        add_numbers(hash, matrix.indptr().raw_storage().iter().map(|&start| start as f64));
        add_numbers(hash, matrix.indices().iter().map(|&column| column.into()));
    }
    add_numbers(hash, [objective.constant + objective.offset, objective.scale]);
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
        Form::NegatedLowRank(factor) => {
            add_numbers(hash, [-1.0]);
            add_factor(hash, factor);
        }
    }
}
