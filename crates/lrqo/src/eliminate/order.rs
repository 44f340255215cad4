//! Chooses the order of elimination. Eliminating a vertex joins all of its remaining neighbours to each other.

use super::key_queue::KeyQueue;
use super::network::Pattern;
use crate::math::Random;

/// Degrees above this all count as the greatest.
const LARGEST_DEGREE: usize = 96;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Rule {
    LeastDegree,
    /// The fewest new edges. It is slower, and mostly narrower.
    LeastFill,
}

pub(super) struct Ordering {
    rule: Rule,
    /// The most neighbours that a vertex may have left at its turn.
    width: usize,
    /// These lists may still hold vertices that are out. The degrees do not count those.
    neighbours: Vec<Vec<u32>>,
    degrees: Vec<u32>,
    is_out: Vec<bool>,
    /// A hub waits until the others are done or stuck, and lists only other hubs meanwhile. Keeping its whole
    /// list up to date would take quadratic time.
    is_waiting_hub: Vec<bool>,
    hubs: Vec<u32>,
    queue: KeyQueue,
    /// A vertex is marked if its entry equals `stamp`.
    marks: Vec<u64>,
    stamp: u64,
    pub order: Vec<u32>,
    /// The list entries looked at so far, from which the cost of ordering is estimated.
    pub steps: usize,
}

impl Ordering {
    pub fn new(pattern: &Pattern, rule: Rule, width: usize) -> Self {
        let (n, width) = (pattern.n(), width.min(LARGEST_DEGREE - 1));
        let hub_degree = LARGEST_DEGREE.max(2 * n.isqrt());
        let is_hub: Vec<bool> = (0..n).map(|i| pattern.neighbours(i).len() > hub_degree).collect();
        let list = |i: usize| {
            let mut list = Vec::with_capacity(pattern.neighbours(i).len() + 4);
            list.extend(pattern.neighbours(i).iter().filter(|&&j| !is_hub[i] || is_hub[j as usize]));
            list
        };
        let neighbours: Vec<Vec<u32>> = (0..n).map(list).collect();
        let mut ordering = Self {
            rule,
            width,
            degrees: neighbours.iter().map(|list| list.len() as u32).collect(),
            neighbours,
            is_out: vec![false; n],
            hubs: (0..n as u32).filter(|&i| is_hub[i as usize]).collect(),
            is_waiting_hub: is_hub,
            queue: KeyQueue::new(n, if rule == Rule::LeastFill { width * width + 1 } else { LARGEST_DEGREE }),
            marks: vec![0; n],
            stamp: 0,
            order: Vec::with_capacity(n),
            steps: 20 * n + pattern.entries(),
        };
        (0..n as u32).for_each(|i| ordering.requeue(i));
        ordering
    }

    /// Orders as many vertices as fit the width. Whenever all that are left are too wide, it leaves out the widest.
    pub fn of_a_narrow_part(pattern: &Pattern, width: usize, random: &mut Random) -> Self {
        let mut ordering = Self::new(pattern, Rule::LeastDegree, width);
        loop {
            while ordering.eliminate_next(random).is_some() {}
            let Some(widest) = ordering.queue.take_greatest(random) else { return ordering };
            for other in ordering.take_out(widest) {
                ordering.steps += 4;
                ordering.degrees[other as usize] -= 1;
                ordering.requeue(other);
            }
        }
    }

    /// Returns the neighbours that the vertex has left.
    fn take_out(&mut self, vertex: u32) -> Vec<u32> {
        self.is_out[vertex as usize] = true;
        self.take_list(vertex)
    }

    fn take_list(&mut self, vertex: u32) -> Vec<u32> {
        let mut list = std::mem::take(&mut self.neighbours[vertex as usize]);
        list.retain(|&j| !self.is_out[j as usize]);
        list
    }

    /// Returns how many neighbours the vertex had left, or `None` if no vertex fits the width.
    pub fn eliminate_next(&mut self, random: &mut Random) -> Option<usize> {
        let Some(vertex) = self.queue.take_least(self.too_wide(), random) else {
            return self.admit_hubs().then(|| self.eliminate_next(random)).flatten();
        };
        let clique = self.take_out(vertex);
        for &member in &clique {
            self.join(member, &clique);
        }
        clique.iter().for_each(|&member| self.requeue(member));
        self.order.push(vertex);
        Some(clique.len())
    }

    /// The least key that may not be eliminated.
    fn too_wide(&self) -> usize {
        1 + if self.rule == Rule::LeastFill { self.width * self.width } else { self.width }
    }

    /// Joins `member` to the rest of the clique.
    fn join(&mut self, member: u32, clique: &[u32]) {
        let mut list = self.take_list(member);
        self.mark(&list);
        self.steps += 8 + list.len() + clique.len();
        let is_hub = self.is_waiting_hub[member as usize];
        for &other in clique {
            let is_new = other != member && self.marks[other as usize] != self.stamp;
            if is_new && (!is_hub || self.is_waiting_hub[other as usize]) {
                list.push(other);
                if self.rule == Rule::LeastFill && other > member {
                    self.lower_fill_of_marked_neighbours(other);
                }
            }
        }
        self.degrees[member as usize] = list.len() as u32;
        self.neighbours[member as usize] = list;
    }

    /// A new edge is one fewer to add for each vertex beside both of its ends.
    fn lower_fill_of_marked_neighbours(&mut self, end: u32) {
        self.steps += self.neighbours[end as usize].len();
        for &common in self.neighbours[end as usize].iter().filter(|&&j| self.marks[j as usize] == self.stamp)
        {
            if let Some(fill) = self.queue.key(common).filter(|fill| (1..self.too_wide()).contains(fill)) {
                self.queue.set(common, fill - 1);
            }
        }
    }

    fn mark(&mut self, vertices: &[u32]) {
        self.stamp += 1;
        vertices.iter().for_each(|&j| self.marks[j as usize] = self.stamp);
    }

    fn requeue(&mut self, vertex: u32) {
        if self.is_waiting_hub[vertex as usize] {
            return;
        }
        let degree = self.degrees[vertex as usize] as usize;
        let key = match self.rule {
            Rule::LeastDegree => degree,
            Rule::LeastFill if degree > self.width => self.too_wide(),
            Rule::LeastFill => self.fill(vertex),
        };
        self.queue.set(vertex, key);
    }

    /// The pairs of neighbours that are not joined yet.
    fn fill(&mut self, vertex: u32) -> usize {
        let list = std::mem::take(&mut self.neighbours[vertex as usize]);
        self.mark(&list);
        let second = list.iter().flat_map(|&j| &self.neighbours[j as usize]);
        let joined = second.filter(|&&j| self.marks[j as usize] == self.stamp).count();
        self.steps += list.iter().map(|&j| 4 + self.neighbours[j as usize].len()).sum::<usize>() / 2;
        let pairs = list.len() * list.len().saturating_sub(1);
        self.neighbours[vertex as usize] = list;
        (pairs - joined) / 2
    }

    /// Lets the waiting hubs into the queue, and returns whether there were any.
    fn admit_hubs(&mut self) -> bool {
        let hubs = std::mem::take(&mut self.hubs);
        if hubs.is_empty() {
            return false;
        }
        for i in (0..self.neighbours.len()).filter(|&i| !self.is_waiting_hub[i]) {
            let list = std::mem::take(&mut self.neighbours[i]);
            for &hub in list.iter().filter(|&&j| self.is_waiting_hub[j as usize]) {
                self.neighbours[hub as usize].push(i as u32);
                self.degrees[hub as usize] += 1;
            }
            self.neighbours[i] = list;
        }
        self.is_waiting_hub.fill(false);
        hubs.into_iter().for_each(|hub| self.requeue(hub));
        true
    }
}
