//! Every method, and the code behind its name. `solve`, `auto`, `inspect` and the self-test all go by this table,
//! and the command line offers every name.

use crate::baseline::genetic::evolve;
use crate::baseline::local::{anneal_alone, greedy_alone, tabu_alone};
use crate::baseline::paper_greedy::fix_one_at_a_time;
use crate::baseline::random::best_random;
use crate::baseline::sdp::solve_and_round;
use crate::eliminate::eliminate;
use crate::engine::Context;
use crate::model::{Method, Outcome, Result};
use crate::search::SearchMethod;
use crate::search::arcs::ArcsMethod;
use crate::search::bound::BoundMethod;
use crate::search::enumerate::EnumerateMethod;
use crate::search::sample::SampleMethod;
use crate::search::sweep::SweepMethod;

/// A method that uses no factor.
pub(crate) struct Baseline {
    /// It may end early once it reaches the given bound.
    pub run: fn(&Context<'_>, f64) -> Result<Outcome>,
    /// Whether it puts any amount of time to use, and so should get as much of a limit as the polish.
    pub uses_time: bool,
}

enum Implementation {
    Search(&'static dyn SearchMethod),
    Baseline(Baseline),
}

/// The match has no default arm, so a method that has a name and no entry does not compile.
macro_rules! register {
    ($($method:ident => $implementation:expr),* $(,)?) => {
        const METHODS: &[Method] = &[$(Method::$method),*];

        fn look_up(method: Method) -> Option<Implementation> {
            match method {
                Method::Auto => None,
                $(Method::$method => Some($implementation),)*
            }
        }
    };
}

// `inspect` lists the searches in this order, and `auto` takes the first of equally cheap ones.
register! {
    Sweep => Implementation::Search(&SweepMethod),
    Arcs => Implementation::Search(&ArcsMethod),
    Bound => Implementation::Search(&BoundMethod),
    Enumerate => Implementation::Search(&EnumerateMethod),
    Sample => Implementation::Search(&SampleMethod),
    Eliminate => Implementation::Baseline(Baseline { run: eliminate, uses_time: true }),
    Random => Implementation::Baseline(Baseline { run: best_random, uses_time: false }),
    Greedy => Implementation::Baseline(Baseline { run: greedy_alone, uses_time: false }),
    PaperGreedy => Implementation::Baseline(Baseline { run: fix_one_at_a_time, uses_time: false }),
    Anneal => Implementation::Baseline(Baseline { run: anneal_alone, uses_time: true }),
    Tabu => Implementation::Baseline(Baseline { run: tabu_alone, uses_time: true }),
    Genetic => Implementation::Baseline(Baseline { run: evolve, uses_time: true }),
    Sdp => Implementation::Baseline(Baseline { run: solve_and_round, uses_time: true }),
}

/// A method that searches a factor, under its name.
#[derive(Clone, Copy)]
pub(crate) struct Registered {
    pub method: Method,
    pub search: &'static dyn SearchMethod,
}

pub(crate) fn search_of(method: Method) -> Option<Registered> {
    match look_up(method)? {
        Implementation::Search(search) => Some(Registered { method, search }),
        Implementation::Baseline(_) => None,
    }
}

pub(crate) fn baseline_of(method: Method) -> Option<Baseline> {
    match look_up(method)? {
        Implementation::Baseline(baseline) => Some(baseline),
        Implementation::Search(_) => None,
    }
}

pub(crate) fn searches() -> impl Iterator<Item = Registered> {
    METHODS.iter().copied().filter_map(search_of)
}

impl Method {
    /// Whether the method searches a factor, so that the rank and the embedding matter to it.
    pub fn uses_factor(self) -> bool {
        baseline_of(self).is_none()
    }
}
