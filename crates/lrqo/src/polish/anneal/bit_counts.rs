//! Counts a vertex's neighbours by label, for all labels at once, where each label is one bit of a byte.
//!
//! The counters are bit-sliced: plane p holds bit p of every count. So an edge costs about three operations, whatever K.

use super::lanes::{LANES, Lanes, Sums};
use crate::math::Integer;

/// This many bit planes hold a count of up to 127.
const PLANES: usize = 7;
/// Edges that go through one tree of adders.
const GROUP: usize = 8;

type Bits = [i8; LANES];

/// Adds `a` and `b` to `plane`, and returns the carries.
#[inline(always)]
fn add_two(plane: &mut Bits, a: &Bits, b: &Bits) -> Bits {
    let mut carries = [0; LANES];
    for lane in 0..LANES {
        let either = a[lane] ^ b[lane];
        carries[lane] = (a[lane] & b[lane]) | (either & plane[lane]);
        plane[lane] ^= either;
    }
    carries
}

#[inline(always)]
pub(crate) fn count_by_label<T: Integer>(labels: &[Lanes], edges: &[(u32, T)], counts: &mut [Sums<T>]) {
    const NONE: &Bits = &[0; LANES];
    let mut planes = [[0; LANES]; PLANES];
    let [ones, twos, fours, higher @ ..] = &mut planes;
    for group in edges.chunks(GROUP) {
        let bits = |nth: usize| group.get(nth).map_or(NONE, |&(j, _)| &labels[j as usize].0);
        let (a, b) = (add_two(ones, bits(0), bits(1)), add_two(ones, bits(2), bits(3)));
        let first = add_two(twos, &a, &b);
        let (a, b) = (add_two(ones, bits(4), bits(5)), add_two(ones, bits(6), bits(7)));
        let second = add_two(twos, &a, &b);
        let mut carries = add_two(fours, &first, &second);
        for plane in &mut *higher {
            carries = add_two(plane, &carries, NONE);
        }
    }
    for (label, counts) in counts.iter_mut().enumerate() {
        let (bit, mut sums) = (1i8 << label, [0i8; LANES]);
        for (place, plane) in planes.iter().enumerate() {
            for lane in 0..LANES {
                sums[lane] |= if plane[lane] & bit != 0 { 1 << place } else { 0 };
            }
        }
        counts.0.iter_mut().zip(sums).for_each(|(count, sum)| *count = T::from(sum));
    }
}

#[cfg(test)]
mod tests {
    use rand::RngExt;

    use super::*;
    use crate::math::stream;

    #[test]
    fn counts_are_right_at_every_degree() {
        let random = &mut stream(0, "counts", 0);
        // The first lane has one label throughout, so that its count reaches the top plane.
        let mut lanes =
            |_| Lanes(std::array::from_fn(|lane| 1 << if lane == 0 { 7 } else { random.random_range(0..8) }));
        let labels: Vec<Lanes> = (0..127).map(&mut lanes).collect();
        for degree in 0..=127 {
            let (edges, mut counts) =
                ((0..degree as u32).map(|j| (j, 1i8)).collect::<Vec<_>>(), [Sums([0; LANES]); 8]);
            count_by_label(&labels, &edges, &mut counts);
            for (label, lane) in (0..8).flat_map(|label| (0..LANES).map(move |lane| (label, lane))) {
                let expected = labels[..degree].iter().filter(|lanes| lanes.0[lane] == 1 << label).count();
                assert_eq!(counts[label].0[lane] as usize, expected);
            }
        }
    }
}
