//! The least of a row of values, where an addition goes to all values up to some place.

/// The value of a place that is not open yet. Any sum of weights can be added to it.
const CLOSED: i64 = i64::MAX / 2;

/// A stretch of places: the additions that end in it, and its first least value with those additions.
#[derive(Clone, Copy)]
struct Node {
    added: i64,
    least: i64,
    place: u32,
}

/// A segment tree, whose root is node 1.
#[derive(Default)]
pub(super) struct PrefixMinimum {
    nodes: Vec<Node>,
    first_leaf: usize,
}

impl PrefixMinimum {
    /// Each place has a value, or `None` until it is opened, and an addition that ends there.
    pub fn fill(&mut self, places: impl ExactSizeIterator<Item = (Option<i64>, i64)>) {
        self.first_leaf = places.len().next_power_of_two();
        self.nodes.clear();
        self.nodes.resize(2 * self.first_leaf, Node { added: 0, least: CLOSED, place: 0 });
        for ((leaf, (value, added)), place) in self.nodes[self.first_leaf..].iter_mut().zip(places).zip(0..) {
            *leaf = Node { added, least: value.unwrap_or(CLOSED) + added, place };
        }
        (1..self.first_leaf).rev().for_each(|node| self.join(node));
    }

    pub fn open(&mut self, place: usize, value: i64) {
        self.change(place, 0, value - CLOSED);
    }

    /// Adds to the places from 0 to `last`.
    pub fn add(&mut self, last: usize, amount: i64) {
        self.change(last, amount, amount);
    }

    /// The sum of all additions.
    pub fn added(&self) -> i64 {
        self.nodes[1].added
    }

    /// The least value, and the first place that has it.
    pub fn least(&self) -> (i64, u32) {
        (self.nodes[1].least, self.nodes[1].place)
    }

    #[inline(always)]
    fn change(&mut self, place: usize, added: i64, least: i64) {
        let mut node = self.first_leaf + place;
        self.nodes[node].added += added;
        self.nodes[node].least += least;
        while node > 1 {
            node /= 2;
            self.join(node);
        }
    }

    #[inline(always)]
    fn join(&mut self, node: usize) {
        let (left, right) = (self.nodes[2 * node], self.nodes[2 * node + 1]);
        let on_the_left = left.least + right.added;
        let place = std::hint::select_unpredictable(right.least < on_the_left, right.place, left.place);
        self.nodes[node] =
            Node { added: left.added + right.added, least: on_the_left.min(right.least), place };
    }
}
