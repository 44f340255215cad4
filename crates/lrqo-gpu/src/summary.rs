//! A result in words: the score, its direction, what is proven, and what to try next.

use std::io::{self, Write};

use lrqo::{DeviceShare, ObjectiveKind, Solution, Status};

use crate::output::number;

/// What a run was asked for and how it ended, where its result does not say.
#[derive(Clone, Copy, Default)]
pub struct Asked {
    pub was_interrupted: bool,
    /// What the score is, if the input was taken as a channel or a factor.
    pub formula: Option<&'static str>,
    /// Whether a target or a gap was given, so that an answer need not be proven.
    pub has_a_goal: bool,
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
    if let Some(advice) = solution.advice() {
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
    if solution.optimal() {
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
