//! The exact solve of one component: its plan, and then its passes on all the cores.

use std::borrow::Cow;
use std::sync::Mutex;

use rayon::prelude::*;

use super::network::{Network, Scale};
use super::plan::{Limits, Obstacle, Plan};
use super::tables::{Tables, tables_for};
use super::tree::Tree;
use crate::math::{Label, stream};
use crate::model::{Form, Objective};
use crate::stop::Stop;

/// A factor's Q is dense, so a longer one is too wide whatever K.
const MOST_FACTOR_ROWS: usize = 64;
/// A solve of fewer estimated seconds than this is light enough to run beside others.
const SMALL_WORK: f64 = 1e-3;

pub(crate) struct Exact<'a> {
    /// The objective as it was given, or a factor's written out.
    objective: Cow<'a, Objective>,
    pub plan: Plan,
    most_bytes: f64,
}

#[derive(Default)]
pub(crate) struct Solved {
    /// The best of the passes that ended, if any did.
    pub labels: Option<Vec<Label>>,
    /// If all of them did, a value that no labelling can pass. It comes from the tables and not from the labels.
    pub bound: Option<f64>,
    pub passes: u64,
}

/// The labellings of the fixed vertices that are left to try, and the best pass so far.
struct Passes {
    next: Option<Vec<Label>>,
    started: u64,
    ended: u64,
    best: Option<(i64, u64, Vec<Label>)>,
    /// The first pass whose labels were good enough. No later one counts, so the threads do not change the answer.
    enough_at: Option<u64>,
}

/// Hears of the share of the passes that is done, and of labels that may be the best so far.
pub(crate) struct Listener<'a> {
    pub progress: &'a (dyn Fn(f64) + Sync),
    /// It returns whether they are good enough to end with.
    pub found: &'a (dyn Fn(&[Label]) -> bool + Sync),
}

impl Listener<'_> {
    pub const DEAF: Listener<'static> = Listener { progress: &|_| {}, found: &|_| false };
}

impl Passes {
    /// The best value of all the passes, or `None` unless every pass has ended.
    fn optimum(&self) -> Option<i64> {
        let is_whole = self.next.is_none() && self.started == self.ended && self.enough_at.is_none();
        self.best.as_ref().filter(|_| is_whole).map(|best| best.0)
    }

    fn take(&mut self, value: i64, number: u64, labels: Vec<Label>, listener: &Listener<'_>) {
        let (best_value, best_number) =
            self.best.as_ref().map_or((i64::MIN, u64::MAX), |best| (best.0, best.1));
        if self.enough_at.is_some_and(|first| first < number) || (value <= best_value && number > best_number)
        {
            return;
        }
        // After the only pass there is nothing to save by ending.
        let is_alone = self.next.is_none() && self.started == 1;
        let is_enough = !is_alone && (listener.found)(&labels);
        if is_enough {
            self.enough_at = Some(number);
        }
        if is_enough || (value >= best_value && self.enough_at.is_none()) {
            self.best = Some((value, number, labels));
        }
    }
}

impl<'a> Exact<'a> {
    pub fn plan(objective: &'a Objective, limits: Limits, stop: &Stop) -> Result<Self, Obstacle> {
        let objective = match objective.n() <= MOST_FACTOR_ROWS {
            true => objective.written_out(stop).ok().flatten().ok_or(Obstacle::Size)?,
            false => Cow::Borrowed(objective),
        };
        Ok(Self { plan: Plan::cheapest(&objective, limits, stop)?, objective, most_bytes: limits.bytes })
    }

    /// `None` unless it fits all the limits, that on work too.
    pub fn within(objective: &'a Objective, limits: Limits, stop: &Stop) -> Option<Self> {
        Self::plan(objective, limits, stop).ok().filter(|exact| exact.plan.work <= limits.work)
    }

    /// Whether it is so light that any number of its kind may run side by side.
    pub fn is_small(&self) -> bool {
        self.plan.work < SMALL_WORK
            && self.plan.bytes() * rayon::current_num_threads() as f64 <= self.most_bytes
    }

    /// The objective that is eliminated, in which a factor is written out as a matrix.
    pub(super) fn objective(&self) -> &Objective {
        &self.objective
    }

    /// The answer does not depend on the threads.
    pub fn solve(&self, stop: &Stop, listener: &Listener<'_>) -> Solved {
        let Some((network, scale)) = Network::of(&self.objective) else { return Solved::default() };
        let passes = self.make_passes(&network, stop, listener);
        let bound = passes.optimum().map(|units| self.bound_for(units, &scale));
        Solved { labels: passes.best.map(|(.., labels)| labels), bound, passes: passes.ended }
    }

    /// The most that a labelling is worth to the objective as it was given, if it is worth `units` to its network.
    pub(super) fn bound_for(&self, units: i64, scale: &Scale) -> f64 {
        let value = units as f64 * scale.unit;
        let value =
            if self.objective.is_integral() { value } else { value + 4.0 * f64::EPSILON * value.abs() };
        match &self.objective {
            Cow::Borrowed(_) => value + scale.error,
            Cow::Owned(expanded) => expanded.bound_of(value + scale.error) + expanded.rounding,
        }
    }

    /// For a network with the objective's edges and symmetries. `None` if it was stopped.
    pub(super) fn optimum_of(&self, network: &Network, stop: &Stop) -> Option<i64> {
        self.make_passes(network, stop, &Listener::DEAF).optimum()
    }

    fn make_passes(&self, network: &Network, stop: &Stop, listener: &Listener<'_>) -> Passes {
        let (plan, tree) = (&self.plan, Tree::new(&network.pattern, self.plan.order.clone()));
        let passes = Mutex::new(Passes {
            next: Some(vec![0; plan.fixed.len()]),
            started: 0,
            ended: 0,
            best: None,
            enough_at: None,
        });
        let work = |_| {
            let Some(mut tables) = tables_for(network, &tree) else {
                let megabytes = plan.table_bytes / 1e6;
                return tracing::warn!("elimination cannot get its {megabytes:.0} MB of memory");
            };
            while self.make_pass(tables.as_mut(), &passes, listener, stop).map(listener.progress).is_some() {}
        };
        let fitting = (self.most_bytes - plan.shared_bytes) / plan.table_bytes.max(1.0);
        let workers = (fitting.min(plan.passes) as usize).clamp(1, rayon::current_num_threads());
        (0..workers).into_par_iter().with_max_len(1).for_each(work);
        passes.into_inner().unwrap_or_else(|held| held.into_inner())
    }

    /// Returns the share that is done, or `None` if there is no more to do.
    fn make_pass(
        &self,
        tables: &mut dyn Tables,
        passes: &Mutex<Passes>,
        listener: &Listener<'_>,
        stop: &Stop,
    ) -> Option<f64> {
        let mut labels = vec![0; self.objective.n()];
        let number = {
            let mut passes = passes.lock().ok().filter(|passes| passes.enough_at.is_none())?;
            let fixed = passes.next.take()?;
            self.plan.fixed.iter().zip(&fixed).for_each(|(&vertex, &label)| labels[vertex as usize] = label);
            passes.next = self.labelling_after(fixed, matches!(self.objective.form, Form::Cut(_)));
            passes.started += 1;
            passes.started
        };
        let value = tables.solve(&mut labels, &mut stream(0, "ties", number), stop)?;
        let mut passes = passes.lock().ok()?;
        passes.take(value, number, labels, listener);
        passes.ended += 1;
        Some(passes.ended as f64 / self.plan.passes)
    }

    /// The first label stays 0. A cut's labels can be renamed at will, so each of the others is at most one above
    /// all before it.
    pub(super) fn labelling_after(&self, mut labels: Vec<Label>, is_cut: bool) -> Option<Vec<Label>> {
        let can_rise = |&place: &usize| {
            usize::from(labels[place]) + 1 < self.objective.k()
                && (!is_cut || labels[..place].iter().any(|&earlier| earlier >= labels[place]))
        };
        let place = (1..labels.len()).rfind(can_rise)?;
        labels[place] += 1;
        labels[place + 1..].fill(0);
        Some(labels)
    }
}
