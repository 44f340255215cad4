//! Local search over any states: climbs, annealing, and the answers near the best.

use std::collections::BTreeSet;

use num_complex::Complex64;
use rand::RngExt;

use super::{GoesOn, Standing};
use crate::engine::cost::NANOSECOND;
use crate::math::{Label, Random, random_labels};
use crate::model::Channel;

/// A run begins between these shares of the mean loss of the least losing moves, and ends at the last.
const HEATS: (f64, f64) = (0.2, 1.5);
const COLD: f64 = 0.03;
/// Each length of run is so many times the last, and all get the same time.
const GROWTH: usize = 8;
/// The work of a slice, between two questions whether to go on.
const SLICE: f64 = 2e-4;

/// One labelling, and its Hz + d.
struct Walker<'a> {
    channel: &'a Channel<'a>,
    /// Each column's squared length.
    lengths: Vec<f64>,
    labels: Vec<Label>,
    response: Vec<Complex64>,
    /// Estimated core-seconds so far, and when `goes_on` was last asked.
    work: f64,
    asked_at: f64,
}

impl<'a> Walker<'a> {
    fn new(channel: &'a Channel<'a>) -> Self {
        let rows = channel.factor.row_iter().take(channel.n);
        let lengths = rows.map(|row| row.iter().map(Complex64::norm_sqr).sum()).collect();
        Self { channel, lengths, labels: Vec::new(), response: Vec::new(), work: 0.0, asked_at: 0.0 }
    }

    fn reset(&mut self, labels: Vec<Label>) {
        self.response = self.channel.states.response(self.channel.factor, &labels);
        (self.labels, self.work) = (labels, self.work + self.pass_work());
    }

    fn pass_work(&self) -> f64 {
        let Channel { n, states, .. } = self.channel;
        (100.0 + (n * (6 + self.channel.receivers() + 2 * states.k())) as f64) * NANOSECOND
    }

    /// What each state of an element would gain.
    fn gains(&self, i: usize) -> impl Iterator<Item = f64> + use<'a> {
        let (Channel { factor, states, sign, .. }, length) = (self.channel, self.lengths[i]);
        let along: Complex64 = factor.row(i).iter().zip(&self.response).map(|(h, sum)| h * sum).sum();
        let own = states.of(i)[usize::from(self.labels[i])];
        let gain = move |step: Complex64| 2.0 * (along.conj() * step).re + length * step.norm_sqr();
        states.of(i).iter().map(move |state| sign * gain(state - own))
    }

    /// Moves each element to its best state, once `bonus` is added to each gain. Returns whether any moved.
    fn pass(&mut self, mut bonus: impl FnMut() -> f64) -> bool {
        let (Channel { factor, states, size, .. }, mut has_moved) = (self.channel, false);
        for i in 0..self.labels.len() {
            // A gain that may be mere rounding could be made again and again.
            let noise = 64.0 * f64::EPSILON * size * self.lengths[i].sqrt() * states.disc_of(i).radius;
            let (own, mut best) = (usize::from(self.labels[i]), (0, f64::NEG_INFINITY));
            for (label, gain) in self.gains(i).enumerate() {
                let gain = gain + bonus() + if label == own { noise + f64::MIN_POSITIVE } else { 0.0 };
                best = if gain > best.1 { (label, gain) } else { best };
            }
            if best.0 != own {
                let step = states.of(i)[best.0] - states.of(i)[own];
                self.response.iter_mut().zip(factor.row(i)).for_each(|(sum, h)| *sum += h.conj() * step);
                (self.labels[i], has_moved) = (best.0 as Label, true);
            }
        }
        self.work += self.pass_work();
        has_moved
    }

    fn may_go_on(&mut self, standing: &Standing<'_>, goes_on: GoesOn<'_>) -> bool {
        let may = self.work < self.asked_at + SLICE || goes_on(standing, self.work);
        if may && self.work >= self.asked_at + SLICE {
            self.asked_at = self.work;
        }
        may
    }

    /// Offers the local optimum above its labels. Once the work is spent, it has only a few passes for that.
    fn finish(&mut self, standing: &mut Standing<'_>, goes_on: GoesOn<'_>) {
        let mut passes = 0;
        while self.pass(|| 0.0) && (passes < 4 || self.may_go_on(standing, goes_on)) {
            passes += 1;
        }
        standing.candidates += (passes + 1) * self.labels.len() as u64;
        standing.offer(&self.labels);
    }

    fn mean_least_loss(&self) -> f64 {
        let least_loss = |i: usize| self.gains(i).filter(|&gain| gain < 0.0).reduce(f64::max).unwrap_or(0.0);
        -(0..self.labels.len()).map(least_loss).sum::<f64>() / self.labels.len() as f64
    }
}

/// Climbs from the best labels if there are any, and then from random ones, for about `work` core-seconds.
pub(crate) fn climb(standing: &mut Standing<'_>, work: f64, random: &mut Random, goes_on: GoesOn<'_>) {
    let (mut walker, Channel { n, states, .. }) = (Walker::new(standing.channel), standing.channel);
    let mut start = standing.best().map(<[Label]>::to_vec);
    while walker.work == 0.0 || (walker.work < work && walker.may_go_on(standing, goes_on)) {
        walker.reset(start.take().unwrap_or_else(|| random_labels(*n, states.k(), random)));
        walker.finish(standing, goes_on);
    }
}

/// Anneals from the best labels again and again, for about `work` core-seconds. Short runs suit few receivers and long
/// ones many, so it has runs of every length.
pub(crate) fn anneal(standing: &mut Standing<'_>, work: f64, random: &mut Random, goes_on: GoesOn<'_>) {
    let mut walker = Walker::new(standing.channel);
    let variates: [f64; 1024] = std::array::from_fn(|_| -(1.0 - random.random::<f64>()).ln());
    let longest = work / walker.pass_work() / GROWTH as f64;
    let lengths = std::iter::successors(Some(GROWTH), |passes| Some(passes * GROWTH));
    let lengths = lengths.take_while(|&passes| passes == GROWTH || passes as f64 <= longest).take(7);
    let mut spent: Vec<(usize, usize)> = lengths.map(|passes| (passes, passes)).collect();
    while let (Some((total, passes)), Some(best)) = (spent.iter_mut().min(), standing.best()) {
        walker.reset(best.to_vec());
        let (loss, heat) = (walker.mean_least_loss(), random.random_range(HEATS.0..HEATS.1));
        for done in 0..*passes {
            if walker.work >= work || !walker.may_go_on(standing, goes_on) {
                return walker.finish(standing, goes_on);
            }
            let temperature = loss * heat * (COLD / heat).powf(done as f64 / *passes as f64);
            let (mut place, stride) = (random.random::<u16>(), random.random::<u16>() | 1);
            walker.pass(|| {
                place = place.wrapping_add(stride);
                temperature * variates[usize::from(place >> 6)]
            });
        }
        standing.candidates += (*passes * walker.labels.len()) as u64;
        *total += *passes;
        walker.finish(standing, goes_on);
    }
}

/// Offers what single moves make of each listed answer, from the best down.
pub(crate) fn list_nearby(standing: &mut Standing<'_>, goes_on: GoesOn<'_>) {
    let mut walker = Walker::new(standing.channel);
    let mut waiting: BTreeSet<_> = standing.entries().cloned().collect();
    while let Some(entry) = waiting.pop_first().filter(|entry| entry.value >= standing.least_to_be_listed()) {
        walker.reset(entry.labels.clone());
        let moves =
            (0..entry.labels.len()).flat_map(|i| (0..).zip(walker.gains(i)).map(move |each| (i, each)));
        let mut moves: Vec<(usize, (Label, f64))> =
            moves.filter(|each| each.1.0 != entry.labels[each.0]).collect();
        moves.sort_by(|a, b| b.1.1.total_cmp(&a.1.1));
        for (i, (label, gain)) in moves {
            if entry.value + gain <= standing.least_to_be_listed() {
                break;
            }
            let mut labels = entry.labels.clone();
            labels[i] = label;
            waiting.extend(standing.entry_for(&labels).filter(|new| standing.list(new.clone())));
            walker.work += walker.pass_work();
            if !walker.may_go_on(standing, goes_on) {
                return;
            }
        }
    }
}
