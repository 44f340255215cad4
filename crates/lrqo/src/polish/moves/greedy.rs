//! Single moves, until none gains.

use crate::scoring::Landscape;

/// Each pass takes only gains above a threshold that halves, which comes close to steepest ascent
/// without a priority queue. Returns the number of moves tried.
pub(crate) fn climb(landscape: &mut impl Landscape) -> u64 {
    let n = landscape.labels().len();
    let (mut threshold, mut tried) = (f64::INFINITY, 0);
    loop {
        let mut largest = 0.0f64;
        for i in 0..n {
            let (to, gain) = landscape.best_move(i);
            largest = largest.max(gain);
            if gain >= threshold && gain > landscape.noise() {
                landscape.apply(i, to);
            }
        }
        tried += n as u64;
        if largest <= landscape.noise() {
            return tried;
        }
        threshold = threshold.min(largest) / 2.0;
    }
}
