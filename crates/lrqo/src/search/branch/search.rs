//! A search of one objective that its caller takes forward round by round, and that can say what is proven at any time.

use std::collections::HashSet;
use std::sync::Arc;

use num_complex::Complex64;
use pulp::Arch;

use super::descent::Descent;
use super::form::{DenseForm, Symmetry, is_over_roots, variables};
use super::gpu::Walkers;
use super::handed::{Gpus, Turn};
use super::part::Part;
use super::pass::Pass;
use super::ranking::Ranking;
use super::round::visit_all;
use super::scaled::Scaled;
use super::separation::MOST_PLACES;
use super::subproblem::{Multipliers, Subproblem};
use super::visit::{Terms, Visit};
use super::walk::most_bytes;
use crate::engine::StoredProof;
use crate::engine::cost::NANOSECOND;
use crate::math::Label;
use crate::model::{Form, Objective, Result, Settings, Shard, Stress, memory, require};
use crate::stop::Stop;

/// With more, single steps would take too long to end promptly.
pub(super) const MOST_VARIABLES: usize = 1500;
const _: () = assert!(MOST_VARIABLES <= MOST_PLACES);

/// The core-seconds of relaxing the whole objective, roughly, or why it cannot be searched.
pub(crate) fn set_up_work(objective: &Objective, settings: &Settings) -> Result<f64> {
    let (n, most) = (variables(objective) as f64, MOST_VARIABLES * objective.n() / variables(objective));
    require!(
        objective.n() <= most,
        "branch takes components of up to {most} vertices, and this problem has one of {}",
        objective.n()
    );
    let k = objective.k() as f64;
    let (parts, planes, labels) = match objective.form {
        Form::Cut(_) if k > 2.0 => (1.0, k.min(n), k.min(n)),
        _ if is_over_roots(objective) => (2.0, 2.0, k),
        _ => (1.0, 1.0, 2.0),
    };
    // A worker has about ten matrices, and a walk.
    let bytes = 80.0 * parts * n * n + most_bytes(n, labels, planes);
    let gigabytes = (bytes / 1e9 * 1.5).ceil();
    require!(
        bytes <= settings.table_bytes(),
        ["branch needs more memory than is allowed; try "(memory_limit = gigabytes)]
    );
    memory::check(
        bytes * rayon::current_num_threads() as f64,
        format_args!("branch for n = {}", objective.n()),
    )?;
    Ok(n * n * (200.0 + 2.0 * n) * parts * parts * NANOSECOND)
}

#[derive(Clone, Copy)]
pub(crate) struct Request {
    /// How many of the best distinct labellings are wanted.
    pub count: usize,
    /// Walks are cut short where the search would pass this work.
    pub most_work: f64,
    /// The most work that cuts may take in one visit.
    pub most_work_on_cuts: f64,
    pub stress: Option<Stress>,
}

pub(crate) struct Branching<'a> {
    request: Request,
    scaled: Scaled,
    form: Box<dyn Visit>,
    ranking: Ranking<'a>,
    /// The pass that is to prove the optimum.
    proof: Pass,
    /// `None` if that is to search everything.
    part: Option<Part>,
    /// No labelling that an earlier run has ruled out passes this value of the given objective.
    ruled_out_below: f64,
    /// The root's multipliers, from which other passes start.
    root: Option<Arc<Multipliers>>,
    /// A labelling counts only if it passes the last of the ranking by the tolerance, and the floor too.
    tolerance: f64,
    floor: f64,
    descent: Descent,
    pub arch: Arch,
    pub walkers: Option<&'a Walkers>,
    /// Those on the CPU.
    pub nodes: u64,
    /// The core-seconds of all the passes.
    pub work: f64,
}

impl<'a> Branching<'a> {
    /// For an objective that [`set_up_work`] takes. `None` if `stop` comes first.
    pub fn new(given: &'a Objective, request: Request, stop: &Stop) -> Result<Option<Self>> {
        let Some(scaled) = Scaled::of(given, stop)? else { return Ok(None) };
        // A factor may be written out as a cut, but its answers are still told apart as a factor's are.
        let symmetry = Symmetry {
            renamings: request.count == 1 || matches!(given.form, Form::Cut(_)),
            all_ties: request.count == 1,
        };
        let form: Box<dyn Visit> = match is_over_roots(&scaled.objective) {
            true => Box::new(DenseForm::<Complex64>::of(&scaled.objective, symmetry)),
            false => Box::new(DenseForm::<f64>::of(&scaled.objective, symmetry)),
        };
        Ok(Some(Self {
            request,
            descent: Descent::from(scaled.objective.ceiling()),
            tolerance: 0.0,
            floor: -2.0 * scaled.size - 1.0,
            scaled,
            form,
            ranking: Ranking::new(given, request.count),
            proof: Pass::new(Subproblem::root(None)),
            part: None,
            ruled_out_below: f64::NEG_INFINITY,
            root: None,
            arch: Arch::new(),
            walkers: None,
            nodes: 0,
            work: 0.0,
        }))
    }

    /// The same on every processor, unless its shards would not fit together.
    pub fn digest_of_the_split(&self) -> String {
        self.form.digest_of_the_split()
    }

    /// Leaves the other shards' labellings out, before the first round. `None` if `stop` comes first.
    pub fn keep_to(&mut self, shard: Shard, stop: &Stop) -> Option<()> {
        self.part = Some(Part::new(self.form.parts_of(shard, stop)?, shard.count(), 0.0));
        Some(())
    }

    /// Leaves out what an earlier run has closed, before the first round. `None` if that is no proof of this objective.
    pub fn go_on_from(&mut self, stored: &StoredProof, shards: usize) -> Option<()> {
        let (n, k) = self.form.size();
        let fits = |fixed: &Vec<(usize, Label)>| {
            let variables: HashSet<usize> = fixed.iter().map(|each| each.0).collect();
            variables.len() == fixed.len().max(1)
                && fixed.iter().all(|&(i, label)| i < n && usize::from(label) < k)
        };
        let part = || Part::new(stored.open.clone(), shards, stored.work.0);
        (self.part, self.ruled_out_below) =
            (Some(stored.open.iter().all(fits).then(part)?), stored.ruled_out_below.0);
        Some(())
    }

    /// What a later run would need to go on from here. `None` until the root is behind it.
    pub fn stored(&self, gap: Option<f64>) -> Option<StoredProof> {
        let open: Vec<_> =
            self.proof.open().filter(|_| !self.is_done()).map(|open| open.fixed.clone()).collect();
        let best = self.ranking.best.first().filter(|_| open.iter().all(|fixed| !fixed.is_empty()))?;
        Some(StoredProof {
            labels: best.1.clone(),
            bound: self.bound().into(),
            ruled_out_below: self.bound_given(self.threshold()).into(),
            gap: gap.unwrap_or(0.0).into(),
            work: self.proof.work().into(),
            share_done: self.share_done().into(),
            open,
        })
    }

    /// Good labellings make the search far shorter.
    pub fn offer(&mut self, labellings: impl IntoIterator<Item = Vec<Label>>) {
        self.ranking
            .extend(labellings.into_iter().map(|labels| (self.scaled.objective.value(&labels), labels)));
    }

    /// Best first.
    pub fn labellings(&self) -> impl Iterator<Item = &Vec<Label>> {
        self.ranking.best.iter().map(|(_, labels)| labels)
    }

    /// From now on a labelling counts only if it is better by over `tolerance`, and worth more than `floor`. Both are in
    /// the values of the given objective. An integer problem has its step in the place of a tolerance.
    pub fn settle_for(&mut self, tolerance: f64, floor: f64) {
        // What has been dropped under an earlier threshold stays dropped.
        self.floor = self.threshold().max(self.scaled.bound_from_the_given(floor));
        self.tolerance = self.scaled.in_units(tolerance);
    }

    fn lead(&self) -> f64 {
        self.scaled.precision.below_a_step().unwrap_or(self.tolerance)
    }

    fn threshold(&self) -> f64 {
        self.floor.max(self.ranking.to_beat() + self.lead())
    }

    /// Takes the proof one round further.
    pub fn advance(&mut self, stop: &Stop) -> Result<()> {
        let mut proof = std::mem::take(&mut self.proof);
        let advanced = self.run_a_round(&mut proof, f64::NEG_INFINITY, stop);
        self.root = self.root.take().or_else(|| proof.open().next()?.start.clone());
        self.part.iter_mut().for_each(|part| part.replace_the_children(&mut proof, self.form.size().1));
        self.proof = proof;
        advanced
    }

    /// Begins the proof again. After much better labels, the root's relaxation is far tighter than it was.
    pub fn start_again(&mut self, stop: &Stop) -> Result<()> {
        // Cuts that did not pay with the poorer labels get a new trial.
        let start = self.root.take().filter(|root| root.uses_cuts);
        self.proof = Pass::new(Subproblem { bound: self.open_bound(), ..Subproblem::root(start) });
        self.part.iter_mut().for_each(|part| part.is_awaited = true);
        self.advance(stop)
    }

    /// Whether cuts have been found to pay.
    pub fn uses_cuts(&self) -> bool {
        self.root.as_ref().is_some_and(|root| root.uses_cuts)
    }

    /// A round may also be the rest of one visit whose tree was at a GPU, or a short wait for that.
    fn run_a_round(&mut self, pass: &mut Pass, floor: f64, stop: &Stop) -> Result<()> {
        let Request { count, most_work, most_work_on_cuts, stress } = self.request;
        let work_left = pass.work_left();
        let seconds =
            (work_left / rayon::current_num_threads() as f64).min(stop.seconds_left().unwrap_or(f64::MAX));
        // A GPU would walk the root's whole tree, of which a part is only a little.
        let is_root_of_a_part = self.part.as_ref().is_some_and(|part| part.is_awaited);
        let gpus =
            self.walkers.filter(|_| !is_root_of_a_part).inspect(|walkers| walkers.get_ready_for(seconds));
        let terms = Terms {
            objective: &self.scaled.objective,
            threshold: self.threshold().max(floor),
            // A visit may meet a labelling and its mirror image, which the ranking counts once.
            most_finds: if count == 1 { 1 } else { 2 * count },
            lead: self.lead(),
            most_work_on_cuts,
            most_work_on_a_walk: (most_work - self.work).max(0.0) / pass.visits_at_risk() as f64,
            shards: self.part.as_ref().map_or(1, |part| part.shards),
            stress,
            arch: self.arch,
            gpus: gpus.and_then(|walkers| Gpus::of(walkers, work_left)),
        };
        let (mut reports, mut failure) = (Vec::new(), Ok(()));
        match pass.next_turn(terms.gpus.is_some_and(|gpus| gpus.are_alone)) {
            Turn::Wait => {}
            Turn::Finish(depth, handed, listing) => {
                reports.push((depth, self.form.finish(*handed, listing, terms, stop)));
            }
            Turn::Visit => {
                let (depths, round) = pass.take();
                let visited = visit_all(self.form.as_ref(), &round, terms, stop);
                let mut visited =
                    visited.map_err(|error| failure = Err(error)).unwrap_or_default().into_iter();
                for (depth, subproblem) in depths.into_iter().zip(round) {
                    match visited.next().flatten() {
                        Some(report) => reports.push((depth, report)),
                        None => pass.put_back(depth, subproblem),
                    }
                }
            }
        }
        self.ranking.extend(reports.iter_mut().flat_map(|(_, report)| std::mem::take(&mut report.finds)));
        for (depth, report) in reports {
            (self.nodes, self.work) = (self.nodes + report.nodes, self.work + report.work);
            pass.take_the_report(depth, report);
        }
        pass.prune(self.threshold().max(floor));
        failure
    }

    /// Takes the descent of the bound one round further.
    pub fn lower_the_bound(&mut self, stop: &Stop) -> Result<()> {
        let (mut pass, floor) = self.descent.take(self.open_bound(), self.threshold(), &self.root);
        let before = self.work;
        let advanced = self.run_a_round(&mut pass, floor, stop);
        self.descent.work += self.work - before;
        self.descent.put_back(pass, floor.max(self.threshold()));
        advanced
    }

    /// The core-seconds that have gone into that descent.
    pub fn work_on_the_bound(&self) -> f64 {
        self.descent.work
    }

    /// No labelling that is missing from the ranking has a higher value, apart from the ties that symmetry gives.
    fn open_bound(&self) -> f64 {
        self.proof
            .open()
            .map(|open| open.bound)
            .fold(f64::NEG_INFINITY, f64::max)
            .min(self.descent.bound)
            .max(self.threshold())
    }

    pub fn is_done(&self) -> bool {
        self.open_bound() <= self.threshold()
    }

    /// A value of the given objective that no labelling outside the ranking passes.
    pub fn bound_of_the_rest(&self) -> f64 {
        self.for_the_given(self.open_bound(), self.ranking.to_beat())
    }

    /// One that no labelling at all passes.
    pub fn bound(&self) -> f64 {
        let elsewhere = self.part.as_ref().and_then(|part| part.bound_elsewhere);
        self.bound_given(self.open_bound().max(elsewhere.unwrap_or(f64::NEG_INFINITY)))
    }

    /// One that no labelling of its own shard passes.
    pub fn bound_of_the_shard(&self) -> f64 {
        self.bound_given(self.open_bound())
    }

    fn bound_given(&self, of_the_open: f64) -> f64 {
        let best = self.ranking.best.first().map_or(f64::NEG_INFINITY, |best| best.0);
        self.for_the_given(of_the_open.max(best), best).max(self.ruled_out_below)
    }

    fn for_the_given(&self, bound: f64, reached: f64) -> f64 {
        let bound = bound + self.scaled.error_of_a_value();
        self.scaled.bound_for_the_given(if reached.is_finite() {
            self.scaled.precision.lowered(reached, bound)
        } else {
            bound
        })
    }

    /// An estimate of the core-seconds that the proof still needs.
    pub fn work_left(&self) -> f64 {
        if self.is_done() { 0.0 } else { self.proof.work_left() }
    }

    /// Whether that estimate comes from a sample of every depth.
    pub fn is_estimate_firm(&self) -> bool {
        self.proof.has_reached_the_leaves()
    }

    pub fn share_done(&self) -> f64 {
        if self.is_done() { 1.0 } else { self.proof.share_done() }
    }

    pub fn subproblems(&self) -> usize {
        self.proof.visits()
    }
}
