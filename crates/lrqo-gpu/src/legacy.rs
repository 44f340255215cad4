//! What serves only the files that earlier releases stored.

use std::path::Path;

use lrqo::ObjectiveKind;
use lrqo_io::{Format, Kind, Labelling, ReadOptions, Separator};

use crate::bench::journal::Record;
use crate::bench::plan::Cell;

/// Whether this is a result of the first release, whose scores leave out a model's offset.
pub fn omits_the_offset(claimed: &Labelling) -> bool {
    claimed.score.is_some() && claimed.offset.is_none()
}

/// The ways in which the first release may have read the input of this result, or none if it did not write the
/// result. It took some files for what they are not, and its results are right for that reading.
pub fn first_release_readings(input: &Path, result: &Path, given: &ReadOptions) -> Vec<ReadOptions> {
    // Standard input and pipes cannot be read a second time.
    let stored = (input.is_file() && result.is_file()).then(|| lrqo_io::read_solution(result).ok()).flatten();
    let kinds: &[Kind] =
        match stored.filter(|stored| stored.bound_by.is_none()).map(|stored| stored.objective) {
            None => &[],
            Some(ObjectiveKind::Cut) => &[Kind::Graph],
            Some(ObjectiveKind::Qubo) => &[Kind::Qubo],
            Some(_) => &[Kind::Matrix, Kind::Factor],
        };
    let layouts = [
        (None, None),
        (Some(Format::Edges), None),
        (Some(Format::Gset), None),
        (Some(Format::Csv), None),
        (Some(Format::Edges), Some(Separator::Comma)),
    ];
    let reading = |kind: Kind, (format, separator): (Option<Format>, Option<Separator>)| {
        let mut options = given.clone();
        (options.kind, options.format) = (options.kind.or(Some(kind)), options.format.or(format));
        options.separator = options.separator.or(separator);
        // It took the weights of any other format, whatever this said.
        options.weight_column.take_if(|_| format.is_none());
        options
    };
    kinds.iter().flat_map(|&kind| layouts.map(|layout| reading(kind, layout))).collect()
}

/// The first release annealed on the CPU alone, and so stored a baseline's run without its device. This finds such a
/// record for a run that names the CPU.
pub fn record_without_the_cpu<'a>(
    cell: &Cell,
    stored_under: impl Fn(&str) -> Option<&'a Record>,
) -> Option<&'a Record> {
    let mut as_stored = cell.clone();
    as_stored.settings.remove("device").filter(|device| device == "cpu" && !cell.uses_factor())?;
    stored_under(&as_stored.key()).filter(|record| {
        record.result.as_ref().is_none_or(|result| result.device == "cpu" && result.polish_devices.is_empty())
    })
}
