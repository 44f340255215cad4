//! A result in words: the score, its direction, what is proven, and what to try next.

use std::io::{self, Write};

use lrqo::{BoundBy, DeviceShare, Method, ObjectiveKind, Polish, Solution, Status};

use crate::output::number;

/// The relaxation gives no bound beyond this n.
const MOST_FOR_THE_SDP: usize = 5000;

/// What a run was asked for and how it ended, where its result does not say.
#[derive(Clone, Copy, Default)]
pub struct Asked {
    pub time_limit: Option<f64>,
    pub sdp_bound: bool,
    pub has_checkpoint: bool,
    pub was_interrupted: bool,
    /// What the score is, if the input was taken as a channel or a factor.
    pub formula: Option<&'static str>,
}

pub fn summary(out: &mut dyn Write, solution: &Solution, asked: Asked) -> io::Result<()> {
    let Solution { n, k, polish, seconds, .. } = solution;
    let edges = solution.edges.map_or(String::new(), |edges| format!(", {edges} edges"));
    let offset =
        if solution.offset == 0.0 { String::new() } else { format!(", offset {}", number(solution.offset)) };
    writeln!(out, "problem  n = {n}{edges}, K = {k}{offset}")?;
    describe_search(out, solution)?;
    let objective = match solution.objective {
        ObjectiveKind::Cut => "the weight of the cut".into(),
        ObjectiveKind::Quadratic => asked.formula.unwrap_or("z†Qz").into(),
        ObjectiveKind::Qubo => "the QUBO's value".into(),
        ObjectiveKind::Ising => "the Ising energy".into(),
        other => other.to_string(),
    };
    let direction = if solution.minimize { "minimised" } else { "maximised" };
    let interrupted = if asked.was_interrupted { ", interrupted" } else { "" };
    writeln!(
        out,
        "score    {} ({objective}, {direction}; polish {polish}{interrupted})",
        number(solution.score)
    )?;
    writeln!(out, "result   {}", verdict(solution))?;
    if let (Some(last), Some(is_proven)) = (solution.alternatives.last(), solution.alternatives_proven) {
        let (count, claim) = (solution.alternatives.len(), if is_proven { "there are" } else { "found" });
        let (score, place) = (number(last.score), "under `alternatives` with --json or -o");
        writeln!(out, "kept     the best {count} answers {claim}, down to {score}; {place}")?;
    }
    if let Some(guarantee) = solution.guarantee {
        let (ratio, probability) = (guarantee.ratio, guarantee.probability);
        writeln!(out, "promise  {ratio:.4} of the optimum of ‖V†z‖², with probability {probability}")?;
    }
    if let Some(advice) = advice(solution, asked) {
        writeln!(out, "try      {advice}")?;
    }
    writeln!(
        out,
        "seconds  {:.2} (read {:.2}, factor {:.2}, search {:.2}, polish {:.2}, bound {:.2})",
        seconds.total, seconds.read, seconds.factor, seconds.search, seconds.polish, seconds.bound
    )
}

fn describe_search(out: &mut dyn Write, solution: &Solution) -> io::Result<()> {
    let Solution { rank, method, device, candidates, .. } = solution;
    let rank = if *rank > 0 { format!(" at rank {rank}") } else { String::new() };
    let extent = match (solution.status, &solution.shard) {
        (Status::Partial, Some(_)) => " (partial: not all shards)",
        (Status::Partial, None) => " (partial: cut short)",
        _ => "",
    };
    let score = number(solution.search_score);
    writeln!(out, "search   {method}{rank} on {device}: {score} from {candidates} candidates{extent}")?;
    describe_shares(out, &solution.devices)?;
    if !solution.polish_devices.is_empty() {
        let devices: Vec<&str> = solution.polish_devices.iter().map(|share| &*share.device).collect();
        writeln!(out, "polish   {} on {}", solution.polish, devices.join(", "))?;
    }
    describe_shares(out, &solution.polish_devices)
}

fn describe_shares(out: &mut dyn Write, shares: &[DeviceShare]) -> io::Result<()> {
    for share in shares.iter().filter(|_| shares.len() > 1) {
        let (percent, rate) = (100.0 * share.share, share.candidates_per_second);
        let fate = if share.dropped { ", then dropped" } else { "" };
        writeln!(out, "         {}: {percent:.1}% at {rate:.2e} a second{fate}", share.device)?;
    }
    Ok(())
}

fn verdict(solution: &Solution) -> String {
    let by = solution.bound_by.map_or(String::new(), |by| format!("by the {by} bound"));
    if solution.status == Status::Optimal {
        return if by.is_empty() { "proven optimal".into() } else { format!("proven optimal, {by}") };
    }
    let percent = 100.0 * solution.gap;
    let gap =
        if percent >= 0.01 || percent == 0.0 { format!("{percent:.2}") } else { format!("{percent:.0e}") };
    let details = format!("gap {gap}%{}{by}", if by.is_empty() { "" } else { ", " });
    match (solution.upper_bound, solution.lower_bound) {
        (Some(bound), _) => format!("not proven: at most {} is possible ({details})", number(bound)),
        (_, Some(bound)) => format!("not proven: every answer scores at least {} ({details})", number(bound)),
        _ => "not proven".into(),
    }
}

/// The one thing most likely to give a better score or a proof.
fn advice(solution: &Solution, asked: Asked) -> Option<String> {
    let seconds = solution.seconds.total;
    let longer = 10f64.powf((5.0 * asked.time_limit.unwrap_or(0.0).max(seconds)).log10().ceil()).max(10.0);
    let has_annealed = matches!(solution.method, Method::Anneal | Method::Tabu)
        || matches!(solution.polish, Polish::Anneal | Polish::Tabu);
    let has_ended_early =
        !asked.was_interrupted && asked.time_limit.is_some_and(|limit| seconds < limit / 2.0);
    let may_tighten = !asked.sdp_bound
        && solution.n <= MOST_FOR_THE_SDP
        && solution.method != Method::Sdp
        && solution.bound_by != Some(BoundBy::FactorDual);
    Some(match solution.status {
        Status::Optimal => return None,
        // Only rounding is left of the gap.
        Status::Exhaustive if solution.method == Method::Eliminate => return None,
        Status::Partial if solution.shard.is_some() => {
            "lrqo-gpu merge, on the finished results of all the shards".into()
        }
        Status::Partial if asked.has_checkpoint => {
            "the same --checkpoint again, to go on with the search".into()
        }
        Status::Partial => format!("--time-limit {longer}, to give the search more time"),
        _ if !has_annealed && !asked.has_checkpoint && solution.shard.is_none() => {
            "--polish auto, for a stronger local search".into()
        }
        // A stored search is tied to its polish.
        _ if !has_annealed => {
            "--start with this result's file, in a plain run, for a stronger local search".into()
        }
        _ if has_ended_early && may_tighten => {
            "--sdp-bound, for a tighter bound, since the search ended with time to spare".into()
        }
        _ => format!("--time-limit {longer}, to look longer for a better score or a proof"),
    })
}
