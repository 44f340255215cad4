//! The regions of W†z that are still open. The one with the highest bound goes first, so that the bound on the whole
//! falls as fast as it can.

use std::cmp::Ordering;
use std::collections::BinaryHeap;
use std::rc::Rc;

use super::form::NearForm;
use super::leftover::{Favourite, Leftover, Restricted};
use super::tangent::{Tangent, best_touch};
use crate::engine::cost::NANOSECOND;
use crate::math::{Label, Roots, Scalar};
use crate::model::{Result, Settings};
use crate::search::bound::cost::{cost_in_f64, evaluation_cost};
use crate::search::bound::region::{Cone, Direction, MAX_DIMENSION, Region};
use crate::search::bound::support::{Folds, OpenRows};
use crate::search::branch::{Branching, Request, set_up_work};
use crate::stop::Stop;

/// What a region takes beside its two passes over the rows.
const REGION_NANOSECONDS: f64 = 400.0;
/// A region is split while its squared radius is over this share of its gap.
const FAIR_SHARE: f64 = 0.3;
/// A tangent serves until the squared radius is at most this share of what it was.
const LIFE_OF_A_TANGENT: f64 = 0.3;
/// Free labels are listed in place of a split if that costs at most so many tangents for each axis.
const TANGENTS_A_LISTING: f64 = 1.0;
/// One region's free labels may take this share of the work that is left, and a listing at most so many core-seconds.
const SHARE_OF_A_REGION: f64 = 0.2;
const LONGEST_LISTING: f64 = 0.002;
/// Listings may spend so many core-seconds on rescoring labels that turn out to be no better.
const MOST_WORK_ON_TIES: f64 = 0.02;
/// `branch` takes at least about so many times its own set-up.
const SET_UPS_TO_BRANCH: f64 = 4.0;
/// With more free labels, it is hopeless.
const MOST_FREE: usize = 300;
/// A stop is looked for after so many core-seconds.
const WORK_BETWEEN_LOOKS: f64 = 1e-4;

pub(crate) struct Terms<'a> {
    pub roots: &'a Roots,
    pub settings: &'a Settings,
    /// The most core-seconds.
    pub work: f64,
    pub stop: &'a Stop,
}

pub(crate) struct NearProof {
    /// No labelling scores more, unless it has been shown to the caller.
    pub bound: f64,
    pub regions: u64,
    /// Whether every region was closed.
    pub is_complete: bool,
}

/// The core-seconds of the regions alone, if the top columns are like a Gaussian factor.
pub(crate) fn regions_work(n: usize, dimension: usize, k: usize) -> f64 {
    cost_in_f64(n, dimension, k)
}

/// `offer` hears of labels that may be the best. It gives their best score so far, and a bound that would be enough.
pub(crate) fn prove_near<T: Scalar>(
    form: &NearForm<T>,
    terms: Terms<'_>,
    offer: &mut dyn FnMut(&[Label]) -> (f64, f64),
) -> Result<NearProof> {
    let (error, value_of) = (form.error(), |score: f64| (score - form.constant) / form.slope);
    let mut to_beat = |labels: &[Label]| {
        let (best, enough) = offer(labels);
        value_of(best).max(value_of(enough) - 2.0 * error)
    };
    let mut search = Search::new(form, error, terms, &mut to_beat);
    let open = search.run()?;
    let scaled = form.slope * (search.threshold().max(search.by_branch).max(open) + error);
    Ok(NearProof {
        bound: form.constant + scaled + 4.0 * f64::EPSILON * (form.constant.abs() + scaled.abs()),
        regions: search.regions,
        is_complete: search.given_up.max(open) <= search.to_beat,
    })
}

/// The W†z with a direction in `region`, and a length between the two `lengths`.
#[derive(Clone)]
struct Shell {
    region: Region,
    lengths: (f64, f64),
    tangent: Option<Rc<Tangent>>,
    /// It gets a new tangent once its squared radius is at most this.
    tangent_below: f64,
}

/// A ball around a shell.
struct Ball {
    centre: Direction,
    length: f64,
    /// Its squared radius, and the part of that which the range of lengths alone would give.
    squared: f64,
    radial: f64,
}

impl Ball {
    fn around(cone: &Cone, (shortest, longest): (f64, f64)) -> Self {
        let (length, secant) = ((shortest + longest) / 2.0, (1.0 + cone.spread).sqrt());
        let versine = if cone.spread.is_finite() { cone.spread / (secant * (1.0 + secant)) } else { 2.0 };
        let radial = ((longest - shortest) / 2.0).powi(2);
        let centre = cone.axis.map(|component| component * length);
        Self { centre, length, squared: radial + 2.0 * longest * length * versine, radial }
    }
}

/// A shell with its bound, by which it is ordered.
struct Open(f64, Box<Shell>);

impl Ord for Open {
    fn cmp(&self, other: &Self) -> Ordering {
        self.0.total_cmp(&other.0)
    }
}

impl PartialOrd for Open {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Open {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl Eq for Open {}

struct Search<'a, T> {
    form: &'a NearForm<T>,
    terms: Terms<'a>,
    rows: OpenRows,
    folds: Folds,
    dimension: usize,
    error: f64,
    /// A ball is not split below this squared radius.
    finest: f64,
    longest: f64,
    usual_loss: f64,
    offer: &'a mut dyn FnMut(&[Label]) -> f64,
    open: BinaryHeap<Open>,
    to_beat: f64,
    /// The highest bounds of the regions that were too hard, and of those that `branch` has closed.
    given_up: f64,
    by_branch: f64,
    regions: u64,
    work: f64,
    work_on_ties: f64,
}

impl<'a, T: Scalar> Search<'a, T> {
    fn new(
        form: &'a NearForm<T>,
        error: f64,
        terms: Terms<'a>,
        offer: &'a mut dyn FnMut(&[Label]) -> f64,
    ) -> Self {
        let parts = if T::IS_REAL { 1 } else { 2 };
        let dimension = parts * form.top.ncols();
        let row = |i: usize| {
            let mut row = [0.0; MAX_DIMENSION];
            for (room, entry) in row.chunks_exact_mut(parts).zip(form.top.row(i).iter()) {
                room.copy_from_slice(&[entry.complex().re, entry.complex().im][..parts]);
            }
            row
        };
        let [to_beat, given_up, by_branch] = [f64::NEG_INFINITY; 3];
        Self {
            form,
            rows: OpenRows::new(dimension, (0..form.n()).map(row)),
            folds: Folds::new(terms.roots),
            terms,
            dimension,
            error,
            finest: error,
            longest: form.longest(),
            usual_loss: form.usual_loss().max(error).max(1e-100),
            offer,
            open: BinaryHeap::new(),
            to_beat,
            given_up,
            by_branch,
            regions: 0,
            work: 0.0,
            work_on_ties: 0.0,
        }
    }

    /// Once a region is given up, nothing below its bound can narrow the gap.
    fn threshold(&self) -> f64 {
        self.to_beat.max(self.given_up)
    }

    /// Returns the highest bound that is left open.
    fn run(&mut self) -> Result<f64> {
        let faces = Region::faces(self.dimension, self.terms.roots.k());
        faces.iter().for_each(|face| self.climb_from(face.cone().axis));
        for region in faces {
            let (lengths, tangent_below) = ((0.0, f64::INFINITY), self.usual_loss);
            self.consider(f64::INFINITY, Shell { region, lengths, tangent: None, tangent_below });
        }
        // A few shells share each tangent.
        let most_open = self.terms.settings.table_bytes() as usize / (size_of::<Shell>() + 4 * self.form.n());
        let mut next_look = 0.0;
        while let Some(Open(bound, shell)) = self.open.pop().filter(|top| top.0 > self.threshold()) {
            let is_late = self.work >= next_look && self.terms.stop.is_due();
            if self.work >= next_look {
                next_look = self.work + WORK_BETWEEN_LOOKS;
            }
            if is_late || self.work > self.terms.work || self.open.len() > most_open.max(MAX_DIMENSION) {
                return Ok(bound);
            }
            self.visit(bound, *shell)?;
        }
        Ok(f64::NEG_INFINITY)
    }

    /// The first labels to beat. A labelling's own direction gives one at least as good.
    fn climb_from(&mut self, mut direction: Direction) {
        for _ in 0..8 {
            direction = self.rows.response(&direction, self.terms.roots);
        }
        self.to_beat = (self.offer)(&self.rows.labels(&direction, self.terms.roots));
    }

    /// No value is above ‖W†z‖², so only a long one can pass the threshold.
    fn lengths_of(&self, shell: &Shell) -> (f64, f64) {
        (shell.lengths.0.max(self.threshold().max(0.0).sqrt()), shell.lengths.1)
    }

    /// Within the ball, ‖s‖² ≤ 2·Re s†centre − ‖centre‖² + radius².
    fn bound_on(&self, ball: &Ball, tangent: &Tangent) -> f64 {
        let support = self.rows.support_with(&tangent.pull, &ball.centre, &self.folds);
        tangent.loss + 2.0 * support - ball.length * ball.length + ball.squared
    }

    /// Keeps a shell within one that has this bound, unless its own bound closes it.
    fn consider(&mut self, mut bound: f64, mut shell: Shell) {
        let (n, cone) = (self.form.n(), shell.region.cone());
        self.regions += 1;
        self.work +=
            2.0 * evaluation_cost(n, self.dimension, self.terms.roots.k()) + REGION_NANOSECONDS * NANOSECOND;
        let rounding = (n + 64) as f64 * f64::EPSILON * self.longest;
        let longest = cone.ceiling(self.rows.support(&cone.axis, &self.folds) + rounding).sqrt();
        shell.lengths.1 = shell.lengths.1.min(longest).min(self.longest + rounding);
        bound = bound.min(shell.lengths.1.powi(2));
        if bound <= self.threshold() || shell.lengths.0 > shell.lengths.1 {
            return;
        }
        if let Some(tangent) = &shell.tangent {
            bound = bound.min(self.bound_on(&Ball::around(&cone, self.lengths_of(&shell)), tangent));
        }
        if bound > self.threshold() {
            self.open.push(Open(bound, Box::new(shell)));
        }
    }

    fn visit(&mut self, mut bound: f64, mut shell: Shell) -> Result<()> {
        let (shortest, longest) = self.lengths_of(&shell);
        let ball = Ball::around(&shell.region.cone(), (shortest, longest));
        if ball.squared <= shell.tangent_below.max(self.finest) {
            let Some((own, tangent)) = self.try_to_close(bound, &ball)? else { return Ok(()) };
            // A tangent loses a share of the usual loss that is about the angle to where it was made.
            let staleness = self.usual_loss * ball.squared.sqrt() / ball.length;
            shell.tangent_below = staleness.min(LIFE_OF_A_TANGENT * ball.squared);
            (bound, shell.tangent) = (bound.min(own), Some(Rc::new(tangent)));
        }
        if ball.squared < 2.0 * ball.radial {
            for lengths in [(shortest, ball.length), (ball.length, longest)] {
                self.consider(bound, Shell { lengths, ..shell.clone() });
            }
        } else {
            for region in shell.region.halves() {
                self.consider(bound, Shell { region, ..shell.clone() });
            }
        }
        Ok(())
    }

    /// With a new tangent. If the ball is to be split after all, it returns its bound and that tangent.
    fn try_to_close(&mut self, known: f64, ball: &Ball) -> Result<Option<(f64, Tangent)>> {
        let (form, roots) = (self.form, self.terms.roots);
        let drive: Vec<T> = self.rows.points(&ball.centre).map(T::from_complex).collect();
        let (touch, work) = best_touch(form, &drive, roots);
        let tangent = Tangent::at(&touch);
        let bound = self.bound_on(ball, &tangent);
        self.work += work;
        if !bound.is_finite() {
            self.given_up = self.given_up.max(known);
            return Ok(None);
        }
        if bound <= self.threshold() {
            return Ok(None);
        }
        let favourite = Favourite::new(form, roots, &drive, touch);
        self.work += favourite.work;
        if favourite.value > self.to_beat {
            self.to_beat = (self.offer)(&favourite.labels);
            // Rounding can leave a value above its own score, and then no split closes the regions around it.
            self.finest = self.finest.max(FAIR_SHARE * (favourite.value - self.to_beat));
        }
        let gap = bound - self.threshold();
        if gap <= 0.0 {
            return Ok(None);
        }
        let leftover = Leftover::new(form, roots, favourite, gap);
        let is_worth_splitting = ball.squared > (FAIR_SHARE * gap).max(self.finest);
        let longest_listing = match self.terms.settings.__stress {
            Some(stress) => f64::from(stress.largest_tree) * NANOSECOND,
            None if is_worth_splitting => TANGENTS_A_LISTING * self.dimension as f64 * work,
            None => LONGEST_LISTING,
        };
        let to_list = leftover.work_to_list();
        if to_list <= longest_listing {
            self.work += to_list;
            leftover.list(self.threshold(), &mut |labels, value| self.rescore(labels, value));
        } else if is_worth_splitting {
            return Ok(Some((bound, tangent)));
        } else if leftover.free_count() > 0 {
            let open = self.hand_to_branch(&leftover)?;
            self.given_up = self.given_up.max(open.min(bound).min(known));
        }
        Ok(None)
    }

    /// Returns the next threshold. Very many labellings may tie within rounding, and then their value is given up.
    fn rescore(&mut self, labels: &[Label], value: f64) -> f64 {
        self.to_beat = (self.offer)(labels);
        if value > self.to_beat {
            self.work_on_ties += self.form.work_to_score();
            if self.work_on_ties > MOST_WORK_ON_TIES {
                self.given_up = self.given_up.max(value + self.error);
            }
        }
        self.threshold()
    }

    /// Returns a bound on what it leaves open.
    fn hand_to_branch(&mut self, leftover: &Leftover<'_, T>) -> Result<f64> {
        let Terms { settings, stop, .. } = self.terms;
        let most_work = SHARE_OF_A_REGION * (self.terms.work - self.work);
        if leftover.free_count() > MOST_FREE {
            return Ok(f64::INFINITY);
        }
        let Restricted { objective, offset } = leftover.restricted();
        let request = Request { count: 1, most_work, most_work_on_cuts: 0.0, stress: settings.__stress };
        let is_in_reach =
            set_up_work(&objective, settings).is_ok_and(|work| SET_UPS_TO_BRANCH * work <= most_work);
        let search = if is_in_reach { Branching::new(&objective, request, stop)? } else { None };
        let Some(mut search) = search else { return Ok(f64::INFINITY) };
        search.offer([vec![0; objective.n()]]);
        search.settle_for(self.error, self.threshold() - offset);
        while !search.is_done() && !stop.is_due() && search.work + search.work_left() <= most_work {
            search.advance(stop)?;
        }
        self.work += search.work;
        tracing::debug!("branch has taken {:.1e} s for {} free labels", search.work, leftover.free_count());
        if let Some(best) =
            search.labellings().next().filter(|best| offset + objective.value(best) > self.to_beat)
        {
            self.to_beat = (self.offer)(&leftover.whole_labels(best));
        }
        let bound = offset + search.bound();
        if !search.is_done() {
            return Ok(bound);
        }
        self.by_branch = self.by_branch.max(bound);
        Ok(f64::NEG_INFINITY)
    }
}
