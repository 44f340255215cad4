//! The WGSL kernels of `lrqo`, and the records they share with the host.
//!
//! Kernels are templates: loops over the rank and over label bits are unrolled, so that their
//! data stays in registers. This crate is internal to `lrqo` and has no stable interface.
#![doc(hidden)]
#![allow(missing_docs)]

mod records;
mod shape;

pub use records::*;
pub use shape::*;

macro_rules! files {
    ($folder:literal: $($name:literal),*) => {
        &[$((concat!($name, ".wgsl"), include_str!(concat!("../", $folder, "/", $name, ".wgsl")))),*]
    };
}

const INCLUDES: &[(&str, &str)] = files!("include":
    "batch", "candidates", "index_sets", "long_sum", "model_cut", "model_hermitian", "model_low_rank", "quadratic",
    "shortlist", "sparse_rows", "vector", "wide"
);

const KERNELS: &[(&str, &str)] = files!("kernels":
    "assign", "cells", "extract", "gains", "min_plus", "null_vectors", "plan", "reduce", "score_cut", "score_hermitian",
    "score_low_rank", "shortlist", "support", "totals"
);

/// The WGSL text of the kernel `name`, specialised to `shape`. The tables named in `uniforms` are declared
/// as uniform buffers of [`UNIFORM_BYTES`], and the others as storage.
pub fn source(name: &str, shape: &Shape, uniforms: &[&'static str]) -> Result<String, minijinja::Error> {
    let mut templates = minijinja::Environment::new();
    templates.set_undefined_behavior(minijinja::UndefinedBehavior::Strict);
    let uniforms = uniforms.to_vec();
    templates.add_function("table", move |name: &str, element: &str, bytes: usize| {
        match uniforms.contains(&name) {
            true => format!("var<uniform> {name}: array<{element}, {}>", UNIFORM_BYTES / bytes),
            false => format!("var<storage, read> {name}: array<{element}>"),
        }
    });
    // An include and a kernel may share a name, so only the one kernel asked for is looked up.
    for (file, text) in INCLUDES {
        templates.add_template(file, text)?;
    }
    let (_, text) = KERNELS
        .iter()
        .find(|(file, _)| file.strip_suffix(".wgsl") == Some(name))
        .ok_or_else(|| minijinja::Error::new(minijinja::ErrorKind::TemplateNotFound, name.to_owned()))?;
    templates.render_str(text, shape.context())
}

#[cfg(test)]
mod tests;
