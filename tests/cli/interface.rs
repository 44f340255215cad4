//! Every command, flag and field of the first release. Add to these, and never change what is here.

use serde_json::Value;

use crate::support::*;

const READING: &str =
    "--as graph --format gset --select 1 --weight-column 3 --header no --decimal point --encoding utf-8";
const FACTORING: &str =
    "-k 3 --rank 2 --minimize --embedding spectral --score full --tolerance 1e-8 --seed 1 --threads 1";

fn with_files() -> Scratch {
    let here = Scratch::new();
    here.write("g.txt", weighted_ring(12)).write("named.csv", "source,target\na,b\nb,c\n");
    here
}

/// `fields` are `name:type`, where a name may lead into an object or an array, as in `devices/0/share`.
#[track_caller]
fn assert_fields(value: &Value, fields: &str) {
    for (path, expected) in fields.split_whitespace().map(|field| field.split_once(':').unwrap()) {
        let found = match value.pointer(&format!("/{path}")).unwrap_or_else(|| panic!("no {path} in {value}"))
        {
            Value::Null => "null",
            Value::Bool(_) => "bool",
            Value::Number(_) => "number",
            Value::String(_) => "text",
            Value::Array(_) => "list",
            Value::Object(_) => "object",
        };
        assert_eq!(found, expected, "{path}");
    }
}

#[test]
fn run_eval_and_merge_keep_their_flags_and_fields() {
    let here = with_files();
    let search = "--method enumerate --polish greedy --device cpu --time-limit 1000 --target=-1e9 --gap 0 --arcs auto --sampler sphere";
    let split = "--shard 0/1 --checkpoint c.json --checkpoint-every 5";
    let result = here.json(&format!(
        "run g.txt {READING} {FACTORING} {search} {split} --sdp-bound --memory-limit 1.5 --output r.json --csv l.csv"
    ));
    assert_fields(
        &result,
        "format_version:number version:text n:number edges:number k:number rank:number seed:number objective:text
         minimize:bool method:text polish:text embedding:text residual:number scoring:text device:text
         devices/0/device:text devices/0/share:number devices/0/candidates_per_second:number devices/0/dropped:bool
         score:number search_score:number upper_bound:null lower_bound:number gap:number status:text
         candidates:number seconds/read:number seconds/factor:number seconds/search:number seconds/polish:number
         seconds/bound:number seconds/total:number seconds/best:number optimal:bool
         shard/count:number shard/finished:list labels/0:number",
    );
    assert_eq!(result["format_version"], 1);
    assert_eq!(here.json("merge r.json -o m.json --csv m.csv")["labels"], result["labels"]);
    assert_eq!(here.ok("merge r.json --output -").json()["score"], result["score"]);
    let checked = here.json(&format!("eval g.txt r.json -k 3 {READING}"));
    assert_fields(&checked, "score:number recorded_score:number confirmed:bool");

    assert_fields(
        &here.json("run g.txt --maximize --keep 2"),
        "offset:number alternatives/1/score:number alternatives/1/labels:list alternatives_proven:bool",
    );
    assert_fields(&here.json("-v run named.csv --verbose"), "names/0:text upper_bound:number");
    here.ok("gen channel -n 12 -o v.npy");
    here.ok("-q run g.txt --factor v.npy --samples 5 --start l.csv --quiet -o r.json");
    let sampled = here.json("run v.npy --epsilon 0.5 --delta 0.5");
    assert_fields(&sampled, "guarantee/ratio:number guarantee/probability:number edges:null embedding:null");
}

#[test]
fn every_value_of_a_flag_is_still_taken() {
    let here = with_files();
    let flags = [
        (
            "--method",
            "auto enumerate sweep arcs bound sample random greedy anneal tabu genetic sdp eliminate",
        ),
        ("--polish", "none greedy anneal tabu auto"),
        ("--embedding", "spectral normalized relaxed"),
        ("--score", "full low-rank"),
        ("--arcs", "auto table table-free"),
        ("--sampler", "sphere null-vector"),
        ("--device", "auto cpu gpu gpu:0 all gpu:0,cpu"),
        ("--as", "graph matrix factor qubo ising"),
        ("--format", "coo bqm json qs qh lp qplib graphml gml pajek adjlist konect"),
        ("--format", "gset mtx dimacs metis edges csv qubo orlib npy npz mat"),
        ("--header", "yes no"),
        ("--separator", "space tab comma semicolon"),
        ("--decimal", "point comma"),
    ];
    for (flag, values) in flags {
        for value in values.split(' ') {
            // The flags are parsed before the input is opened.
            here.refused(&format!("run absent.txt {flag} {value}"), &["error: absent.txt"]);
        }
    }
}

#[test]
fn the_other_commands_keep_their_flags_and_fields() {
    let here = with_files();
    here.ok(&format!("factor g.txt {READING} {FACTORING} --output v.npy"));
    here.ok("factor g.txt --factor v.npy -o w.npy");
    here.ok("inspect g.txt --factor v.npy");
    assert_fields(
        &here.json(&format!("inspect g.txt {READING} {FACTORING}")),
        "format:text kind:text description:text warnings:list n:number edges:number k:number rank:number
         objective:text eigenvalues/0:number lowest_eigenvalue:number residual:number energy_captured:number
         eigengap:number incoherence:number truncation_error_bound:number verdict:text methods/0/method:text
         methods/0/estimated_seconds:null methods/0/note:text methods/4/estimated_seconds:number auto:text
         auto_reason:text plan/0/step:text plan/0/reason:text plan/0/core_seconds:null plan/0/most_seconds:null",
    );
    let speeds = here.json("devices --benchmark --time-limit 1");
    assert_fields(
        &speeds,
        "system:text devices/1/id:text rows/8/case:text rows/8/unit:text rows/8/rates/1:number",
    );
    assert_fields(&here.json("devices"), "0/id:text 0/name:text 0/hardware_gpu:bool 0/details:text");
    assert_fields(
        &without_drivers(here.command("devices --selftest --json")).json(),
        "system:text devices/0/device/id:text devices/0/checks/0/name:text devices/0/checks/0/failure:null
         devices/0/checks/0/seconds:number",
    );
    for recipe in [
        "regular --degree 3 --seed 1",
        "erdos-renyi -p 0.5",
        "er -d 3",
        "torus --rows 3",
        "block --blocks 2 --p-in 0.5 --p-out 0.1",
        "channel --rank 3 --real",
        "planted --rank 1 -k 4 --noise 0.1 --labels l.txt",
        "sync -k 4 --noise 0.1 --degree 3",
    ] {
        here.ok(&format!("gen {recipe} -n 12 --output made"));
    }
    for line in
        ["--version", "-V", "--help", "-h", "help", "man", "completions elvish", "completions powershell"]
    {
        assert!(!here.ok(line).stdout.is_empty(), "{line}");
    }
}

#[test]
fn a_sweep_keeps_its_keys_flags_and_columns() {
    let here = with_files();
    here.write("values.csv", "instance,k,source,value\ng,3,table,1\n").write(
        "plan.toml",
        "title = 'all'\npublished = ['values.csv']\nkeep_labels = false\ninstances = ['g.txt']
         read = { as = 'graph' }\ngenerate = ['torus']\nsizes = [9]\nseeds = [1]\nmethods = ['sample']\nranks = [2]
         k = [3]\ndevices = ['cpu']\npolishes = ['none']\nembeddings = ['spectral']\nsamples = [5]
         samplers = ['sphere']\ntime_limits = [100]\nscore = 'full'\nminimize = false\nsdp_bound = false\n[[sweep]]",
    );
    assert_eq!(here.ok("bench plan.toml --dry-run").stdout.lines().count(), 2);
    here.ok("bench plan.toml --output out --shard 0/1 --retry-failed");
    let record = serde_json::from_str(here.read("out/results-0-of-1.jsonl").lines().next().unwrap()).unwrap();
    assert_fields(
        &record,
        "format_version:number version:text cell/source:object cell/settings:object error:null result:object",
    );
    let columns = "format_version,instance,instance_seed,settings,n,edges,k,rank,seed,method,polish,embedding,device,\
                   score,search_score,upper_bound,lower_bound,status,candidates,residual,seconds,version,error";
    assert!(here.read("out/results.csv").starts_with(columns));
}
