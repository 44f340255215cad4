//! The screen against f64, on every instruction set that this processor has.

use pulp::Simd;
use rand::RngExt;

use super::{HALVINGS, Lanes};
use crate::math::{Random, Roots, complex_gaussian, stream};
use crate::model::Factor;
use crate::search::bound::cpu::Support;
use crate::search::bound::region::Region;
use crate::search::bound::search::Bound;

/// Goes down at random, and returns the most that a ceiling passed that of f64 by.
fn check_a_descent<S: Simd>(simd: S, search: &Bound<'_>, mut region: Region, random: &mut Random) -> f64 {
    let mut loosest = 1.0f64;
    while let Some(face) = search.screen_for(&region) {
        let (depth, centre) = (region.depth(), region.centre);
        let [mut terms, mut moved] = [(); 2].map(|()| vec![Lanes::default(); face.length()]);
        face.terms_at(simd, &region, &mut terms);
        let bounds = face.bound_parts(simd, (depth, &centre, &terms), 0.0, &mut moved);
        for part in 0..1 << HALVINGS {
            let mut centre = centre;
            face.go_down(simd, (depth, part), &mut centre, (&terms, &mut moved));
            let part_region = face.region(depth + HALVINGS, &centre);
            if !part_region.keeps_its_face() {
                continue;
            }
            let cone = part_region.cone();
            let support = search.rows.support(&cone.axis, &search.folds);
            let ceiling = f64::from(bounds.support[part]) * f64::from(bounds.widening[part]);
            assert!(bounds.open >> part & 1 == 1, "a part of the face is dropped against 0");
            if bounds.widening[part] < f32::MAX {
                assert!(ceiling >= cone.ceiling(support), "{ceiling} is below {}", cone.ceiling(support));
                loosest = loosest.max(ceiling / cone.ceiling(support));
            }
        }
        let halves: Vec<Region> = region.halves().collect();
        if halves.is_empty() {
            break;
        }
        region = halves[random.random_range(0..halves.len())];
    }
    loosest
}

fn check_all<S: Simd>(simd: S) {
    let random = &mut stream(0, "screen", 0);
    for trial in 0..240 {
        let (k, rank) = ([2, 3, 4, 5, 6, 8, 15, 32][trial % 8], [1, 2, 3, 5, 8][trial % 5]);
        let (n, kind) = ([9, 33, 64, 300][random.random_range(0..4)], trial % 3);
        let factor = Factor::from_fn(n, rank, |i, _| match (kind, complex_gaussian(random)) {
            (0, entry) => entry,
            (1, entry) => entry.re.round().into(),
            (_, entry) => entry * 10f64.powi(i as i32 % 13 - 6),
        });
        let search = Bound::with_root_regions(&factor, &Roots::new(k), 0).unwrap();
        let faces = Region::faces(search.dimension, k);
        let loosest = check_a_descent(simd, &search, faces[trial % faces.len()], random);
        assert!(kind > 0 || loosest < 1.05, "n = {n}, r = {rank}, K = {k}: {loosest}");
    }
}

#[test]
fn no_ceiling_is_below_that_of_f64_or_far_above_it() {
    check_all(pulp::Scalar::new());
    #[cfg(target_arch = "x86_64")]
    {
        pulp::x86::V3::try_new().into_iter().for_each(check_all);
        pulp::x86::V4::try_new().into_iter().for_each(check_all);
    }
    #[cfg(target_arch = "aarch64")]
    pulp::aarch64::Neon::try_new().into_iter().for_each(check_all);
}
