//! Anneals 64 labellings of a graph at once, one in each SIMD lane.

use rand::RngExt;

use super::attempt::Attempt;
use super::cooling::{Schedule, Temperatures, exponentials};
use super::explorer::{Explorer, Run};
use super::lanes::{Class, LANES, Lanes, PLACES, code_of, label_of};
use crate::math::{Label, Random, Rows, Sparse};
use crate::search::cost::NANOSECOND;

/// A probe for the melting point is this many times shorter than the run.
const PROBES_A_RUN: usize = 300;
/// The ratio of one temperature that is probed to the next, and the most estimated seconds at each.
const PROBE_STEP: f64 = 1.1;
const LONGEST_PROBE: f64 = 0.03;
/// Chains remember their labels if they keep this share more than chance would.
const MEMORY: f64 = 0.15;
/// A selection costs a few sweeps.
const SWEEPS_BETWEEN_SELECTIONS: usize = 16;
/// A sweep's cost grows with K, and beyond this most labels are of no use to most vertices.
pub(super) const MOST_LABELS: usize = 32;
/// Weights are rounded so that no vertex has more than this in total.
const HEAVIEST_VERTEX: i64 = 1 << 30;
/// They are also rounded to the last temperature over this, which the chains cannot tell from exact.
const COARSEST_UNIT: i64 = 64;

pub(super) struct Chains {
    k: i8,
    /// The vertices by class, and then by degree so that the loop over edges is predictable.
    order: Vec<u32>,
    classes: (Class<i8>, Class<i16>, Class<i32>),
    labels: Vec<Lanes>,
    /// Where the search for the melting point begins.
    hottest: f64,
    temperatures: Temperatures,
    /// The weights here are the graph's over this.
    unit: f64,
    variates: Vec<f32>,
}

impl Chains {
    pub fn new(weights: &Sparse<i64>, k: usize, temperatures: Temperatures, random: &mut Random) -> Self {
        let n = weights.rows();
        let totals = |weights: &Sparse<i64>| -> Vec<i64> {
            (0..n).map(|i| weights.row_slices(i).1.iter().map(|weight| weight.abs()).sum()).collect()
        };
        let unit = (totals(weights).into_iter().max().unwrap_or(0) / HEAVIEST_VERTEX + 1)
            .max(temperatures.cold as i64 / COARSEST_UNIT);
        let weights = weights.map(|&weight| (weight as f64 / unit as f64).round() as i64);
        let totals = totals(&weights);
        let class_of =
            |i: u32| [i8::MAX.into(), i16::MAX.into()].partition_point(|&most| totals[i as usize] > most);
        let mut order: Vec<u32> = (0..n as u32).collect();
        order.sort_by_key(|&i| (class_of(i), weights.row_slices(i as usize).0.len()));
        let mut places = vec![0; n];
        order.iter().zip(0..).for_each(|(&i, place)| places[i as usize] = place);
        let weights = weights.renumbered(&order, |j| Some(places[j]));
        let [short, long] = [1, 2].map(|class| order.partition_point(|&i| class_of(i) < class));
        Self {
            k: k as i8,
            classes: (
                Class::new(&weights, 0..short),
                Class::new(&weights, short..long),
                Class::new(&weights, long..n),
            ),
            order,
            labels: vec![Lanes([0; LANES]); n],
            hottest: temperatures.hot,
            // With many labels, chains freeze soon after they stop melting, so that is where the time should go.
            temperatures: Temperatures { lingering: (k as f64 / 4.0).clamp(1.0, 2.0), ..temperatures },
            unit: unit as f64,
            variates: exponentials(PLACES + LANES, random),
        }
    }

    fn sweep_at(&mut self, temperature: f64, sweeps: usize, random: &mut Random) {
        let Self { classes: (bytes, shorts, longs), labels, variates, k, .. } = self;
        let temperature = (temperature / self.unit) as f32;
        bytes.set_temperature(temperature, variates);
        shorts.set_temperature(temperature, variates);
        longs.set_temperature(temperature, variates);
        for _ in 0..sweeps {
            bytes.sweep(labels, *k, random.random());
            shorts.sweep(labels, *k, random.random());
            longs.sweep(labels, *k, random.random());
        }
    }

    /// The lowest temperature at which the chains forget their labels within a small share of `sweeps`. Time spent
    /// above it is wasted, and at large K it lies far below what the losses suggest.
    fn melting_point(&mut self, sweeps: usize, attempt: &mut Attempt<'_>) -> f64 {
        let probe = (sweeps / PROBES_A_RUN).min((LONGEST_PROBE / self.sweep_work()) as usize);
        let mut melting = self.hottest;
        while probe > 1 && melting / PROBE_STEP > self.temperatures.cold && !attempt.must_stop() {
            let before = self.labels.clone();
            self.sweep_at(melting / PROBE_STEP, probe, &mut attempt.random);
            attempt.spend(probe as f64 * self.sweep_work());
            let kept_in = |(a, b): (&Lanes, &Lanes)| a.0.iter().zip(&b.0).filter(|(a, b)| a == b).count();
            let kept = before.iter().zip(&self.labels).map(kept_in).sum::<usize>() as f64;
            let k = f64::from(self.k);
            if (k * kept / (LANES * before.len()) as f64 - 1.0) / (k - 1.0) > MEMORY {
                break;
            }
            melting /= PROBE_STEP;
        }
        melting
    }

    /// Population annealing's step: each chain gets copies in proportion to e^(Δβ·cut).
    fn resample(&mut self, beta_step: f64, rivals: usize, random: &mut Random) {
        let mut twice_cuts = [0; LANES];
        self.classes.0.add_cuts(&self.labels, &mut twice_cuts);
        self.classes.1.add_cuts(&self.labels, &mut twice_cuts);
        self.classes.2.add_cuts(&self.labels, &mut twice_cuts);
        let (mut dead, mut spare) = (Vec::new(), Vec::new());
        for (first, cuts) in (0..).step_by(rivals).zip(twice_cuts.chunks(rivals)) {
            let best = cuts.iter().fold(i64::MIN, |best, &cut| best.max(cut));
            let fitness = |cut: &i64| ((cut - best) as f64 / 2.0 * beta_step.min(1e3)).exp();
            let (total, mut reached) = (cuts.iter().map(fitness).sum::<f64>(), random.random::<f64>());
            for (chain, cut) in (first..).zip(cuts) {
                let before = reached as usize;
                reached += fitness(cut) / total * cuts.len() as f64;
                match reached as usize - before {
                    0 => dead.push(chain),
                    copies => spare.extend(std::iter::repeat_n(chain, copies - 1)),
                }
            }
        }
        for lanes in &mut self.labels {
            dead.iter().zip(&spare).for_each(|(&to, &from)| lanes.0[to] = lanes.0[from]);
        }
    }
}

impl Explorer for Chains {
    fn batch(&self) -> usize {
        LANES
    }

    fn sweep_work(&self) -> f64 {
        let (bytes, shorts, longs) = &self.classes;
        (bytes.sweep_work(self.k) + shorts.sweep_work(self.k) + longs.sweep_work(self.k)) * NANOSECOND
    }

    fn explore(&mut self, batch: &mut [Vec<Label>], mut run: Run, attempt: &mut Attempt<'_>) {
        let k = self.k as usize;
        for (lanes, &i) in self.labels.iter_mut().zip(&self.order) {
            lanes
                .0
                .iter_mut()
                .zip(&*batch)
                .for_each(|(lane, labels)| *lane = code_of(labels[i as usize].into(), k));
        }
        if run.heat == 1.0 {
            let start = attempt.spent();
            self.temperatures.hot = self.melting_point(run.sweeps, attempt);
            run.seconds = run.seconds.map(|seconds| (seconds - (attempt.spent() - start)).max(seconds / 2.0));
        }
        let mut schedule = Schedule::new(self.temperatures, run, self.sweep_work(), attempt);
        let (mut previous, mut since) = (None, 0);
        while let Some((temperature, sweeps)) = schedule.next_stage(attempt) {
            let coldness = self.unit / temperature;
            if run.rivals > 1 && since >= SWEEPS_BETWEEN_SELECTIONS {
                let step = coldness - previous.replace(coldness).unwrap_or(coldness);
                self.resample(step, run.rivals, &mut attempt.random);
                since = 0;
            }
            since += sweeps;
            self.sweep_at(temperature, sweeps, &mut attempt.random);
            attempt.tried += (sweeps * self.labels.len() * LANES) as u64;
        }
        for (lanes, &i) in self.labels.iter().zip(&self.order) {
            lanes
                .0
                .iter()
                .zip(&mut *batch)
                .for_each(|(lane, labels)| labels[i as usize] = label_of(*lane, k));
        }
    }
}
