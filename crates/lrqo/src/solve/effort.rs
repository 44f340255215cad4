//! What each step may take, in work and as a share of a time limit, in one table. How a step divides that among its
//! own parts is the step's business.
//!
//! Work is estimated in core-seconds of a nominal machine and never timed, so that a run without a time limit gives
//! the same labels everywhere. An *entry* is a vertex or an edge.

use crate::engine::cost::NANOSECOND;
use crate::polish::Patience;
use UnderALimit::{AtLeast, AtLeastOnOneCore, AtMost, Instead, Unchanged};

// A row has the core-seconds of any problem, the nanoseconds that each entry adds, and what a time limit makes of it.
#[rustfmt::skip]
mod rows {
    use super::*;

    /// Any exact search, for each shard, when the user has set the polish or asked for a way to search.
    pub const SEARCH: Allowance =                      row(300.0,    0.0, Unchanged);
    /// In a plain run, a search that proves the optimum. Estimates err high, so it may promise twice the limit.
    pub const PROOF: Allowance =                       row(300.0,    0.0, Instead(2.0));
    /// The same where elimination could try every labelling. Here an entry is a labelling.
    pub const PROOF_OF_FEW_LABELLINGS: Allowance =     row(  0.05,   1.0, Unchanged);
    /// In a plain run, a search that only gives the polish a start: an exact one, and any other.
    pub const EXACT_START: Allowance =                 row(  0.1,  600.0, AtMost(0.05));
    pub const INEXACT_START: Allowance =               row(  0.05,   0.0, AtMost(0.01));
    /// The search of a dense matrix's truncation, in a plain run or where no exact search is affordable.
    pub const TRUNCATION: Allowance =                  row( 20.0,    0.0, AtMost(0.25));
    /// The proof for an objective that is near low rank. It keeps to one thread, and ends at a region that is too hard.
    pub const NEAR_PROOF: Allowance =                  row(  5.0,    0.0, Instead(RIVAL_SHARE)).at_most(60.0);
    /// The same with a greedy polish, which is to answer at once.
    pub const CHEAP_NEAR_PROOF: Allowance =            row(  1.0,    0.0, AtMost(RIVAL_SHARE));
    /// The same on a small problem, which `branch` or elimination is likely to prove anyway.
    pub const QUICK_NEAR_PROOF: Allowance =            row(  0.02,   0.0, Unchanged);
    /// `sample` when no count is given, and `arcs` on signed weights, which then gives up.
    pub const SAMPLING: Allowance =                    row(  5.0,    0.0, Unchanged);
    pub const SIGNED_ARCS: Allowance =                 row( 20.0,    0.0, AtLeast(1.0));
    /// Bounding what a search would leave open, before one that is likely to be cut short.
    pub const OPEN_BOUND: Allowance =                  row(  2.0,    0.0, Instead(0.25));
    /// A proof in a batch that needs no plan of its own.
    pub const SMALL_PROOF: Allowance =                 row(  0.02,   0.0, Unchanged);

    /// `--method eliminate`, which leaves most of a limit to the later steps and to estimates that err.
    pub const ELIMINATION: Allowance =                 row(300.0,    0.0, AtLeast(0.33));
    /// Eliminating components before a greedy climb, and before a longer local search.
    pub const CHEAP_ELIMINATION: Allowance =           row(  0.2,  100.0, Unchanged);
    pub const THOROUGH_ELIMINATION: Allowance =        row(  0.2,  100.0, Instead(0.4)).at_least(2.0);
    /// Either of them, or a ranking, may take this much if there are few labellings, which in fact takes about a second.
    pub const ELIMINATION_OF_FEW: Allowance =          row( 60.0,    0.0, AtMost(1.0));
    /// Ranking the best answers for `--keep`, unless there are few labellings.
    pub const RANKING: Allowance =                     row(  2.0,    0.0, Unchanged);
    /// Proving that the labels lead all others by more than rounding.
    pub const MARGIN_PROOF: Allowance =                row( 10.0,    0.0, Unchanged);

    /// `branch` in a plain run, which gives up as soon as a proof seems to need more.
    pub const BRANCHING: Allowance =                   row(  5.0,    0.0, Instead(PROOF_SHARE));
    /// A first try of it on a small problem, before the thorough elimination and the bounds.
    pub const QUICK_BRANCHING: Allowance =             row(  0.1,    0.0, AtMost(0.1));
    /// What it may take to estimate its cost, and the most that local search gets before its proof.
    pub const BRANCH_SAMPLE: Allowance =               row(  0.5,    0.0, AtMost(0.1));
    pub const BRANCH_HEAD_START: Allowance =           row(  0.5,    0.0, Instead(0.05));

    /// The sphere decoder: at first, and then in all. It has only the least of these where the ordinary steps do better.
    pub const FIRST_DECODING: Allowance =              row(  0.3,    0.0, Unchanged);
    pub const DECODING: Allowance =                    row( 15.0,    0.0, Instead(1.0));
    pub const QUICK_DECODING: Allowance =              row(  0.01,   0.0, Unchanged);

    /// Climbs from many directions of a factor.
    pub const RESTARTS: Allowance =                    row(  1.0,    0.0, Unchanged);
    /// With a greedy polish, a factor gets at most these in the place of its sampling and its climbs, and in a batch of
    /// its bounds too.
    pub const QUICK_SAMPLING: Allowance =              row(  0.0,  200.0, Unchanged);
    pub const QUICK_RESTARTS: Allowance =              row(  0.0, 4000.0, Unchanged).at_most(RESTARTS.base);
    pub const QUICK_BOUNDS: Allowance =                row(  0.0,  250.0, Unchanged).at_most(BOUNDS.base);
    /// All the attempts of annealing or tabu search, when it is named and when it is `auto`'s.
    pub const NAMED_LOCAL_SEARCH: Allowance =          row(  2.4,    0.0, Instead(1.0));
    pub const AUTO_LOCAL_SEARCH: Allowance =           row(  1.0,    0.0, Instead(1.0));

    /// What a step takes before its first look at the clock, in passes over the problem and copies of it.
    pub const SET_UP: Allowance =                      row(  0.0,   30.0, Unchanged);

    /// The usual bounds. Reading, embedding and searching an entry take over five times as long.
    pub const BOUNDS: Allowance =                      row(  0.12,  40.0, AtLeastOnOneCore(BOUNDS_SHARE));
}
pub(super) use rows::*;

// Under a time limit, a step ends after this share of the time that is left for it and the polish.
/// The factor: before a greedy polish or none, for a dense matrix, which may prove to have low rank, and otherwise.
pub(super) const FACTOR_ALONE_SHARE: f64 = 0.7;
pub(super) const DENSE_FACTOR_SHARE: f64 = 0.5;
pub(super) const FACTOR_SHARE: f64 = 0.1;
/// A method that proves the optimum, or whose progress is stored.
pub(super) const PROOF_SHARE: f64 = 0.85;
/// A rival of the polish, which can put any amount of time to use.
pub(super) const RIVAL_SHARE: f64 = 0.5;
/// A method that only gives the polish a start: one that a plain run chose to be quick, and any other.
pub(super) const QUICK_START_SHARE: f64 = 0.4;
pub(super) const START_SHARE: f64 = 0.15;
pub(super) const RESTARTS_SHARE: f64 = 0.25;
pub(super) const PRESOLVE_SHARE: f64 = 0.5;

// These shares of the whole limit are kept back for the steps after the polish.
pub(super) const BOUNDS_SHARE: f64 = 0.1;
pub(super) const FULL_SDP_SHARE: f64 = 0.25;
pub(super) const ALTERNATIVES_SHARE: f64 = 0.15;
/// Bounds get so many times their estimated work by the clock, since each may take only half of the time left.
pub(super) const BOUNDS_SLACK: f64 = 3.0;
/// Before `auto` anneals, bounds may take up to this share of a short limit, and as much again to finish a proof.
pub(super) const EARLY_BOUNDS_SHARE: f64 = 0.25;
/// Only this share of their time is then kept back for after it.
pub(super) const LATE_BOUNDS_SHARE: f64 = 0.4;
/// A proof that takes longer than its estimate may outlast its step, and the limit by this share.
pub(super) const OVERTIME_SHARE: f64 = 0.1;

/// A step whose set-up is shorter is begun however late it is.
pub(super) const NEGLIGIBLE_SET_UP_SECONDS: f64 = 0.03;
/// With a longer one, even the presolve and the closing climb are left out after an interrupt.
pub(super) const LONGEST_SET_UP_AFTER_AN_INTERRUPT: f64 = 0.2;
/// Those two take about so many set-ups, which the method leaves them.
pub(super) const SET_UPS_TO_CLIMB: f64 = 1.5;

// Looking for an order of elimination takes a base, shared among the components, and more for each entry.
/// The base is short for `--method eliminate`, so that a refusal comes at once.
pub(super) const ORDERING_SECONDS: f64 = 0.1;
pub(super) const ORDERING_SECONDS_AN_ENTRY: f64 = 2e-6;
/// Elsewhere the base is a share of the elimination's allowance, up to so many seconds.
pub(super) const ORDERING_SHARE: f64 = 0.04;
pub(super) const MOST_ORDERING_SECONDS: f64 = 0.2;
pub(super) const COMPONENT_ORDERING: Allowance =
    row(0.0, 20.0, Unchanged).at_least(25_000.0 * (20.0 * NANOSECOND));
pub(super) const MARGIN_ORDERING_SECONDS: f64 = 0.05;
/// Before a long elimination, local search gets this share of its work, and may meet a bound by itself.
pub(super) const HEAD_START_SHARE: f64 = 0.1;

/// A proof near low rank is tried only if splitting the objective takes this share of its work.
pub(super) const NEAR_SET_UP_SHARE: f64 = 0.4;
/// Splitting a factor cannot be interrupted, so it takes at most so many core-seconds, in two steps.
pub(super) const LONGEST_FACTOR_SPLIT: f64 = 2.0;

// `branch` learns its cost as it goes.
/// It is tried only if relaxing the components takes this share of its work, and cuts may take so much of it at once.
pub(super) const BRANCH_SET_UP_SHARE: f64 = 0.05;
pub(super) const CUTS_SHARE: f64 = 0.2;
/// Local search gets these shares of that set-up before it, and of the estimated proof after it.
pub(super) const FIRST_HEAD_START_SHARE: f64 = 0.5;
pub(super) const SECOND_HEAD_START_SHARE: f64 = 0.03;
/// A shard's proof is long, and each would relax its root again after a late gain, so it gets this share before it.
pub(super) const SHARD_HEAD_START_SHARE: f64 = 3.0;
/// Local search gets the share of the proof in turns, each so many times the last.
pub(super) const HEAD_START_GROWTH: f64 = 4.0;
/// An estimate may be so many times too high: one from a sample of subproblems, one from a single tree, and one that
/// better labels might lower.
pub(super) const DOUBT_OF_A_SAMPLE: f64 = 1.5;
pub(super) const DOUBT_OF_A_GUESS: f64 = 4.0;
pub(super) const DOUBT_OF_THE_LABELS: f64 = 30.0;
/// This share of a long proof goes to lowering the bound first.
pub(super) const DESCENT_SHARE: f64 = 0.02;

// A channel with its own states has a plan of its own.
/// The decoder gives up once its proof seems to need so many times its work.
pub(super) const DOUBT_OF_A_FORECAST: f64 = 1.5;
/// Climbs get this share of the work of `bound` before it.
pub(super) const CLIMBS_SHARE: f64 = 0.01;
/// The decoder prunes little for a maximum, so it is tried only up to so many labellings.
pub(super) const LABELLINGS_TO_BRANCH: f64 = 1e24;
/// In a batch, a detection may take the time that those before it have saved, up to this share of what is left.
pub(super) const SAVED_TIME_SHARE: f64 = 0.2;

// Without a time limit, local search makes a fixed number of attempts, so that the threads change nothing.
pub(super) const NAMED_ATTEMPTS: usize = 8;
/// `auto` halves its attempts and their work on a component that leaves the cache.
pub(super) const AUTO_ATTEMPTS: usize = 4;
/// Each of them makes at least about twenty passes over the vertices.
pub(super) const LEAST_AUTO_ATTEMPT: Allowance = row(0.0, 35.0, Unchanged);
/// A sparse graph that leaves the cache gets one attempt on all the cores, of a few hundred sweeps at least.
pub(super) const ONE_LABELLING: Allowance = row(0.0, 600.0, Unchanged);
/// Under a time limit that holds from so many passes, which repay its set-up, up to so many for each vertex.
pub(super) const FEWEST_PASSES_BY_COLOUR: f64 = 100.0;
pub(super) const PASSES_A_VERTEX_FOR_LANES: f64 = 1.0;
/// An attempt on a small component makes at most this many passes for each of its vertices.
pub(super) const MOST_PASSES_A_VERTEX: f64 = 400.0;
/// Tabu search moves one labelling at a time, so it gets this many times the work.
pub(super) const TABU_FACTOR: f64 = 5.0;
/// Under a time limit, `auto` ends early once independent runs keep reaching the best score.
pub(super) const PATIENCE: Patience = Patience { agreeing_epochs: 6, times_the_root: 0.8 };

// The sizes at which the plan changes.
/// A GPU that the user names is taken to be worth this many cores to a starting search.
pub(super) const CORES_OF_A_NAMED_GPU: f64 = 10.0;
/// Isolated vertices are left out of a run if they are most of the vertices, and at least so many.
pub(super) const FEWEST_ISOLATED: usize = 10_000;
/// A minimised factor is written out as a matrix up to so many rows, or so many for each column, within this share of a limit.
pub(super) const ROWS_TO_WRITE_OUT: usize = 400;
pub(super) const ROWS_A_COLUMN_TO_WRITE_OUT: usize = 8;
pub(super) const WRITING_OUT_SHARE: f64 = 0.25;
/// With fewer entries, making the factor takes no time worth saving.
pub(super) const ENTRIES_SLOW_TO_EMBED: usize = 10_000;
/// Before a search of more core-seconds, a try at rank 1 costs little.
pub(super) const LONG_SEARCH_SECONDS: f64 = 1.0;
/// Without a time limit, a search of more core-seconds may well be interrupted.
pub(super) const INTERRUPTED_SEARCH_SECONDS: f64 = 100.0;
/// The bound on what such a search leaves open takes at most this share of its estimate.
pub(super) const OPEN_BOUND_SHARE: f64 = 0.04;
/// A problem with at most this many labellings is eliminated whenever there is time.
pub(super) const FEW_LABELLINGS: f64 = (1 << 30) as f64;
/// With more vertices, merging them in the presolve would cost a greedy polish more than all else.
pub(super) const MANY_VERTICES: usize = 100_000;
/// With fewer seconds for each of those, even splitting them into components takes time that the polish needs.
pub(super) const SECONDS_A_VERTEX_TO_SPLIT: f64 = 20e-6;

/// The core-seconds that a step may take: a base, and more for each entry.
#[derive(Clone, Copy)]
pub(super) struct Allowance {
    pub base: f64,
    an_entry: f64,
    least: f64,
    most: f64,
    under_a_limit: UnderALimit,
}

/// What a time limit makes of an allowance. Each number is a share of the limit on all the threads, unless it says so.
#[derive(Clone, Copy)]
enum UnderALimit {
    Unchanged,
    Instead(f64),
    AtMost(f64),
    AtLeast(f64),
    AtLeastOnOneCore(f64),
}

const fn row(base: f64, nanoseconds_an_entry: f64, under_a_limit: UnderALimit) -> Allowance {
    Allowance {
        base,
        an_entry: nanoseconds_an_entry * NANOSECOND,
        least: 0.0,
        most: f64::INFINITY,
        under_a_limit,
    }
}

impl Allowance {
    const fn at_least(self, least: f64) -> Self {
        Self { least, ..self }
    }

    const fn at_most(self, most: f64) -> Self {
        Self { most, ..self }
    }

    /// For a problem of so many entries, with `seconds` of a time limit to go by.
    pub fn core_seconds(self, entries: f64, seconds: Option<f64>) -> f64 {
        let usual = (self.base + self.an_entry * entries).clamp(self.least, self.most);
        let Some(seconds) = seconds else { return usual };
        let on_all_threads = seconds * rayon::current_num_threads() as f64;
        match self.under_a_limit {
            Unchanged => usual,
            Instead(share) => self.most.min(share * on_all_threads),
            AtMost(share) => usual.min(share * on_all_threads),
            AtLeast(share) => usual.max(share * on_all_threads),
            AtLeastOnOneCore(share) => usual.max(share * seconds),
        }
    }

    /// The time limit under which the allowance reaches `work`, if a limit raises it.
    pub fn limit_for(self, work: f64) -> Option<f64> {
        let threads = rayon::current_num_threads() as f64;
        match self.under_a_limit {
            Instead(share) | AtLeast(share) => Some((work / threads / share).ceil()),
            _ => None,
        }
    }
}
