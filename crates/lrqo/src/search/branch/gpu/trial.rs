//! Sets a device's listing of a tree against the CPU's, for the self-test and the tests.

use std::ops::Range;

use num_complex::Complex64;
use pulp::Arch;

use super::layout::Layout;
use super::stacks::{Assignment, Fault, Stacks};
use super::twin::bound_of;
use crate::engine::gpu::Gpu;
use crate::math::{Label, Random, Scalar, complex_gaussian};
use crate::model::{Diagnostic, Factor, Objective, Problem, Result};
use crate::search::branch::form::{DenseForm, Symmetry, is_over_roots};
use crate::search::branch::subproblem::Subproblem;
use crate::search::branch::survey::Surveyor;
use crate::search::branch::visit::Terms;
use crate::search::trial::random_edges;
use crate::stop::Stop;

/// A tree's ellipsoid holds so many labellings. Each try at finding it may take this much work.
const POINTS: Range<usize> = 5..500;
const MOST_WORK: f64 = 0.03;
const MOST_TRIES: usize = 40;
/// A GPU's wider allowance for rounding adds at most this share to its limit, and to its nodes.
const MOST_WIDENING: f64 = 0.05;

type Make = fn(&mut Random) -> Result<(Problem, usize)>;

/// Each has its name, and makes a problem and its K.
pub(crate) const TRIALS: [(&str, Make); 3] = [
    ("branch over signs", |random| Ok((Problem::graph(50, random_edges(50, 100.0, random))?, 2))),
    ("branch over the corners of a cut", |random| {
        Ok((Problem::graph(22, random_edges(22, 100.0, random))?, 3))
    }),
    ("branch over roots of unity", |random| {
        Ok((Problem::factor(Factor::from_fn(18, 12, |_, _| complex_gaussian(random))), 5))
    }),
];

/// A tree, and what the CPU makes of it.
pub(super) struct Specimen {
    pub assignment: Assignment,
    pub points: Vec<Vec<Label>>,
    pub nodes: u64,
    is_whole: bool,
}

impl Specimen {
    /// The root's tree of the labellings that are about as good as the best few.
    pub fn of(problem: &Problem, k: usize) -> Result<Self> {
        let (given, missing) =
            (Objective::new(problem, k, false)?, || Diagnostic::failed("the trial has no tree"));
        let objective = given.written_out(&Stop::default())?.ok_or_else(missing)?;
        let (mut low, mut high) = (-objective.magnitude(), objective.magnitude());
        for _ in 0..MOST_TRIES {
            let threshold = low.midpoint(high);
            match Self::above(&objective, threshold, MOST_WORK) {
                Some(tree) if !tree.is_whole || tree.points.len() >= POINTS.end => low = threshold,
                Some(tree) if POINTS.contains(&tree.points.len()) => return Ok(tree),
                _ => high = threshold,
            }
        }
        Err(missing())
    }

    /// The same for those above a `threshold`, of a cut or a matrix. `None` if there are surely none.
    pub fn above(objective: &Objective, threshold: f64, most_work: f64) -> Option<Self> {
        let symmetry = Symmetry { renamings: true, all_ties: true };
        let (most_finds, lead, most_work_on_cuts, arch) = (1, 0.0, 0.0, Arch::new());
        let terms = Terms {
            objective,
            threshold,
            most_finds,
            lead,
            most_work_on_cuts,
            most_work_on_a_walk: f64::INFINITY,
            shards: 1,
            stress: None,
            arch,
            gpus: None,
        };
        match is_over_roots(objective) {
            true => Self::surveyed(&DenseForm::<Complex64>::of(objective, symmetry), terms, most_work),
            false => Self::surveyed(&DenseForm::<f64>::of(objective, symmetry), terms, most_work),
        }
    }

    fn surveyed<T: Scalar>(form: &DenseForm<T>, terms: Terms<'_>, most_work: f64) -> Option<Self> {
        let (fixed, never, mut points) =
            (form.fixed_in(&Subproblem::root(None)), Stop::default(), Vec::new());
        let mut surveyor = Surveyor::new(form, &fixed, terms, &never);
        surveyor.relaxation.start_from(None)?;
        let survey = surveyor.survey_without_cuts()?;
        let walk = surveyor.walk_of(&survey.tree, survey.bound);
        let walked = walk.list(terms.arch, most_work, &mut |labels| {
            points.push(labels.to_vec());
            walk.radius
        });
        let assignment = Assignment {
            tree: survey.tree,
            expected_nodes: walked.nodes,
            most_nodes: u64::MAX,
            stop: Stop::default(),
        };
        Some(Self { assignment, points, nodes: walked.nodes, is_whole: walked.is_whole })
    }

    /// Whether a device may have come to these points in so many nodes.
    pub fn agrees_with(&self, points: &[Vec<Label>], nodes: u64) -> bool {
        let is_near = |point: &Vec<Label>| bound_of(&self.assignment.tree, point, 0) <= 1.0 + MOST_WIDENING;
        self.points.iter().all(|point| points.binary_search(point).is_ok())
            && points.iter().all(is_near)
            && points.is_sorted_by(|a, b| a < b)
            && nodes.abs_diff(self.nodes) as f64
                <= MOST_WIDENING * self.nodes as f64 + Layout::of(&self.assignment.tree).shape.stride() as f64
    }
}

pub(crate) fn try_out(gpu: &Gpu, problem: &Problem, k: usize) -> Result<()> {
    let (specimen, mut nodes) = (Specimen::of(problem, k)?, 0);
    let batch = [&specimen.assignment];
    let listings = Stacks::new(gpu, &batch)?.walk(&batch, |_, new| {
        nodes += new;
        true
    });
    let listing = listings.map_err(Fault::into_cause)?.remove(0);
    if listing.as_ref().is_some_and(|points| specimen.agrees_with(points, nodes)) {
        return Ok(());
    }
    let (found, wanted) = (listing.map_or(0, |points| points.len()), specimen.points.len());
    let cause =
        format!("it listed {found} points in {nodes} nodes, and the CPU {wanted} in {}", specimen.nodes);
    Err(Diagnostic::device(cause))
}
