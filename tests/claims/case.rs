//! A small problem and one way of solving it, as plain data that can be drawn, shrunk and printed.

use lrqo::{
    __Stress, ArcsForm, Complex64, Embedding, Factor, Label, Method, Polish, Problem, Sampler, Scoring,
    Settings,
};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    /// The rows are V.
    Factor,
    /// The rows are the columns of H, and the first is also the direct path.
    Channel,
    /// The rows are V, and the problem is VV† written out, negated when minimising.
    Product,
    /// The same, and V is given as the factor to search.
    ProductWithFactor,
    /// The rows are Q.
    Matrix,
    /// The real parts above the diagonal are the weights.
    Graph,
    /// The real parts are the terms.
    Qubo,
    /// The real parts are the fields and the couplings.
    Ising,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Split {
    Whole,
    Shards(usize),
    /// Goes on from a checkpoint that holds one of so many parts of the work, or for `branch` about so many rounds.
    Resumed(usize),
    /// Is solved twice, as a batch.
    InABatch,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Start {
    Zeros,
    /// Each label is the next after the one before.
    Cycling,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Case {
    pub kind: Kind,
    pub rows: Vec<Vec<Complex64>>,
    pub scale: f64,
    pub offset: f64,
    pub k: usize,
    pub rank: usize,
    pub minimize: bool,
    pub method: Method,
    pub polish: Polish,
    pub scoring: Scoring,
    pub embedding: Option<Embedding>,
    pub arcs: ArcsForm,
    pub sampler: Sampler,
    pub sdp_bound: bool,
    pub memory_limit: Option<f64>,
    pub time_limit: Option<f64>,
    pub target: Option<f64>,
    pub gap: Option<f64>,
    pub device: &'static str,
    pub threads: usize,
    pub split: Split,
    pub keep: usize,
    pub seed: u64,
    pub start: Option<Start>,
    pub stress: Option<__Stress>,
}

impl Case {
    pub fn n(&self) -> usize {
        self.rows.len()
    }

    pub fn is_square(&self) -> bool {
        matches!(self.kind, Kind::Matrix | Kind::Graph) || self.is_model()
    }

    /// Whether the labels are binary variables, which may not be turned.
    pub fn is_model(&self) -> bool {
        matches!(self.kind, Kind::Qubo | Kind::Ising)
    }

    pub fn is_squared_norm(&self) -> bool {
        matches!(self.kind, Kind::Factor | Kind::Channel)
    }

    /// Whether a turn of all the labels changes the score.
    pub fn has_linear_terms(&self) -> bool {
        self.is_model() || self.kind == Kind::Channel
    }

    /// 1 when maximising, and −1 when minimising.
    pub fn sign(&self) -> f64 {
        if self.minimize { -1.0 } else { 1.0 }
    }

    pub fn factor(&self) -> Factor {
        let scale = if self.is_squared_norm() { self.scale } else { self.scale.sqrt() };
        Factor::new(self.n(), self.rows[0].len(), self.rows.iter().flatten().map(|entry| entry * scale))
            .unwrap()
    }

    /// The entries that the problem is built from, unless it is a factor.
    pub fn entries(&self) -> Vec<(usize, usize, Complex64)> {
        let entry = |i: usize, j: usize| match self.kind {
            Kind::Matrix => self.rows[i][j],
            Kind::Graph if i >= j => Complex64::ZERO,
            Kind::Graph | Kind::Qubo | Kind::Ising => self.rows[i][j].re.into(),
            _ => self.rows[i].iter().zip(&self.rows[j]).map(|(a, b)| a * b.conj() * self.sign()).sum(),
        };
        let pairs = (0..self.n()).flat_map(|i| (0..self.n()).map(move |j| (i, j)));
        pairs
            .map(|(i, j)| (i, j, entry(i, j) * self.scale))
            .filter(|entry| entry.2 != Complex64::ZERO)
            .collect()
    }

    pub fn problem(&self) -> Problem {
        let real = || self.entries().into_iter().map(|(i, j, entry)| (i, j, entry.re));
        match self.kind {
            Kind::Factor => Ok(Problem::factor(self.factor())),
            Kind::Channel => {
                let (columns, r, n) = (self.factor().entries().to_vec(), self.rows[0].len(), self.n());
                Problem::channel(r, n, (0..r * n).map(|at| columns[at % n * r + at / n]))
                    .and_then(|channel| channel.with_direct_path(columns[..r].to_vec()))
            }
            Kind::Graph => Problem::graph(self.n(), real()),
            Kind::Qubo => Problem::qubo(self.n(), real()),
            Kind::Ising => Problem::ising(self.n(), real()),
            _ => Problem::matrix(self.n(), self.entries()),
        }
        .and_then(|problem| problem.with_offset(self.offset))
        .unwrap()
    }

    pub fn settings(&self) -> Settings {
        let mut settings = Settings::default();
        settings.k = Some(self.k);
        settings.rank = Some(self.rank);
        settings.minimize = self.minimize;
        settings.method = self.method;
        settings.polish = self.polish;
        settings.scoring = self.scoring;
        settings.embedding = self.embedding;
        settings.arcs = self.arcs;
        settings.sampler = self.sampler;
        settings.samples = (self.method == Method::Sample).then_some(40);
        settings.sdp_bound = self.sdp_bound;
        settings.memory_limit = self.memory_limit;
        settings.time_limit = self.time_limit;
        settings.target = self.target;
        settings.gap = self.gap;
        settings.device = self.device.parse().unwrap();
        settings.threads = Some(self.threads);
        settings.keep = self.keep;
        settings.seed = self.seed;
        settings.__stress = self.stress;
        settings.start = self.start.map(|start| {
            (0..self.n()).map(|i| if start == Start::Zeros { 0 } else { (i % self.k) as Label }).collect()
        });
        settings.factor = (self.kind == Kind::ProductWithFactor).then(|| self.factor());
        settings
    }
}
