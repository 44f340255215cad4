//! The bound search on a GPU. Batches of regions, of one search or of many, are pruned in f32 with a proven slack.
//! Those too small for f32 to settle are finished on the host in f64.

use std::ops::Range;

use lrqo_shaders::{CENTRE_GROUP, Counters, SUPPORT_CHUNK, SUPPORT_ONE, Shape, SupportParams};

use super::cpu::DepthFirst;
use super::region::{Cone, Region};
use super::search::{Bound, RootRegion, TOLERANCE};
use crate::engine::gpu::{BATCHES_IN_FLIGHT, Buffers, Gpu, Grid, Stage};
use crate::engine::{Findings, Worker};
use crate::model::{Diagnostic, Result};
use crate::scoring::UnitRows;
use crate::stop::Stop;

/// Centres times rows in one batch, which keeps it to tens of milliseconds on a slow device.
const BATCH_PRODUCTS: usize = 1 << 25;
const MOST_CENTRES: usize = 8192;
/// What one stack gives to a batch. It is fixed, so that what the stack yields does not depend on the others.
const FROM_A_STACK: usize = 2048;

pub(crate) fn region_workers<'a>(gpu: &'a Gpu, search: &'a Bound<'a>) -> Result<Vec<Box<dyn Worker + 'a>>> {
    let batches = RegionBatch::several(gpu, std::slice::from_ref(search), BATCHES_IN_FLIGHT)?;
    Ok(batches.into_iter().map(|batch| Box::new(batch) as _).collect())
}

/// Regions that are pruned against one best value, which only their own finds raise.
pub(super) struct Stack {
    /// Its place among the batch's searches.
    search: usize,
    open: Vec<Region>,
    best: f64,
    findings: Findings,
}

impl Stack {
    pub fn new(nth: usize, search: &Bound<'_>, roots: &[RootRegion]) -> Self {
        let open = roots.iter().map(|root| root.region).collect();
        Self { search: nth, open, best: search.incumbent_value, findings: Findings::default() }
    }
}

/// The most by which the device's h can be off. The row norms add up to 1, so each rounded operation on the way to a
/// sum costs one f32 epsilon at most: the inputs, the two products, each fold, and the chunk's sum. Each chunk is then
/// rounded up.
fn slack(shape: &Shape, rows: usize) -> f64 {
    let operations = 2 * (shape.dimension + 2) + 6 * (shape.turns().len() + 1) + SUPPORT_CHUNK;
    operations as f64 * f64::from(f32::EPSILON) + rows.div_ceil(SUPPORT_CHUNK) as f64 / f64::from(SUPPORT_ONE)
}

pub(crate) struct RegionBatch<'a> {
    /// They have one K and one dimension.
    searches: &'a [Bound<'a>],
    /// Where each search's rows start on the device, and where they end.
    spans: Vec<[u32; 2]>,
    depth_first: Vec<DepthFirst<'a>>,
    buffers: Buffers<'a>,
    stages: [Stage; 2],
    capacity: usize,
    pub slacks: Vec<f64>,
}

impl<'a> RegionBatch<'a> {
    /// `count` batches that share the searches' rows.
    pub fn several(gpu: &'a Gpu, searches: &'a [Bound<'a>], count: usize) -> Result<Vec<Self>> {
        let shape =
            Shape { k: searches[0].folds.roots.k(), dimension: searches[0].dimension, ..Shape::default() };
        let rows = UnitRows::new(shape.dimension, searches.iter().flat_map(|search| search.rows.rows()));
        let (mut spans, mut end, mut n) = (Vec::new(), 0, 1);
        for length in searches.iter().map(|search| search.rows.count()) {
            spans.push([end, end + length as u32]);
            (end, n) = (end + length as u32, n.max(length));
        }
        let chunks = n.div_ceil(SUPPORT_CHUNK);
        let groups =
            (BATCH_PRODUCTS / n).min(MOST_CENTRES).min(gpu.largest_buffer() as usize / shape.vector_bytes())
                / CENTRE_GROUP;
        let capacity = groups.min(gpu.largest_dispatch() as usize / chunks).max(1) * CENTRE_GROUP;

        gpu.guarded(|| {
            let mut shared = Buffers::new(gpu);
            shared.upload("rows", &rows.entries)?;
            let new_batch = |_| {
                let mut buffers = shared.clone();
                buffers.allocate_batch(1, 4 * capacity as u64)?;
                buffers.allocate("params", size_of::<SupportParams>() as u64)?;
                buffers.allocate("centres", (capacity * shape.vector_bytes()) as u64)?;
                buffers.allocate("spans", (8 * capacity / CENTRE_GROUP) as u64)?;
                buffers.allocate("supports", 4 * capacity as u64)?;
                let stages = [buffers.stage("support", &shape)?, buffers.stage("reduce", &shape)?];
                let (spans, depth_first) = (spans.clone(), searches.iter().map(DepthFirst::new).collect());
                let slacks = searches.iter().map(|search| slack(&shape, search.rows.count())).collect();
                Ok(Self { searches, spans, depth_first, buffers, stages, capacity, slacks })
            };
            (0..count).map(new_batch).collect()
        })
    }

    /// h at the axes of some cones, each lot with the number of its search, in one dispatch. A lot takes whole groups of
    /// the capacity.
    pub fn supports(&self, lots: &[(usize, Vec<Cone>)]) -> Result<Vec<Vec<f64>>> {
        let (dimension, groups) =
            (self.searches[0].dimension, |cones: &[Cone]| cones.len().div_ceil(CENTRE_GROUP));
        let spans: Vec<[u32; 2]> = lots
            .iter()
            .flat_map(|(nth, cones)| std::iter::repeat_n(self.spans[*nth], groups(cones)))
            .collect();
        let axes = lots.iter().flat_map(|(_, cones)| cones.iter().cycle().take(groups(cones) * CENTRE_GROUP));
        let centres = UnitRows::new(dimension, axes.map(|cone| cone.axis[..dimension].iter().copied()));
        let longest = spans.iter().map(|[start, end]| (end - start) as usize).max().unwrap_or(0);
        let (count, invocations) =
            (spans.len() * CENTRE_GROUP, spans.len() * longest.div_ceil(SUPPORT_CHUNK));
        let (_, all) = self.buffers.gpu.guarded(|| {
            self.buffers.write("params", &[SupportParams { groups: spans.len() as u32 }]);
            self.buffers.write("spans", &spans);
            self.buffers.write("centres", &centres.entries);
            self.buffers.write("supports", &vec![0u32; count]);
            let stages = [
                (&self.stages[0], Grid::Invocations(invocations as u64)),
                (&self.stages[1], Grid::Invocations(1)),
            ];
            self.buffers.submit::<u32>(Counters::default(), &stages, "supports", count)
        })?;
        let mut sums = all.chunks(CENTRE_GROUP);
        let checked = |(nth, cones): &(usize, Vec<Cone>)| {
            let own = sums.by_ref().take(groups(cones)).flatten().take(cones.len());
            let (supports, search): (Vec<f64>, _) =
                (own.map(|&sum| f64::from(sum) / f64::from(SUPPORT_ONE)).collect(), &self.searches[*nth]);
            // A proof rests on every pruned region, not on the winner, so the ends of each lot are checked.
            let error = |at: usize| supports[at] - search.rows.support(&cones[at].axis, &search.folds);
            if [0, cones.len() - 1].into_iter().any(|end| error(end).abs() > self.slacks[*nth]) {
                return Err(Diagnostic::device("a region's score failed the host's check"));
            }
            Ok(supports)
        };
        lots.iter().map(checked).collect()
    }

    pub(super) fn prove(&mut self, mut stacks: Vec<Stack>, stop: &Stop) -> Result<Vec<Findings>> {
        while stacks.iter().any(|stack| !stack.open.is_empty()) {
            let (mut room, mut taken, mut lots) = (self.capacity, Vec::new(), Vec::new());
            for stack in &mut stacks {
                let count = stack.open.len().min(FROM_A_STACK).min(self.capacity);
                if (1..=room).contains(&count) {
                    // Taking the newest regions first keeps the stack short.
                    let regions = stack.open.split_off(stack.open.len() - count);
                    room -= count.next_multiple_of(CENTRE_GROUP);
                    lots.push((stack.search, regions.iter().map(Region::cone).collect()));
                    taken.push((stack, regions));
                }
            }
            for (((stack, regions), (_, cones)), supports) in
                taken.into_iter().zip(&lots).zip(self.supports(&lots)?)
            {
                stack.findings.scored += regions.len() as u64;
                for ((region, cone), support) in regions.iter().zip(cones).zip(supports) {
                    self.settle_or_split(stack, (region, cone), support, stop);
                }
            }
            let is_due = stop.is_due();
            for stack in stacks.iter_mut().filter(|stack| is_due && !stack.open.is_empty()) {
                (stack.open, stack.findings.abandoned) = (Vec::new(), true);
            }
        }
        Ok(stacks.into_iter().map(|stack| stack.findings).collect())
    }

    fn settle_or_split(
        &mut self,
        stack: &mut Stack,
        (region, cone): (&Region, &Cone),
        support: f64,
        stop: &Stop,
    ) {
        let (slack, host) = (self.slacks[stack.search], &mut self.depth_first[stack.search]);
        let ceiling = cone.ceiling(support + slack).min(self.searches[stack.search].ceiling);
        if ceiling <= stack.best * (1.0 + TOLERANCE) || stack.findings.abandoned {
            return;
        }
        if cone.spread * support < 8.0 * slack {
            stack.best = host.prove_against(stack.best, region, stop, &mut stack.findings);
            return;
        }
        // Against a value below the optimum, the regions around it would be split as far as f32 allows.
        if (support + slack).powi(2) > stack.best {
            stack.best = host.improve_on(stack.best, region, &mut stack.findings);
        }
        stack.open.extend(region.halves());
    }
}

impl Worker for RegionBatch<'_> {
    fn smallest_batch(&self) -> u128 {
        (self.searches[0].root_regions.len() as u128 / 64).clamp(1, 64)
    }

    fn run(&mut self, units: Range<u128>, _: i64, stop: &Stop) -> Result<Findings> {
        let (search, mut findings) = (&self.searches[0], Findings::default());
        let roots = search.root_regions[units.start as usize..units.end as usize].chunks(1);
        for found in self.prove(roots.map(|root| Stack::new(0, search, root)).collect(), stop)? {
            findings.abandoned |= found.abandoned;
            findings.absorb(found);
        }
        Ok(findings)
    }
}
