//! The runs of one submission, packed as the kernels read them.

use lrqo_shaders::{MAX_PREFIX, RunTail, Shape};

const TAIL_WORDS: usize = size_of::<RunTail>() / 4;

pub(super) struct RunList {
    /// With room to spare for a whole prefix, since a copy of fixed length is much the quicker.
    words: Vec<u32>,
    end: usize,
    sets: u64,
    prefix_rows: usize,
}

impl RunList {
    pub fn new(shape: &Shape, capacity: usize) -> Self {
        let words = vec![0; capacity * shape.run_bytes() / 4 + MAX_PREFIX];
        Self { words, end: 0, sets: 0, prefix_rows: shape.prefix_rows() }
    }

    pub fn len(&self) -> usize {
        self.end / (self.prefix_rows + TAIL_WORDS)
    }

    pub fn is_full(&self) -> bool {
        self.end + MAX_PREFIX == self.words.len()
    }

    pub fn words(&self) -> &[u32] {
        &self.words[..self.end]
    }

    /// Empties the list, and tells how many sets it had.
    pub fn take_sets(&mut self) -> u64 {
        self.end = 0;
        std::mem::take(&mut self.sets)
    }

    /// The run has `prefix`, but with `row` in that `slot`.
    #[inline(always)]
    pub fn push(&mut self, prefix: &[u32; MAX_PREFIX], (slot, row): (usize, u32), tail: RunTail) {
        let room = &mut self.words[self.end..][..MAX_PREFIX + TAIL_WORDS];
        room[..MAX_PREFIX].copy_from_slice(prefix);
        room[slot] = row;
        room[self.prefix_rows..][..TAIL_WORDS].copy_from_slice(bytemuck::cast_slice(&[tail]));
        self.end += self.prefix_rows + TAIL_WORDS;
        self.sets += u64::from(tail.count);
    }

    /// How many sets come before the one that a kernel names by `origin`, if pieces have `piece` sets.
    pub fn sets_before(&self, origin: u32, piece: u32) -> u64 {
        let runs = self.words().chunks_exact(self.prefix_rows + TAIL_WORDS);
        let tails = runs.map(|run| bytemuck::cast_slice::<u32, RunTail>(&run[self.prefix_rows..])[0]);
        tails
            .map_while(|tail| Some(u64::from(origin.checked_sub(tail.first_item * piece)?.min(tail.count))))
            .sum()
    }
}
