//! The WGSL kernels of `lrqo`, and the records they share with the host.
//!
//! Kernels are templates: loops over the rank and over label bits are unrolled, so that their
//! data stays in registers. This crate is internal to `lrqo` and has no stable interface.
#![doc(hidden)]
#![allow(missing_docs)]

mod arrays;
mod records;
mod shape;

pub use arrays::IMAGE_WIDTH;
pub use records::*;
pub use shape::*;

macro_rules! files {
    ($folder:literal: $($name:literal),*) => {
        &[$((concat!($name, ".wgsl"), include_str!(concat!("../", $folder, "/", $name, ".wgsl")))),*]
    };
}

const INCLUDES: &[(&str, &str)] = files!("include":
    "adder", "batch", "bit_slices", "candidates", "coloured", "gaussian", "half_planes", "index_sets", "largest_product", "long_sum", "model_cut", "model_hermitian",
    "model_low_rank", "nodes", "proposal", "quadratic", "regions", "replicas", "roots", "rows", "shortlist", "single_replicas", "sparse_rows", "steps", "tiles", "vector", "wide"
);

const KERNELS: &[(&str, &str)] = files!("kernels":
    "anneal_colour", "anneal_gains", "anneal_moves", "anneal_scores", "anneal_sliced", "anneal_sliced_scores", "assign", "assign_by_row", "build_tiles",
    "cells", "draws", "expand_nodes", "extract", "gains", "min_plus", "null_vectors", "pack_labels", "pick_replicas", "place_nodes", "place_replicas", "plan",
    "plan_nodes", "plan_proposals", "plan_regions", "reduce", "score_cut", "score_hermitian", "score_low_rank", "shortlist",
    "sign_off", "split_regions", "support", "take_regions", "tile_borders", "tile_maxima", "totals"
);

/// The WGSL text of the kernel `name`, specialised to `shape`.
pub fn source(name: &str, shape: &Shape) -> Result<String, minijinja::Error> {
    // An include and a kernel may share a name, so only the one kernel asked for is looked up.
    let &(_, text) = KERNELS
        .iter()
        .find(|(file, _)| file.strip_suffix(".wgsl") == Some(name))
        .ok_or_else(|| minijinja::Error::new(minijinja::ErrorKind::TemplateNotFound, name.to_owned()))?;
    let mut templates = minijinja::Environment::new();
    templates.set_undefined_behavior(minijinja::UndefinedBehavior::Strict);
    let images = shape.lavapipe;
    templates.add_function("array", move |binding: u32, name: &str, element: &str| {
        let mut texts = INCLUDES.iter().map(|include| include.1).chain([text]);
        arrays::declare(
            binding,
            name,
            element,
            texts.any(|text| text.contains(&format!("set_{name}("))),
            images,
        )
    });
    for (file, text) in INCLUDES {
        templates.add_template(file, text)?;
    }
    templates.render_str(text, shape.context())
}

#[cfg(test)]
mod tests;
