//! The `lrqo` crate.

use std::fmt::Display;
use std::hash::Hash;
use std::str::FromStr;
use std::sync::atomic::AtomicBool;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use lrqo::{
    ArcsForm, BoundBy, BoundCost, Check, Checkpoint, Complex64, Control, Device, DeviceInfo, DeviceShare,
    Diagnostic, Embedding, Error, Factor, Guarantee, Inspection, Label, Message, Method, MethodCost,
    ObjectiveKind, PlannedStep, Polish, Problem, Progress, Sampler, Scoring, Seconds, Setting, Settings,
    Shard, ShardRecord, Solution, Status,
};
use serde::Serialize;

use crate::{Plain, Stored, assert_names, assert_traits};

fn factor() -> Factor {
    Factor::new(40, 2, (0..80).map(|at| Complex64::cis(f64::from(at * at)))).unwrap()
}

#[test]
fn types_keep_their_traits_and_names() {
    assert_traits!(Problem, Factor, Settings, Solution, Inspection, MethodCost, Check, DeviceInfo: Plain);
    assert_traits!(Error, Device, Shard, ShardRecord, Checkpoint, DeviceShare, Guarantee, Seconds, Progress: Plain);
    assert_traits!(Solution, Checkpoint, Device, Shard, ShardRecord, DeviceShare, Guarantee, Seconds: Stored + PartialEq);
    assert_traits!(Inspection, MethodCost, Check, DeviceInfo: Serialize);
    assert_traits!(Error, Device, Shard, Checkpoint: Eq);
    assert_traits!(Shard, Guarantee, Seconds, Progress: Copy);
    assert_traits!(Settings, Control, Device, Seconds: Default + Clone + Send + Sync);
    assert_traits!(Device, Shard: Display + FromStr<Err = Error>);
    assert_traits!(Factor: PartialEq);
    assert_traits!(Settings: serde::de::DeserializeOwned);
    assert_traits!(Error: std::error::Error);
    assert_traits!(Method, Polish, Embedding, Sampler, ArcsForm, Scoring, ObjectiveKind, Status: Hash);

    assert_names!(Method, Error: Auto = "auto", Enumerate = "enumerate", Sweep = "sweep", Arcs = "arcs", Bound = "bound");
    assert_names!(Method, Error: Sample = "sample", Random = "random", Greedy = "greedy", Anneal = "anneal");
    assert_names!(Method, Error: Tabu = "tabu", Genetic = "genetic", Sdp = "sdp", Eliminate = "eliminate");
    assert_names!(Method, Error: Branch = "branch");
    assert_names!(Polish, Error: None = "none", Greedy = "greedy", Anneal = "anneal", Tabu = "tabu");
    assert_names!(Polish, Error: Auto = "auto", Default = "default");
    assert_names!(Embedding, Error: Spectral = "spectral", Normalized = "normalized", Relaxed = "relaxed");
    assert_names!(Sampler, Error: Sphere = "sphere", NullVector = "null-vector");
    assert_names!(ArcsForm, Error: Auto = "auto", Table = "table", TableFree = "table-free");
    assert_names!(Scoring, Error: Full = "full", LowRank = "low-rank");
    assert_names!(ObjectiveKind, Error: Cut = "cut", Quadratic = "quadratic", Qubo = "qubo", Ising = "ising");
    assert_names!(Status, Error: Optimal = "optimal", Exhaustive = "exhaustive", Heuristic = "heuristic");
    assert_names!(Status, Error: Partial = "partial");
    assert_names!(BoundBy, Error: Terms = "terms", LowRank = "low-rank", ShiftedTruncation = "shifted-truncation");
    assert_names!(BoundBy, Error: FactorDual = "factor-dual", Certificate = "certificate", Cycles = "cycles");
    assert_names!(BoundBy, Error: Sdp = "sdp", SdpTruncation = "sdp-truncation", Elimination = "elimination");
    assert_names!(BoundBy, Error: Branch = "branch");

    let (label, notice): (Label, &'static str) = (0u16, lrqo::NOTICE);
    assert_eq!((label, notice), (0, "lrqo::notice"));
    let limits: [usize; 2] = [lrqo::MAX_K, lrqo::MAX_SIZE];
    assert!(limits[0] >= 1024 && limits[1] >= 50_000_000);
}

#[test]
fn errors_keep_their_variants() {
    for make in [Error::Invalid, Error::Device, Error::Failed] {
        assert_eq!(make(String::from("cause")).to_string(), "cause");
    }
    let (problem, mut settings) = (Problem::factor(factor()), Settings::default());
    settings.rank = Some(0);
    assert!(matches!(settings.validate(), Err(Error::Invalid(cause)) if cause.contains("--rank")));
    assert!(
        matches!(lrqo::solve(&problem, &settings), Err(Error::Invalid(cause)) if cause.contains("--rank"))
    );
    (settings.rank, settings.device) = (None, "gpu:99".parse().unwrap());
    assert!(matches!(lrqo::solve(&problem, &settings), Err(Error::Device(_))));
}

#[test]
fn a_diagnostic_holds_its_settings_as_data() {
    assert_traits!(Diagnostic, Message, Setting: Plain + Eq);
    let mut settings = Settings::default();
    settings.time_limit = Some(-1.0);
    let solved = lrqo::solve_diagnosed(&Problem::factor(factor()), &settings, &Control::default());
    let diagnostic: Diagnostic = solved.unwrap_err();
    assert_eq!(diagnostic.setting(), Some("time_limit"));
    assert_eq!(diagnostic.message().settings().next().map(Setting::flag), Some("--time-limit".into()));
    assert_eq!(diagnostic.spell(Setting::flag), Error::from(diagnostic));

    let message = Message::from("use ").with_setting("k", Some("2")).with(" here");
    assert_eq!(
        message.spell(|setting| format!("{}={:?}", setting.name, setting.value)),
        "use k=Some(\"2\") here"
    );
    assert!(Method::Bound.uses_factor() && !Method::Tabu.uses_factor());
}

#[test]
fn problems_are_built_and_scored() -> Result<(), Error> {
    let real = Factor::new(2, 1, [1.0, -2.0])?;
    let (rows, columns, entries): (usize, usize, &[Complex64]) =
        (real.rows(), real.columns(), real.entries());
    assert_eq!((rows, columns, entries[1].re), (2, 1, -2.0));

    let graph =
        Problem::graph(2, vec![(0usize, 1usize, 3.0f64)])?.with_names(vec!["a".into(), "b".into()])?;
    let names: Option<&[String]> = graph.names();
    assert_eq!((names.unwrap().len(), graph.n(), graph.edges(), graph.default_k()), (2, 2, Some(1), 3));
    let problems = [
        (graph, ObjectiveKind::Cut, 3.0),
        (Problem::matrix::<f64>(2, [(0, 1, 1.0)])?, ObjectiveKind::Quadratic, -1.0),
        (Problem::matrix(2, [(0, 1, Complex64::ONE)])?, ObjectiveKind::Quadratic, -1.0),
        (Problem::factor(real), ObjectiveKind::Quadratic, 9.0),
        (Problem::qubo(2, [(1, 1, 5.0)])?, ObjectiveKind::Qubo, 5.0),
        (Problem::ising(2, [(1, 1, 5.0), (0, 1, 1.0)])?.with_offset(0.5)?, ObjectiveKind::Ising, -5.5),
    ];
    for (problem, objective, score) in problems {
        assert_eq!((problem.objective(), problem.score(&[0, 1], 2)?), (objective, score));
    }
    Ok(())
}

#[test]
fn every_setting_is_taken_and_every_field_of_a_solution_is_filled() -> Result<(), Error> {
    let mut settings = Settings::default();
    settings.k = Some(4usize);
    settings.rank = Some(2usize);
    settings.method = Method::Sample;
    settings.polish = Polish::Greedy;
    settings.embedding = None::<Embedding>;
    settings.scoring = Scoring::Full;
    settings.factor = Some(factor());
    settings.device = "cpu".parse()?;
    settings.minimize = false;
    settings.seed = 7u64;
    settings.threads = Some(1usize);
    settings.time_limit = Some(1e4f64);
    settings.tolerance = Some(1e-8f64);
    settings.arcs = ArcsForm::Auto;
    settings.sampler = Sampler::Sphere;
    settings.samples = None::<u64>;
    settings.epsilon = Some(0.1f64);
    settings.delta = Some(0.5f64);
    settings.start = Some(vec![0u16; 40]);
    settings.sdp_bound = true;
    settings.memory_limit = Some(1.5);
    settings.shard = None::<Shard>;
    settings.validate()?;
    let stored = serde_json::json!({
        "k": 4, "rank": 2, "method": "sample", "polish": "greedy", "embedding": null, "score": "full",
        "device": "cpu", "minimize": false, "seed": 7, "threads": 1, "time_limit": 1e4, "tolerance": 1e-8,
        "arcs": "auto", "sampler": "sphere", "samples": null, "epsilon": 0.1, "delta": 0.5, "start": vec![0; 40],
        "sdp_bound": true, "memory_limit": 1.5, "shard": null,
    });
    let solve: fn(&Problem, &Settings) -> Result<Solution, Error> = lrqo::solve;
    let problem = Problem::factor(factor());
    let found = solve(&problem, &settings)?;
    assert_eq!(solve(&problem, &serde_json::from_value(stored).unwrap())?.labels, found.labels);

    let whole: (u32, usize, Option<usize>, usize, usize, u64, u64) =
        (found.format_version, found.n, found.edges, found.k, found.rank, found.seed, found.candidates);
    assert_eq!(whole, (1, 40, None, 4, 2, 7, 7));
    assert_eq!(
        (found.objective, found.minimize, found.status),
        (ObjectiveKind::Quadratic, false, Status::Heuristic)
    );
    assert_eq!((found.method, found.polish, found.scoring), (Method::Sample, Polish::Greedy, Scoring::Full));
    assert_eq!(
        (found.embedding, found.residual, found.lower_bound),
        (None::<Embedding>, None::<f64>, None::<f64>)
    );
    let scores: [f64; 3] = [found.search_score, found.score, found.upper_bound.unwrap()];
    assert!(scores.is_sorted() && (0f64..1.0).contains(&found.gap));
    let Guarantee { ratio, probability, .. } = found.guarantee.unwrap();
    assert!(ratio > 0.4f64 && probability == 0.5f64);
    let Seconds { read, factor, search, polish, bound, total, .. } = found.seconds;
    assert!([read, factor, search, polish, bound].iter().all(|seconds: &f64| *seconds <= total));
    let parts: (String, String, Vec<DeviceShare>, Vec<Label>) =
        (found.version, found.device, found.devices, found.labels);
    let DeviceShare { device, share, candidates_per_second, dropped, .. } = parts.2[0].clone();
    assert!(!parts.0.is_empty() && parts.1 == device && parts.3.len() == 40);
    assert!(share == 1f64 && candidates_per_second > 0f64 && !dropped);
    assert_eq!((found.shard, found.names), (None::<ShardRecord>, None::<Vec<String>>));
    Ok(())
}

#[test]
fn a_search_is_watched_resumed_split_and_merged() -> Result<(), Error> {
    let solve_with: fn(&Problem, &Settings, &Control) -> Result<Solution, Error> = lrqo::solve_with;
    let (problem, mut settings) = (Problem::factor(factor()), Settings::default());
    let kept = Arc::new(Mutex::new(None::<Checkpoint>));
    let keep = kept.clone();
    let control = Control::default()
        .interrupt_on(Arc::new(AtomicBool::new(false)))
        .on_progress(|progress: Progress| {
            let (stage, fraction): (&'static str, f64) = (progress.stage, progress.fraction);
            assert!(!stage.is_empty() && (0.0..=1.0).contains(&fraction));
        })
        .on_checkpoint(Duration::from_secs(1), move |checkpoint: &Checkpoint| -> std::io::Result<()> {
            *keep.lock().unwrap() = Some(checkpoint.clone());
            Ok(())
        });
    let control =
        control.on_partial(Duration::from_secs(10), |_: &Solution| -> std::io::Result<()> { Ok(()) });
    let whole = solve_with(&problem, &settings, &control)?;
    let mut seconds = whole.seconds;
    seconds.add_reading(2.0);
    assert!(seconds.best >= Some(2f64) && whole.optimal() == (whole.status == Status::Optimal));
    let mut modest = settings.clone();
    (modest.target, modest.gap) = (Some(whole.score), Some(0f64));
    assert_eq!(lrqo::solve(&problem, &modest)?.score, whole.score);
    let resuming = Control::default().resume_from(kept.lock().unwrap().take().unwrap());
    assert_eq!(solve_with(&problem, &settings, &resuming)?.score, whole.score);

    let shard: Shard = "1/2".parse()?;
    assert_eq!((shard.index(), shard.count(), shard.to_string()), (1usize, 2usize, "1/2".into()));
    settings.shard = Some(shard);
    let merged: Solution = lrqo::merge([("part", &lrqo::solve(&problem, &settings)?)])?;
    assert_eq!(merged.shard.unwrap().missing(), vec![0usize]);
    Ok(())
}

#[test]
fn distinct_answers_are_kept_with_and_without_a_proof() -> Result<(), Error> {
    assert_traits!(lrqo::Alternative: Plain + Stored + PartialEq);
    let mut settings = Settings::default();
    (settings.keep, settings.k) = (5usize, Some(2));
    // The best cuts of a path leave its lightest edges uncut: none, 1, 2, and then 3 or 1 + 2.
    let path = Problem::graph(300, (1..300).map(|i| (i - 1, i, i as f64)))?;
    let found = lrqo::solve(&path, &settings)?;
    let losses: Vec<f64> = found.alternatives.iter().map(|answer| 44850.0 - answer.score).collect();
    assert_eq!(
        (losses, found.alternatives_proven, found.offset),
        (vec![0., 1., 2., 3., 3.], Some(true), path.offset())
    );

    let wide = Problem::graph(80, (0..6400).map(|at| (at / 80, at % 80, (at as f64).powi(2).sin())))?;
    // With more memory, `branch` would rank them.
    settings.memory_limit = Some(1e-4);
    let found = lrqo::solve(&wide, &settings)?;
    assert_eq!((found.alternatives.len(), found.alternatives_proven), (5, Some(false)));
    assert!(
        found.alternatives.is_sorted_by(|a, b| a.score > b.score)
            && found.alternatives[4].score > 0.97 * found.score
    );
    for lrqo::Alternative { score, labels, .. } in found.alternatives {
        assert_eq!(wide.score(&labels, 2)?, score);
    }
    Ok(())
}

#[test]
fn every_stage_is_reported_with_the_best_score_and_bound() -> Result<(), Error> {
    type Listener = Box<dyn Fn(Progress) + Send + Sync>;
    let heard = |listen: fn(Control, Listener) -> Control| {
        let (reports, mut settings) = (Arc::new(Mutex::new(Vec::new())), Settings::default());
        let keep = reports.clone();
        (settings.minimize, settings.threads) = (true, Some(1));
        let control =
            listen(Control::default(), Box::new(move |progress| keep.lock().unwrap().push(progress)));
        let edges = (0..3600).map(|at| (at / 60, at % 60, (at as f64).powi(2).sin()));
        let solution = lrqo::solve_with(&Problem::graph(60, edges)?, &settings, &control)?;
        Ok::<_, Error>((solution, std::mem::take(&mut *reports.lock().unwrap())))
    };
    let (solution, reports) = heard(Control::on_any_stage)?;
    for stage in ["factor", "search", "polish", "bound"] {
        assert!(reports.iter().any(|progress| progress.stage == stage), "{stage}");
    }
    let (scores, bounds): (Vec<f64>, Vec<f64>) =
        reports.iter().filter_map(|each| each.score.zip(each.bound)).unzip();
    assert!(scores.is_sorted_by(|a, b| a >= b) && bounds.is_sorted() && bounds[0] < bounds[bounds.len() - 1]);
    approx::assert_relative_eq!(scores[scores.len() - 1], solution.score, max_relative = 1e-9);
    assert!(bounds.last().copied() <= solution.lower_bound);
    assert!(
        heard(Control::on_progress)?.1.iter().all(|progress| ["search", "polish"].contains(&progress.stage))
    );
    Ok(())
}

#[test]
fn problems_and_devices_are_inspected() -> Result<(), Error> {
    let factorize: fn(&Problem, &Settings) -> Result<Factor, Error> = lrqo::factorize;
    let inspect: fn(&Problem, &Settings) -> Result<Inspection, Error> = lrqo::inspect;
    let (problem, settings) = (Problem::factor(factor()), Settings::default());
    assert_eq!(factorize(&problem, &settings)?, factor());

    let found = inspect(&problem, &settings)?;
    let sizes: (usize, Option<usize>, usize, usize) = (found.n, found.edges, found.k, found.rank);
    assert_eq!(
        (sizes, found.objective, found.auto),
        ((40, None, 3, 2), ObjectiveKind::Quadratic, Method::Bound)
    );
    let Inspection { lowest_eigenvalue, residual, energy_captured, eigengap, incoherence, .. } = found;
    let figures =
        [lowest_eigenvalue, residual, energy_captured, eigengap, incoherence, found.truncation_error_bound];
    let eigenvalues: Vec<f64> = found.eigenvalues;
    assert!(eigenvalues.iter().chain(&figures).all(|figure| *figure >= 0.0));
    let costs: Vec<MethodCost> = found.methods;
    let MethodCost { estimated_seconds, note, .. } =
        costs.into_iter().find(|cost| cost.method == Method::Bound).unwrap();
    let texts: [String; 3] = [found.verdict, found.auto_reason, note];
    assert!(estimated_seconds > Some(0f64) && texts.iter().all(|text| !text.is_empty()));

    let BoundCost { bound_by, estimated_seconds, note, .. } = found.bounds[0].clone();
    let cost: (BoundBy, Option<f64>, String) = (bound_by, estimated_seconds, note);
    assert!(!cost.2.is_empty());
    assert_eq!(lrqo::solve(&problem, &settings)?.bound_by, Some(BoundBy::LowRank));

    let PlannedStep { step, core_seconds, most_seconds, reason, .. } = found.plan[0].clone();
    let planned: (String, Option<f64>, Option<f64>, String) = (step, core_seconds, most_seconds, reason);
    assert!(found.plan[0].to_string().contains(&planned.3));
    let advice: fn(&Solution) -> Option<&Message> = Solution::advice;
    assert_eq!(advice(&lrqo::solve(&problem, &settings)?), None);

    let devices: Vec<DeviceInfo> = lrqo::devices();
    assert!(devices[0].available);
    let DeviceInfo { id, name, hardware_gpu, details, .. } = devices[0].clone();
    assert!(!hardware_gpu && [&id, &name, &details].map(String::is_empty) == [false; 3]);
    let checks: Vec<Check> = lrqo::self_test(&id.parse::<Device>()?);
    let check: (&'static str, Option<String>, f64) =
        (checks[0].name, checks[0].failure.clone(), checks[0].seconds);
    assert!(!check.0.is_empty() && check.1.is_none() && check.2 >= 0.0);
    for device in ["auto", "all", "cpu", "gpu:1", "gpu:0,gpu:1,cpu"] {
        assert_eq!(device.parse::<Device>()?.to_string(), device);
    }
    assert_eq!("gpu".parse::<Device>()?, "gpu:0".parse()?);
    Ok(())
}
