//! Sampling on one core, a block of draws at a time.

use std::ops::Range;

use super::search::Sample;
use crate::engine::{Candidate, Findings, Worker};
use crate::model::Result;
use crate::scoring::cpu::{BLOCK, Block};
use crate::stop::Stop;

pub(super) struct SampleWorker<'a> {
    pub search: &'a Sample<'a>,
    pub block: Block<'a>,
}

impl Worker for SampleWorker<'_> {
    fn smallest_batch(&self) -> u128 {
        BLOCK as u128
    }

    fn run(&mut self, units: Range<u128>, floor: i64, _: &Stop) -> Result<Findings> {
        let mut findings = Findings::default();
        for first in units.clone().step_by(BLOCK) {
            self.block.len = 0;
            (first..units.end).take(BLOCK).for_each(|number| self.block.push(self.search.draw(number)));
            self.block.evaluate();
            findings.scored += self.block.len as u64;
            let keys = &self.block.keys[..self.block.len];
            let best = (0..keys.len())
                .min_by_key(|&index| -keys[index])
                .filter(|&index| keys[index] >= findings.floor(floor));
            if let Some(index) = best {
                let labels = self.block.labels(index);
                findings.offer(Candidate { key: keys[index], id: first + index as u128, labels });
            }
        }
        Ok(findings)
    }
}
