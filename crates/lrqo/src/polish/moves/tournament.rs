//! The largest of many changing gains, with ties broken at random.

/// A gain, a random tie-breaker, and whose they are.
type Entry = (f64, u32, u32);

const EMPTY: Entry = (f64::NEG_INFINITY, 0, 0);

pub(crate) struct Tournament {
    /// A binary tree in an array: node p has the children 2p and 2p + 1, and the leaves come last.
    nodes: Vec<Entry>,
}

impl Tournament {
    pub fn new(n: usize) -> Self {
        Self { nodes: vec![EMPTY; 2 * n] }
    }

    fn play(&mut self, node: usize) -> Entry {
        let (left, right) = (self.nodes[2 * node], self.nodes[2 * node + 1]);
        let winner = if (right.0, right.1) > (left.0, left.1) { right } else { left };
        std::mem::replace(&mut self.nodes[node], winner)
    }

    pub fn set(&mut self, i: usize, gain: f64, tie_breaker: u32) {
        let mut node = self.nodes.len() / 2 + i;
        self.nodes[node] = (gain, tie_breaker, i as u32);
        while node > 1 {
            node /= 2;
            if self.play(node) == self.nodes[node] {
                break;
            }
        }
    }

    pub fn set_all(&mut self, mut entry: impl FnMut(usize) -> (f64, u32)) {
        let n = self.nodes.len() / 2;
        for i in 0..n {
            let (gain, tie_breaker) = entry(i);
            self.nodes[n + i] = (gain, tie_breaker, i as u32);
        }
        for node in (1..n).rev() {
            self.play(node);
        }
    }

    /// The leader and its gain, which is −∞ if nobody may move.
    pub fn leader(&self) -> (usize, f64) {
        (self.nodes[1].2 as usize, self.nodes[1].0)
    }
}
