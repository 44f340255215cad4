//! Detection on the roots of unity. The decoder tries first, and leaves what it cannot prove to the other steps.

use std::time::Instant;

use num_complex::Complex64;

use super::plan::{Action, Step, can_decode};
use super::run::Run;
use crate::engine::{Context, Control};
use crate::model::{
    BoundBy, Channel, Data, Factor, Method, Outcome, Problem, Settings, Solution, States, Status,
};
use crate::search::states::Standing;
use crate::search::states::sphere::Decoder;
use crate::solve::effort::{DOUBT_OF_A_FORECAST, FIRST_DECODING, QUICK_DECODING, RIVAL_SHARE};
use crate::stop::Stop;

/// Whether the run minimises a channel with a direct path and enough receivers, in a way that is left to `branch`.
pub(in crate::solve) fn is_a_detection(problem: &Problem, settings: &Settings) -> bool {
    let asks_for_more = (settings.rank.is_some() && settings.method == Method::Auto)
        || settings.embedding.is_some()
        || settings.factor.is_some()
        || settings.samples.is_some()
        || settings.epsilon.is_some()
        || settings.__stress.is_some();
    let is_tall = |factor: &Factor| factor.rows() > problem.n() && factor.columns() >= problem.n();
    settings.minimize
        && matches!(settings.method, Method::Auto | Method::Branch)
        && !asks_for_more
        && matches!(&problem.data, Data::Factor(factor) if is_tall(factor))
}

/// Whether the ordinary steps do better on a hard detection. At K = 2 their relaxation is far tighter, and they eliminate
/// a sparse channel, of which one column is the sample.
pub(in crate::solve) fn has_better_ways(problem: &Problem, k: usize) -> bool {
    let zeros = |column: &[Complex64]| column.iter().filter(|&&entry| entry == Complex64::ZERO).count();
    let is_sparse = |factor: &Factor| 2 * zeros(factor.row(problem.n() / 2)) > factor.columns();
    k == 2 || matches!(&problem.data, Data::Factor(factor) if is_sparse(factor))
}

/// The solution of a detection in a batch, if a first try is enough. `roots` are its states.
pub(in crate::solve) fn decode_quickly(
    (problem, roots): (&Problem, &States),
    settings: &Settings,
    control: &Control,
    decoder: &mut Decoder,
) -> Option<Box<Solution>> {
    let began = Instant::now();
    let channel = Channel::new(problem, roots, true).ok().filter(|channel| can_decode(channel, settings))?;
    // The ordinary list counts an answer and its mirror image as one.
    if settings.keep > 1 && roots.k() > 2 && may_have_mirror_images(channel.factor) {
        return None;
    }
    let work = if has_better_ways(problem, roots.k()) { QUICK_DECODING.base } else { FIRST_DECODING.base };
    let mut run = Run::new((problem, &channel), settings, control, began);
    run.follow(&[Step { action: Action::Branch, work, share: RIVAL_SHARE }], None, decoder).ok()?;
    (run.standing.is_list_proven() || (settings.keep == 1 && run.standing.is_goal_met()))
        .then(|| run.solution().ok())?
}

fn may_have_mirror_images(factor: &Factor) -> bool {
    let scale = |i: usize| factor.product_entry(i, i).re.sqrt();
    (0..factor.rows())
        .all(|i| (0..i).all(|j| factor.product_entry(i, j).im.abs() <= 1e-9 * scale(i) * scale(j)))
}

/// The step of an ordinary run. It gives an outcome only if the run needs no other method.
pub(in crate::solve) fn decode(context: &Context<'_>, work: f64, stop: &Stop) -> Option<Outcome> {
    let Context { problem, settings, objective, incumbent, .. } = context;
    let roots = States::of_roots(&objective.roots);
    let channel = Channel::new(problem, &roots, true).ok().filter(|channel| can_decode(channel, settings))?;
    let (mut standing, mut shown) = (Standing::new(&channel, incumbent.goal, 1), 0.0);
    Decoder::default().prove(&mut standing, &mut |standing, spent, forecast| {
        if let Some(best) = standing.best().filter(|_| standing.value() != shown) {
            incumbent.offer(&problem.labels_for_solver(best));
            shown = standing.value();
        }
        context.report("search", spent / work);
        spent < work && forecast <= DOUBT_OF_A_FORECAST * work && !stop.is_due() && !standing.is_enough()
    });
    let labels = problem.labels_for_solver(standing.best()?);
    incumbent.offer(&labels);
    if standing.bound_by == BoundBy::Branch {
        incumbent.tighten_on_the_problem(standing.bound(), BoundBy::Branch);
    }
    let outcome = Outcome::on_the_cpu(Method::Branch, labels, Status::Heuristic, standing.candidates);
    incumbent.is_enough().then_some(outcome)
}
