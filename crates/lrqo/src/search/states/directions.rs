//! `bound` for any states. No turn of the labels is a symmetry, so its regions cover every direction.

use rayon::prelude::*;

use super::{GoesOn, Standing};
use crate::model::{BoundBy, Channel, Factor};
use crate::search::bound::corners::Hemisphere;
use crate::search::bound::region::Region;
use crate::stop::Stop;

/// The share of a proof's estimated work that goes to its root regions, and their most.
const SHARE_OF_THE_REGIONS: f64 = 0.01;
const MOST_ROOT_REGIONS: usize = 1 << 15;
/// The regions of a round are proven side by side, against the best labels of the rounds before it.
const LARGEST_ROUND: usize = 64;
/// Each pass of a descent leaves this share of the room between the best labels and the bound.
const SHRINK: f64 = 0.75;

pub(crate) struct Directions {
    hemispheres: [Hemisphere; 2],
    /// Each with its hemisphere, the most promising first.
    roots: Vec<(usize, Region)>,
}

impl Directions {
    /// `factor` is the channel's centred one, and `work` the core-seconds that the search is likely to take.
    pub fn new(channel: &Channel<'_>, factor: &Factor, work: f64) -> Self {
        let hemispheres = [1.0, -1.0].map(|side| Hemisphere::new(channel, factor, side));
        let faces = Region::faces(2 * factor.columns(), 2);
        let mut roots: Vec<_> = faces.into_iter().flat_map(|face| [(0, face), (1, face)]).collect();
        let wanted = (SHARE_OF_THE_REGIONS * work / hemispheres[0].evaluation_work()) as usize;
        while 2 * roots.len() <= wanted.min(MOST_ROOT_REGIONS) {
            roots = roots.iter().flat_map(|(side, root)| root.halves().map(|half| (*side, half))).collect();
        }
        roots.sort_by_cached_key(|(side, root)| !hemispheres[*side].support_at(root).to_bits());
        Self { hemispheres, roots }
    }

    /// Finds the best labels, and proves them.
    pub fn prove(&self, standing: &mut Standing<'_>, stop: &Stop, goes_on: GoesOn<'_>) {
        self.rule_out(f64::NEG_INFINITY, (standing, &mut 0.0), (f64::INFINITY, stop), goes_on);
    }

    /// Rules out lower and lower values, which is far cheaper than a proof, for about so many core-seconds.
    pub fn descend(&self, standing: &mut Standing<'_>, (work, stop): (f64, &Stop), goes_on: GoesOn<'_>) {
        let mut spent = 0.0;
        loop {
            let (value, before) = (standing.value(), standing.bound());
            self.rule_out(value + SHRINK * (before - value), (standing, &mut spent), (work, stop), goes_on);
            if standing.bound() >= before {
                return;
            }
        }
    }

    /// Shows that nothing beats both `aim` and the best labels, unless one region would take more than `most` work.
    fn rule_out(
        &self,
        aim: f64,
        (standing, spent): (&mut Standing<'_>, &mut f64),
        (most, stop): (f64, &Stop),
        goes_on: GoesOn<'_>,
    ) {
        let (mut left, mut round, mut bound) = (&self.roots[..], 2, 0.0f64);
        while let Some(roots) = left.split_off(..round.min(left.len())).filter(|roots| !roots.is_empty()) {
            if !goes_on(standing, *spent) {
                return;
            }
            let (floor, each) = (aim.max(standing.to_beat_the_best()), most / roots.len() as f64);
            let prove =
                |(side, root): &(usize, Region)| self.hemispheres[*side].prove(root, floor, each, stop);
            for proof in roots.par_iter().map(prove).collect::<Vec<_>>() {
                proof.labels.iter().for_each(|labels| standing.offer(labels));
                (bound, *spent) = (bound.max(proof.bound), *spent + proof.work);
                standing.candidates += proof.regions;
            }
            if bound.is_infinite() {
                return;
            }
            round = LARGEST_ROUND.min(2 * round);
        }
        standing.tighten(bound, BoundBy::LowRank);
    }
}
