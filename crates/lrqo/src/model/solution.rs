//! The result of a solve, as plain data. It serialises to the result file.

use serde::{Deserialize, Deserializer, Serialize, Serializer};

use super::batch::BatchRecord;
use super::choice::choice;
use super::goal::relative_gap;
use super::message::Message;
use super::problem::Problem;
use super::settings::{Embedding, Method, Polish, Scoring, Settings};
use super::shard::ShardRecord;
use crate::math::Label;

pub(crate) const FORMAT_VERSION: u32 = 1;

choice! {
    /// What a score means.
    ObjectiveKind {
        /// The weight of the edges between different labels.
        Cut = "cut",
        /// Re(z†Qz), which for a channel is ‖Hz + d‖².
        Quadratic = "quadratic",
        /// xᵀQx over variables that are 0 or 1.
        Qubo = "qubo",
        /// Σ hᵢsᵢ + Σ Jᵢⱼsᵢsⱼ over spins, with label 0 for +1.
        Ising = "ising",
    }
}

choice! {
    /// How far an answer can be trusted to be the best.
    Status {
        /// Proven the best of all labellings: exactly for an integer problem, and otherwise to 1e-9 of the part of the
        /// score that the labels can change.
        Optimal = "optimal",
        /// The best of the method's whole candidate set.
        Exhaustive = "exhaustive",
        /// No claim.
        Heuristic = "heuristic",
        /// Cut short, or one shard.
        Partial = "partial",
    }
}

choice! {
    /// The argument that gave a bound.
    BoundBy {
        /// Every term at its best.
        Terms = "terms",
        /// A search that saw, or ruled out, every cell of an objective of low rank.
        LowRank = "low-rank",
        /// The optimum of the top eigenpairs, plus the next eigenvalue for all the rest.
        ShiftedTruncation = "shifted-truncation",
        /// An r × r eigenvalue of a factor with weighted rows.
        FactorDual = "factor-dual",
        /// A matrix made from the answer, whose eigenvalues limit what any change can gain.
        Certificate = "certificate",
        /// Cycles around which the answer cannot gain on one edge without losing on another.
        Cycles = "cycles",
        /// The semidefinite relaxation.
        Sdp = "sdp",
        /// The shifted truncation, with the relaxation's dual solution as the shift.
        SdpTruncation = "sdp-truncation",
        /// The exact optimum of each part that was narrow enough to eliminate, and a bound on the others.
        Elimination = "elimination",
        /// A search over the labels that saw, or ruled out, every labelling above the bound.
        Branch = "branch",
    }
}

/// Labels, their score, and how they were found.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Solution {
    /// The version of the result format.
    pub format_version: u32,
    /// The problem's place in its batch, from 0, if it has one.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub index: Option<usize>,
    /// The batch that it belongs to, if any.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub batch: Option<BatchRecord>,
    /// The version of the solver.
    pub version: String,
    /// Vertices or variables.
    pub n: usize,
    /// Distinct edges, for a graph.
    pub edges: Option<usize>,
    /// The number of labels.
    pub k: usize,
    /// The rank that was searched; 0 for a method that uses no factor.
    pub rank: usize,
    /// The seed of every random choice.
    pub seed: u64,
    /// What the score means.
    pub objective: ObjectiveKind,
    /// Whether the lowest score was sought.
    pub minimize: bool,
    /// What ran; never [`Method::Auto`].
    pub method: Method,
    /// The local search that followed; never [`Polish::Auto`] or [`Polish::Default`].
    pub polish: Polish,
    /// How the factor was made, unless it was given or none was needed.
    pub embedding: Option<Embedding>,
    /// The eigensolver's largest ‖Qv − λv‖ relative to ‖Q‖, if it ran.
    pub residual: Option<f64>,
    /// What the search compared candidates by.
    pub scoring: Scoring,
    /// The devices that searched, for people.
    pub device: String,
    /// What each device did.
    pub devices: Vec<DeviceShare>,
    /// What each device did in the polish, counted in moves. It is empty if the CPU did all of it.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub polish_devices: Vec<DeviceShare>,
    /// The full objective of `labels`, recomputed on the host.
    #[serde(serialize_with = "number")]
    pub score: f64,
    /// The same before polishing.
    #[serde(serialize_with = "number")]
    pub search_score: f64,
    /// The problem's constant term, which the scores and the bound include.
    #[serde(default, serialize_with = "number")]
    pub offset: f64,
    /// When maximising, a score that no labelling can pass.
    #[serde(serialize_with = "optional_number")]
    pub upper_bound: Option<f64>,
    /// When minimising, a score that no labelling can go below.
    #[serde(default, serialize_with = "optional_number", skip_serializing_if = "Option::is_none")]
    pub lower_bound: Option<f64>,
    /// The argument that gave the bound. Results of the first release do not say.
    #[serde(default)]
    pub bound_by: Option<BoundBy>,
    /// The distance from the score to the bound, relative to the larger of the two in size.
    pub gap: f64,
    /// How far the answer can be trusted to be the best. It is stored with [`Self::optimal`] beside it.
    #[serde(flatten, serialize_with = "StoredStatus::write", deserialize_with = "StoredStatus::read")]
    pub status: Status,
    /// How many candidates the method scored.
    pub candidates: u64,
    /// What sampling with an ε promises, where the promise holds.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub guarantee: Option<Guarantee>,
    /// Wall time by stage.
    pub seconds: Seconds,
    /// For the result of a shard or a merge, which parts it covers.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub shard: Option<ShardRecord>,
    /// For each vertex, in the input's order, a label below `k`.
    pub labels: Vec<Label>,
    /// For a channel with [`States`](crate::States), the real and imaginary parts of the one that each label chooses.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub z: Vec<[f64; 2]>,
    /// The vertices' own names, in the same order, if the input has any.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub names: Option<Vec<String>>,
    /// If [`Settings::keep`](crate::Settings::keep) is above 1, the best distinct answers, from this one down.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub alternatives: Vec<Alternative>,
    /// If there are alternatives, whether it is proven that no other answer beats any of them.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub alternatives_proven: Option<bool>,
    #[serde(skip)]
    pub(crate) advice: Advice,
}

/// `optimal` follows from the status, so a stored result that lacks it reads the same.
#[derive(Serialize, Deserialize)]
struct StoredStatus {
    status: Status,
    #[serde(skip_deserializing)]
    optimal: bool,
}

impl StoredStatus {
    fn write<S: Serializer>(&status: &Status, out: S) -> Result<S::Ok, S::Error> {
        Self { status, optimal: status == Status::Optimal }.serialize(out)
    }

    fn read<'de, D: Deserializer<'de>>(input: D) -> Result<Status, D::Error> {
        Ok(Self::deserialize(input)?.status)
    }
}

/// Advice is not stored, so it must not make a solution differ from its stored copy.
#[derive(Clone, Debug, Default)]
pub(crate) struct Advice(pub Option<Message>);

impl PartialEq for Advice {
    fn eq(&self, _: &Self) -> bool {
        true
    }
}

/// One of several answers that differ by more than the names of their labels.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Alternative {
    /// Recomputed on the host.
    #[serde(serialize_with = "number")]
    pub score: f64,
    /// As in [`Solution::labels`].
    pub labels: Vec<Label>,
}

impl Solution {
    /// Labels with their score, of which nothing is claimed yet.
    pub(crate) fn new(
        problem: &Problem,
        settings: &Settings,
        method: Method,
        labels: Vec<Label>,
        score: f64,
    ) -> Self {
        Self {
            format_version: FORMAT_VERSION,
            index: None,
            batch: None,
            version: env!("CARGO_PKG_VERSION").into(),
            n: problem.n(),
            edges: problem.edges(),
            k: settings.k.unwrap_or(problem.default_k()),
            rank: 0,
            seed: settings.seed,
            objective: problem.objective(),
            minimize: settings.minimize,
            method,
            polish: Polish::None,
            embedding: None,
            residual: None,
            scoring: settings.scoring,
            device: String::new(),
            devices: Vec::new(),
            polish_devices: Vec::new(),
            score,
            search_score: score,
            offset: problem.offset(),
            upper_bound: None,
            lower_bound: None,
            bound_by: None,
            gap: 0.0,
            status: Status::Heuristic,
            candidates: 0,
            guarantee: None,
            seconds: Seconds::default(),
            shard: None,
            labels,
            z: Vec::new(),
            names: problem.names().map(<[String]>::to_vec),
            alternatives: Vec::new(),
            alternatives_proven: None,
            advice: Advice::default(),
        }
    }

    /// Whether the score is proven to be the best there is.
    pub fn optimal(&self) -> bool {
        self.status == Status::Optimal
    }

    /// The settings most likely to give a better score or a proof, if the run's plan has any to offer. A solution
    /// that was read from a file has none.
    pub fn advice(&self) -> Option<&Message> {
        self.advice.0.as_ref()
    }

    /// Upper or lower, whichever applies.
    pub(crate) fn bound(&self) -> f64 {
        self.upper_bound.or(self.lower_bound).unwrap_or(self.score)
    }

    pub(crate) fn set_bound(&mut self, bound: f64) {
        let side = if self.minimize { &mut self.lower_bound } else { &mut self.upper_bound };
        *side = Some(bound + 0.0);
        self.gap = relative_gap(self.score, bound);
    }

    /// Says that one device did all of the search.
    pub(crate) fn set_device(&mut self, device: String) {
        let candidates_per_second = self.candidates as f64 / self.seconds.search.max(1e-9);
        self.device.clone_from(&device);
        self.devices = vec![DeviceShare { device, share: 1.0, candidates_per_second, dropped: false }];
    }

    pub(crate) fn set_devices(&mut self, devices: Vec<DeviceShare>) {
        self.device = devices.iter().map(|share| share.device.as_str()).collect::<Vec<_>>().join(", ");
        self.devices = devices;
    }
}

/// With this probability, the search's labels reach this share of the optimum of ‖V†z‖².
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Guarantee {
    /// cos²(π/K)·(1 − ε).
    pub ratio: f64,
    /// 1 − δ.
    pub probability: f64,
}

/// One device's part in a search.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct DeviceShare {
    /// Its id and name.
    pub device: String,
    /// Its share of the work, from 0 to 1.
    pub share: f64,
    /// Its rate over the whole search.
    pub candidates_per_second: f64,
    /// Whether it failed, so that its work was redone elsewhere.
    pub dropped: bool,
}

/// Wall time by stage.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Seconds {
    /// Reading the input. The library leaves this to its caller.
    pub read: f64,
    /// Making the factor.
    pub factor: f64,
    /// Running the method.
    pub search: f64,
    /// Polishing.
    pub polish: f64,
    /// Finding bounds, apart from the method's own.
    pub bound: f64,
    /// All of it.
    pub total: f64,
    /// When the returned score was first reached, on the clock of `total`. A stored result may not say.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub best: Option<f64>,
    /// In a batch with a checkpoint, what an unproven answer was allowed, if a time limit, a target or a gap bounded that.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub allowed: Option<f64>,
}

impl Seconds {
    /// Counts the time that the caller took to read the input, before the solve began.
    pub fn add_reading(&mut self, seconds: f64) {
        (self.read, self.total) = (self.read + seconds, self.total + seconds);
        self.best = self.best.map(|best| best + seconds);
    }
}

/// Whole numbers are written without a fraction, so that scripts read an integer cut as an integer.
fn number<S: Serializer>(value: &f64, out: S) -> Result<S::Ok, S::Error> {
    if value.fract() == 0.0 && value.abs() <= 2f64.powi(53) {
        out.serialize_i64(*value as i64)
    } else {
        out.serialize_f64(*value)
    }
}

fn optional_number<S: Serializer>(value: &Option<f64>, out: S) -> Result<S::Ok, S::Error> {
    let Some(value) = value else { return out.serialize_none() };
    number(value, out)
}
