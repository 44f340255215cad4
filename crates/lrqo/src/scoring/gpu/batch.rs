//! The kernels that turn a batch of directions into its best labelling, whatever made the directions.

use lrqo_shaders::{Counters, Neighbour, Params, Report, Term};

use super::layout::Layout;
use crate::engine::gpu::{Buffers, Grid, Stage};
use crate::math::{Label, Rows, Sparse};
use crate::model::Result;
use crate::scoring::{Scorer, Table, UnitRows};

/// Uploads what all batches share.
pub(crate) fn upload_problem(
    buffers: &mut Buffers<'_>,
    layout: &Layout,
    scorer: &Scorer<'_>,
    rows: &UnitRows,
) -> Result<()> {
    let mut padded = rows.entries.clone();
    padded.resize(padded.len().next_multiple_of(layout.shape.tile() * rows.stride()), 0.0);
    buffers.upload_table("rows", &padded)?;
    let roots: Vec<[f32; 4]> = scorer.roots().iter().map(|root| [root.re, root.im, 0.0, 0.0]).collect();
    buffers.upload("roots", &roots)?;
    match &scorer.table {
        Table::Cut { weights, layers } => {
            buffers.upload_table("layers", &layers.layers)?;
            buffers.upload_table("edges", &layers.edges)?;
            upload_rows(buffers, layout, weights, |weight| weight)
        }
        Table::Hermitian(entries) => {
            let terms = entries.upper_entries().map(|(i, j, entry)| Term {
                value: [entry.re, entry.im],
                row: i as u32,
                column: j as u32,
            });
            buffers.upload("terms", &terms.collect::<Vec<_>>())?;
            upload_rows(buffers, layout, entries, |entry| bytemuck::cast([entry.re, entry.im]))
        }
        Table::LowRank { entries, .. } => {
            buffers.upload("factor", &entries.iter().map(|entry| [entry.re, entry.im]).collect::<Vec<_>>())
        }
    }
}

/// Only adjacent cells need the objective by rows.
fn upload_rows<T: Copy>(
    buffers: &mut Buffers<'_>,
    layout: &Layout,
    matrix: &Sparse<T>,
    bits: impl Fn(T) -> i64,
) -> Result<()> {
    if !layout.shape.vertices {
        return Ok(());
    }
    let starts: Vec<u32> = matrix.indptr().raw_storage().iter().map(|&start| start as u32).collect();
    let neighbour = |(&column, &value): (&u32, &T)| Neighbour { value: bits(value), column, padding: 0 };
    buffers.upload("row_starts", &starts)?;
    buffers
        .upload("neighbours", &matrix.indices().iter().zip(matrix.data()).map(neighbour).collect::<Vec<_>>())
}

/// One batch's buffers, and the stages from its directions to its winner's labels.
pub(crate) struct ScoringBatch<'a> {
    pub buffers: Buffers<'a>,
    pub layout: Layout,
    pub stages: Vec<(Stage, Grid)>,
}

impl<'a> ScoringBatch<'a> {
    pub fn new(mut buffers: Buffers<'a>, layout: Layout) -> Result<Self> {
        let n = u64::from(layout.params.n);
        buffers.allocate_batch(0, 4 * n)?;
        buffers.allocate("labels", 4 * n)?;
        buffers.allocate("params", size_of::<Params>() as u64)?;
        buffers.allocate("grids", 5 * 16)?;
        for (name, bytes) in layout.buffers() {
            buffers.allocate(name, bytes)?;
        }

        let one = Grid::Invocations(1);
        let score = layout.shape.model.score_kernel();
        let mut steps = vec![
            ("plan", one),
            ("assign", Grid::Planned(0)),
            (score, Grid::Planned(1)),
            ("totals", Grid::Planned(2)),
        ];
        if layout.shape.vertices {
            steps.extend([
                ("shortlist", Grid::Planned(2)),
                ("plan", one),
                ("gains", Grid::Planned(3)),
                ("cells", Grid::Planned(4)),
            ]);
        }
        steps.extend([("reduce", one), ("extract", Grid::Invocations(n))]);
        let stages = steps.into_iter().map(|(name, grid)| Ok((buffers.stage(name, &layout.shape)?, grid)));
        Ok(Self { stages: stages.collect::<Result<_>>()?, buffers, layout })
    }

    /// Scores the `uploaded` directions, or those that the `source` stage makes.
    pub fn score(
        &self,
        params: Params,
        uploaded: usize,
        source: Option<(&Stage, Grid)>,
    ) -> Result<(Report, Vec<Label>)> {
        self.buffers.write("params", &[params]);
        let counters = Counters { candidates: uploaded as u32, ..Counters::default() };
        let stages: Vec<_> =
            source.into_iter().chain(self.stages.iter().map(|(stage, grid)| (stage, *grid))).collect();
        let (report, labels) = self.buffers.submit::<u32>(counters, &stages, "labels", params.n as usize)?;
        Ok((report, labels.into_iter().map(|label| Label::try_from(label).unwrap_or(Label::MAX)).collect()))
    }
}
