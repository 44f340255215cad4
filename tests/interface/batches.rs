//! Channels and batches, in both crates.

use std::path::Path;

use lrqo::{BatchRecord, Complex64, Control, Diagnostic, Error, Problem, Settings, Solution, Unsolved};
use lrqo_io::{Answers, ArrayFormat, Batch, Format, Kind, Labelling, ReadOptions, Reading};

use crate::{Plain, Stored, assert_names, assert_traits};

#[test]
fn a_batch_is_read_solved_and_written() {
    assert_traits!(BatchRecord, Unsolved: Plain + Stored + Eq);
    assert_traits!(Answers, ArrayFormat: Plain);
    assert_traits!(Batch, Reading: Send + Sync + std::fmt::Debug);
    assert_names!(Kind, lrqo_io::Error: Channel = "channel");
    let channel: Result<Problem, Error> = Problem::channel(1, 2, [1.0, 2.0]);
    assert_eq!(channel.unwrap().with_direct_path([Complex64::I]).unwrap().score(&[0, 0], 2), Ok(10.0));

    let (folder, mut options) = (tempfile::tempdir().unwrap(), ReadOptions::default());
    let path = |name: &str| folder.path().join(name);
    std::fs::write(path("H.csv"), "1.5,2,3\n4.5,5,6\n").unwrap();
    std::fs::write(path("d.csv"), "0.5\n1.5\n").unwrap();
    (options.axes, options.direct) = (Some("bn".into()), Some(path("d.csv").display().to_string()));
    assert!(matches!(Reading::of_bytes("file", b"1+2j,3\n", &ReadOptions::default()), Ok(Reading::One(_))));
    let Reading::Many(batch) = Reading::of_file(&path("H.csv"), &options).unwrap() else { panic!() };
    assert_eq!(
        (batch.size(), batch.largest_n(), batch.format, batch.kind),
        (2, 3, Format::Csv, Kind::Channel)
    );
    assert!(batch.description.contains("2 channels") && batch.warnings.is_empty());

    let (mut answers, mut records) = (Answers::default(), Vec::new());
    let deliver = |answer: Result<Solution, Unsolved>| {
        answers.push(answer.as_ref());
        records.push(match answer {
            Ok(solution) => (solution.index.unwrap(), solution.batch.unwrap().size),
            Err(Unsolved { format_version, index, batch, error, .. }) => {
                panic!("{format_version} {index} {batch:?} {error}")
            }
        });
    };
    let solved: Result<(), Diagnostic> = lrqo::solve_batch(
        2,
        |index| batch.problem(index),
        &Settings::default(),
        &Control::default(),
        deliver,
    );
    assert_eq!((solved, records), (Ok(()), vec![(0, 2), (1, 2)]));

    assert_eq!(ArrayFormat::of(Path::new("a.mat"), 6), Ok(ArrayFormat::Mat));
    answers.write_arrays(Vec::new(), ArrayFormat::Npz).and(answers.write_csv(Vec::new())).unwrap();
    lrqo_io::write_file(&path("lines"), |out| answers.write_json(out)).unwrap();
    let mut read = Vec::new();
    lrqo_io::read_results(&path("lines"), |line: Result<Labelling, Unsolved>| read.extend(line)).unwrap();
    assert_eq!((read[1].index, read[1].batch, read[1].score), (Some(1), None, Some(289.0)));
}

#[test]
fn states_are_made_read_and_chosen() -> Result<(), Box<dyn std::error::Error>> {
    assert_traits!(lrqo::States: Plain);
    let (named, given) = (lrqo_io::read_states("qam4")?, lrqo::States::new(2, [0.0, 2.0])?);
    assert_eq!((named.k(), named.values()), (4, lrqo::States::qam(4)?.values()));
    assert_eq!(lrqo_io::Array::dense("states", [1, 2], [0.0, 2.0])?.into_states()?.values(), given.values());
    let channel = Problem::channel(1, 2, [1.0, -3.0])?.with_states(given)?;
    let z: Vec<[f64; 2]> = lrqo::solve(&channel, &Settings::default())?.z;
    assert_eq!((z, channel.states().map(lrqo::States::k)), (channel.chosen_states(&[0, 1])?, Some(2)));
    assert!(Labelling::default().z.is_empty() && ReadOptions::default().states.is_none());
    Ok(())
}

#[test]
fn a_batch_goes_on_from_its_answers() -> Result<(), lrqo::Diagnostic> {
    let channel = |index: usize| lrqo::Problem::channel(1, 2, [1.0, index as f64]);
    let (settings, control, mut first, mut second) =
        (Default::default(), Default::default(), Vec::new(), Vec::new());
    lrqo::resume_batch(3, channel, &settings, &control, [], |answer| first.push(answer))?;
    lrqo::resume_batch(3, channel, &settings, &control, first[..2].iter().cloned().map(Ok), |answer| {
        second.push(answer)
    })?;
    assert!(second.len() == 3 && second[..2] == first[..2]);
    Ok(())
}
