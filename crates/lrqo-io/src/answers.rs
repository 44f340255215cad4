//! The answers of a batch in little memory, and the files of arrays that are made from them.

use std::f64::consts::TAU;
use std::io::{self, BufWriter, Write};
use std::path::Path;

use lrqo::{Complex64, Label, Solution, Unsolved};
use zip::write::{SimpleFileOptions, StreamWriter, ZipWriter};

use crate::error::{Error, Result, require};
use crate::formats::mat::write::{self as mat, Values};
use crate::formats::npy;
use crate::results::RESULT_VERSION;

/// A kind of file that [`Answers`] can be written as.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ArrayFormat {
    /// NumPy's.
    Npz,
    /// MATLAB's version 5.
    Mat,
}

impl ArrayFormat {
    /// The one that the file's extension names, if it can hold so many `labels` in all.
    pub fn of(path: &Path, labels: usize) -> Result<Self> {
        let format = || match path.extension().map(|extension| extension.to_ascii_lowercase()) {
            Some(extension) if extension == "npz" => Ok(Self::Npz),
            Some(extension) if extension == "mat" => {
                require!(
                    labels <= mat::MOST_BYTES / size_of::<Complex64>(),
                    [
                        "a .mat file holds 2 GB an array, which is too little for {labels} phases: write .npz, or use "(
                            shard
                        )
                    ]
                );
                Ok(Self::Mat)
            }
            _ => Err(Error::new("the arrays' file must end in .npz or .mat")),
        };
        format().map_err(|error| error.in_file(&path.display().to_string()))
    }
}

#[derive(Clone, Debug)]
struct Row {
    index: usize,
    /// Empty if the problem was not solved.
    labels: std::ops::Range<usize>,
    score: f64,
    bound: f64,
    is_optimal: bool,
}

/// The labels, scores and bounds of many problems that have one K.
#[derive(Clone, Debug, Default)]
pub struct Answers {
    rows: Vec<Row>,
    labels: Vec<Label>,
    /// The state of each label, unless they are the roots of unity.
    z: Vec<[f64; 2]>,
    k: usize,
    largest_n: usize,
    is_single: bool,
}

impl Answers {
    /// Adds the next answer.
    pub fn push(&mut self, answer: std::result::Result<&Solution, &Unsolved>) {
        let start = self.labels.len();
        self.rows.push(match answer {
            Ok(solution) => {
                self.labels.extend(&solution.labels);
                if !solution.z.is_empty() {
                    self.z.resize(start, [f64::NAN; 2]);
                    self.z.extend(&solution.z);
                }
                (self.k, self.largest_n) = (solution.k, self.largest_n.max(solution.n));
                Row {
                    index: solution.index.unwrap_or(0),
                    labels: start..self.labels.len(),
                    score: solution.score,
                    bound: solution.upper_bound.or(solution.lower_bound).unwrap_or(f64::NAN),
                    is_optimal: solution.optimal(),
                }
            }
            Err(unsolved) => Row {
                index: unsolved.index,
                labels: start..start,
                score: f64::NAN,
                bound: f64::NAN,
                is_optimal: false,
            },
        });
        self.is_single = self.rows.len() == 1 && answer.is_ok_and(|solution| solution.index.is_none());
    }

    fn label(&self, i: usize, j: usize) -> Option<Label> {
        self.labels[self.rows[i].labels.clone()].get(j).copied()
    }

    /// Writes `labels`, `z`, `score`, `bound`, `optimal` and `index`, with the batch first. Where a problem has no
    /// label, because it failed or is shorter than others, `labels` holds −1 and `z` NaN.
    pub fn write_arrays(&self, out: impl Write, format: ArrayFormat) -> io::Result<()> {
        let roots: Vec<Complex64> =
            (0..self.k).map(|label| Complex64::cis(TAU * label as f64 / self.k as f64)).collect();
        let label = |i: usize, j: usize| self.label(i, j).map_or(-1, i32::from);
        let phase = |i: usize, j: usize| {
            let chosen = self.label(i, j).and_then(|label| match self.z.get(self.rows[i].labels.start + j) {
                Some(&[re, im]) if !re.is_nan() => Some(Complex64::new(re, im)),
                _ => roots.get(usize::from(label)).copied(),
            });
            chosen.unwrap_or(Complex64::new(f64::NAN, f64::NAN))
        };
        let (rows, count, n) = (&self.rows, self.rows.len(), self.largest_n);
        if format == ArrayFormat::Mat {
            let out = &mut BufWriter::new(out);
            mat::header(out)?;
            mat::array(out, "format_version", [1, 1], Values::Real(&|_, _| RESULT_VERSION.into()))?;
            mat::array(out, "labels", [count, n], Values::Real(&|i, j| label(i, j).into()))?;
            mat::array(out, "z", [count, n], Values::Complex(&phase))?;
            mat::array(out, "score", [count, 1], Values::Real(&|i, _| rows[i].score))?;
            mat::array(out, "bound", [count, 1], Values::Real(&|i, _| rows[i].bound))?;
            mat::array(out, "optimal", [count, 1], Values::Logical(&|i, _| rows[i].is_optimal))?;
            mat::array(out, "index", [count, 1], Values::Real(&|i, _| rows[i].index as f64))?;
            return out.flush();
        }
        let mut archive = ZipWriter::new_stream(out);
        let (zip, table) = (&mut archive, &[count, n][usize::from(self.is_single)..]);
        let (list, places) =
            (&table[..table.len() - 1], || (0..count).flat_map(|i| (0..n).map(move |j| (i, j))));
        add_npy(zip, "format_version", &[], [RESULT_VERSION].into_iter())?;
        add_npy(zip, "labels", table, places().map(|(i, j)| label(i, j)))?;
        add_npy(zip, "z", table, places().map(|(i, j)| phase(i, j)))?;
        add_npy(zip, "score", list, rows.iter().map(|row| row.score))?;
        add_npy(zip, "bound", list, rows.iter().map(|row| row.bound))?;
        add_npy(zip, "optimal", list, rows.iter().map(|row| row.is_optimal))?;
        add_npy(zip, "index", list, rows.iter().map(|row| row.index as i64))?;
        archive.finish()?.flush()
    }

    /// Writes `index,vertex,label` rows. The vertices count from 1.
    pub fn write_csv(&self, mut out: impl Write) -> io::Result<()> {
        writeln!(out, "index,vertex,label")?;
        self.rows.iter().try_for_each(|Row { index, labels, .. }| {
            (1..)
                .zip(&self.labels[labels.clone()])
                .try_for_each(|(vertex, label)| writeln!(out, "{index},{vertex},{label}"))
        })
    }

    /// Writes a line of JSON for each problem that was solved, with the few fields that are kept.
    pub fn write_json(&self, mut out: impl Write) -> io::Result<()> {
        for Row { index, labels, score, bound, is_optimal } in
            self.rows.iter().filter(|row| !row.labels.is_empty())
        {
            let line = serde_json::json!({
                "format_version": RESULT_VERSION, "index": index, "k": self.k, "score": score, "bound": bound,
                "optimal": is_optimal, "labels": self.labels[labels.clone()],
            });
            writeln!(out, "{line}")?;
        }
        Ok(())
    }
}

fn add_npy<T: npyz::AutoSerialize>(
    zip: &mut ZipWriter<StreamWriter<impl Write>>,
    name: &str,
    shape: &[usize],
    values: impl Iterator<Item = T>,
) -> io::Result<()> {
    let options = SimpleFileOptions::default().compression_method(zip::CompressionMethod::Stored);
    zip.start_file(format!("{name}.npy"), options.large_file(true))?;
    let mut out = BufWriter::new(zip);
    npy::write(&mut out, shape, values)?;
    out.flush()
}
