//! Every method, and the code behind its name. The plan, `auto`, `inspect` and the self-test all go by this table,
//! and the command line offers every name.

use crate::baseline::genetic::evolve;
use crate::baseline::paper_greedy::fix_one_at_a_time;
use crate::baseline::random::best_random;
use crate::baseline::sdp::solve_and_round;
use crate::engine::Context;
use crate::model::{Method, Outcome, Polish, Result};
use crate::search::SearchMethod;
use crate::search::arcs::ArcsMethod;
use crate::search::bound::BoundMethod;
use crate::search::enumerate::EnumerateMethod;
use crate::search::sample::SampleMethod;
use crate::search::sweep::SweepMethod;
use crate::stop::Stop;

/// A method that uses no factor, and runs as one step.
#[derive(Clone, Copy)]
pub(crate) struct Baseline {
    pub run: fn(&Context<'_>, &Stop) -> Result<Outcome>,
    /// Whether it puts any amount of time to use, and so should get as much of a limit as the polish.
    pub uses_time: bool,
}

pub(crate) enum Implementation {
    Search(&'static dyn SearchMethod),
    Elimination,
    /// The steps of this polish, from a random start.
    LocalSearch(Polish),
    Baseline(Baseline),
}

/// The match has no default arm, so a method that has a name and no entry does not compile.
macro_rules! register {
    ($($method:ident => $implementation:expr),* $(,)?) => {
        const METHODS: &[Method] = &[$(Method::$method),*];

        /// `None` for `auto`.
        pub(crate) fn implementation_of(method: Method) -> Option<Implementation> {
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
    Eliminate => Implementation::Elimination,
    Random => Implementation::Baseline(Baseline { run: best_random, uses_time: false }),
    Greedy => Implementation::LocalSearch(Polish::Greedy),
    PaperGreedy => Implementation::Baseline(Baseline { run: fix_one_at_a_time, uses_time: false }),
    Anneal => Implementation::LocalSearch(Polish::Anneal),
    Tabu => Implementation::LocalSearch(Polish::Tabu),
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
    match implementation_of(method)? {
        Implementation::Search(search) => Some(Registered { method, search }),
        _ => None,
    }
}

/// The quickest search, and the one that fits every problem.
pub(crate) const SWEEP: Registered = Registered { method: Method::Sweep, search: &SweepMethod };
pub(crate) const FALLBACK: Registered = Registered { method: Method::Sample, search: &SampleMethod };

pub(crate) fn searches() -> impl Iterator<Item = Registered> {
    METHODS.iter().copied().filter_map(search_of)
}

impl Method {
    /// Whether the method searches a factor, so that the rank and the embedding matter to it.
    pub fn uses_factor(self) -> bool {
        self == Self::Auto || search_of(self).is_some()
    }
}
