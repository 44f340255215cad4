//! Sums of very many equal terms, whose f32 rounding errors all point the same way.

use super::cases::*;
use crate::engine::gpu::open_gpu;
use crate::engine::{NO_FLOOR, Search};
use crate::model::Objective;
use crate::search::enumerate::search::Enumerate;
use crate::search::sample::search::Sample;
use crate::stop::Stop;
use crate::*;

fn phases(n: usize) -> Factor {
    Factor::new(n, 1, (0..n).map(|i| Complex64::I.powu((i * i % 7) as u32))).unwrap()
}

#[test]
fn no_sound_device_is_dropped_on_a_planted_matrix() {
    for n in [1620, 2600] {
        let problem = Case { name: String::new(), k: 4, factor: phases(n) }.as_matrix();
        for device in ["cpu", "gpu"] {
            let settings =
                Settings { rank: Some(1), samples: Some(4), ..unpolished(Method::Sample, 4, device) };
            let solution = solve(&problem, &settings).unwrap();
            assert!(solution.devices.len() == 1 && !solution.devices[0].dropped, "{device} at n = {n}");
            assert_eq!(solution.score, (n * n) as f64);
        }
    }
}

#[test]
fn the_error_of_a_key_does_not_grow_with_the_number_of_terms() {
    let (gpu, n) = (open_gpu(0).unwrap(), 1_500_000);
    let factor = phases(n);
    // The hub's row is as long as the whole sum. It comes last, where the CPU sums it as one row.
    let star = Problem::matrix(n, (0..n - 1).map(|i| (i, n - 1, factor.product_entry(i, n - 1)))).unwrap();
    let first_hub = Problem::matrix(n, (1..n).map(|i| (0, i, factor.product_entry(0, i)))).unwrap();
    for problem in [star, first_hub, Problem::factor(factor.clone())] {
        let objective = Objective::new(&problem, 4, false).unwrap();
        let sample = Sample::new(&objective, &factor, Sampler::Sphere, 2, 0);
        let enumerate = Enumerate::new(&objective, &factor).unwrap();
        for (search, scorer) in [(&sample as &dyn Search, &sample.scorer), (&enumerate, &enumerate.scorer)] {
            for mut worker in [search.cpu_worker(), search.gpu_workers(&gpu).unwrap().remove(0)] {
                let best = worker.run(0..1, NO_FLOOR, &Stop::default()).unwrap().best.unwrap();
                let error = (scorer.value_of(best.key) - objective.value(&best.labels)).abs();
                assert!(search.confirms(&best) && error <= 5e-5 * objective.ceiling(), "{error}");
            }
        }
    }
}
