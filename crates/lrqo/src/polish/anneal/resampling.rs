//! Annealing of many labellings at once, the *replicas*, in which copies of the better ones replace the worse.

use rand::RngExt;

use super::cooling::{Schedule, Temperatures};
use crate::math::{Label, Random};
use crate::model::Result;
use crate::polish::attempt::Attempt;
use crate::polish::explorer::Run;

/// A probe for the melting point is this many times shorter than the run.
const PROBES_A_RUN: usize = 300;
/// The ratio of one temperature that is probed to the next, and the most estimated seconds at each.
const PROBE_STEP: f64 = 1.1;
const LONGEST_PROBE: f64 = 0.03;
/// Replicas remember their labels if they keep this share more than chance would.
const MEMORY: f64 = 0.15;

/// The replicas on one device, as cooling with resampling sees them.
pub(crate) trait Resampled {
    /// A selection costs a few sweeps, so at least this many are made from one to the next.
    const SWEEPS_BETWEEN_SELECTIONS: usize;

    /// The landscape's value for a value of 1 here.
    fn unit(&self) -> f64;

    fn moves_a_sweep(&self) -> u64;

    /// The estimated seconds of a sweep.
    fn sweep_work(&self) -> f64;

    fn sweep_at(&mut self, temperature: f64, sweeps: usize, random: &mut Random) -> Result<()>;

    /// The labels of a fixed sample of the replicas, so that two snapshots show how many labels have changed.
    fn snapshot(&self) -> Result<Vec<Label>>;

    /// Selects as the inverse temperature rises by `beta_step`, among the replicas of `rivals` labellings at a time.
    fn resample(&mut self, beta_step: f64, rivals: usize, random: &mut Random) -> Result<()>;
}

#[derive(Clone, Copy)]
pub(crate) struct Cooler {
    k: usize,
    /// Where the search for the melting point begins.
    hottest: f64,
    temperatures: Temperatures,
}

impl Cooler {
    pub fn new(temperatures: Temperatures, k: usize) -> Self {
        // With many labels, replicas freeze soon after they stop melting, so that is where the time should go.
        let lingering = (k as f64 / 4.0).clamp(1.0, 2.0);
        Self { k, hottest: temperatures.hot, temperatures: Temperatures { lingering, ..temperatures } }
    }

    /// `selects` tells whether any replica has a rival.
    pub fn run<P: Resampled>(
        &mut self,
        replicas: &mut P,
        (mut run, selects): (Run, bool),
        attempt: &mut Attempt<'_>,
    ) -> Result<()> {
        if run.heat == 1.0 {
            let start = attempt.spent();
            self.temperatures.hot = self.melting_point(replicas, run.sweeps, attempt)?;
            run.seconds = run.seconds.map(|seconds| (seconds - (attempt.spent() - start)).max(seconds / 2.0));
        }
        let mut schedule = Schedule::new(self.temperatures, run, replicas.sweep_work(), attempt);
        let (mut previous, mut since) = (None, 0);
        while let Some((temperature, sweeps)) = schedule.next_stage(attempt) {
            let coldness = replicas.unit() / temperature;
            if selects && since >= P::SWEEPS_BETWEEN_SELECTIONS {
                let step = coldness - previous.replace(coldness).unwrap_or(coldness);
                replicas.resample(step, run.rivals, &mut attempt.random)?;
                since = 0;
            }
            since += sweeps;
            replicas.sweep_at(temperature, sweeps, &mut attempt.random)?;
            attempt.tried += sweeps as u64 * replicas.moves_a_sweep();
        }
        Ok(())
    }

    /// The lowest temperature at which the replicas forget their labels within a small share of `sweeps`. Time spent
    /// above it is wasted, and at large K it lies far below what the losses suggest.
    fn melting_point(
        &self,
        replicas: &mut impl Resampled,
        sweeps: usize,
        attempt: &mut Attempt<'_>,
    ) -> Result<f64> {
        let probe = (sweeps / PROBES_A_RUN).min((LONGEST_PROBE / replicas.sweep_work()) as usize);
        let (mut melting, k) = (self.hottest, self.k as f64);
        while probe > 1 && melting / PROBE_STEP > self.temperatures.cold && !attempt.must_stop() {
            let before = replicas.snapshot()?;
            replicas.sweep_at(melting / PROBE_STEP, probe, &mut attempt.random)?;
            attempt.spend(probe as f64 * replicas.sweep_work());
            let kept = before.iter().zip(replicas.snapshot()?).filter(|&(&a, b)| a == b).count() as f64;
            if (k * kept / before.len() as f64 - 1.0) / (k - 1.0) > MEMORY {
                break;
            }
            melting /= PROBE_STEP;
        }
        Ok(melting)
    }
}

/// Resampled annealing's step: within each group, a replica gets copies in proportion to e^(Δβ·value). Returns the
/// replicas that get none, each with the one whose copy takes its place.
pub(crate) fn replacements(
    values: &[f64],
    beta_step: f64,
    group: usize,
    random: &mut Random,
) -> Vec<(usize, usize)> {
    let (mut dead, mut spare) = (Vec::new(), Vec::new());
    for (first, values) in (0..).step_by(group).zip(values.chunks(group)) {
        let best = values.iter().fold(f64::MIN, |best, &value| best.max(value));
        let fitness: Vec<f64> =
            values.iter().map(|value| ((value - best) * beta_step.min(1e3)).exp()).collect();
        let (total, mut reached) = (fitness.iter().sum::<f64>(), random.random::<f64>());
        for (replica, fitness) in (first..).zip(fitness) {
            let before = reached as usize;
            reached += fitness / total * values.len() as f64;
            match reached as usize - before {
                0 => dead.push(replica),
                copies => spare.extend(std::iter::repeat_n(replica, copies - 1)),
            }
        }
    }
    dead.into_iter().zip(spare).collect()
}
