//! The certificate at the answer for a sparse problem of any size, routed along its edges.
//!
//! A change of labels gains only on edges that are not at their best, and only by changing the turn between their
//! ends. It then changes the turn on some edge of every path between those ends, and each edge that is at its best
//! loses at least a known amount. So a gain that can be routed as a flow, within those losses, is no gain at all.

use num_complex::Complex64;

use super::budget::{Budget, entries};
use super::{Claim, Costs, DualBound};
use crate::engine::Incumbent;
use crate::engine::cost::NANOSECOND;
use crate::math::{ROUNDING, Roots, Rows, Sparse};
use crate::model::{BoundBy, Diagnostic, Form, Objective, Result, require};
use crate::stop::Stop;

/// Looking at one entry of the matrix, in a search that jumps about in memory.
const VISIT_COST: f64 = 8.0 * NANOSECOND;
/// Past this many visits for each entry, the paths that are left are too long to be worth it.
const MOST_VISITS_AN_ENTRY: f64 = 200.0;
/// Where there are more, the bounds from eigenvalues are stronger.
const MOST_EDGES_A_VERTEX: usize = 100;
const NOWHERE: usize = usize::MAX;

/// The work of the bound, or why it would not run.
fn cycles_work(objective: &Objective, budget: &Budget) -> Result<f64> {
    match &objective.form {
        Form::LowRank(_) | Form::NegatedLowRank(_) => {
            return Err(Diagnostic::invalid("a factor has no edges"));
        }
        Form::Cut(weights) if objective.k() > 2 => {
            let has_negative_edge = weights.data().iter().any(|&weight| weight < 0.0);
            require!(has_negative_edge, "beyond K = 2, a positive edge can change and stay cut");
        }
        _ => {}
    }
    require!(objective.terms() <= MOST_EDGES_A_VERTEX * objective.n(), "it is for sparse problems");
    let pass = entries(objective) as f64 * VISIT_COST;
    Ok(pass + (MOST_VISITS_AN_ENTRY * pass).min(budget.total() / 8.0))
}

pub(super) struct Cycles;

impl DualBound for Cycles {
    fn costs(&self, objective: &Objective, budget: &Budget) -> Costs {
        vec![(BoundBy::Cycles, cycles_work(objective, budget))]
    }

    fn find(&self, incumbent: &Incumbent<'_>, _: f64, budget: &mut Budget) -> Result<Vec<Claim>> {
        let (objective, labels) = (incumbent.objective, incumbent.labels());
        let (pass, work) = (entries(objective) as f64 * VISIT_COST, cycles_work(objective, budget)?);
        if !budget.stop.has_time_for(pass) {
            return Ok(Vec::new());
        }
        let (changes, size) = match &objective.form {
            Form::Cut(weights) => {
                let change = |i: usize, j: usize, weight: f64| match labels[i] == labels[j] {
                    true => weight,
                    false if objective.k() == 2 => -weight,
                    false => (-weight).max(0.0),
                };
                let size: f64 = weights.data().iter().map(|weight| weight.abs()).sum();
                (weights.filter_map(|i, j, weight| Some(change(i, j, weight))), size)
            }
            Form::Hermitian(entries) => {
                let roots = &objective.roots;
                let change = |i: usize, j: usize, entry: Complex64| {
                    // Both triangles must round alike.
                    let (entry, turn) = if i < j {
                        (entry, roots.turn(labels[i], labels[j]))
                    } else {
                        (entry.conj(), roots.turn(labels[j], labels[i]))
                    };
                    best_change(entry * roots[turn], roots)
                };
                let size = entries.data().iter().map(Complex64::l1_norm).sum();
                (entries.filter_map(|i, j, entry| Some(change(i, j, entry))), size)
            }
            Form::LowRank(_) | Form::NegatedLowRank(_) => return Ok(Vec::new()),
        };
        let most_visits = ((work - pass) / VISIT_COST) as usize;
        let (gain, visits) = Router::new(changes).unrouted_gain(most_visits, &budget.stop.after_share(0.25));
        budget.spend(pass + visits as f64 * VISIT_COST);
        let rounding = ROUNDING * (objective.scale * size + objective.offset.abs());
        let by = if visits > 0 { BoundBy::Cycles } else { BoundBy::Terms };
        Ok(vec![Claim::proven(objective.score_of(incumbent.value()) + objective.scale * gain + rounding, by)])
    }
}

/// The most that 2·Re(term) changes when it is turned by a root other than 1.
fn best_change(term: Complex64, roots: &Roots) -> f64 {
    let beside = term.re * roots[1].re + term.im.abs() * roots[1].im;
    let best =
        if beside <= term.re { beside } else { (term * roots[roots.nearest(term.conj())]).re.max(beside) };
    2.0 * (best - term.re)
}

struct Router {
    /// For each edge, the most that a change of its turn adds. A loss is a capacity.
    changes: Sparse<f64>,
    /// For each vertex, the last search that reached it, and the vertex that it came from.
    reached: Vec<(usize, usize)>,
    searches: usize,
    visits: usize,
}

impl Router {
    fn new(changes: Sparse<f64>) -> Self {
        Self { reached: vec![(NOWHERE, NOWHERE); changes.rows()], changes, searches: 0, visits: 0 }
    }

    /// The sum of the gains that no flow was found for, and the entries that were visited.
    fn unrouted_gain(mut self, most_visits: usize, stop: &Stop) -> (f64, usize) {
        let gains: Vec<_> = self.changes.upper_entries().filter(|&(_, _, change)| change > 0.0).collect();
        let (count, mut unrouted, mut is_hopeful) = (gains.len(), 0.0, true);
        for (done, (i, j, mut gain)) in gains.into_iter().enumerate() {
            // At a pace that routes only a few of the gains, the bound would hardly change.
            is_hopeful &= self.visits < most_visits / 64 || self.visits / 4 * count < most_visits * done;
            while gain > 0.0 && is_hopeful && self.visits < most_visits && !stop.is_due() {
                let Some(path) = self.shortest_path(i, j) else { break };
                let capacities = path.windows(2).filter_map(|ends| self.changes.get(ends[0], ends[1]));
                let flow = capacities.fold(gain, |flow, change| flow.min(-change));
                for (a, b) in path.windows(2).flat_map(|ends| [(ends[0], ends[1]), (ends[1], ends[0])]) {
                    self.changes.get_mut(a, b).into_iter().for_each(|change| *change += flow);
                }
                gain -= flow;
            }
            unrouted += gain;
        }
        (unrouted, self.visits)
    }

    /// Along edges with capacity left, by a breadth-first search from both ends.
    fn shortest_path(&mut self, from: usize, to: usize) -> Option<Vec<usize>> {
        let marks = [self.searches, self.searches + 1];
        self.searches += 2;
        (self.reached[from], self.reached[to]) = ((marks[0], NOWHERE), (marks[1], NOWHERE));
        let mut fronts = [vec![from], vec![to]];
        while !fronts[0].is_empty() && !fronts[1].is_empty() {
            let side = usize::from(fronts[1].len() < fronts[0].len());
            for i in std::mem::take(&mut fronts[side]) {
                self.visits += self.changes.row_slices(i).0.len() + 1;
                for (j, _) in self.changes.row_entries(i).filter(|&(_, change)| change < 0.0) {
                    if self.reached[j].0 == marks[1 - side] {
                        let back = |start: usize| {
                            std::iter::successors(Some(start), |&at| {
                                Some(self.reached[at].1).filter(|&next| next != NOWHERE)
                            })
                        };
                        let mut path: Vec<usize> = back(i).collect();
                        path.reverse();
                        path.extend(back(j));
                        return Some(path);
                    }
                    if self.reached[j].0 != marks[side] {
                        self.reached[j] = (marks[side], i);
                        fronts[side].push(j);
                    }
                }
            }
        }
        None
    }
}
