//! Numbers that a search's numbering rests on, and that another processor would round differently.
//!
//! They are stored with the checkpoint, so that a resumed search takes them from there.

use std::collections::BTreeMap;
use std::sync::{Mutex, PoisonError};

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use num_complex::Complex64;
use serde::{Deserialize, Serialize};

use super::fingerprint::{add_factor, add_numbers, digest};
use crate::model::{Diagnostic, Factor, Result};

/// The result of a decomposition: two numbers, whose meaning is its maker's, and perhaps a factor.
pub(crate) struct Computed {
    pub scalars: [f64; 2],
    pub factor: Option<Factor>,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Stored {
    /// A digest of all that the numbers were made from.
    #[serde(rename = "recipe")]
    input_digest: String,
    columns: usize,
    is_real: bool,
    /// Little-endian f64 in base64: the scalars, then the factor row by row.
    numbers: String,
}

pub(crate) type Entries = BTreeMap<String, Stored>;

#[derive(Default)]
pub(crate) struct Decompositions {
    /// `None` if the run keeps no checkpoints.
    entries: Option<Mutex<Entries>>,
}

impl Decompositions {
    pub fn new(entries: Entries) -> Self {
        Self { entries: Some(Mutex::new(entries)) }
    }

    pub fn entries(&self) -> Entries {
        let entries =
            self.entries.as_ref().map(|entries| entries.lock().unwrap_or_else(PoisonError::into_inner));
        entries.map(|entries| entries.clone()).unwrap_or_default()
    }

    /// What is stored under `name`, if it was made from these inputs. Otherwise it is computed, and stored.
    pub fn get_or_compute(
        &self,
        name: &str,
        rows: usize,
        input_digest: impl FnOnce() -> String,
        compute: impl FnOnce() -> Result<Computed>,
    ) -> Result<Computed> {
        let Some(entries) = &self.entries else { return compute() };
        let (mut entries, input_digest) =
            (entries.lock().unwrap_or_else(PoisonError::into_inner), input_digest());
        if let Some(stored) = entries.get(name).filter(|stored| stored.input_digest == input_digest) {
            let damaged =
                Diagnostic::invalid(format!("the checkpoint is damaged: its {name} cannot be read"));
            return stored.decode(rows).ok_or(damaged.about_setting("checkpoint"));
        }
        let computed = compute()?;
        entries.insert(name.into(), Stored::encode(input_digest, &computed));
        Ok(computed)
    }
}

impl Stored {
    fn encode(input_digest: String, Computed { scalars, factor }: &Computed) -> Self {
        let entries = factor.as_ref().map_or(&[][..], Factor::entries);
        let is_real = entries.iter().all(|entry| entry.im.to_bits() == 0);
        let parts =
            entries.iter().flat_map(|entry| [entry.re, entry.im].into_iter().take(2 - usize::from(is_real)));
        let bytes: Vec<u8> = scalars.iter().copied().chain(parts).flat_map(f64::to_le_bytes).collect();
        let columns = factor.as_ref().map_or(0, Factor::columns);
        Self { input_digest, columns, is_real, numbers: STANDARD.encode(bytes) }
    }

    fn decode(&self, rows: usize) -> Option<Computed> {
        let bytes = STANDARD.decode(&self.numbers).ok()?;
        let numbers: Vec<f64> = bytes.as_chunks().0.iter().map(|&bytes| f64::from_le_bytes(bytes)).collect();
        let (&scalars, parts) = numbers.split_first_chunk()?;
        let entries = parts.chunks_exact(2 - usize::from(self.is_real));
        let entries: Vec<_> =
            entries.map(|parts| Complex64::new(parts[0], *parts.get(1).unwrap_or(&0.0))).collect();
        let is_sound = rows.checked_mul(self.columns) == Some(entries.len())
            && numbers.iter().all(|number| number.is_finite());
        let factor = (self.columns > 0).then(|| Factor::from_entries(self.columns, entries));
        is_sound.then_some(Computed { scalars, factor })
    }
}

/// The digest for something that is made from a factor and K alone.
pub(crate) fn digest_of_inputs(factor: &Factor, k: usize) -> String {
    digest(|hash| {
        add_factor(hash, factor);
        add_numbers(hash, [k as f64]);
    })
}
