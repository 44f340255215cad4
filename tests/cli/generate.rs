//! `gen`, `factor` and `inspect`.

use crate::support::*;

#[test]
fn graph_families_have_the_shape_asked_for_and_follow_the_seed() {
    let here = Scratch::new();
    let degrees = |recipe: &str| {
        let text = here.ok(&format!("gen {recipe}")).stdout;
        let rows: Vec<Vec<usize>> =
            text.lines().map(|line| line.split(' ').map(|field| field.parse().unwrap()).collect()).collect();
        assert_eq!(rows[1..].iter().collect::<std::collections::HashSet<_>>().len(), rows[0][1], "{recipe}");
        let mut degrees = vec![0; rows[0][0]];
        for edge in &rows[1..] {
            assert!(edge[0] < edge[1]);
            edge[..2].iter().for_each(|&end| degrees[end - 1] += 1);
        }
        degrees
    };
    for (recipe, n, degree) in [
        ("regular -n 100", 100, 5),
        ("regular -n 12 -d 9", 12, 9),
        ("regular -n 9 -d 4", 9, 4),
        ("torus -n 60", 60, 4),
        ("er -n 7 -p 1", 7, 6),
        ("delaunay -n 1", 1, 0),
        ("delaunay -n 2", 2, 1),
        ("delaunay -n 3", 3, 2),
        ("block -n 12 --p-in 1 --p-out 0", 12, 3),
    ] {
        assert_eq!(degrees(recipe), vec![degree; n], "{recipe}");
    }
    assert!((38_500..41_500).contains(&degrees("erdos-renyi -n 4000").iter().sum::<usize>()));
    assert!((5900..=5988).contains(&degrees("delaunay -n 1000").iter().sum::<usize>()));
    let text = |seed: u32| here.ok(&format!("gen regular -n 30 --seed {seed}")).stdout;
    assert!(text(1) == text(1) && text(1) != text(2));
    here.refused("gen regular -n 7", &["5-regular"]);
    here.refused("gen planted -n 1000000", &["limit"]);
}

#[test]
fn algorithm_3_recovers_the_planted_optimum_under_non_hermitian_noise() {
    let here = Scratch::new();
    for (k, rank) in [(3, 1), (3, 2), (4, 3), (2, 2)] {
        here.ok(&format!(
            "gen planted -n 120 -k {k} --rank {rank} --noise 0.2 -o q.npy --labels planted.txt"
        ));
        let result = here.json(&format!("run q.npy -k {k} --rank {rank} --score low-rank --polish none"));
        let planted = here.read("planted.txt");
        let pairs = planted.lines().zip(result["labels"].as_array().unwrap());
        let turns: Vec<u64> = pairs
            .map(|(planted, found)| (k + planted.parse::<u64>().unwrap() - found.as_u64().unwrap()) % k)
            .collect();
        assert_eq!(turns, vec![turns[0]; 120]);
        // The search proves nothing about Q itself.
        assert_ne!(result["bound_by"], "low-rank");
    }
}

#[test]
fn a_written_factor_gives_the_same_answer_as_the_embedding() {
    let here = Scratch::new();
    here.ok("gen er -n 300 -o g.txt");
    for flags in ["--rank 1", "--rank 2", "--embedding relaxed"] {
        here.ok(&format!("factor g.txt {flags} -o v.npy"));
        assert_eq!(
            here.json("run g.txt --factor v.npy")["labels"],
            here.json(&format!("run g.txt {flags}"))["labels"]
        );
    }
}

#[test]
fn inspect_and_auto_explain_themselves() {
    let here = Scratch::new();
    here.ok("gen channel -n 200 -o v.npy");
    here.ok("gen regular -n 400 -o g.txt");
    assert!(here.ok("inspect v.npy").stdout.contains("can prove the optimum"));
    let found = here.json("inspect g.txt");
    assert!(found["verdict"].as_str().unwrap().contains("flat") && found["auto"] == "arcs");
    assert!(number(&found["energy_captured"]) < 0.01 && found["methods"].as_array().unwrap().len() == 7);
    assert!(here.ok("run g.txt").stderr.contains("method arcs: it is the cheapest"));
    assert!(
        here.ok("run g.txt --rank 3").stderr.contains("method sample: no exact method is worth its time")
    );
    let unpolished = here.ok("run g.txt --rank 5 --polish none");
    assert!(unpolished.stderr.contains("method sample: no exact method is affordable"));
}
