use std::sync::{Arc, Mutex};

use super::Walkers;
use super::layout::Layout;
use super::stacks::{Assignment, Fault, Listing, Stacks, params_for};
use super::trial::{Specimen, try_out};
use crate::engine::gpu::Gpu;
use crate::math::{gaussian, stream};
use crate::model::{Method, Objective, Problem, Stress};
use crate::search::branch::{Branching, Request};
use crate::stop::Stop;
use crate::tests::cases::{factor, graph, matrix, unpolished};
use crate::tests::hardware::like_a_card;

fn open() -> Gpu {
    Gpu::new(0, |limits| limits).unwrap()
}

fn dense(n: usize, seed: u64) -> Problem {
    graph("real", n, n * n / 3, &mut stream(seed, "trees", n as u64))
}

/// Each tree's listing, with its nodes.
fn walk(stacks: &mut Stacks<'_>, batch: &[&Assignment]) -> Vec<(Listing, u64)> {
    let mut nodes = vec![0; batch.len()];
    let listings = stacks.walk(batch, |nth, new| {
        nodes[nth] += new;
        true
    });
    listings.unwrap().into_iter().zip(nodes).collect()
}

#[test]
fn the_kernels_list_the_points_that_the_cpu_lists_at_any_k() {
    let (gpu, random) = (open(), &mut stream(0, "trees", 0));
    // Equal vertices are twins, whose labels must rise.
    let kinds: Vec<f64> = (0..36).map(|_| gaussian(random)).collect();
    let pairs = (0..18).flat_map(|i| (0..i).map(move |j| (j, i)));
    let twins = Problem::graph(18, pairs.map(|(j, i)| (j, i, 1.0 + 0.1 * kinds[j / 3 * 6 + i / 3]))).unwrap();
    let problems = [
        (2, dense(45, 0)),
        (2, Problem::factor(factor("real", 140, 2, random))),
        (2, twins.clone()),
        (3, twins),
        (3, dense(24, 0)),
        (5, dense(15, 0)),
        (40, dense(9, 0)),
        (3, matrix(20, random)),
        (4, matrix(16, random)),
        (17, Problem::factor(factor("complex", 18, 2, random))),
        (1023, matrix(3, random)),
        (1024, matrix(3, random)),
    ];
    for (k, problem) in &problems {
        try_out(&gpu, problem, *k).unwrap_or_else(|error| panic!("K = {k}, n = {}: {error}", problem.n()));
    }
}

#[test]
fn trees_of_any_size_share_a_batch_and_a_full_stack_drops_no_node() {
    let specimens: Vec<_> = (0..11).map(|nth| Specimen::of(&dense(12 + 3 * nth, 1), 2).unwrap()).collect();
    let batch: Vec<_> = specimens.iter().map(|each| &each.assignment).collect();
    let mut gpu = open();
    let roomy = walk(&mut Stacks::new(&gpu, &batch).unwrap(), &batch);
    for (specimen, (listing, nodes)) in specimens.iter().zip(&roomy) {
        assert!(specimen.agrees_with(listing.as_ref().unwrap(), *nodes));
    }

    let widest = Layout::of(&batch[10].tree);
    gpu.profile.batch_bytes =
        (1..).map(|nth| nth << 10).find(|&bytes| params_for(&gpu, widest, 0, bytes).is_some()).unwrap();
    let mut cramped = Stacks::new(&gpu, &batch).unwrap();
    assert_eq!(walk(&mut cramped, &batch), roomy);
    let (slots, reserve) = (cramped.params.slots, cramped.params.reserve);
    assert!(slots < 1000 && cramped.fullest > (slots - reserve) / 2, "{} of {slots}", cramped.fullest);
}

#[test]
fn a_tree_with_too_many_nodes_or_points_is_given_up_and_the_others_are_not() {
    let [sound, mut long] = [0, 1].map(|seed| Specimen::of(&dense(30, seed), 2).unwrap());
    long.assignment.most_nodes = long.nodes / 2;
    let crowded =
        Specimen::above(&Objective::new(&dense(14, 0), 2, false).unwrap(), -1e3, f64::INFINITY).unwrap();
    assert_eq!(crowded.points.len(), 1 << 13);
    let (gpu, batch) = (open(), [&long.assignment, &sound.assignment, &crowded.assignment]);
    let walked = walk(&mut Stacks::new(&gpu, &batch).unwrap(), &batch);
    assert!(walked[0].0.is_none() && walked[2].0.is_none());
    assert!(sound.agrees_with(walked[1].0.as_ref().unwrap(), walked[1].1));
}

#[test]
fn a_device_that_computes_wrong_bounds_is_refuted() {
    let (gpu, [own, other]) = (open(), [0, 1].map(|seed| Specimen::of(&dense(40, seed), 2).unwrap()));
    let mut tables = Vec::new();
    super::layout::add_to_the_tables(&other.assignment.tree, &mut tables);
    let mut stacks = Stacks::new(&gpu, &[&own.assignment]).unwrap();
    let buffers = stacks.buffers.clone();
    let walked = stacks.walk(&[&own.assignment], |_, _| {
        buffers.write("tables", &tables);
        true
    });
    assert!(matches!(walked, Err(Fault::Refuted(_))), "{walked:?}");
}

#[test]
fn the_cpu_finishes_a_proof_whose_device_is_lost() {
    let (problem, never) = (dense(60, 2), Stop::default());
    let objective = Objective::new(&problem, 2, false).unwrap();
    let mut start = crate::solve(&problem, &unpolished(Method::Tabu, 2, "cpu")).unwrap().labels;
    start[0] ^= 1;
    let prove = |walkers: Option<&Walkers>, harm: &dyn Fn()| {
        let stress = Some(Stress { largest_tree: 3000, forces_cuts: false });
        let request = Request { count: 1, most_work: f64::INFINITY, most_work_on_cuts: 0.0, stress };
        let mut search = Branching::new(&objective, request, &never).unwrap().unwrap();
        search.offer([start.clone()]);
        search.walkers = walkers;
        while !search.is_done() {
            search.advance(&never).unwrap();
            harm();
        }
        objective.value(search.labellings().next().unwrap())
    };
    let gpu = Arc::new(open());
    let walkers = Walkers::alone_on(Arc::clone(&gpu));
    let found = prove(Some(&walkers), &|| _ = (walkers.nodes() > 0).then(|| gpu.device.destroy()));
    assert_eq!(found, prove(None, &|| {}));
    let [on_the_gpu, _] = &walkers.shares(1, 1.0)[..] else { panic!() };
    assert!(on_the_gpu.dropped && on_the_gpu.share > 0.0 && !walkers.are_refuted());
}

#[test]
fn a_full_batch_of_nodes_fills_a_discrete_card() {
    let (mut gpu, problem) = (like_a_card(), dense(17, 3));
    gpu.largest_dispatches = Some(Mutex::default());
    let wide = Specimen::above(&Objective::new(&problem, 2, false).unwrap(), -1e3, f64::INFINITY).unwrap();
    let batch = [&wide.assignment; 32];
    walk(&mut Stacks::new(&gpu, &batch).unwrap(), &batch);
    let largest = gpu.largest_dispatches.take().unwrap().into_inner().unwrap();
    assert!(largest["place_nodes"] >= 100_000, "{largest:?}");

    // A card's own buffers are larger than this adapter's, and hold such rounds of the largest trees that are in reach.
    (gpu.limits.max_buffer_size, gpu.limits.max_storage_buffer_binding_size) = (1 << 31, 1 << 31);
    for (k, places) in [(2, 200), (3, 70), (4, 50)] {
        let layout = Layout { shape: lrqo_shaders::Shape { k, ..Default::default() }, places };
        let params = params_for(&gpu, layout, u64::MAX / 2, gpu.profile.batch_bytes).unwrap();
        assert!(params.most_listed >= 125_000, "{params:?}");
    }
}
