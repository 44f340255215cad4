//! A bound for a proof that will not finish.
//!
//! The regions that a search leaves open are wide, so their ceilings say little. Showing that nothing beats a value well
//! above the incumbent is far cheaper than the proof, so that is done for lower and lower values while there is time.

use std::time::Instant;

use rayon::prelude::*;

use super::cpu::DepthFirst;
use super::search::{Bound, RootRegion};
use crate::engine::Findings;
use crate::stop::Stop;

/// Each pass is meant to take at least this many times the work of the last.
const LEAST_GROWTH: f64 = 1.5;
/// No pass leaves a smaller share of the room above the incumbent, since its work would be hard to foresee.
const LEAST_SHRINK: f64 = 0.6;
/// So close to the incumbent, a pass costs as much as the proof.
const LEAST_SHARE_LEFT: f64 = 1e-3;

impl Bound<'_> {
    /// Lowers the ceilings of the root regions until `stop`, and returns the work and any better labels.
    pub(super) fn lower_the_ceilings(&mut self, stop: &Stop) -> Findings {
        let mut whole = Findings::default();
        let mut shrink = LEAST_SHRINK;
        while let Some(highest) = self.root_regions.first().map(|root| root.ceiling)
            && highest > self.floor() * (1.0 + LEAST_SHARE_LEFT)
            && whole.best.is_none()
            && !stop.is_due()
        {
            let (aim, began) = (self.floor() + shrink * (highest - self.floor()), Instant::now());
            let prove = |root: &RootRegion| {
                let mut found = Findings { abandoned: stop.is_due(), ..Findings::default() };
                if !found.abandoned {
                    DepthFirst::new(self).prove_above(aim, &root.region, stop, &mut found);
                }
                found
            };
            let open = self.root_regions.partition_point(|root| root.ceiling > aim);
            let mut all = Findings::default();
            for found in self.root_regions[..open].par_iter().map(prove).collect::<Vec<_>>() {
                all.abandoned |= found.abandoned;
                all.absorb(found);
            }
            // Labels above the aim show that the incumbent was poor, and the search will make more of them.
            (whole.best, whole.scored) = (all.best, whole.scored + all.scored);
            if !all.abandoned && whole.best.is_none() {
                self.root_regions[..open].iter_mut().for_each(|root| root.ceiling = aim);
            }
            // The next pass is sized to leave time for another. Its regions grow as the room above the incumbent to the
            // power of minus half the free axes.
            let passes_left = stop.seconds_left().unwrap_or(f64::INFINITY) / began.elapsed().as_secs_f64();
            shrink = passes_left
                .sqrt()
                .max(LEAST_GROWTH)
                .powf(-2.0 / (self.dimension as f64 - 1.0))
                .max(LEAST_SHRINK);
        }
        whole
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::engine::Search;
    use crate::math::Roots;
    use crate::tests::cases::low_rank_cases;

    #[test]
    fn the_ceilings_close_in_on_the_optimum_and_never_pass_it() {
        let mut lowered = 0;
        for case in low_rank_cases() {
            // With one root region a face, the incumbent is often poor.
            let mut search = Bound::with_root_regions(&case.factor, &Roots::new(case.k), 0).unwrap();
            let bound_of = |search: &Bound<'_>| {
                let progress = search.start(None);
                search.upper_bound(&progress.done, &progress.findings)
            };
            let (before, optimum) = (bound_of(&search), case.optimum());
            let found = search.lower_the_ceilings(&Stop::default());
            let after = bound_of(&search);
            assert!(after >= optimum * (1.0 - 1e-14) && after <= before * (1.0 + 1e-12), "{}", case.name);
            assert!(found.best.is_some() || after <= 1.002 * optimum, "{}", case.name);
            lowered += usize::from(after < 0.9 * before);
        }
        assert!(lowered > 5);
    }
}
