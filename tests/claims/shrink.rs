//! Makes a failing case smaller and plainer for as long as it still fails.

use lrqo::{ArcsForm, Complex64, Polish, Scoring};

use crate::case::{Case, Split};

pub fn shrink(mut case: Case, fails: impl Fn(&Case) -> bool) -> Case {
    while let Some(smaller) = simplifications(&case).into_iter().find(|other| *other != case && fails(other))
    {
        case = smaller;
    }
    case
}

/// Each is one step simpler, so shrinking ends.
fn simplifications(case: &Case) -> Vec<Case> {
    let mut cases = Vec::new();
    let mut add = |change: &dyn Fn(&mut Case)| {
        let mut changed = case.clone();
        change(&mut changed);
        cases.push(changed);
    };
    add(&|case| case.split = Split::Whole);
    add(&|case| case.device = "cpu");
    add(&|case| case.keep = 1);
    add(&|case| case.start = None);
    add(&|case| case.stress = None);
    add(&|case| case.stress.iter_mut().for_each(|stress| stress.forces_cuts = false));
    add(&|case| case.offset = 0.0);
    add(&|case| case.polish = Polish::None);
    add(&|case| case.sdp_bound = false);
    add(&|case| case.memory_limit = None);
    add(&|case| case.time_limit = None);
    add(&|case| case.target = None);
    add(&|case| case.gap = None);
    add(&|case| case.minimize = false);
    add(&|case| case.scale = 1.0);
    add(&|case| case.scoring = Scoring::Full);
    add(&|case| (case.embedding, case.arcs, case.threads, case.seed) = (None, ArcsForm::Auto, 1, 0));
    add(&|case| case.k = (case.k - 1).max(2));

    let (n, columns) = (case.n(), case.rows[0].len());
    let remove_column = |case: &mut Case, j: usize| case.rows.iter_mut().for_each(|row| _ = row.remove(j));
    for i in (0..n).filter(|_| n > 1) {
        add(&|case| {
            case.rows.remove(i);
            if case.is_square() {
                remove_column(case, i);
            }
        });
    }
    for j in (0..columns).filter(|_| columns > 1 && !case.is_square()) {
        add(&|case| {
            remove_column(case, j);
            case.rank = case.rank.min(columns - 1);
        });
    }
    let plainer: [fn(Complex64) -> Complex64; 4] = [
        |_| Complex64::ZERO,
        |entry| entry.re.into(),
        |entry| Complex64::new(entry.re.round(), entry.im.round()),
        |entry| Complex64::new(entry.re.clamp(-1.0, 1.0), entry.im.clamp(-1.0, 1.0)),
    ];
    for (i, j) in (0..n).flat_map(|i| (0..columns).map(move |j| (i, j))) {
        plainer.iter().for_each(|plain| add(&|case| case.rows[i][j] = plain(case.rows[i][j])));
    }
    cases
}
