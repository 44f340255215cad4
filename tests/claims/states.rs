//! Channels with their own states, and detection on the roots of unity: against brute force, and against each other.

use std::collections::BTreeMap;
use std::f64::consts::TAU;

use lrqo::{Complex64, Control, Error, Label, Method, Polish, Problem, Settings, Solution, States};
use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus as Random;

use crate::{MOST_FAILURES, chosen_cases};

#[derive(Debug)]
struct Case {
    /// Row by row.
    channel: Vec<Vec<Complex64>>,
    direct: Option<Vec<Complex64>>,
    /// For each element, and whether the solver is left to take them for the roots of unity.
    states: Vec<Vec<Complex64>>,
    are_roots: bool,
    offset: f64,
    settings: Settings,
    shards: usize,
    is_in_a_batch: bool,
}

fn one_of<T: Copy>(random: &mut Random, choices: &[T]) -> T {
    *choices.choose(random).unwrap()
}

fn roots(k: usize) -> Vec<Complex64> {
    let snap = |part: f64| if (part - part.round()).abs() < 1e-12 { part.round() } else { part };
    (0..k)
        .map(|label| Complex64::cis(TAU * label as f64 / k as f64))
        .map(|z| Complex64::new(snap(z.re), snap(z.im)))
        .collect()
}

fn number(random: &mut Random, style: &str) -> Complex64 {
    let mut part = |most: i32| f64::from(random.random_range(-most..=most));
    match style {
        "signs" => part(1).into(),
        "integers" => Complex64::new(part(2), part(2)),
        "tenths" => Complex64::new(part(3), part(1)) / 10.0,
        "near ties" => Complex64::new(part(1) + 1e-8 * part(2), 1e-13 * part(1)),
        "uneven" => Complex64::new(part(9), part(9)) * 10f64.powf(part(4)),
        _ => Complex64::new(part(1 << 20), part(1 << 20)) / 1e6,
    }
}

fn received(channel: &[Vec<Complex64>], z: &[Complex64]) -> Vec<Complex64> {
    channel.iter().map(|row| row.iter().zip(z).map(|(h, z)| h * z).sum()).collect()
}

fn draw(seed: u64) -> Case {
    const STYLES: [&str; 7] = ["signs", "integers", "integers", "tenths", "near ties", "uneven", "any"];
    let random = &mut Random::seed_from_u64(seed);
    let (k, are_roots) = (one_of(random, &[2, 2, 3, 3, 4, 4, 5, 8, 9, 16, 40]), random.random_bool(0.15));
    let n = random.random_range(1..=(5000f64.ln() / (k as f64).ln()) as usize);
    let r = if are_roots { n + one_of(random, &[0, 1]) } else { one_of(random, &[1, 1, 2, 2, 3, n, n + 2]) };
    let (style, scale) = (one_of(random, &STYLES), one_of(random, &[1.0, 1.0, 1.0, 1e5, 1e-40, 3e50]));
    let mut channel: Vec<Vec<_>> =
        (0..r).map(|_| (0..n).map(|_| number(random, style) * scale).collect()).collect();
    match random.random_range(0..8) {
        0 => channel.iter_mut().for_each(|row| row[0] = row[n - 1]),
        1 => channel[0] = channel[r - 1].clone(),
        2 => channel = (0..r).map(|j| (0..n).map(|i| (scale * f64::from(i == j)).into()).collect()).collect(),
        _ => {}
    }
    let (of_states, shift) = (one_of(random, &STYLES), one_of(random, &[0.0, 0.0, 0.0, 1.0, 1000.0]));
    let list = |random: &mut Random| match random.random_range(0..6) {
        _ if are_roots => roots(k),
        0 => roots(k),
        1 if k.isqrt().pow(2) == k => States::qam(k).unwrap().values().to_vec(),
        _ => (0..k).map(|_| number(random, of_states) + shift).collect(),
    };
    let states: Vec<_> =
        if random.random() { vec![list(random); n] } else { (0..n).map(|_| list(random)).collect() };
    let sent: Vec<_> = states.iter().map(|own| one_of(random, own)).collect();
    let (signal, noise) =
        one_of(random, &[(1.0, 0.0), (1.0, 1e-7), (1.0, 0.25), (0.0, 1.0), (0.0, 1.0), (0.0, 1e3)]);
    let direct =
        received(&channel, &sent).into_iter().map(|y| number(random, style) * scale * noise - signal * y);
    let direct = Some(direct.collect()).filter(|_| are_roots || random.random_bool(0.8));

    let mut settings = Settings::default();
    (settings.k, settings.minimize) = (are_roots.then_some(k), are_roots || random.random());
    let own = if settings.minimize {
        Method::Branch
    } else if r == 1 {
        Method::Sweep
    } else {
        Method::Bound
    };
    settings.method = one_of(random, &[Method::Auto, Method::Auto, own, own, Method::Branch, Method::Greedy]);
    settings.polish = one_of(random, &[Polish::Default, Polish::Default, Polish::None]);
    settings.device = if k == 2 && random.random_bool(0.05) { "gpu" } else { "cpu" }.parse().unwrap();
    (settings.threads, settings.seed) = (Some(random.random_range(1..=2)), seed);
    settings.keep = if are_roots && style != "any" { 1 } else { one_of(random, &[1, 1, 1, 2, 7, 100]) };
    settings.time_limit = one_of(random, &[None, None, None, None, Some(0.0), Some(20.0)]);
    settings.gap = random.random_bool(0.1).then(|| one_of(random, &[0.01, 0.3, 1.0]));
    settings.target = random.random_bool(0.05).then_some(10.0 * scale * scale);
    let is_in_a_batch = random.random_bool(if are_roots { 0.7 } else { 0.2 });
    let has_start = !is_in_a_batch && settings.polish != Polish::None && random.random_bool(0.1);
    settings.start = has_start.then(|| (0..n).map(|i| (i % k) as Label).collect());
    let is_split = k == 2 && !is_in_a_batch && settings.method == Method::Branch && random.random_bool(0.3);
    let offset = if random.random_bool(0.1) { -5.0 } else { 0.0 };
    Case {
        channel,
        direct,
        states,
        are_roots,
        offset,
        settings,
        shards: if is_split { 2 } else { 1 },
        is_in_a_batch,
    }
}

impl Case {
    fn problem(&self) -> Result<Problem, Error> {
        let (n, k) = (self.states.len(), self.states[0].len());
        let mut problem =
            Problem::channel(self.channel.len(), n, self.channel.concat())?.with_offset(self.offset)?;
        if let Some(direct) = &self.direct {
            problem = problem.with_direct_path(direct.clone())?;
        }
        let lists = if self.states.iter().all(|own| *own == self.states[0]) { 1 } else { n };
        if self.are_roots {
            Ok(problem)
        } else {
            problem.with_states(States::new(k, self.states[..lists].concat())?)
        }
    }

    fn solve(&self) -> Result<Solution, Error> {
        let (problem, mut answers) = (self.problem()?, Vec::new());
        if self.is_in_a_batch {
            // The second finds the first's factorisation.
            lrqo::solve_batch(
                3,
                |_| Ok(problem.clone()),
                &self.settings,
                &Control::default(),
                |answer| answers.push(answer),
            )?;
            return answers.pop().unwrap().map_err(|unsolved| Error::Invalid(unsolved.error));
        }
        let shard = |index: usize| {
            let mut settings = self.settings.clone();
            settings.shard = (self.shards > 1).then(|| format!("{index}/{}", self.shards).parse().unwrap());
            lrqo::solve(&problem, &settings)
        };
        let mut parts = (0..self.shards).map(shard).collect::<Result<Vec<_>, _>>()?;
        if self.shards > 1 {
            lrqo::merge(parts.iter().map(|part| ("shard", part)))
        } else {
            Ok(parts.remove(0))
        }
    }

    fn z(&self, labels: &[Label]) -> Vec<Complex64> {
        self.states.iter().zip(labels).map(|(own, &label)| own[usize::from(label)]).collect()
    }

    fn power(&self, labels: &[Label]) -> f64 {
        let direct = |j: usize| self.direct.as_ref().map_or(Complex64::ZERO, |direct| direct[j]);
        received(&self.channel, &self.z(labels))
            .iter()
            .enumerate()
            .map(|(j, y)| (y + direct(j)).norm_sqr())
            .sum()
    }

    /// No sum of a receiver's terms is larger.
    fn size(&self) -> f64 {
        let largest = |i: usize| self.states[i].iter().map(|state| state.norm()).fold(0.0, f64::max);
        let terms =
            self.channel.iter().flat_map(|row| row.iter().enumerate().map(|(i, h)| h.norm() * largest(i)));
        terms.chain(self.direct.iter().flatten().map(|entry| entry.norm())).sum()
    }

    fn judge(&self, solution: &Solution) {
        let (Settings { keep, minimize, method, .. }, n, k) =
            (&self.settings, self.states.len(), self.states[0].len());
        let (sign, size) = (if *minimize { -1.0 } else { 1.0 }, self.size());
        let error = |power: f64| {
            let of_the_sum = 64.0 * f64::EPSILON * size;
            of_the_sum * (2.0 * power.sqrt() + of_the_sum)
                + f64::EPSILON * self.offset.abs()
                + (1e-13 * size).powi(2)
        };
        let labels_of =
            |code: usize| (0..n as u32).map(|i| (code / k.pow(i) % k) as Label).collect::<Vec<_>>();
        let mut all: Vec<_> =
            (0..k.pow(n as u32)).map(labels_of).map(|labels| (self.power(&labels), labels)).collect();
        all.sort_by(|a, b| (sign * b.0).total_cmp(&(sign * a.0)));
        let (optimum, mean) = (all[0].0, all.iter().map(|each| each.0).sum::<f64>() / all.len() as f64);
        let numbers = self.channel.iter().chain(&self.direct).chain(&self.states).flatten();
        let is_exact = size < 1e6 && numbers.flat_map(|z| [z.re, z.im]).all(|part| part.fract() == 0.0);
        let ignored = |power: f64| match is_exact {
            true => 0.0,
            false => 1e-9 * (power - mean).abs().min(power) + 1e-11 * power + 2.0 * error(power),
        };

        let (power, score) = (self.power(&solution.labels), solution.score - self.offset);
        assert!((score - power).abs() <= error(power), "the score is not that of the labels");
        let z: Vec<_> = solution.z.iter().map(|&[re, im]| Complex64::new(re, im)).collect();
        assert!(solution.k == k && z == if self.are_roots { Vec::new() } else { self.z(&solution.labels) });
        let bound = if *minimize { solution.lower_bound } else { solution.upper_bound }.unwrap();
        assert!(sign * bound >= sign * solution.score && bound.is_finite(), "the bound is behind the score");
        assert!(
            sign * (bound - self.offset - optimum) >= -error(optimum),
            "the bound is false: {optimum} is reached"
        );
        if solution.optimal() {
            assert!(sign * (optimum - power) <= ignored(optimum), "`optimal` is false: {optimum} is reached");
            assert!(solution.gap <= if is_exact { 0.0 } else { 1e-9 }, "`optimal` comes with a gap");
        }
        if let Some(start) = &self.settings.start {
            assert!(
                sign * (self.power(start) - power) <= 2.0 * error(power.max(self.power(start))),
                "the start was better"
            );
        }
        let is_good_enough = self.settings.gap.is_some_and(|gap| solution.gap <= gap)
            || self.settings.target.is_some_and(|target| sign * (solution.score - target) >= -1e-12 * target);
        let must_finish =
            *method != Method::Greedy && self.settings.time_limit != Some(0.0) && !is_good_enough;
        // K = 2 and the roots of unity have the other tester for this.
        let has_own_plan = k > 2 && !self.are_roots;
        if must_finish && has_own_plan {
            assert!(
                sign * (optimum - power) <= ignored(optimum) + 1e-11 * size * size,
                "a proof missed {optimum}"
            );
            let is_clear_of_rounding =
                is_exact || (self.offset == 0.0 && (optimum - mean).abs() > 1e-2 * size * size);
            let is_by_branch = matches!(method, Method::Auto | Method::Branch);
            assert!(solution.optimal() || !(is_by_branch || is_clear_of_rounding), "a proof left a gap");
            assert!(solution.alternatives_proven != Some(false) || !is_by_branch, "the list is not proven");
        }

        let kept = &solution.alternatives;
        let Some(last) = kept.last() else { return assert_eq!(*keep, 1) };
        assert!(kept.len() <= *keep && kept[0].labels == solution.labels && kept[0].score == solution.score);
        assert!(kept.is_sorted_by(|a, b| sign * a.score >= sign * b.score), "the answers are out of order");
        let listed: Vec<_> = kept.iter().map(|answer| self.z(&answer.labels)).collect();
        for (nth, answer) in kept.iter().enumerate() {
            let power = self.power(&answer.labels);
            assert!((answer.score - self.offset - power).abs() <= error(power), "an answer's score is false");
            assert!(k == 2 || !listed[..nth].contains(&listed[nth]), "an answer is repeated");
        }
        if solution.alternatives_proven == Some(true) && (k == 2 || !self.are_roots || n > 1) {
            let last = self.power(&last.labels);
            let belongs =
                |power: f64| kept.len() < *keep || sign * (power - last) > ignored(last) + 1e-9 * last;
            let mut better = all.iter().take_while(|each| belongs(each.0));
            // On the roots of unity, a mirror image stands for its original.
            let mirrored = |labels: &[Label]| self.z(labels).iter().map(Complex64::conj).collect();
            let is_listed = |labels: &[Label]| {
                listed.contains(&self.z(labels)) || self.are_roots && listed.contains(&mirrored(labels))
            };
            assert!(better.all(|each| is_listed(&each.1)), "a better answer was left out");
        }
    }
}

#[test]
fn every_claim_about_states_holds_against_brute_force() {
    let (cases, mut tally) = (chosen_cases(0..3000), BTreeMap::<String, u64>::new());
    let mut failures = 0;
    for seed in cases.clone() {
        let case = draw(seed);
        let outcome = match case.solve() {
            Ok(solution) => {
                let judged = std::panic::catch_unwind(std::panic::AssertUnwindSafe(|| case.judge(&solution)));
                if judged.is_err() {
                    println!("LRQO_CASES={seed}..{} fails:\n{solution:?}\n{case:?}", seed + 1);
                    failures += 1;
                    assert!(failures < 5 * MOST_FAILURES, "too many cases fail to go on");
                }
                format!("{} by {}", solution.status, solution.bound_by.unwrap())
            }
            // Only the ordinary methods may find that they do not fit.
            Err(Error::Invalid(_)) if case.states[0].len() == 2 => "refused".into(),
            Err(error) => panic!("LRQO_CASES={seed}..{} fails: {error}\n{case:?}", seed + 1),
        };
        *tally.entry(outcome).or_default() += 1;
    }
    println!("{tally:#?}");
    assert_eq!(failures, 0);
    if cases.end - cases.start >= 3000 {
        assert!(tally.get("refused").is_none_or(|&count| 20 * count < cases.end - cases.start));
        for outcome in [
            "optimal by low-rank",
            "optimal by branch",
            "heuristic by factor-dual",
            "heuristic by certificate",
        ] {
            assert!(tally.contains_key(outcome), "nothing was {outcome}");
        }
    }
}

fn gaussian_channel(random: &mut Random, r: usize, n: usize) -> Vec<Vec<Complex64>> {
    (0..r).map(|_| (0..n).map(|_| number(random, "any") + number(random, "any")).collect()).collect()
}

/// Each element's states are the roots, turned, scaled and shifted, and its column and the direct path undo that.
#[test]
fn states_in_disguise_have_the_optimum_that_the_roots_of_unity_are_proven_to_have() {
    let sizes =
        [(1, 700, false), (2, 150, false), (3, 30, false), (9, 9, false), (13, 12, true), (18, 18, true)];
    for seed in chosen_cases(0..36) {
        let ((r, n, minimize), random) = (sizes[seed as usize % 6], &mut Random::seed_from_u64(seed));
        let k = if r > 3 { one_of(random, &[3, 4]) } else { one_of(random, &[3, 4, 8, 40][..6 - r.max(2)]) };
        let channel = gaussian_channel(random, r, n);
        let sent: Vec<_> = (0..n).map(|_| one_of(random, &roots(k)) * f64::from(minimize)).collect();
        let noise = one_of(random, &[0.5, 3.0]);
        let direct: Vec<_> =
            received(&channel, &sent).iter().map(|y| noise * number(random, "any") - y).collect();
        let mut settings = Settings::default();
        (settings.k, settings.minimize, settings.device) = (Some(k), minimize, "cpu".parse().unwrap());
        let ideal =
            Problem::channel(r, n, channel.concat()).unwrap().with_direct_path(direct.clone()).unwrap();
        // A rank keeps the decoder out of it.
        let mut ordinary = settings.clone();
        ordinary.rank = Some(r.min(n));
        let known = lrqo::solve(&ideal, &ordinary).unwrap();

        let [gains, shifts] =
            [2.0, 0.0].map(|least| (0..n).map(|_| number(random, "any") + least).collect::<Vec<_>>());
        let states = (0..n * k).map(|at| (roots(k)[at % k] + shifts[at / k]) * gains[at / k]);
        let entries = channel.iter().flat_map(|row| row.iter().zip(&gains).map(|(h, gain)| h / gain));
        let direct = direct.iter().zip(received(&channel, &shifts)).map(|(entry, shift)| entry - shift);
        let disguised = Problem::channel(r, n, entries).unwrap().with_direct_path(direct).unwrap();
        let disguised = disguised.with_states(States::new(k, states).unwrap()).unwrap();
        let mut on_threads = |threads: usize| {
            settings.threads = Some(threads);
            lrqo::solve(&disguised, &settings).unwrap()
        };
        let (found, again) = (on_threads(1), on_threads(3));
        assert!(known.optimal() && found.optimal() && found.labels == again.labels, "case {seed}: {found:?}");
        assert!(
            (found.score - known.score).abs() <= 2e-9 * known.score,
            "case {seed}: {found:?} and {known:?}"
        );

        // What is cut short or left within a gap still has a true bound.
        for (gap, limit) in [(Some(0.2), None), (None, Some(1e-3))] {
            (settings.gap, settings.time_limit) = (gap, limit);
            let early = lrqo::solve(&disguised, &settings).unwrap();
            let lead = early
                .upper_bound
                .map_or_else(|| known.score - early.lower_bound.unwrap(), |bound| bound - known.score);
            assert!(
                lead >= -1e-12 * known.score && gap.is_none_or(|gap| early.gap <= gap),
                "case {seed}: {early:?}"
            );
        }
    }
}

#[test]
fn two_states_claim_nothing_that_the_rounding_of_their_sum_could_hide() {
    let channel = Problem::channel(1, 3, [1e17, 1.0, 2.0]).unwrap().with_direct_path([-2.0]).unwrap();
    let mut settings = Settings::default();
    settings.minimize = true;
    let found =
        lrqo::solve(&channel.with_states(States::new(2, [0.0, 1.0]).unwrap()).unwrap(), &settings).unwrap();
    assert_eq!((found.lower_bound, found.optimal()), (Some(0.0), found.score == 0.0));
}

#[test]
fn elements_that_no_receiver_hears_do_not_keep_a_detection_from_its_proof() {
    let (random, qam) = (&mut Random::seed_from_u64(0), States::qam(16).unwrap());
    let mut channel = gaussian_channel(random, 32, 32);
    channel.iter_mut().for_each(|row| row[5..21].fill(Complex64::ZERO));
    let direct: Vec<_> =
        received(&channel, &[qam.values()[7]; 32]).iter().map(|y| number(random, "any") - y).collect();
    let problem = Problem::channel(32, 32, channel.concat()).unwrap().with_direct_path(direct).unwrap();
    let mut settings = Settings::default();
    (settings.minimize, settings.keep) = (true, 3);
    let found = lrqo::solve(&problem.with_states(qam).unwrap(), &settings).unwrap();
    assert!(
        found.alternatives_proven == Some(true) && found.candidates < 10_000 && found.labels[21..] == [7; 11]
    );
}
