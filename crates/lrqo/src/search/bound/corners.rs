//! h(d) for a channel with any states: the direct path's term, plus each element's at the best corner of its hull.

use std::slice::ChunksExact;

use num_complex::Complex64;
use pulp::{Arch, Simd, WithSimd};

use super::basis::{basis, quick_basis};
use super::cost::proof_cost;
use super::cpu::{DepthFirst, Support};
use super::region::{Cone, Direction, MAX_DIMENSION, Region};
use super::screen::{Face, Screen};
use crate::engine::cost::NANOSECOND;
use crate::math::Label;
use crate::model::{Channel, Factor};
use crate::search::states::hull::add_corners;
use crate::search::states::lanes::{LANES, Lanes, Reals};
use crate::stop::Stop;

/// A wider factor is not decomposed if that would take more operations than this.
const MOST_OPERATIONS: usize = 1 << 28;
/// Without the screen, a proof takes so many times the work of one over the roots of unity, for each corner.
const SLOWDOWN_IN_F64: f64 = 4.0;

/// The channel's centred factor in as few columns as it needs, if `bound` can take so many.
pub(crate) fn narrowest(channel: &Channel<'_>) -> Option<Factor> {
    let (factor, n, r) = (channel.centred(), channel.n + 1, channel.receivers());
    let reduced = match r {
        1 => None,
        _ if 2 * r <= MAX_DIMENSION => quick_basis(&factor, 3).ok()?.factor,
        _ if n * r <= MOST_OPERATIONS / n.min(r) => basis(&factor, 3).ok()?.factor,
        _ => None,
    };
    Some(reduced.unwrap_or(factor)).filter(|factor| 2 * factor.columns() <= MAX_DIMENSION)
}

/// The estimated core-seconds of a proof, which has K times the directions of one over the roots of unity.
pub(crate) fn proof_work(factor: &Factor, k: usize) -> f64 {
    let slowdown = if Screen::is_quicker_for_corners(factor.rows(), k) { 2.0 } else { SLOWDOWN_IN_F64 };
    slowdown * k as f64 * proof_cost(factor.rows(), 2 * factor.columns(), k)
}

/// The elements whose corner is still open in a region, and the response of the rest.
#[derive(Default)]
pub(crate) struct Elements {
    /// For each, its column of H and then its corners, of which the first may repeat.
    entries: Vec<Complex64>,
    /// The same for each [`LANES`] of elements, with the columns conjugated.
    lanes: Vec<Lanes>,
    count: usize,
    settled: Direction,
}

impl Elements {
    fn push(&mut self, column: &[Complex64], corners: &[Complex64]) {
        let width = column.len() + corners.len();
        self.entries.extend(column.iter().chain(corners));
        self.lanes.resize((self.count / LANES + 1) * width, Lanes::default());
        let own = column.iter().map(Complex64::conj).chain(corners.iter().copied());
        self.lanes[self.count / LANES * width..]
            .iter_mut()
            .zip(own)
            .for_each(|(lanes, entry)| lanes.set(self.count, entry));
        self.count += 1;
    }
}

/// The sum of the open elements' terms of h.
struct Terms<'a> {
    groups: ChunksExact<'a, Lanes>,
    direction: &'a [Complex64],
}

impl WithSimd for Terms<'_> {
    type Output = f64;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> f64 {
        let mut sums = Reals::default();
        for group in self.groups {
            let ((column, corners), mut points) = (group.split_at(self.direction.len()), Lanes::default());
            for (lanes, &component) in column.iter().zip(self.direction) {
                points = points.plus_times(simd, lanes, component);
            }
            let mut most = Reals::splat(f64::NEG_INFINITY);
            for corner in corners {
                most = most.max(simd, corner.dot(simd, points));
            }
            sums = sums.plus(simd, most);
        }
        sums.0.iter().sum()
    }
}

/// The directions whose largest component is positive, or those of the negated channel.
pub(crate) struct Hemisphere {
    /// The channel is scaled so that no response is longer than 1. This is the user's value for a value of 1.
    scale: f64,
    rounding: f64,
    rank: usize,
    corners: usize,
    elements: Elements,
    /// The label of each corner.
    labels: Vec<Label>,
    screen: Option<Screen>,
}

pub(crate) struct Proof {
    /// The best labels in the region, if they beat the floor.
    pub labels: Option<Vec<Label>>,
    /// The most that the optimum can be if its direction is in the region. It is infinite if the proof was cut short.
    pub bound: f64,
    pub regions: u64,
    pub work: f64,
}

impl Hemisphere {
    /// `factor` is the [`narrowest`], and `side` is 1 or −1.
    pub fn new(channel: &Channel<'_>, factor: &Factor, side: f64) -> Self {
        let (states, size) = (channel.states, factor.row_norm_sum().max(f64::MIN_POSITIVE.sqrt()));
        let hull = |list: usize| {
            let mut corners = Vec::new();
            add_corners(states.units_of(list), &mut Vec::new(), &mut corners);
            corners
        };
        let hulls: Vec<_> = (0..states.lists()).map(hull).collect();
        let corners = hulls.iter().map(Vec::len).fold(2, usize::max);
        let (mut elements, mut labels, mut own) = (Elements::default(), Vec::<Label>::new(), Vec::new());
        let column = |i: usize| factor.row(i).iter().map(move |entry| entry.conj() * (side / size));
        for i in 0..channel.n {
            let hull = &hulls[states.list_of(i)];
            labels.extend((0..corners).map(|nth| hull.get(nth).unwrap_or(&hull[0]).label));
            let units = labels[i * corners..].iter().map(|&label| states.units_of(i)[usize::from(label)]);
            own.clear();
            own.extend(column(i).chain(units));
            elements.push(&own[..factor.columns()], &own[factor.columns()..]);
        }
        add_to(&mut elements.settled, column(channel.n));
        let rank = factor.columns();
        let screen = Screen::is_quicker_for_corners(channel.n, corners).then(|| Screen::new(2 * rank, 2));
        Self { scale: size * size, rounding: channel.rounding, rank, corners, elements, labels, screen }
    }

    pub fn evaluation_work(&self) -> f64 {
        (50.0 + 0.15 * self.elements.entries.len() as f64) * NANOSECOND
    }

    pub fn support_at(&self, region: &Region) -> f64 {
        self.support(&self.elements, &region.cone().axis)
    }

    /// Shows that the region holds no ‖Hz + d‖² above `floor`, or else finds its best, within about `work` core-seconds.
    pub fn prove(&self, region: &Region, floor: f64, work: f64, stop: &Stop) -> Proof {
        let slack = 1.0 + 2.0 * self.tolerance();
        let floor = (floor.max(0.0).sqrt() - 1.01 * self.rounding).max(0.0).powi(2) / slack / self.scale;
        let unit = self.evaluation_work();
        let mut prover = DepthFirst::new(self);
        prover.most_work = (work / unit) as u64;
        prover.search(floor, region, stop);
        let labels_at = |direction: Direction| {
            let elements = self.each(&self.elements).zip(self.labels.chunks_exact(self.corners));
            elements
                .map(|((column, corners), labels)| labels[best(corners, along(column, &direction))])
                .collect()
        };
        let bound = ((prover.best * slack * self.scale).sqrt() + self.rounding).powi(2);
        Proof {
            labels: prover.best_direction.map(labels_at),
            bound: if prover.stopped { f64::INFINITY } else { bound },
            regions: prover.scored,
            work: prover.work as f64 * unit,
        }
    }

    /// Each element's column and its corners.
    fn each<'e>(&self, elements: &'e Elements) -> impl Iterator<Item = (&'e [Complex64], &'e [Complex64])> {
        elements.entries.chunks_exact(self.rank + self.corners).map(|entries| entries.split_at(self.rank))
    }

    /// The first corners make the linear term, and each element is a piece with a term for each other corner.
    fn face(&self, whole: Region) -> Face {
        let mut linear = self.elements.settled;
        for (column, corners) in self.each(&self.elements) {
            add_to(&mut linear, column.iter().map(|entry| entry * corners[0]));
        }
        Face::of_terms(whole, (self.count(&self.elements), self.corners - 1), &linear, |axis, terms| {
            for (nth, terms) in (1..).zip(terms.chunks_exact_mut(terms.len() / (self.corners - 1))) {
                for (term, (column, corners)) in terms.iter_mut().zip(self.each(&self.elements)) {
                    let change = column[axis / 2] * (corners[nth] - corners[0]);
                    *term = [change.re, change.im][axis % 2];
                }
            }
        })
    }
}

fn add_to(sums: &mut Direction, terms: impl Iterator<Item = Complex64>) {
    bytemuck::cast_slice_mut::<_, Complex64>(sums).iter_mut().zip(terms).for_each(|(sum, term)| *sum += term);
}

/// The point whose product with a state is that state's term of h.
#[inline(always)]
fn along(column: &[Complex64], direction: &Direction) -> Complex64 {
    column.iter().zip(bytemuck::cast_slice::<_, Complex64>(direction)).map(|(h, d)| h.conj() * d).sum()
}

#[inline(always)]
fn product(a: Complex64, b: Complex64) -> f64 {
    a.re * b.re + a.im * b.im
}

fn best(corners: &[Complex64], point: Complex64) -> usize {
    let better = |best: usize, nth: usize| {
        if product(corners[nth], point) > product(corners[best], point) { nth } else { best }
    };
    (1..corners.len()).fold(0, better)
}

impl Support for Hemisphere {
    type Rows = Elements;

    fn rows(&self) -> &Elements {
        &self.elements
    }

    fn count(&self, rows: &Elements) -> usize {
        rows.count
    }

    /// A strong direct path makes h negative on its far side, where the optimum cannot be.
    fn support(&self, rows: &Elements, direction: &Direction) -> f64 {
        let terms = Terms {
            groups: rows.lanes.chunks_exact(self.rank + self.corners),
            direction: &bytemuck::cast_slice(direction)[..self.rank],
        };
        let settled: f64 = rows.settled.iter().zip(direction).map(|(a, b)| a * b).sum();
        (settled + Arch::new().dispatch(terms)).max(0.0)
    }

    fn response(&self, rows: &Elements, direction: &Direction) -> Direction {
        let mut sums = rows.settled;
        for (column, corners) in self.each(rows) {
            let corner = corners[best(corners, along(column, direction))];
            add_to(&mut sums, column.iter().map(|entry| entry * corner));
        }
        sums
    }

    fn narrow_into(&self, rows: &Elements, cone: &Cone, narrowed: &mut Elements) {
        narrowed.entries.clear();
        narrowed.lanes.clear();
        (narrowed.count, narrowed.settled) = (0, rows.settled);
        let squared_sine = (cone.sine() + 1e-12).powi(2);
        for (column, corners) in self.each(rows) {
            let point = along(column, &cone.axis);
            let (corner, reach) = (
                corners[best(corners, point)],
                squared_sine * column.iter().map(Complex64::norm_sqr).sum::<f64>(),
            );
            let stays_behind = |other: &Complex64| {
                product(corner - other, point).max(0.0).powi(2) >= reach * (corner - other).norm_sqr()
            };
            match corners.iter().all(stays_behind) {
                true => add_to(&mut narrowed.settled, column.iter().map(|entry| entry * corner)),
                false => narrowed.push(column, corners),
            }
        }
    }

    fn screen_for(&self, region: &Region) -> Option<&Face> {
        self.screen.as_ref()?.face_for(region, |whole| self.face(whole))
    }

    fn ceiling(&self) -> f64 {
        1.0
    }

    fn full_sine(&self) -> f64 {
        super::search::full_sine(self.corners, 2 * self.rank)
    }

    fn tolerance(&self) -> f64 {
        8.0 * f64::EPSILON
    }
}
