//! The kernels that turn a batch of directions into its best labelling, whatever made the directions.

use bytemuck::{Pod, cast};
use lrqo_shaders::{Layer, Neighbour, Params, Report, Term};

use super::layout::Layout;
use crate::engine::gpu::{Buffers, Grid, Stage};
use crate::engine::{Candidate, Findings};
use crate::math::{Label, Roots, Rows, Sparse};
use crate::model::Result;
use crate::scoring::{Scorer, Table, UnitRows, narrow};

/// Uploads what all batches share.
pub(crate) fn upload_problem(
    buffers: &mut Buffers<'_>,
    layout: &Layout,
    scorer: &Scorer<'_>,
    rows: &UnitRows,
) -> Result<()> {
    let mut padded = rows.entries.clone();
    padded.resize(padded.len().next_multiple_of(layout.shape.tile() * rows.stride()), 0.0);
    buffers.upload_array("rows", 4, &padded)?;
    upload_roots(buffers, &scorer.objective.roots)?;
    match &scorer.table {
        Table::Cut { weights, layers } => {
            buffers.upload_array("layers", 4, &layers.cut_to(layout.layer_length).collect::<Vec<Layer>>())?;
            buffers.upload_array("edges", 4, &layers.edges)?;
            upload_rows(buffers, layout, weights)
        }
        Table::Hermitian(entries) => {
            let term = |(i, j, entry)| Term { value: cast(entry), row: i as u32, column: j as u32 };
            buffers.upload_array("terms", 4, &entries.upper_entries().map(term).collect::<Vec<_>>())?;
            upload_rows(buffers, layout, entries)
        }
        Table::LowRank { entries, .. } => buffers.upload_array("factor", 2, entries),
    }
}

pub(crate) fn upload_roots(buffers: &mut Buffers<'_>, roots: &Roots) -> Result<()> {
    let roots = roots.all().iter().map(|&root| narrow(root));
    buffers.upload("roots", &roots.map(|root| [root.re, root.im, 0.0, 0.0]).collect::<Vec<_>>())
}

/// Only adjacent cells need the objective by rows. Its values, weights or complex entries, have 64 bits each.
fn upload_rows<T: Pod>(buffers: &mut Buffers<'_>, layout: &Layout, matrix: &Sparse<T>) -> Result<()> {
    if !layout.shape.vertices {
        return Ok(());
    }
    let starts: Vec<u32> = matrix.indptr().raw_storage().iter().map(|&start| start as u32).collect();
    let neighbour = |(&column, &value): (&u32, &T)| Neighbour { value: cast(value), column, padding: 0 };
    let neighbours: Vec<_> = matrix.indices().iter().zip(matrix.data()).map(neighbour).collect();
    buffers.upload_array("row_starts", 1, &starts)?;
    buffers.upload_array("neighbours", 4, &neighbours)
}

/// One batch's buffers, and the stages from its directions to its winner's labels.
pub(crate) struct ScoringBatch<'a> {
    pub buffers: Buffers<'a>,
    pub layout: Layout,
    /// Makes the directions, an item to an invocation.
    source: Stage,
    stages: Vec<(Stage, Grid)>,
}

impl<'a> ScoringBatch<'a> {
    pub fn new(mut buffers: Buffers<'a>, layout: Layout, source: &'static str) -> Result<Self> {
        let n = u64::from(layout.params.n);
        buffers.allocate_batch(0, 4 * n)?;
        buffers.allocate("labels", 4 * n)?;
        buffers.allocate("params", size_of::<Params>() as u64)?;
        buffers.allocate("grids", 6 * 16)?;
        for (name, width, bytes) in layout.buffers() {
            match width {
                Some(width) => buffers.allocate_array(name, width, bytes)?,
                None => buffers.allocate(name, bytes)?,
            }
        }

        let one = Grid::Invocations(1);
        let score = layout.shape.model.score_kernel();
        let mut steps = vec![
            ("plan", one),
            (if layout.shape.assigns_by_row() { "assign_by_row" } else { "assign" }, Grid::Planned(0)),
            (score, Grid::Planned(1)),
            ("totals", Grid::Planned(2)),
        ];
        if layout.shape.vertices {
            steps.extend([("plan", one), ("shortlist", Grid::Planned(5))]);
            steps.extend([("plan", one), ("gains", Grid::Planned(3)), ("cells", Grid::Planned(4))]);
        }
        steps.extend([("reduce", one), ("extract", Grid::Invocations(n))]);
        let stages = steps.into_iter().map(|(name, grid)| Ok((buffers.stage(name, &layout.shape)?, grid)));
        let stages = stages.collect::<Result<_>>()?;
        Ok(Self { source: buffers.stage(source, &layout.shape)?, stages, buffers, layout })
    }

    /// Scores all the items, in as many batches as they take, with one submission.
    pub fn score(&self, params: Params) -> Result<Report> {
        self.buffers.write("params", &[params]);
        let source = (&self.source, Grid::Invocations(params.batch_items.min(params.items).into()));
        let batch = || std::iter::once(source).chain(self.stages.iter().map(|(stage, grid)| (stage, *grid)));
        Ok(self.buffers.submit((0..params.items.div_ceil(params.batch_items)).flat_map(|_| batch()), &[])?.0)
    }

    /// Adds the latest submission to the findings. Only a winner's labels are read back. `id` takes its origin.
    pub fn collect(&self, report: &Report, id: impl Fn(u32) -> u128, findings: &mut Findings) -> Result<()> {
        findings.scored += u64::from(report.candidates);
        if report.best.found != 0 {
            let labels = self.buffers.read::<u32>("labels", self.layout.params.n as usize)?;
            let labels =
                labels.into_iter().map(|label| Label::try_from(label).unwrap_or(Label::MAX)).collect();
            findings.offer(Candidate { key: report.best.score, id: id(report.best.origin), labels });
        }
        Ok(())
    }
}
