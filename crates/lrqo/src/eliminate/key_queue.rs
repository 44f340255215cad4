//! Vertices sorted by a small integer key, so that a least or a greatest one can be drawn at random.

use rand::RngExt;

use crate::math::Random;

const ABSENT: u32 = u32::MAX;

pub(super) struct KeyQueue {
    by_key: Vec<Vec<u32>>,
    keys: Vec<u32>,
    /// Each vertex's place among those of its key.
    places: Vec<u32>,
    /// No key lies outside these.
    lowest: usize,
    highest: usize,
}

impl KeyQueue {
    /// Keys above `largest` count as `largest`.
    pub fn new(n: usize, largest: usize) -> Self {
        let by_key = vec![Vec::new(); largest + 1];
        Self { by_key, keys: vec![ABSENT; n], places: vec![0; n], lowest: largest, highest: 0 }
    }

    pub fn key(&self, vertex: u32) -> Option<usize> {
        Some(self.keys[vertex as usize]).filter(|&key| key != ABSENT).map(|key| key as usize)
    }

    pub fn set(&mut self, vertex: u32, key: usize) {
        let key = key.min(self.by_key.len() - 1);
        if self.key(vertex) != Some(key) {
            self.remove(vertex);
            self.keys[vertex as usize] = key as u32;
            self.places[vertex as usize] = self.by_key[key].len() as u32;
            self.by_key[key].push(vertex);
            (self.lowest, self.highest) = (self.lowest.min(key), self.highest.max(key));
        }
    }

    /// Takes a vertex with the least key, if that is below `limit`.
    pub fn take_least(&mut self, limit: usize, random: &mut Random) -> Option<u32> {
        self.lowest = (self.lowest..limit).find(|&key| !self.by_key[key].is_empty())?;
        Some(self.take(self.lowest, random))
    }

    pub fn take_greatest(&mut self, random: &mut Random) -> Option<u32> {
        self.highest = (0..=self.highest).rfind(|&key| !self.by_key[key].is_empty())?;
        Some(self.take(self.highest, random))
    }

    fn take(&mut self, key: usize, random: &mut Random) -> u32 {
        let vertex = self.by_key[key][random.random_range(0..self.by_key[key].len())];
        self.remove(vertex);
        vertex
    }

    fn remove(&mut self, vertex: u32) {
        let Some(key) = self.key(vertex) else { return };
        let (peers, place) = (&mut self.by_key[key], self.places[vertex as usize]);
        peers.swap_remove(place as usize);
        if let Some(&moved) = peers.get(place as usize) {
            self.places[moved as usize] = place;
        }
        self.keys[vertex as usize] = ABSENT;
    }
}
