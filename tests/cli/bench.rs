//! `bench`, `completions` and `man`.

use crate::support::*;

const PLAN: &str = r#"
instances = ["graphs/*.txt"]
published = ["values.csv"]
seeds = [0, 1]
methods = ["arcs", "sample", "greedy"]
ranks = [2, 3]
samples = [1, 50]

[[sweep]]

[[sweep]]
instances = []
generate = ["regular -d 3"]
sizes = [20, 40]
ranks = [2]
"#;
/// For each of two seeds: 7 settings on one file, and 4 on each of two sizes.
const CELLS: usize = 30;

fn with_plan(plan: &str) -> Scratch {
    let here = Scratch::new();
    std::fs::create_dir(here.path("graphs")).unwrap();
    here.write("graphs/square.txt", "4 4\n1 2 1\n2 3 1\n3 4 1\n1 4 1\n");
    here.write("values.csv", "instance,k,source,value\nsquare,3,a table,5\n").write("plan.toml", plan);
    here
}

fn cells_in(here: &Scratch, file: &str) -> Vec<String> {
    here.read(file)
        .lines()
        .map(|line| serde_json::from_str::<serde_json::Value>(line).unwrap()["cell"].to_string())
        .collect()
}

fn distinct(cells: &[String]) -> usize {
    cells.iter().collect::<std::collections::HashSet<_>>().len()
}

#[test]
fn a_sweep_records_failures_goes_on_and_writes_every_report() {
    let here = with_plan(PLAN);
    assert!(here.ok("bench plan.toml").stdout.contains("30 of 30 cells are done, 2 of them failed"));
    let report = here.read("results/plan/report.md");
    assert!(
        report.contains("| ÷ a table |")
            && report.contains("| 1.0000 | 0.8000 |")
            && report.contains("arcs needs"),
        "{report}"
    );
    assert_eq!(here.read("results/plan/results.csv").lines().count(), CELLS + 1);
    for plot in ["quality_vs_time", "score_vs_time", "time_vs_n", "best_of_s"] {
        assert!(here.read(&format!("results/plan/{plot}.svg")).contains("<polygon"));
    }
    // The same cells, however the plan's path is spelled.
    for path in ["./plan.toml", "graphs/../plan.toml", &here.path("plan.toml").display().to_string()] {
        assert_eq!(here.ok(&format!("bench {path} --dry-run")).stdout, "", "{path}");
    }
    here.ok("bench plan.toml --retry-failed");
    assert_eq!(cells_in(&here, "results/plan/results.jsonl").len(), CELLS + 2);
}

#[test]
fn plots_name_each_instance_and_join_only_the_sizes_of_one_family() {
    let here = with_plan("instances = ['graphs/*']\ngenerate = ['regular', 'torus']\nsizes = [20, 30]");
    here.write("graphs/pair.txt", "2 1\n1 2 1\n").ok("bench plan.toml -o out");
    let lines = |plot: &str| here.read(plot).matches("stroke-width=\"2\"").count();
    assert_eq!((lines("out/time_vs_n.svg"), lines("out/quality_vs_time.svg")), (2, 0));
    for name in ["square", "pair", "regular -n 20", "torus -n 30"] {
        assert!(here.read("out/quality_vs_time.svg").contains(&format!("{name}, K = 3")), "{name}");
    }
}

#[test]
fn a_record_has_the_better_scores_on_the_way_to_its_result() {
    let plan = "generate = ['regular -n 2000 -d 10']\npolishes = ['auto']\nk = [2]";
    for (more, sign) in [("", 1.0), ("\nminimize = true", -1.0)] {
        let here = with_plan(&format!("{plan}{more}"));
        here.ok("bench plan.toml -o out");
        let record: serde_json::Value = serde_json::from_str(&here.read("out/results.jsonl")).unwrap();
        let points: Vec<(f64, f64)> = serde_json::from_value(record["improvements"].clone()).unwrap();
        let end = (number(&record["result"]["seconds"]["total"]), number(&record["result"]["score"]));
        assert!(points.len() > usize::from(more.is_empty()), "{points:?}");
        assert!(points.iter().all(|point| sign * point.1 <= sign * end.1), "{points:?} and {end:?}");
        assert!(points.is_sorted_by_key(|point| point.0));
    }
}

#[test]
fn annealing_runs_on_each_listed_device_and_a_stored_run_stands_for_the_cpu() {
    let plan = "generate = ['regular -n 300 -d 10']\nmethods = ['anneal', 'greedy']";
    let here = with_plan(plan);
    here.ok("bench plan.toml -o out");
    here.write("plan.toml", format!("{plan}\ndevices = ['cpu', 'gpu']"));
    assert_eq!(
        here.ok("bench plan.toml -o out --dry-run").stdout,
        "regular -n 300 -d 10: anneal device=gpu\n"
    );
    assert!(here.ok("bench plan.toml -o out").stdout.contains("3 of 3 cells"));
    assert!(here.read("out/results.jsonl").lines().last().unwrap().contains("\"device\":\"gpu:0"));
}

#[test]
fn the_report_counts_the_values_reached_and_proven_in_each_family() {
    let here = with_plan("instances = ['graphs/*']\npublished = ['values.csv']\nk = [2, 3]");
    let triangle = "3 3\n1 2 1\n2 3 1\n1 3 1\n";
    here.write("graphs/t1.5-a", triangle).write("graphs/t1.5-b", triangle).write("graphs/old.0", triangle);
    let values = "t1.5-a,2,s,2,odd\nt1.5-a,3,s,2,odd\nt1.5-b,2,s,3,odd\nsquare,2,s,4,even\nold,3,s,3,even\nsquare,3,s,4,";
    here.write("values.csv", format!("instance,k,source,value,family\n{values}\n"))
        .ok("bench plan.toml -o out");
    let report = here.read("out/report.md");
    for line in [
        "| odd | auto | 3 | 2 | 1 | 3 |",
        "| even | auto | 2 | 2 | 0 | 2 |",
        "| All | auto | 5 | 4 | 1 | 5 |",
    ] {
        assert!(report.contains(line), "{line} in {report}");
    }
}

#[test]
fn a_killed_sweep_repeats_no_cell_and_loses_none() {
    let here = with_plan(
        "generate = ['regular -n 300']\nseeds = [0, 1, 2, 3, 4, 5, 6, 7]\nmethods = ['genetic']\ntime_limits = [0.2]",
    );
    let mut child = here.start_until("bench plan.toml -o out", "[4/8]");
    child.kill().unwrap();
    child.wait().unwrap();
    let before = here.read("out/results.jsonl");
    assert!((3..8).contains(&before.lines().count()));
    here.write("out/results.jsonl", format!("{before}{{\"format_version\":1,\"cut sho"))
        .ok("bench plan.toml -o out");
    let cells = cells_in(&here, "out/results.jsonl");
    assert!(
        cells.len() == 8
            && distinct(&cells) == 8
            && here.read("out/results.jsonl").starts_with(&before[..before.rfind('\n').unwrap()])
    );
}

#[test]
fn no_text_of_a_plan_becomes_markup_in_its_reports() {
    let title = r#"title = "<script>a()</script>\n\n![b](c.png) & d""#;
    let here = with_plan(&format!("{title}\ninstances = ['graphs/*.txt']\npublished = ['values.csv']"));
    here.write("graphs/<img src=e>[f](g).txt", "2 1\n1 2 1\n");
    here.write("values.csv", "instance,k,source,value\nsquare,3,<b>h,5\n").ok("bench plan.toml -o out");
    let report = here.read("out/report.md");
    assert!(report.starts_with("# &lt;script&gt;a()&lt;/script&gt;  !\\[b\\](c.png) &amp; d\n"), "{report}");
    assert!(!report.contains('<') && !report.contains("[f]"), "{report}");
}

#[test]
fn shards_of_a_sweep_share_a_folder() {
    let here = with_plan(PLAN);
    here.ok("bench plan.toml -o out --shard 1/2");
    assert!(here.ok("bench plan.toml -o out --shard 0/2").stdout.contains("30 of 30"));
    let cells =
        [cells_in(&here, "out/results-0-of-2.jsonl"), cells_in(&here, "out/results-1-of-2.jsonl")].concat();
    assert_eq!((cells.len(), distinct(&cells)), (CELLS, CELLS));
}

#[test]
fn a_mistyped_plan_is_refused_before_any_work_naming_the_key() {
    let typos = [
        ("methods", "method", "`method`"),
        ("sizes", "size", "`size`"),
        ("\"greedy\"", "\"gredy\"", "methods"),
        ("ranks = [2]", "ranks = [0]", "`ranks`"),
        ("ranks = [2]", "ranks = 2", "ranks"),
        ("ranks = [2]", "devices = ['tpu']", "`devices`"),
        ("regular -d 3", "regullar", "`generate`"),
        ("*.txt", "*.text", "`instances`"),
        ("values.csv", "value.csv", "value.csv"),
    ];
    for (right, wrong, key) in typos {
        let here = with_plan(&PLAN.replace(right, wrong));
        here.refused("bench plan.toml", &[key]);
        assert!(!here.path("results").exists());
    }
}

#[test]
fn every_plan_that_needs_no_download_is_valid() {
    for plan in std::fs::read_dir(format!("{FIXTURES}/../../benches/plans"))
        .unwrap()
        .map(|entry| entry.unwrap().file_name())
    {
        let ran =
            Scratch::new().run(&format!("bench $FIXTURES/../../benches/plans/{} --dry-run", plan.display()));
        assert!(
            ran.stdout.lines().count() > 20
                || ["datasets/gset/", "datasets/roads/", "datasets/suites/"]
                    .iter()
                    .any(|folder| ran.stderr.contains(folder)),
            "{}",
            ran.stderr
        );
    }
}

#[test]
fn completions_and_the_man_page_come_from_the_binary() {
    let here = Scratch::new();
    assert!(
        ["bash", "zsh", "fish"]
            .iter()
            .all(|shell| here.ok(&format!("completions {shell}")).stdout.contains("checkpoint"))
    );
    let page = here.ok("man").stdout;
    assert!(
        page.contains(".TH lrqo-gpu 1") && page.contains("LRQO-GPU RUN") && page.contains("time\\-limit")
    );
}
