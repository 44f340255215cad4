//! Everything that a caller can choose about a solve.

use serde::Deserialize;

use super::choice::choice;
use super::device::Device;
use super::error::{Error, Result, require};
use super::factor::Factor;
use super::problem::check_k;
use super::shard::Shard;
use crate::math::Label;

choice! {
    /// How candidates are found.
    Method {
        /// The cheapest exact method that fits and is worth its time, or else [`Method::Sample`].
        Auto = "auto",
        /// Every cell of the factor, vertex by vertex (the paper's Algorithm 2).
        Enumerate = "enumerate",
        /// Every cell of a rank-1 factor, in one turn of the direction (Algorithm 1).
        Sweep = "sweep",
        /// Every cell of a real rank-2 factor, as K arcs. It is for cuts.
        Arcs = "arcs",
        /// Branch and bound, which proves the optimum of a low-rank objective.
        Bound = "bound",
        /// The best of many random directions.
        Sample = "sample",
        /// The best of n + 1 random labellings.
        Random = "random",
        /// [`Polish::Greedy`] from a random start.
        Greedy = "greedy",
        /// [`Polish::Anneal`] from a random start.
        Anneal = "anneal",
        /// [`Polish::Tabu`] from a random start.
        Tabu = "tabu",
        /// A genetic algorithm.
        Genetic = "genetic",
        /// The semidefinite relaxation of Frieze and Jerrum, with its rounding and its bound.
        Sdp = "sdp",
        /// Exact elimination, vertex by vertex, of a narrow or small problem of any rank.
        Eliminate = "eliminate",
        /// The paper's greedy baseline, which fixes the best vertex and label, one at a time.
        PaperGreedy = "paper-greedy",
        /// An exact search over the labels, at any rank, for up to a few hundred of them.
        Branch = "branch",
    }
}

choice! {
    /// The local search that follows the method.
    Polish {
        /// Keep the method's labels.
        None = "none",
        /// Single moves, until none gains.
        Greedy = "greedy",
        /// Simulated annealing. The strongest, given seconds.
        Anneal = "anneal",
        /// Tabu search with the five operators of Ma and Hao.
        Tabu = "tabu",
        /// The strongest for the problem, for a modest amount of work or for the time limit. It stops at a proof,
        /// or once independent runs keep agreeing.
        Auto = "auto",
        /// [`Polish::Auto`], or [`Polish::Greedy`] after a named method, in a shard or with checkpoints.
        Default = "default",
    }
}

choice! {
    /// How the factor V is made from a graph or a matrix.
    Embedding {
        /// The top eigenvectors of Q, which is the Laplacian for a graph. The paper's choice.
        Spectral = "spectral",
        /// The top eigenvectors of Q without its diagonal, scaled by the degrees, for each component.
        Normalized = "normalized",
        /// Unit rows, improved from the normalized ones by coordinate ascent.
        Relaxed = "relaxed",
    }
}

choice! {
    /// How [`Method::Sample`] draws directions.
    Sampler {
        /// Uniformly from the sphere.
        Sphere = "sphere",
        /// As the null vector of random boundaries.
        NullVector = "null-vector",
    }
}

choice! {
    /// Which algorithm [`Method::Arcs`] uses. Both find the same score.
    ArcsForm {
        /// Table-free, unless K = 3 and a weight is negative, a GPU is named or the search is split.
        Auto = "auto",
        /// A tiled min-plus product for K = 3, on any device.
        Table = "table",
        /// Shortest paths on the CPU, for any K.
        TableFree = "table-free",
    }
}

choice! {
    /// What the search compares candidates by. The reported score is always the full objective.
    Scoring {
        /// The full objective (Algorithm 2).
        Full = "full",
        /// ‖V†z‖² (Algorithm 3).
        LowRank = "low-rank",
    }
}

/// How to solve. Start from the default and set what you need, or deserialise any subset of the fields.
///
/// ```
/// let mut settings = lrqo::Settings::default();
/// settings.k = Some(2);
/// settings.device = "cpu".parse()?;
/// # Ok::<(), lrqo::Error>(())
/// ```
#[derive(Clone, Debug, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Settings {
    /// The number of labels. By default 3, 2 for a QUBO or an Ising model, or that of a channel's states.
    pub k: Option<usize>,
    /// The rank to search. By default 2, the true rank of a problem that is a factor, or all columns of a given `factor`.
    pub rank: Option<usize>,
    /// By default [`Method::Auto`].
    pub method: Method,
    /// By default [`Polish::Default`].
    pub polish: Polish,
    /// By default [`Embedding::Normalized`] for graphs and sparse matrices, else [`Embedding::Spectral`].
    pub embedding: Option<Embedding>,
    /// By default [`Scoring::Full`].
    #[serde(rename = "score")]
    pub scoring: Scoring,
    /// Search this factor in place of an embedding.
    #[serde(skip)]
    pub factor: Option<Factor>,
    /// By default the CPU, joined by a hardware GPU if the job is long enough.
    pub device: Device,
    /// Look for the lowest score.
    pub minimize: bool,
    /// Fixes every random choice.
    pub seed: u64,
    /// By default one for each core. The answer does not depend on it.
    pub threads: Option<usize>,
    /// Seconds after which to stop with the best so far. Every polish but the greedy one puts them to use.
    pub time_limit: Option<f64>,
    /// End as soon as the score is this good: at least this, or when minimising at most this.
    pub target: Option<f64>,
    /// End as soon as [`Solution::gap`](crate::Solution::gap) is at most this fraction. Exact searches prune by it.
    pub gap: Option<f64>,
    /// The eigensolver's residual, relative to ‖Q‖. By default 1e-10 where that is cheap to reach.
    pub tolerance: Option<f64>,
    /// By default [`ArcsForm::Auto`].
    pub arcs: ArcsForm,
    /// By default [`Sampler::Sphere`].
    pub sampler: Sampler,
    /// How many directions to sample. By default 100,000, or fewer on a large problem.
    pub samples: Option<u64>,
    /// Sets the number of samples by the paper's bound, for an accuracy of 1 − ε.
    pub epsilon: Option<f64>,
    /// The chance that the bound fails. By default 0.01.
    pub delta: Option<f64>,
    /// Labels for local search to start from. With [`Method::Auto`], they take the search's place.
    pub start: Option<Vec<Label>>,
    /// Solve the semidefinite relaxation in full, even where that is not cheap, for a tighter bound.
    pub sdp_bound: bool,
    /// Search only this part. [`merge`](crate::merge) joins the parts.
    pub shard: Option<Shard>,
    /// Gigabytes that elimination or `branch` may take. By default 2.
    pub memory_limit: Option<f64>,
    /// Above 1, [`Solution::alternatives`](crate::Solution::alternatives) gets up to this many distinct answers.
    pub keep: usize,
    /// For the project's own tester. It is no part of the interface.
    #[doc(hidden)]
    #[serde(skip)]
    pub __stress: Option<Stress>,
}

/// Makes `branch` do on a small problem what only a large one needs, and with no head start. It makes `bound` take the
/// problem as near low rank, whatever its spectrum.
#[doc(hidden)]
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Stress {
    /// A tree or a listing of more estimated nanoseconds is split.
    pub largest_tree: u32,
    pub forces_cuts: bool,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            k: None,
            rank: None,
            method: Method::Auto,
            polish: Polish::Default,
            embedding: None,
            scoring: Scoring::Full,
            factor: None,
            device: Device::default(),
            minimize: false,
            seed: 0,
            threads: None,
            time_limit: None,
            target: None,
            gap: None,
            tolerance: None,
            arcs: ArcsForm::Auto,
            sampler: Sampler::Sphere,
            samples: None,
            epsilon: None,
            delta: None,
            start: None,
            sdp_bound: false,
            shard: None,
            memory_limit: None,
            keep: 1,
            __stress: None,
        }
    }
}

const MAX_THREADS: usize = 4096;
pub(crate) const MAX_KEPT: usize = 1_000_000;

impl Polish {
    /// The local search that this stands for.
    pub(crate) fn algorithm(self) -> Self {
        if self == Self::Auto { Self::Anneal } else { self }
    }
}

impl Settings {
    /// Checks what can be checked without a problem. Solving does this too.
    pub fn validate(&self) -> Result<(), Error> {
        Ok(self.check()?)
    }

    /// Never [`Polish::Default`].
    pub(crate) fn polish_to_use(&self, is_sharded_or_saved: bool) -> Polish {
        match self.polish {
            Polish::Default if self.method != Method::Auto || is_sharded_or_saved => Polish::Greedy,
            Polish::Default => Polish::Auto,
            named => named,
        }
    }

    /// What elimination or `branch` may allocate. The rest of the limit is left to the program and the problem.
    pub(crate) fn table_bytes(&self) -> f64 {
        0.75e9 * self.memory_limit.unwrap_or(2.0)
    }

    pub(crate) fn check(&self) -> Result<()> {
        self.k.map_or(Ok(()), check_k)?;
        require!(self.rank != Some(0), [(rank) " must be at least 1"]);
        let keep = self.keep;
        require!((1..=MAX_KEPT).contains(&keep), [(keep) " must be from 1 to {MAX_KEPT}, not {keep}"]);
        if let Some(threads) = self.threads {
            require!((1..=MAX_THREADS).contains(&threads), [(threads) " must be from 1 to {MAX_THREADS}, not {threads}"]);
        }
        if let Some(seconds) = self.time_limit {
            require!(seconds.is_finite() && seconds >= 0.0, [(time_limit) " must be a number of seconds, not {seconds}"]);
        }
        if let Some(score) = self.target {
            require!(score.is_finite(), [(target) " must be a finite score, not {score}"]);
        }
        if let Some(fraction) = self.gap {
            require!((0.0..=1.0).contains(&fraction), [(gap) " must be a fraction from 0 to 1, such as 0.05 for 5%, not {fraction}"]);
        }
        if let Some(gigabytes) = self.memory_limit {
            require!(gigabytes.is_finite() && gigabytes > 0.0, [(memory_limit) " must be a number of gigabytes above 0, not {gigabytes}"]);
        }
        let is_share = |value: Option<f64>| value.is_none_or(|value| 0.0 < value && value < 1.0);
        require!(is_share(self.tolerance), [(tolerance) " must be between 0 and 1"]);
        require!(is_share(self.epsilon), [(epsilon) " must be between 0 and 1"]);
        require!(is_share(self.delta), [(delta) " must be between 0 and 1"]);
        require!(self.samples != Some(0), [(samples) " must be at least 1"]);
        require!(self.samples.is_none() || self.epsilon.is_none(), ["give " (samples) " or " (epsilon) ", not both"]);
        require!(self.delta.is_none() || self.epsilon.is_some(), [(delta) " needs " (epsilon)]);
        let improves = self.method != Method::Auto || self.polish != Polish::None;
        require!(self.start.is_none() || improves, [(start) " needs a polish or a method to improve it"]);
        Ok(())
    }
}
