//! What an exact solve of one component would cost, found before any table is made.
//!
//! A plan is an order of elimination and a few fixed vertices. It makes one pass for each labelling of those, which
//! trades memory for time.

use super::bucket::SHORTEST_RUN;
use super::network::Pattern;
use super::order::{Ordering, Rule};
use super::tables::bytes_an_entry;
use super::tree::Tree;
use crate::engine::cost::NANOSECOND;
use crate::math::{Random, stream};
use crate::model::{Form, Objective};
use crate::stop::Stop;

/// The first order may be this many times too dear, and a better one still fit.
const FIRST_SLACK: f64 = 2000.0;
/// Looking for a better order may cost this share of the best plan so far.
const RETRY_SHARE: f64 = 0.15;
/// A first order that is in reach earns so many times the planning time more, up to so many seconds.
const EXTRA_PLANNING: f64 = 2.0;
const MOST_EXTRA_SECONDS: f64 = 0.4;
const MOST_ORDERS: u64 = 400;
/// Tables that fit in so many bytes stay in the cache.
const CACHE: f64 = 1e6;

/// Estimated nanoseconds for each step of the ordering, each vertex of a pass, each sum and each byte of its
/// entries, each entry that is read by itself, and each byte that leaves the cache or is touched for the first time.
const ORDERING_STEP: f64 = 3.0;
const VERTEX: f64 = 400.0;
const SUM: f64 = 0.15;
const SUM_BYTE: f64 = 0.04;
const SCATTERED: f64 = 0.8;
const UNCACHED_BYTE: f64 = 0.12;
const FRESH_BYTE: f64 = 0.8;

#[derive(Clone, Copy)]
pub(crate) struct Limits {
    /// Estimated core-seconds for the solve, and for finding a first order.
    pub work: f64,
    pub planning: f64,
    pub bytes: f64,
}

pub(crate) struct Plan {
    pub(super) order: Vec<u32>,
    pub(super) fixed: Vec<u32>,
    /// The most neighbours that a vertex has left at its turn, the fixed ones included.
    pub width: usize,
    /// Estimated core-seconds.
    pub work: f64,
    pub(super) passes: f64,
    /// The bytes for the terms, and for the tables of each pass that runs at one time.
    pub(super) shared_bytes: f64,
    pub(super) table_bytes: f64,
}

/// Why there is no plan at all.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Obstacle {
    /// The order came to a vertex with so many neighbours.
    Width(usize),
    /// The least that a plan within the limit on work needs.
    Bytes(f64),
    /// The time for planning ran out.
    Size,
}

impl Plan {
    /// The cheapest plan found within the memory. Its work may be over the limit.
    pub(super) fn cheapest(objective: &Objective, limits: Limits, stop: &Stop) -> Result<Self, Obstacle> {
        if objective.n() as f64 * VERTEX * NANOSECOND > limits.work.min(limits.planning) {
            return Err(Obstacle::Size);
        }
        let pattern = Pattern::of(objective).ok_or(Obstacle::Width(objective.n() - 1))?;
        let mut planner = Planner { objective, pattern, limits, stop, spent: 0.0 };
        // The plan depends on the problem alone.
        let random = &mut stream(0, "order", 0);
        let order = planner.order(Rule::LeastDegree, FIRST_SLACK * limits.work, random)?;
        planner.limits.planning += (EXTRA_PLANNING * limits.planning).min(MOST_EXTRA_SECONDS);
        let mut best = planner.fix_vertices(order);
        let is_clique = 2 * objective.terms() == objective.n() * (objective.n() - 1);
        for attempt in (1..MOST_ORDERS).take_while(|_| !is_clique) {
            let to_beat = best.as_ref().map_or(FIRST_SLACK * limits.work, |best| best.work);
            let is_in_reach =
                to_beat < limits.work * FIRST_SLACK.powf(1.0 / (attempt as f64).sqrt()) || attempt == 1;
            let has_spent_enough = planner.spent > (RETRY_SHARE * to_beat).min(planner.limits.planning);
            if has_spent_enough || !is_in_reach || stop.is_due() {
                break;
            }
            let rule = if attempt % 4 == 0 { Rule::LeastDegree } else { Rule::LeastFill };
            let plan = planner.order(rule, to_beat, random).and_then(|order| planner.fix_vertices(order));
            if plan.as_ref().is_ok_and(|plan| plan.work < to_beat) {
                best = plan;
            }
        }
        best
    }

    pub fn bytes(&self) -> f64 {
        self.shared_bytes + self.table_bytes
    }
}

struct Planner<'a> {
    objective: &'a Objective,
    pattern: Pattern,
    limits: Limits,
    stop: &'a Stop,
    spent: f64,
}

impl Planner<'_> {
    /// An order of all the vertices, given up once it must cost more than `most_work`.
    fn order(&mut self, rule: Rule, most_work: f64, random: &mut Random) -> Result<Vec<u32>, Obstacle> {
        let least_work = |width: usize| self.labellings(width + 1) * SUM * NANOSECOND;
        let width =
            (1..self.pattern.n()).take_while(|&width| least_work(width) <= most_work).last().unwrap_or(1);
        let costs: Vec<f64> = (0..=width).map(least_work).collect();
        let (mut ordering, mut work) = (Ordering::new(&self.pattern, rule, width), 0.0);
        let spent = |ordering: &Ordering| self.spent + ordering.steps as f64 * ORDERING_STEP * NANOSECOND;
        let outcome = loop {
            let done = ordering.order.len();
            if done == self.pattern.n() {
                break Ok(());
            }
            let Some(degree) = ordering.eliminate_next(random) else { break Err(Obstacle::Width(width + 1)) };
            work += costs[degree];
            if work > most_work {
                break Err(Obstacle::Width(degree));
            }
            if spent(&ordering) > self.limits.planning || (done % 4096 == 4095 && self.stop.is_due()) {
                break Err(Obstacle::Size);
            }
        };
        self.spent = spent(&ordering);
        outcome.map(|()| ordering.order)
    }

    /// The labellings of `count` vertices, less those that a symmetry repeats.
    fn labellings(&self, count: usize) -> f64 {
        let k = self.objective.k();
        if !matches!(self.objective.form, Form::Cut(_)) {
            return (k as f64).powi(count as i32 - 1);
        }
        // A cut's labels can be renamed at will. These are Stirling's numbers, by the labels in use.
        let mut ways = vec![0.0; k.min(count) + 1];
        ways[0] = 1.0;
        for _ in 0..count {
            (1..ways.len()).rev().for_each(|used| ways[used] = used as f64 * ways[used] + ways[used - 1]);
            ways[0] = 0.0;
        }
        ways.iter().sum()
    }

    /// Fixes the vertex that the most table entries depend on, again and again, and keeps the cheapest stage.
    fn fix_vertices(&mut self, order: Vec<u32>) -> Result<Plan, Obstacle> {
        let (k, n) = (self.objective.k() as f64, order.len());
        let tree = Tree::new(&self.pattern, Tree::new(&self.pattern, order).regrouped_order());
        let run_digits = (SHORTEST_RUN as f64).log(k).ceil() as usize;
        let entry_bytes = bytes_an_entry(self.largest_sum()) as f64;
        let shared_bytes = (16.0 * k + 8.0) * self.pattern.entries() as f64 + 8.0 * k * k + 100.0 * n as f64;
        let (mut is_fixed, mut fixed) = (vec![false; n], Vec::new());
        let mut best: Option<(f64, usize, f64)> = None;
        let (mut least_bytes, mut last_bytes) = (None, f64::INFINITY);
        loop {
            let (mut entries, mut scattered, mut loads) = (0.0, 0.0, vec![0.0; n]);
            for step in 0..n {
                let free =
                    || tree.scope(step).iter().map(|&later| later as usize).filter(|&later| !is_fixed[later]);
                let size = k.powi(free().count() as i32);
                let is_scattered = |&child: &usize| {
                    let has = |digit: usize| tree.scope(child).binary_search(&(digit as u32)).is_ok();
                    let shared = free().rev().take(run_digits).filter(|&digit| has(digit)).count();
                    (1..run_digits).contains(&shared)
                };
                scattered += size * tree.children(step).filter(is_scattered).count() as f64;
                if is_fixed[step] {
                    continue;
                }
                entries += size;
                free().chain([step]).for_each(|member| loads[member] += size);
                self.spent += (40 + 2 * tree.scope(step).len()) as f64 * ORDERING_STEP * NANOSECOND;
            }
            // One vertex is always fixed, since that costs no second pass.
            if !fixed.is_empty() {
                let (bytes, passes) = (entries * entry_bytes, self.labellings(fixed.len()));
                let sums =
                    k * (entries + self.pattern.entries() as f64 * 5.0) * (SUM + SUM_BYTE * entry_bytes);
                let uncached = UNCACHED_BYTE * (bytes - CACHE).max(0.0);
                let pass = VERTEX * n as f64 + sums + SCATTERED * k * scattered + uncached;
                let work = (passes * pass + FRESH_BYTE * bytes) * NANOSECOND;
                if work <= self.limits.work {
                    least_bytes = Some(shared_bytes + bytes);
                }
                if shared_bytes + bytes <= self.limits.bytes && best.is_none_or(|best| work < best.0) {
                    best = Some((work, fixed.len(), bytes));
                }
                // On a long graph, a fixed vertex shrinks only the few tables near it.
                let is_futile = bytes > 0.97 * std::mem::replace(&mut last_bytes, bytes) && fixed.len() > 2;
                let is_too_dear = passes * VERTEX * n as f64 * NANOSECOND > FIRST_SLACK * self.limits.work;
                let is_hopeless = is_futile || self.stop.is_due() || is_too_dear;
                if best.is_some_and(|best| work > 1.5 * best.0) || is_hopeless || fixed.len() == n {
                    break;
                }
            }
            let heaviest =
                (0..n).filter(|&step| !is_fixed[step]).max_by(|&a, &b| loads[a].total_cmp(&loads[b]));
            let Some(heaviest) = heaviest else { break };
            is_fixed[heaviest] = true;
            fixed.push(tree.order[heaviest]);
        }
        let width = (0..n).map(|step| tree.scope(step).len()).max().unwrap_or(0);
        let best = best.filter(|best| best.0 <= self.limits.work || least_bytes.is_none());
        let (work, count, table_bytes) =
            best.ok_or(least_bytes.map_or(Obstacle::Width(width), Obstacle::Bytes))?;
        fixed.truncate(count);
        let order = tree.order.into_iter().filter(|vertex| !fixed.contains(vertex)).collect();
        Ok(Plan { order, fixed, width, work, passes: self.labellings(count), shared_bytes, table_bytes })
    }

    /// A bound on the network's largest sum, which sizes the tables' entries before there is a network.
    fn largest_sum(&self) -> i64 {
        match &self.objective.form {
            Form::Cut(weights) if self.objective.is_integral() => {
                weights.data().iter().map(|weight| weight.abs() as i64).sum::<i64>() / 2
            }
            _ => i64::MAX,
        }
    }
}
