//! Sweeps of one labelling on a GPU, with a vertex to an invocation. They make the very moves that the CPU's would,
//! except that hubs keep their labels.

use lrqo_shaders::{ColourParams, LABELS_A_PASS, Shape, Step};
use rand::RngExt;

use super::Sweeps;
use super::cpu::OnTheCpu;
use super::layout::Layout;
use crate::engine::cost::NANOSECOND;
use crate::engine::gpu::{Buffers, Gpu, Grid, LOOP_BUDGET, Read, Stage};
use crate::math::{Integer, Label, Random, mirrored, random_labels};
use crate::model::{Diagnostic, Result};
use crate::polish::anneal::cooling::exponentials;
use crate::polish::anneal::gpu::pace::Pace;
use crate::polish::anneal::lanes::{LANES, PLACES, set_allowances};
use crate::polish::anneal::rounded::Rounded;
use crate::search::trial::random_edges;
use crate::stop::Stop;

/// A dispatch waits for its longest row, so a vertex that would read more edges is a hub.
const MOST_READS: usize = 8191;
const _: () = assert!(2 * MOST_READS < LOOP_BUDGET as usize);

pub(super) struct OnAGpu<'a> {
    buffers: Buffers<'a>,
    k: usize,
    /// Each vertex's place.
    places: Vec<u32>,
    params: ColourParams,
    sweep: Vec<(Stage, Grid)>,
    pack: Stage,
    pace: Pace,
    pub sweep_work: f64,
}

/// `None` if `stop` comes first.
pub(super) fn layout_for(graph: Rounded<'_>, k: usize, stop: &Stop) -> Option<Layout<i32>> {
    let is_hub =
        |i: u32| graph.degree(i) * k.div_ceil(LABELS_A_PASS) > MOST_READS || graph.total(i) > i32::LARGEST;
    Layout::new(graph, is_hub, stop)
}

impl<'a> OnAGpu<'a> {
    pub fn new(gpu: &'a Gpu, layout: Layout<i32>, k: usize) -> Result<Self> {
        let (moving, colours) = (layout.first_hub(), layout.classes.len());
        let ends = layout.starts[moving] as usize;
        // With one colour, all the edges are at hubs, and the lone step would set its own clock while it still reads it.
        if colours < 2 || 2 * ends <= layout.neighbours.len() {
            return Err(Diagnostic::device("most of the edges are at hubs, which it cannot move"));
        }
        let (shape, mut buffers) = (&Shape { k, ..Shape::default() }, Buffers::new(gpu));
        let size = layout.size() as u64;
        buffers.allocate_batch(0, size)?;
        buffers.allocate("params", size_of::<ColourParams>() as u64)?;
        buffers.allocate("picked", size)?;
        buffers.allocate_array("labels", 1, 4 * size)?;
        buffers.allocate_array("clocks", 1, 4 * colours as u64)?;
        buffers.allocate_array("allowances", 1, 4 * (PLACES + LANES) as u64)?;
        let rows: Vec<[u32; 2]> = layout.starts[..=moving].windows(2).map(|row| [row[0], row[1]]).collect();
        buffers.upload_array("rows", 2, &rows)?;
        let edge =
            |at: usize| [layout.neighbours[at], layout.weights.get(at).map_or(1, |&weight| weight as u32)];
        buffers.upload_array("edges", 2, &(0..ends).map(edge).collect::<Vec<_>>())?;

        let mut sweep: Vec<(Stage, Grid)> = Vec::new();
        for (class, clock) in layout.classes.iter().zip(0..) {
            let [first, strips] = [class.start, class.len()].map(|blocks| (blocks * LANES) as u32);
            let next_clock = (clock + 1) % colours as u32;
            buffers.upload("step", &[Step { first, strips, length: 1, clock, next_clock }])?;
            let stage = match sweep.first() {
                Some(first) => buffers.stage_like("anneal_colour", &first.0),
                None => buffers.stage("anneal_colour", shape)?,
            };
            sweep.push((stage, Grid::Invocations(strips.into())));
        }
        let loads = 3 * ends * k.div_ceil(LABELS_A_PASS) + (4 + k) * moving;
        let nanoseconds =
            gpu.profile.dispatch_nanoseconds * colours as f64 + gpu.profile.word_nanoseconds * loads as f64;
        tracing::info!("{} anneals one labelling, in {colours} steps a sweep", gpu.name());
        Ok(Self {
            params: ColourParams { seed: 0, places: size as u32 },
            pack: buffers.stage("pack_labels", shape)?,
            pace: Pace::of(gpu),
            sweep_work: nanoseconds * NANOSECOND,
            places: layout.places,
            buffers,
            k,
            sweep,
        })
    }
}

impl Sweeps for OnAGpu<'_> {
    fn load(&mut self, labels: &[Label]) -> Result<()> {
        let mut by_place = vec![0u32; self.params.places as usize];
        self.places.iter().zip(labels).for_each(|(&place, &label)| by_place[place as usize] = label.into());
        self.buffers.write("labels", &by_place);
        self.buffers.write("params", &[self.params]);
        Ok(())
    }

    fn sweep_at(&mut self, temperature: f32, variates: &[f32], seed: u32, sweeps: usize) -> Result<()> {
        let mut allowances = Vec::<i32>::new();
        set_allowances(&mut allowances, temperature, variates);
        self.buffers.write("allowances", &allowances);
        self.buffers.write("params", &[ColourParams { seed, ..self.params }]);
        self.pace.submit(sweeps, |count| {
            let stages = (0..count).flat_map(|_| self.sweep.iter().map(|(stage, grid)| (stage, *grid)));
            self.buffers.submit(stages, &[]).map(drop)
        })
    }

    fn read(&self, labels: &mut [Label]) -> Result<()> {
        let (size, grid) =
            (self.params.places as usize, Grid::Invocations(u64::from(self.params.places / 4)));
        let (_, bytes) = self.buffers.submit([(&self.pack, grid)], &[Read::first::<u8>("picked", size)])?;
        if bytes.iter().any(|&label| usize::from(label) >= self.k) {
            return Err(Diagnostic::device("it gave a label that does not exist"));
        }
        self.places.iter().zip(labels).for_each(|(&place, label)| *label = bytes[place as usize].into());
        Ok(())
    }
}

/// Sweeps a random graph of `n` vertices on the GPU, and fails unless the CPU makes the same moves.
pub(crate) fn check(gpu: &Gpu, (n, k): (usize, usize), random: &mut Random) -> Result<()> {
    let edges = random_edges(n, 9.0, random).into_iter().filter(|edge| edge.0 != edge.1);
    let edges: Vec<_> = edges.map(|(i, j, weight)| (i as u32, j as u32, weight as i64)).collect();
    let graph = Rounded { weights: &mirrored(n, &edges, |weight| weight), unit: 1 };
    let layout =
        || layout_for(graph, k, &Stop::default()).ok_or_else(|| Diagnostic::failed("it was stopped"));
    let (start, variates, seed) =
        (random_labels(n, k, random), exponentials(PLACES + LANES, random), random.random());
    let swept = |device: &mut dyn Sweeps| -> Result<Vec<Label>> {
        let mut labels = start.clone();
        device.load(&labels)?;
        [4.0, 1.0]
            .into_iter()
            .try_for_each(|temperature| device.sweep_at(temperature, &variates, seed, 3))?;
        device.read(&mut labels)?;
        Ok(labels)
    };
    let found = gpu.guarded(|| swept(&mut OnAGpu::new(gpu, layout()?, k)?))?;
    match swept(&mut OnTheCpu::new(layout()?, k))?
        .iter()
        .zip(&found)
        .filter(|(own, other)| own != other)
        .count()
    {
        0 => Ok(()),
        strays => {
            Err(Diagnostic::device(format!("{strays} of {n} vertices moved otherwise than on the CPU")))
        }
    }
}
