//! `branch` for a channel with any states, straight from H: a sphere decoder.
//!
//! The cost of a labelling is a sum of squares with one more for each element that is labelled, so a partial sum
//! bounds all the labellings below it. A ridge on H†H changes no answer, and near the noise's variance it prunes best.

mod triangle;
mod walk;

use pulp::{Arch, Simd, WithSimd};

use super::lanes::LANES;
use super::{GoesOn, Standing};
use crate::engine::cost::NANOSECOND;
use crate::model::Channel;
use triangle::{Gram, Triangle};
use walk::Walk;

/// The nodes between two questions whether to go on.
const SLICE: u64 = 1 << 12;
/// So many factorisations of one H are kept.
const MOST_TRIANGLES: usize = 12;
/// Below this rung, rounding would swamp the ridge.
const LOWEST_RUNG: i32 = -40;
/// Before anything is known of the noise, it is taken for this share of the power between two neighbouring states.
const USUAL_NOISE: f64 = 0.025;
/// A ridge does more harm above the noise's variance than below, and poor labels overrate that.
const SHARE_OF_THE_NOISE: f64 = 0.85;
/// The walks that seek good labels have the first of these shares, and then more and more up to the last.
const SEEKING: (f64, f64) = (0.1, 0.6);
const SEEKING_STEP: f64 = 0.15;
/// After a seeking walk of fewer nodes for each element, the proof is short too.
const FEW_NODES: u64 = 64;
/// The proof takes the nodes of the last seeking walk, times their growth since the one before to about this power.
/// That was fitted at n = 32 and 44, and errs low. Beside any long seeking walk it takes at least so many times as many.
const STEPS_TO_THE_PROOF: f64 = 2.2;
const LEAST_PROOF: f64 = 20.0;
/// A descent first rules out this share of the costs, and then each time so many times as much.
const FIRST_DESCENT: f64 = 0.1;
const DESCENT_GROWTH: f64 = 1.1;

/// It keeps its memory from one problem to the next, and its factorisations while H stays the same.
#[derive(Default)]
pub(crate) struct Decoder {
    gram: Gram,
    /// Only so many of the triangles are of this H.
    triangles: Vec<Triangle>,
    ready: usize,
    walk: Walk,
    /// The rung of that walk, once it has begun.
    rung: Option<i32>,
    /// The walk to begin next, the nodes of the last seeking walk, and those that they foretell for the proof.
    next: Option<Start>,
    last_seeking: u64,
    forecast: f64,
}

/// The core-seconds and the bytes that it takes to begin.
pub(crate) fn set_up(n: usize, receivers: usize) -> (f64, f64) {
    let (n, r) = (n as f64, receivers as f64);
    (0.2 * n * n * (r + 3.0 * n) * NANOSECOND, 16.0 * n * (2.0 * r + (3 + 2 * MOST_TRIANGLES) as f64 * n))
}

impl Decoder {
    /// Lets go of the last problem's walk.
    pub fn forget(&mut self) {
        self.rung = None;
    }

    /// Goes on towards a proof of the list. `goes_on` also hears the core-seconds that the proof is likely to take at least.
    pub fn prove(
        &mut self,
        standing: &mut Standing<'_>,
        goes_on: &mut dyn FnMut(&Standing<'_>, f64, f64) -> bool,
    ) {
        let (channel, before) = (standing.channel, standing.candidates);
        let n = channel.n as u64;
        if self.rung.is_none() {
            // Most proofs take less work than a second factorisation would.
            if self.advance(standing, Some(Start::of(usual_rung(channel), 1.0)), 2 * n + SLICE.min(n * n / 2))
            {
                return;
            }
            (self.next, self.last_seeking, self.forecast) =
                (Some(Start::of(self.rung_for(standing), SEEKING.0)), 0, 0.0);
        }
        loop {
            let next = self.next.take();
            let is_at_its_end = self.advance(standing, next, SLICE);
            let (share, nodes, rung) = (self.walk.share, self.walk.nodes, self.rung_for(standing));
            let is_last = share + SEEKING_STEP > SEEKING.1;
            if is_at_its_end && share == 1.0 {
                return;
            } else if is_at_its_end {
                let growth = nodes as f64 / std::mem::replace(&mut self.last_seeking, nodes) as f64;
                self.forecast = if is_last { nodes as f64 * growth.powf(STEPS_TO_THE_PROOF) } else { 0.0 };
                self.next = Some(Start::of(
                    rung,
                    if is_last || nodes <= FEW_NODES * n { 1.0 } else { share + SEEKING_STEP },
                ));
            } else if self.rung > Some(rung + 1) {
                // Better labels have shown that there is less noise.
                (self.next, self.forecast) = (Some(Start::of(rung, share)), 0.0);
            } else if share < 1.0 {
                self.forecast = LEAST_PROOF * nodes as f64;
            }
            let [spent, forecast] = [(standing.candidates - before) as f64, self.forecast]
                .map(|nodes| nodes * node_work(channel));
            if !(is_at_its_end && nodes < SLICE || goes_on(standing, spent, forecast)) {
                return;
            }
        }
    }

    /// Rules out better and better values than the best, which is far cheaper than a proof. The walk of the proof waits.
    pub fn descend(&mut self, standing: &mut Standing<'_>, goes_on: GoesOn<'_>) {
        let (channel, before) = (standing.channel, standing.candidates);
        let (of_the_proof, rung) = (std::mem::take(&mut self.walk), self.rung.take());
        if rung.is_none() {
            // The ridge goes by H†H, which is not there yet.
            self.advance(standing, Some(Start::of(0, 0.0)), 0);
        }
        let start = Start::of(self.rung_for(standing), 1.0);
        self.advance(standing, Some(Start { share: 0.0, ..start }), 0);
        let (top, room) = (self.walk.top, self.walk.top - standing.value());
        let (mut share, mut is_at_its_end) = (FIRST_DESCENT.max((top - standing.bound()) / room), true);
        while !is_at_its_end || share < 1.0 {
            share *= if is_at_its_end { DESCENT_GROWTH } else { 1.0 };
            let next = is_at_its_end.then_some(Start { aim: top - share * room, ..start });
            is_at_its_end = self.advance(standing, next, SLICE);
            if !is_at_its_end
                && !goes_on(standing, (standing.candidates - before) as f64 * node_work(channel))
            {
                break;
            }
        }
        (self.walk, self.rung) = (of_the_proof, rung);
    }

    /// Begins a new walk if there is a `start`, goes on for so many nodes, and returns whether it has come to its end.
    fn advance(&mut self, standing: &mut Standing<'_>, start: Option<Start>, nodes: u64) -> bool {
        let is_at_its_end = Arch::new().dispatch(Advance { decoder: self, standing, start, nodes });
        if is_at_its_end && self.walk.share == 1.0 {
            standing.have_seen_all_above(self.walk.pruned_at);
        }
        is_at_its_end
    }

    /// What the best labels leave unexplained is the noise. States inside the unit circle make a ridge cost more.
    fn rung_for(&self, standing: &Standing<'_>) -> i32 {
        let Channel { states, sign, .. } = standing.channel;
        let variance = -standing.value() / standing.channel.receivers() as f64;
        let ridge = SHARE_OF_THE_NOISE * variance * (1.0 + states.disc_of(0).spread) / 2.0;
        if *sign > 0.0 { 0 } else { rung_of(ridge / self.gram.mean_square) }
    }
}

/// What a new walk goes by. [`Walk`] explains its share and its aim.
#[derive(Clone, Copy)]
struct Start {
    rung: i32,
    share: f64,
    aim: f64,
}

impl Start {
    fn of(rung: i32, share: f64) -> Self {
        Self { rung, share, aim: f64::NEG_INFINITY }
    }
}

struct Advance<'a, 'channel> {
    decoder: &'a mut Decoder,
    standing: &'a mut Standing<'channel>,
    start: Option<Start>,
    nodes: u64,
}

impl WithSimd for Advance<'_, '_> {
    type Output = bool;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> bool {
        // A literal width lets the compiler drop the loops, which is most of what a small problem takes.
        match self.standing.channel.n.div_ceil(LANES) {
            1 => self.with_width(simd, 1),
            2 => self.with_width(simd, 2),
            width => self.with_width(simd, width),
        }
    }
}

impl Advance<'_, '_> {
    /// `width` counts the lanes' worth of numbers in a row of n.
    #[inline(always)]
    fn with_width<S: Simd>(self, simd: S, width: usize) -> bool {
        let Self { decoder: Decoder { gram, triangles, ready, walk, rung, .. }, standing, start, nodes } =
            self;
        let channel = standing.channel;
        if rung.is_none() && gram.take(simd, width, channel) {
            *ready = 0;
        }
        let rung = *rung.insert(start.map(|start| start.rung).or(*rung).unwrap_or(0));
        let kept = triangles[..*ready].iter().position(|triangle| triangle.rung == rung);
        let place = kept.unwrap_or((*ready).min(MOST_TRIANGLES - 1));
        if kept.is_none() {
            triangles.resize_with(triangles.len().max(place + 1), Triangle::default);
            triangles[place].factorise(simd, width, gram, rung);
            *ready = place + 1;
        }
        if let Some(Start { share, aim, .. }) = start {
            walk.begin(simd, width, channel, (gram, &triangles[place]), share, aim);
        }
        walk.go_on(simd, width, standing, (gram, &triangles[place]), nodes)
    }
}

/// It does not depend on the received vector, so that one factorisation serves them all. A maximum needs a ridge above
/// the largest eigenvalue, which the triangle finds by going up from the mean.
fn usual_rung(channel: &Channel<'_>) -> i32 {
    let apart = (std::f64::consts::TAU / channel.states.k() as f64).min(1.5);
    if channel.sign > 0.0 { 0 } else { rung_of(USUAL_NOISE * apart * apart) }
}

/// The nearest to this share of the mean square of H's columns, and none above that mean.
fn rung_of(share: f64) -> i32 {
    // The exponent of 2·share⁴ counts half rungs.
    let halves = ((2.0 * (share * share) * (share * share)).to_bits() >> 52) as i32 - 1023;
    (halves >> 1).clamp(LOWEST_RUNG, 0)
}

fn node_work(channel: &Channel<'_>) -> f64 {
    (18 + channel.n / LANES + 3 * channel.states.k().div_ceil(LANES)) as f64 * NANOSECOND
}
