//! Recombination and large moves: elimination on what is left to decide between good labellings.

use std::sync::OnceLock;

use rand::RngExt;

use crate::eliminate::Network;
use crate::engine::cost::NANOSECOND;
use crate::math::{Label, Random, mix};
use crate::model::Objective;
use crate::polish::attempt::Attempt;

/// A term in one attempt's contracted network, and its share of the whole one.
const BYTES_A_TERM: f64 = 12.0;
/// The least and the most entries that the tables of one move may have.
const STORED_ENTRIES: (usize, usize) = (1 << 20, 1 << 24);
/// The most sums in one step of a move. Wider moves gain more each, and less in a second.
const STEP_ENTRIES: usize = 4096;
/// The ratio of the highest to the lowest firmness that may be asked of an edge.
const LEVEL_RANGE: f64 = 32.0;

/// Which edges are contracted before a move.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Ties {
    None,
    /// Those on which all the labellings agree, so that the move takes the best of each.
    Agreed,
    /// Those of them that would also lose much by changing.
    Firm,
}

/// What all attempts at one objective share. The network is made when it is first needed.
pub(crate) struct Recombiner<'a> {
    objective: &'a Objective,
    network: OnceLock<Option<Network>>,
    stored_entries: usize,
}

impl<'a> Recombiner<'a> {
    /// `None` for a factor, or a problem that would take more than `most_bytes` for each attempt.
    pub fn of(objective: &'a Objective, most_bytes: f64) -> Option<Self> {
        let (k, entries) = (objective.k(), 2 * objective.terms());
        let stored_entries = (most_bytes as usize / 16).clamp(STORED_ENTRIES.0, STORED_ENTRIES.1);
        let fits = (entries * k) as f64 * BYTES_A_TERM <= most_bytes;
        (fits && !objective.form.is_factor()).then(|| Self {
            objective,
            network: OnceLock::new(),
            stored_entries,
        })
    }

    fn network(&self) -> Option<&Network> {
        self.network.get_or_init(|| Network::of(self.objective).map(|(network, _)| network)).as_ref()
    }

    /// A rough guess at the seconds of one move.
    pub fn move_work(&self) -> f64 {
        let (n, k) = (self.objective.n(), self.objective.k());
        ((1500 + 2 * k * k) * n + 40 * self.objective.terms()) as f64 * NANOSECOND
    }

    /// Contracts the tied edges, and makes a large move of the clusters that are left. It never loses.
    pub fn improve(
        &self,
        labels: &mut [Label],
        donors: &[Vec<Label>],
        ties: Ties,
        attempt: &mut Attempt<'_>,
    ) {
        let Some(network) = self.network() else { return };
        if ties == Ties::None {
            return self.move_once(network, labels, attempt);
        }
        let k = self.objective.k();
        let turns_of = |i: usize| {
            let turns = donors.iter().map(|donor| network.turn(labels[i], donor[i]) as u64);
            turns.fold(0, |code, turn| code * k as u64 + turn)
        };
        // The labellings agree on an edge if each donor is turned alike at both of its ends.
        let turns: Vec<u64> = (0..labels.len()).map(turns_of).collect();
        let is_firm = (ties == Ties::Firm).then(|| firm_edges(network, labels, &mut attempt.random));
        let (clusters, cluster_of) = network.contracted(labels, |i, j, terms| {
            turns[i] == turns[j] && is_firm.as_ref().is_none_or(|is_firm| is_firm(i, j, terms))
        });
        drop(is_firm);
        let contraction =
            (20 * (labels.len() + clusters.entries()) + 5 * network.entries()) as f64 * NANOSECOND;
        attempt.spend(contraction);
        let (mut turns, end) = (vec![0; clusters.n()], attempt.work + contraction);
        // Moves on few clusters cost less than finding them did.
        for _ in 0..clusters.n().div_ceil(4) {
            if attempt.work < end {
                self.move_once(&clusters, &mut turns, attempt);
            }
        }
        for (label, &cluster) in labels.iter_mut().zip(&cluster_of) {
            *label = (*label + turns[cluster as usize]) % k as Label;
        }
    }

    fn move_once(&self, network: &Network, labels: &mut [Label], attempt: &mut Attempt<'_>) {
        let Attempt { random, stop, .. } = attempt;
        let work = network.make_large_move(labels, STEP_ENTRIES, self.stored_entries, random, stop);
        attempt.spend(work);
    }
}

/// A test of whether an edge would lose much by changing. How much is drawn at random, beside the firmest edge of some
/// vertex, so that clusters come in all sizes.
fn firm_edges<'a>(
    network: &'a Network,
    labels: &'a [Label],
    random: &mut Random,
) -> impl Fn(usize, usize, &[i64]) -> bool + use<'a> {
    let firmness = move |i: usize, j: usize, terms: &[i64]| {
        let turn = network.turn(labels[i], labels[j]);
        let others = terms.iter().enumerate().filter(|&(other, _)| other != turn);
        (terms[turn] - others.map(|(_, &term)| term).max().unwrap_or(0)) as f64
    };
    let i = random.random_range(0..network.n());
    let firmest = network.edges(i).map(|(j, terms)| firmness(i, j, terms)).fold(0.0, f64::max);
    let (level, salt) = (2.0 * firmest / LEVEL_RANGE.powf(random.random()), random.random::<u64>());
    move |i, j, terms| {
        let chance = mix(salt ^ ((i.min(j) as u64) << 32 | i.max(j) as u64)) as f64 / u64::MAX as f64;
        firmness(i, j, terms) > level * (0.25 + chance)
    }
}
