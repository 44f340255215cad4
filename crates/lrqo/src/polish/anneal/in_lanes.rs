//! Anneals 64 labellings of a graph at once, one in each SIMD lane.

use rand::RngExt;

use super::cooling::{Temperatures, exponentials};
use super::lanes::{Class, LANES, Lanes, PLACES, code_of, label_of};
use super::resampling::{Cooler, Resampled, replacements};
use crate::engine::cost::NANOSECOND;
use crate::math::{Label, Random, Rows, Sparse};
use crate::model::Result;
use crate::polish::attempt::Attempt;
use crate::polish::explorer::{Explorer, Run};

/// A sweep's cost grows with K, and beyond this most labels are of no use to most vertices.
pub(crate) const MOST_LABELS: usize = 32;
/// Weights are rounded so that no vertex has more than this in total.
const HEAVIEST_VERTEX: i64 = 1 << 30;
/// They are also rounded to the last temperature over this, which the lanes cannot tell from exact.
const COARSEST_UNIT: i64 = 64;

pub(crate) struct LaneAnnealer {
    k: i8,
    /// The vertices by class, and then by degree so that the loop over edges is predictable.
    order: Vec<u32>,
    classes: (Class<i8>, Class<i16>, Class<i32>),
    labels: Vec<Lanes>,
    cooler: Cooler,
    /// The weights here are the graph's over this.
    unit: f64,
    variates: Vec<f32>,
}

impl LaneAnnealer {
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
        let (bytes, shorts) = (Class::new(&weights, 0..short), Class::new(&weights, short..long));
        Self {
            k: k as i8,
            classes: (bytes, shorts, Class::new(&weights, long..n)),
            order,
            labels: vec![Lanes([0; LANES]); n],
            cooler: Cooler::new(temperatures, k),
            unit: unit as f64,
            variates: exponentials(PLACES + LANES, random),
        }
    }
}

impl Resampled for LaneAnnealer {
    const SWEEPS_BETWEEN_SELECTIONS: usize = 16;

    fn unit(&self) -> f64 {
        self.unit
    }

    fn moves_a_sweep(&self) -> u64 {
        (self.labels.len() * LANES) as u64
    }

    fn sweep_work(&self) -> f64 {
        let (bytes, shorts, longs) = &self.classes;
        (bytes.sweep_work(self.k) + shorts.sweep_work(self.k) + longs.sweep_work(self.k)) * NANOSECOND
    }

    fn sweep_at(&mut self, temperature: f64, sweeps: usize, random: &mut Random) -> Result<()> {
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
        Ok(())
    }

    fn snapshot(&self) -> Result<Vec<Label>> {
        Ok(self.labels.iter().flat_map(|lanes| lanes.0.map(|code| code as Label)).collect())
    }

    fn resample(&mut self, beta_step: f64, rivals: usize, random: &mut Random) -> Result<()> {
        let mut twice_cuts = [0; LANES];
        self.classes.0.add_cuts(&self.labels, &mut twice_cuts);
        self.classes.1.add_cuts(&self.labels, &mut twice_cuts);
        self.classes.2.add_cuts(&self.labels, &mut twice_cuts);
        let replaced = replacements(&twice_cuts.map(|twice| twice as f64 / 2.0), beta_step, rivals, random);
        for lanes in &mut self.labels {
            replaced.iter().for_each(|&(to, from)| lanes.0[to] = lanes.0[from]);
        }
        Ok(())
    }
}

impl Explorer for LaneAnnealer {
    fn batch(&self) -> usize {
        LANES
    }

    fn sweep_work(&self) -> f64 {
        Resampled::sweep_work(self)
    }

    fn explore(&mut self, batch: &mut [Vec<Label>], run: Run, attempt: &mut Attempt<'_>) {
        let k = self.k as usize;
        for (lanes, &i) in self.labels.iter_mut().zip(&self.order) {
            for (lane, labels) in lanes.0.iter_mut().zip(&*batch) {
                *lane = code_of(labels[i as usize].into(), k);
            }
        }
        let mut cooler = self.cooler;
        // Only a GPU can fail.
        _ = cooler.run(self, (run, run.rivals > 1), attempt);
        self.cooler = cooler;
        for (lanes, &i) in self.labels.iter().zip(&self.order) {
            for (&lane, labels) in lanes.0.iter().zip(&mut *batch) {
                labels[i as usize] = label_of(lane, k);
            }
        }
    }
}
