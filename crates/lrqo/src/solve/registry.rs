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

/// A method that searches a factor, under its name.
#[derive(Clone, Copy)]
pub(crate) struct Registered {
    pub method: Method,
    pub search: &'static dyn SearchMethod,
}

/// The quickest search, and the one that fits every problem.
pub(crate) const SWEEP: Registered = Registered { method: Method::Sweep, search: &SweepMethod };
pub(crate) const FALLBACK: Registered = Registered { method: Method::Sample, search: &SampleMethod };

/// `inspect` lists the searches in this order, and `auto` takes the first of equally cheap ones.
pub(crate) const SEARCHES: [Registered; 5] = [
    SWEEP,
    Registered { method: Method::Arcs, search: &ArcsMethod },
    Registered { method: Method::Bound, search: &BoundMethod },
    Registered { method: Method::Enumerate, search: &EnumerateMethod },
    FALLBACK,
];

pub(crate) fn search_of(method: Method) -> Option<Registered> {
    SEARCHES.into_iter().find(|each| each.method == method)
}

pub(crate) enum Implementation {
    /// One of the [`SEARCHES`], named or left to `auto`.
    Search,
    Elimination,
    Branching,
    /// The steps of this polish, from a random start.
    LocalSearch(Polish),
    Baseline(Baseline),
}

/// The match has no default arm, so a method that has a name and no entry does not compile.
pub(crate) fn implementation_of(method: Method) -> Implementation {
    use Method::{Arcs, Auto, Bound, Enumerate, Sample, Sweep};
    match method {
        Auto | Sweep | Arcs | Bound | Enumerate | Sample => Implementation::Search,
        Method::Eliminate => Implementation::Elimination,
        Method::Branch => Implementation::Branching,
        Method::Greedy => Implementation::LocalSearch(Polish::Greedy),
        Method::Anneal => Implementation::LocalSearch(Polish::Anneal),
        Method::Tabu => Implementation::LocalSearch(Polish::Tabu),
        Method::Random => Implementation::Baseline(Baseline { run: best_random, uses_time: false }),
        Method::PaperGreedy => {
            Implementation::Baseline(Baseline { run: fix_one_at_a_time, uses_time: false })
        }
        Method::Genetic => Implementation::Baseline(Baseline { run: evolve, uses_time: true }),
        Method::Sdp => Implementation::Baseline(Baseline { run: solve_and_round, uses_time: true }),
    }
}

impl Method {
    /// Whether the method searches a factor, so that the rank and the embedding matter to it.
    pub fn uses_factor(self) -> bool {
        matches!(implementation_of(self), Implementation::Search)
    }
}
