//! Standard output and output files.

use std::io::{self, BufWriter, IsTerminal, Write};
use std::ops::Range;
use std::path::{Path, PathBuf};

use lrqo::Solution;
use lrqo_io::{Answers, ArrayFormat};
use serde::Serialize;

use crate::args::OutputArgs;
use crate::failure::{Failure, Result};
use crate::partial::Partial;
use crate::summary::{Asked, summary};

/// A reader that closes the pipe early has all that it wanted.
pub fn print(fill: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Result<()> {
    let mut out = BufWriter::new(io::stdout().lock());
    match fill(&mut out).and_then(|()| out.flush()) {
        Err(error) if error.kind() != io::ErrorKind::BrokenPipe => {
            Err(Failure::Other(format!("cannot write to standard output: {error}")))
        }
        _ => Ok(()),
    }
}

pub fn json(out: &mut dyn Write, value: &impl Serialize) -> io::Result<()> {
    // A buffer whose type is known here spares a call for each label.
    let mut buffer = BufWriter::new(out);
    serde_json::to_writer(&mut buffer, value)?;
    writeln!(buffer)?;
    buffer.into_inner().map(drop).map_err(io::IntoInnerError::into_error)
}

pub fn save(path: &Path, fill: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Result<()> {
    if path == Path::new("-") {
        return print(fill);
    }
    lrqo_io::write_file(path, fill).map_err(|error| cannot_write(path, &error))
}

pub fn cannot_write(path: &Path, error: &io::Error) -> Failure {
    Failure::Other(format!("cannot write {}: {error}", path.display()))
}

/// One spelling for each file.
pub fn resolved(path: &Path) -> Option<PathBuf> {
    path.canonicalize().or_else(|_| std::path::absolute(path)).ok()
}

/// Refuses, before any work, outputs that cannot be written or that would replace another of the command's files.
pub fn check_outputs<'a>(
    outputs: &[Option<&'a Path>],
    inputs: impl IntoIterator<Item = &'a Path>,
) -> Result<()> {
    let mut taken: Vec<_> = inputs.into_iter().map(resolved).collect();
    for &path in outputs.iter().flatten().filter(|&&path| path != Path::new("-")) {
        let refuse = |cause: &dyn std::fmt::Display| {
            Failure::Usage(format!("cannot write {}: {cause}", path.display()))
        };
        if taken.contains(&resolved(path)) && !path.starts_with("/dev/null") {
            return Err(refuse(&"the command already uses that file"));
        }
        lrqo_io::check_writable(path).map_err(|error| refuse(&error))?;
        taken.push(resolved(path));
    }
    Ok(())
}

pub fn is_printed(path: &Option<PathBuf>) -> bool {
    path.as_deref() == Some(Path::new("-"))
}

impl OutputArgs {
    /// Refuses a file of arrays that is of no known format, or cannot hold so many labels.
    pub fn check_arrays(&self, labels: usize) -> Result<()> {
        self.arrays.iter().try_for_each(|path| Ok(ArrayFormat::of(path, labels).map(drop)?))
    }

    pub fn save_arrays(&self, answers: &Answers) -> Result<()> {
        self.arrays.iter().try_for_each(|path| {
            let format = ArrayFormat::of(path, 0)?;
            save(path, |out| answers.write_arrays(out, format))
        })
    }

    pub fn check_streams(&self) -> Result<()> {
        self.check_arrays(0)?;
        if is_printed(&self.csv) && (self.json || is_printed(&self.output)) {
            return Err(Failure::Usage("the labels and the result cannot both go to standard output".into()));
        }
        Ok(())
    }
}

pub fn check_binary_output(path: &Path) -> Result<()> {
    if path == Path::new("-") && io::stdout().is_terminal() {
        return Err(Failure::Usage("this writes a binary .npy file: name it with -o".into()));
    }
    Ok(())
}

pub fn deliver(
    solution: &Solution,
    asked: Asked,
    args: &OutputArgs,
    partial: Option<&Partial>,
) -> Result<()> {
    let result = args.output.as_deref().map_or(Ok(()), |path| save(path, |out| json(out, solution)));
    partial.into_iter().filter(|_| result.is_ok()).for_each(Partial::remove);
    let labels =
        args.csv.as_deref().map_or(Ok(()), |path| save(path, |out| lrqo_io::write_labels(out, solution)));
    let mut answers = Answers::default();
    if args.arrays.is_some() {
        answers.push(Ok(solution));
    }
    let (saved, has_printed) = (
        result.and(labels).and(args.save_arrays(&answers)),
        is_printed(&args.output) || is_printed(&args.csv),
    );
    // If a file cannot be written, standard output keeps the answer from being lost.
    if (saved.is_err() && !is_printed(&args.output)) || (args.json && !has_printed) {
        print(|out| json(out, solution))?;
    } else if !has_printed {
        print(|out| summary(out, solution, asked))?;
    }
    saved
}

/// Exact, but with an exponent where plain digits would be unreadable.
pub fn number(value: f64) -> String {
    if value == 0.0 || (1e-4..1e16).contains(&value.abs()) {
        format!("{}", value + 0.0)
    } else {
        format!("{value:e}")
    }
}

/// Rounded to so many significant digits.
pub fn rounded(value: f64, digits: usize) -> String {
    number(format!("{value:.*e}", digits - 1).parse().unwrap_or(value))
}

/// Such as `0-3,7`.
pub fn spans(runs: impl IntoIterator<Item = Range<usize>>) -> String {
    let span = |run: Range<usize>| {
        if run.len() > 1 { format!("{}-{}", run.start, run.end - 1) } else { run.start.to_string() }
    };
    runs.into_iter().map(span).collect::<Vec<_>>().join(",")
}
