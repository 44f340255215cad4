//! What an order of elimination implies: which vertices each table spans, and which tables feed it.

use super::network::Pattern;

pub(super) const HELD: u32 = u32::MAX;

/// Step s eliminates `order[s]`. Vertices that the order leaves out are held at their labels.
pub(super) struct Tree {
    pub order: Vec<u32>,
    /// Each vertex's step, or [`HELD`].
    pub steps: Vec<u32>,
    scopes: Vec<u32>,
    scope_ends: Vec<usize>,
    /// Each step's children are a linked list, which ends at [`HELD`].
    first_child: Vec<u32>,
    next_sibling: Vec<u32>,
}

impl Tree {
    pub fn new(pattern: &Pattern, order: Vec<u32>) -> Self {
        let (count, mut steps) = (order.len(), vec![HELD; pattern.n()]);
        order.iter().zip(0..).for_each(|(&vertex, step)| steps[vertex as usize] = step);
        let (first_child, next_sibling) = (vec![HELD; count], vec![HELD; count]);
        let mut tree =
            Self { order, steps, scopes: Vec::new(), scope_ends: vec![0], first_child, next_sibling };
        let mut scope = Vec::new();
        for step in 0..count {
            let neighbours = pattern.neighbours(tree.order[step] as usize).iter();
            let later = neighbours.map(|&j| tree.steps[j as usize]).filter(|&other| other as usize > step);
            scope.extend(later.filter(|&other| other != HELD));
            tree.children(step).for_each(|child| scope.extend_from_slice(&tree.scope(child)[1..]));
            scope.sort_unstable();
            scope.dedup();
            if let Some(&parent) = scope.first() {
                tree.next_sibling[step] =
                    std::mem::replace(&mut tree.first_child[parent as usize], step as u32);
            }
            tree.scopes.append(&mut scope);
            tree.scope_ends.push(tree.scopes.len());
        }
        tree
    }

    /// An order with tables of the same sizes, which are read in longer stretches.
    ///
    /// Where each step's only input is the step before, and it brings no new vertex, their vertices may come in any
    /// order. Sorting them by the large tables that they are in makes neighbouring digits come and go together.
    pub fn regrouped_order(&self) -> Vec<u32> {
        let count = self.order.len();
        let goes_on = |step: usize| {
            let parent = *self.scope(step).first()? as usize;
            let is_link = self.children(parent).nth(1).is_none()
                && self.scope(parent).len() + 1 == self.scope(step).len();
            is_link.then_some(parent)
        };
        let mut ends: Vec<usize> = (0..count).filter(|&step| goes_on(step).is_none()).collect();
        let before = |&step: &usize| self.children(step).next().filter(|&child| goes_on(child).is_some());
        let chain_to = |&end: &usize| std::iter::successors(Some(end), before).collect();
        let mut chains: Vec<Vec<usize>> = ends.iter().map(chain_to).collect();
        ends.sort_by_key(|&end| std::cmp::Reverse(self.scope(end).len()));
        let mut keys = vec![0u64; count];
        for (&end, bit) in ends.iter().zip((0..u64::BITS).rev()) {
            self.scope(end).iter().for_each(|&member| keys[member as usize] |= 1 << bit);
        }
        chains.iter_mut().for_each(|chain| chain.sort_by_key(|&step| keys[step]));
        chains.into_iter().flatten().map(|step| self.order[step]).collect()
    }

    /// The later steps whose labels index this step's table, from the slowest digit to the fastest.
    #[inline(always)]
    pub fn scope(&self, step: usize) -> &[u32] {
        &self.scopes[self.scope_ends[step]..self.scope_ends[step + 1]]
    }

    /// The steps whose scopes begin with this one.
    #[inline(always)]
    pub fn children(&self, step: usize) -> impl Iterator<Item = usize> {
        let present = |child: u32| (child != HELD).then_some(child as usize);
        let next = move |&child: &usize| present(self.next_sibling[child]);
        std::iter::successors(present(self.first_child[step]), next)
    }
}
