//! Problems with terms so small that the solver's own form of them rounds those away.

use lrqo::{Complex64, Method, Polish, Problem, Settings, Status};

fn minimising(k: usize, rank: usize, polish: Polish) -> Settings {
    let mut settings = Settings::default();
    (settings.k, settings.rank, settings.polish) = (Some(k), Some(rank), polish);
    (settings.minimize, settings.device) = (true, "cpu".parse().unwrap());
    settings
}

#[test]
fn the_polish_loses_no_ground_on_them() {
    let terms = [(1, 0, 1e15), (1, 1, 0.01), (2, 0, 2.0), (2, 1, -0.02)];
    for scale in [1.0, 1e-160] {
        let problem = Problem::qubo(3, terms.map(|(i, j, term)| (i, j, scale * term))).unwrap();
        let solution = lrqo::solve(&problem, &minimising(2, 1, Polish::Anneal)).unwrap();
        assert!(solution.score <= solution.search_score, "{solution:?}");
    }
}

#[test]
fn they_do_not_pass_for_a_closed_gap() {
    let tiny = std::f64::consts::FRAC_PI_2.cos();
    let entries = [tiny, -1.0, 1.0, 0.0, 0.0, 0.0, -1.0, -1.0].map(Complex64::from);
    let channel = Problem::channel(2, 4, entries).unwrap();
    let problem = channel.with_direct_path(vec![tiny.into(), Complex64::ZERO]).unwrap();
    let mut settings = minimising(4, 2, Polish::None);
    settings.gap = Some(0.05);
    let solution = lrqo::solve(&problem, &settings).unwrap();
    assert!(solution.status != Status::Partial || solution.gap <= 0.05, "{solution:?}");
}

#[test]
fn branch_closes_the_gap_that_they_leave_with_no_polish_after_it() {
    let edges = [(0, 1, 2.0), (0, 2, 2.0), (0, 3, -2e15), (1, 2, 1.0), (1, 3, -0.02), (2, 3, -1e15)];
    let mut settings = minimising(2, 1, Polish::None);
    (settings.method, settings.minimize) = (Method::Branch, false);
    let solution = lrqo::solve(&Problem::graph(4, edges).unwrap(), &settings).unwrap();
    assert!(solution.optimal() && solution.score == 2.98, "{solution:?}");
}
