//! Seeded instances.

mod graphs;
mod matrices;

use std::io::{self, Write};

use clap::ValueEnum;
use lrqo::{Complex64, Factor, Label, Problem};
use rand::SeedableRng;

use crate::failure::{Failure, Result};
use graphs::Edge;

pub type Random = rand_xoshiro::Xoshiro256PlusPlus;

const MAX_ENTRIES: f64 = 2e8;

pub fn random(seed: u64) -> Random {
    Random::seed_from_u64(seed)
}

/// The random regular graph of seed 0.
pub fn regular_problem(n: usize, degree: usize) -> Result<Problem> {
    let edges = graphs::regular(n, degree, &mut random(0))?;
    Ok(Problem::graph(n, edges.into_iter().map(|(i, j)| (i as usize, j as usize, 1.0)))?)
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum)]
pub enum Family {
    /// A random regular graph (--degree)
    Regular,
    /// Every pair is an edge with the same chance (-p or --degree)
    #[value(alias = "er")]
    ErdosRenyi,
    /// A grid with wrap-around (--rows, or the squarest grid of n vertices)
    Torus,
    /// The stochastic block model (--blocks, --p-in, --p-out)
    #[value(alias = "sbm")]
    Block,
    /// The Delaunay mesh of random points in a square
    Delaunay,
    /// A dense low-rank Q with a planted optimum, plus non-Hermitian noise (--rank, -k, --noise)
    Planted,
    /// A Gaussian factor V, as in beamforming (--rank, --real)
    Channel,
    /// Noisy differences of hidden phases, for all pairs or on a regular graph (-k, --noise, --degree)
    Sync,
}

#[derive(Clone, Debug, clap::Args)]
pub struct Recipe {
    pub family: Family,
    /// Vertices or rows
    #[arg(short, long)]
    n: usize,
    /// The degree, or the mean degree [default: 5; 10 for erdos-renyi; all pairs for sync]
    #[arg(short, long)]
    degree: Option<usize>,
    /// The chance of an edge
    #[arg(short, long, conflicts_with = "degree")]
    p: Option<f64>,
    /// Rows of the torus
    #[arg(long)]
    rows: Option<usize>,
    /// Blocks of equal size
    #[arg(long, default_value_t = 3)]
    blocks: usize,
    /// The chance of an edge within a block
    #[arg(long, default_value_t = 0.3)]
    p_in: f64,
    /// The chance of an edge between blocks
    #[arg(long, default_value_t = 0.01)]
    p_out: f64,
    /// Columns of the factor
    #[arg(long, default_value_t = 2)]
    rank: usize,
    /// Real entries, not complex ones
    #[arg(long)]
    real: bool,
    /// Labels of the planted answer
    #[arg(short, default_value_t = 3)]
    k: usize,
    /// The noise's standard deviation in each entry; the signal's entries are about 1
    #[arg(long, default_value_t = 0.1)]
    noise: f64,
    /// Fixes the instance
    #[arg(long, default_value_t = 0)]
    pub seed: u64,
}

pub enum Instance {
    Graph(usize, Vec<Edge>),
    Array(Factor),
    /// The lower triangle of a Hermitian matrix.
    Hermitian(usize, Vec<Edge>, Vec<Complex64>),
}

fn check(holds: bool, rule: &str) -> Result<()> {
    if holds { Ok(()) } else { Err(Failure::Usage(rule.into())) }
}

impl Recipe {
    pub fn validate(&self) -> Result<()> {
        let n = self.n as f64;
        check((1..=lrqo::MAX_SIZE).contains(&self.n), &format!("-n must be from 1 to {}", lrqo::MAX_SIZE))?;
        check(
            [self.chance(), self.p_in, self.p_out].iter().all(|p| (0.0..=1.0).contains(p)),
            "-p, --p-in and --p-out must be from 0 to 1",
        )?;
        check(
            self.rank > 0 && (1..=lrqo::MAX_SIZE).contains(&self.blocks),
            "--rank and --blocks must be at least 1",
        )?;
        check((2..=lrqo::MAX_K).contains(&self.k), &format!("-k must be from 2 to {}", lrqo::MAX_K))?;
        check(self.noise.is_finite() && self.noise >= 0.0, "--noise must be a number, 0 or more")?;
        let entries_a_row = match self.family {
            Family::Regular => self.degree.unwrap_or(5) as f64 / 2.0,
            Family::ErdosRenyi => self.chance() * n / 2.0,
            Family::Torus => 2.0,
            Family::Delaunay => 3.0,
            Family::Block => (self.p_out + self.p_in / self.blocks as f64) * n / 2.0,
            Family::Planted => n.max(self.rank as f64),
            Family::Channel => self.rank as f64,
            Family::Sync => self.degree.map_or(n, |degree| degree as f64) / 2.0,
        };
        let entries = n * entries_a_row;
        check(
            entries <= MAX_ENTRIES,
            &format!(
                "this would make {entries:.1e} entries, and the limit is {MAX_ENTRIES:e}: lower -n or the density"
            ),
        )
    }

    fn chance(&self) -> f64 {
        self.p.unwrap_or((self.degree.unwrap_or(10) as f64 / (self.n as f64 - 1.0)).min(1.0))
    }

    /// The instance, and its planted labels if it has any.
    pub fn generate(&self) -> Result<(Instance, Option<Vec<Label>>)> {
        self.validate()?;
        let (n, random) = (self.n, &mut random(self.seed));
        let edges = match self.family {
            Family::Regular => graphs::regular(n, self.degree.unwrap_or(5), random)?,
            Family::ErdosRenyi => graphs::blocks(n, 1, self.chance(), 0.0, random),
            Family::Block => graphs::blocks(n, self.blocks, self.p_in, self.p_out, random),
            Family::Delaunay => graphs::delaunay(n, random),
            Family::Torus => {
                let rows = self.rows.or((1..=n.isqrt()).rfind(|&rows| n.is_multiple_of(rows))).unwrap_or(1);
                check(
                    rows >= 3 && n.is_multiple_of(rows) && n / rows >= 3,
                    "a torus needs n = rows × columns, with both at least 3",
                )?;
                graphs::torus(rows, n / rows)
            }
            Family::Channel => {
                if n <= self.rank {
                    tracing::info!(target: lrqo::NOTICE, "this factor is not taller than it is wide, so read it with --as factor");
                }
                return Ok((Instance::Array(matrices::channel(n, self.rank, self.real, random)?), None));
            }
            Family::Planted => {
                let (labels, z) = matrices::hidden_phases(n, self.k, random);
                return Ok((
                    Instance::Array(matrices::planted(&z, self.rank, self.noise, random)?),
                    Some(labels),
                ));
            }
            Family::Sync => {
                let (labels, z) = matrices::hidden_phases(n, self.k, random);
                let pairs = graphs::regular(n, self.degree.unwrap_or(n - 1), random)?;
                let values = matrices::measurements(&z, &pairs, self.noise, random);
                return Ok((Instance::Hermitian(n, pairs, values), Some(labels)));
            }
        };
        Ok((Instance::Graph(n, edges), None))
    }
}

impl Instance {
    /// As a GSet, `.npy` or Matrix Market file.
    pub fn write(&self, out: &mut dyn Write) -> io::Result<()> {
        match self {
            Self::Array(array) => lrqo_io::write_factor(out, array),
            Self::Graph(n, edges) => {
                writeln!(out, "{n} {}", edges.len())?;
                edges.iter().try_for_each(|(i, j)| writeln!(out, "{} {} 1", i + 1, j + 1))
            }
            Self::Hermitian(n, pairs, values) => {
                writeln!(out, "%%MatrixMarket matrix coordinate complex hermitian\n{n} {n} {}", pairs.len())?;
                pairs.iter().zip(values).try_for_each(|((i, j), value)| {
                    writeln!(out, "{} {} {} {}", j + 1, i + 1, value.re, value.im)
                })
            }
        }
    }
}
