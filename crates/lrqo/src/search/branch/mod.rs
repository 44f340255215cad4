//! `branch`: an exact search over the labels, at any rank.
//!
//! For any d with S = diag(d) − Q ⪰ 0, z†Qz = Σd − z†Sz. So the labellings that beat a known score lie in an ellipsoid,
//! and a tree lists its points one label at a time, as a sphere decoder does. While that tree is too large, a label is
//! fixed and each subproblem gets an ellipsoid of its own. docs/mathematics.md has the reasoning.
//!
//! From the outside in: `search` holds the best labels, `pass` the open subproblems, and `round` hands some to the
//! workers. `visit` relaxes one, and then either splits it or has `walk` list its `tree`.

mod cuts;
mod descent;
mod ellipsoid;
mod expansion;
mod form;
mod geometry;
mod lookahead;
mod moments;
mod order;
mod pass;
mod ranking;
mod relaxation;
mod round;
mod scaled;
mod search;
mod separation;
mod subproblem;
#[cfg(test)]
mod tests;
mod tree;
mod visit;
mod walk;

pub(crate) use search::{Branching, Request, set_up_work};

pub(crate) fn tune(name: &str, usual: f64) -> f64 {
    static ALL: std::sync::OnceLock<Vec<(String, f64)>> = std::sync::OnceLock::new();
    let all = ALL.get_or_init(|| {
        std::env::vars()
            .filter_map(|(k, v)| Some((k.strip_prefix("T_")?.to_owned(), v.parse().ok()?)))
            .collect()
    });
    all.iter().find(|each| each.0 == name).map_or(usual, |each| each.1)
}
